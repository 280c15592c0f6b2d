//! Rule files of format 1: a machine for a built-in language, in the compact notation, with no declared syntax.
//!
//! Everything that is particular to that format is in this module: letters that have sorts by default, `start` and
//! `result`, a state that a result may leave out, `propagate`, `each` and operator variables. [`RuleFile`] is a file as
//! written, merged with those that it extends, and [`RuleFile::semantics`] elaborates it to the core. Where the format
//! leaves two readings, the released one is kept and a warning names both.
//!
//! The built-in machines' own rules are in this format, since users print and extend them. Each also has a declared syntax,
//! by which the answers for it are parsed.

mod builtin;
mod compile;
mod conventions;
mod file;
mod lines;
mod machine;
mod parse;
mod readings;
mod shapes;
mod sorts;
mod typeset;

pub use file::RuleFile;
