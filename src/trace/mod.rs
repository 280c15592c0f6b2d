//! Showing a run: recording it, and writing it as text, JSON, LaTeX or a graph.

pub mod dot;
pub mod json;
pub mod latex;
mod record;
pub mod text;

pub use record::{Node, Recorder};

use std::ops::RangeInclusive;

/// The steps to show. Configuration 0 is the first, and so is judgment 1.
pub type Steps = RangeInclusive<u64>;

/// How many results of a nondeterministic run get a path or a derivation.
const MOST_RESULTS: usize = 50;
