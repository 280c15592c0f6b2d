//! A workbench for operational semantics: run one program on many machines, and diff the results.
//!
//! ```
//! use opsem::{Options, Verdict};
//!
//! let options = Options::new("imp").set("n", "10").machine("big").machine("stack");
//! let comparison = opsem::compare("s := 0; while n do (s := s + n; n := n - 1)", &options)?;
//!
//! assert_eq!(comparison.verdict(), Verdict::Agree);
//! let on_stack = &comparison.results()[1];
//! assert_eq!((on_stack.machine(), on_stack.outcome()), ("stack", "normal"));
//! assert_eq!(on_stack.variable("s"), Some("55"));
//! # Ok::<(), opsem::Error>(())
//! ```
//!
//! What this crate makes public stays. The `opsem-*` crates beneath it are its internals, and may change.

#![warn(missing_docs)]

mod api;
mod check;
mod cli;
mod commands;
mod error;
mod exec;
mod expect;
mod fuzz;
mod grade;
mod html;
mod input;
mod registry;
mod report;
mod subject;
mod suite;
#[cfg(test)]
mod tests;
mod trace;

pub use api::{Comparison, MachineResult, Options, Verdict, compare};
pub use cli::run_command_line;
pub use error::Error;
