//! The fast engine: core rules compiled to instructions, for a run that nobody watches.
//!
//! This adds no meaning, and could be deleted. It covers goals that have at most one output. Where it meets a second
//! output or a cycle that it cannot decide, it gives the run back to the plain interpreter. It does not say why a goal is
//! stuck, only which one is. Terms live in a [`heap::Heap`] of words with a copying collector, and goals in progress on a
//! stack of their own, so a rule whose last premise gives its output runs in constant memory.

mod compile;
mod engine;
mod heap;
mod index;
mod operations;

pub use compile::Compiled;
pub use engine::{Engine, Failure, Stop};
pub use heap::Word;
