//! [`Term`], the form in which a configuration or a judgment reads as on the handout, with its parser and printers.
//!
//! The shapes that all semantics share (tuples, lists, maps, judgments) are built in. Each language adds its own
//! phrases as a table of templates, a [`Notation`].

mod abbreviate;
mod judgment;
mod latex;
mod notation;
mod parser;
mod printer;
mod settle;
mod term;

pub use abbreviate::Abbreviations;
pub use judgment::{ABRUPT, CONTEXT, TRANSLATION, TUPLE, UPDATE, abrupt, context, is_abrupt, narrow, parts, widen};
pub use latex::escape_latex;
pub use notation::{Dialect, Notation, OPERATOR_VARIABLES};
pub use parser::{Arrow, QUOTE, Reader};
pub use printer::Style;
pub use settle::{Definitions, is_metavariable};
pub use term::{Node, Term};
