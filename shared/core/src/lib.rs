//! What every part of opsem shares: numbers, names, source text, memories, outcomes and limits.

mod arena;
mod budget;
pub mod limits;
mod memory;
mod outcome;
mod source;
mod stack;
mod value;

pub use arena::{Arena, Id, Interned};
pub use budget::{Budget, Meter};
pub use limits::Limit;
pub use memory::{Cell, Datum, Memory};
pub use outcome::{Fault, Final, HeapSummary, Outcome, Run, Verdict};
pub use source::{Diagnostic, Source, SourceError, Span};
pub use stack::{Headroom, deep};
pub use value::{ArithError, Big, BinOp, Value};

/// An interned string: copied and compared like a pointer, ordered by its text.
pub type Name = ustr::Ustr;
