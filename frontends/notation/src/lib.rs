//! How the terms of the built-in languages' machines are printed and read.
//!
//! Each built-in machine declares its syntax, and [`SortedReader`] parses the answers for it by sort.
//!
//! The rest is the compact notation of format 1, which has no sorts. Tuples, lists, maps, `⊢` and the configurations of the C0
//! notes are built in, any other word is a name or a constructor, and each language adds its phrases as a table of templates,
//! a [`Notation`]. That is what lets a short rule file bring in a new instruction without declaring it. The parser gives a
//! raw term, and normalizing it decides what is a value.

mod abbreviate;
mod judgment;
mod memory;
mod normalize;
mod notation;
mod parser;
mod printer;
mod reader;
mod shrink;
mod sorted;
mod syntax;

pub use judgment::{ABRUPT, CONTEXT, TRANSLATION, UPDATE, abrupt, context, is_abrupt, narrow, parts, widen};
pub use normalize::{Definitions, is_metavariable};
pub use notation::{Dialect, Notation, OPERATOR_VARIABLES};
pub use opsem_term::{Style, TUPLE, Term};
pub use parser::{Arrow, QUOTE, Reader};
pub use shrink::smaller_terms;
pub use sorted::{MachineSyntax, SortedReader};
