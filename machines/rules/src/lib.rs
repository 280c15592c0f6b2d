//! Rule files: reading them, and running them.
//!
//! ```text
//! text → signature + rules as written → core rules → plain interpreter | fast engine
//! ```
//!
//! A rule file means its [`core`]: plain rules, made of patterns, expressions and premises. Two readers elaborate to it.
//! [`declared`] reads a file that declares a language and parses its rules by sort. [`released`] reads the compact files
//! of format 1, which add a machine to a built-in language, and is the only part that knows their conventions.
//!
//! The [`plain`] interpreter says what core rules mean, and serves whoever needs to see terms: traces, the checker and the
//! account of a stuck run. A run that nobody watches goes to the compiled engine in `fast`, which gives the same result
//! or hands the run back. [`Semantics`] is one machine of a file.

pub mod core;
pub mod declared;
mod fast;
mod load;
pub mod plain;
pub mod released;
mod run;
mod semantics;
mod syntaxes;
#[cfg(test)]
mod tests;

pub use load::{FileError, Loaded, Loader, load};
pub use semantics::Semantics;
