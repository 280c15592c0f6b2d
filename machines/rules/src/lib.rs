//! Rule files: reading them, checking them, running them, and the files of the built-in machines.
//!
//! [`RuleFile`] is a file as written, merged with those that it extends. [`Semantics`] is its compiled form, which
//! threads share. An [`Engine`] applies the rules to terms.

mod bindings;
mod builtin;
mod compile;
mod engine;
mod file;
mod index;
mod pattern;
mod run;
mod semantics;
mod shapes;
mod typeset;

pub use engine::{Application, Engine, Fact, Halt, Premises};
pub use file::{FileError, Loader, RuleFile};
pub use semantics::Semantics;
