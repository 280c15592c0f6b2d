//! The compact notation of the built-in languages, in which answers and rule files of format 1 are written.
//!
//! It has no sorts. Tuples, lists, maps, `⊢` and the configurations of the C0 notes are built in, any other word is a
//! name or a constructor, and each language adds its phrases as a table of templates, a [`Notation`]. That is what lets a
//! short rule file bring in a new instruction without declaring it. The parser gives a raw term, and normalizing it
//! decides what is a value. The language's signature then says whether the term is a configuration at all.

mod abbreviate;
mod judgment;
mod memory;
mod normalize;
mod notation;
mod parser;
mod printer;
mod reader;
mod shrink;
mod syntax;

pub use judgment::{ABRUPT, CONTEXT, TRANSLATION, UPDATE, abrupt, context, is_abrupt, narrow, parts, widen};
pub use normalize::{Definitions, is_metavariable};
pub use notation::{Dialect, Notation, OPERATOR_VARIABLES};
pub use opsem_term::{Style, TUPLE, Term};
pub use parser::{Arrow, QUOTE, Reader};
pub use shrink::smaller_terms;
