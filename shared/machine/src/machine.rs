//! Machines, as the driver sees them.

use crate::{Observer, Program};
use opsem_core::{Budget, Outcome, Run, Span};
use opsem_term::Term;
use std::any::Any;

/// Machine code, or why there is none.
type Translation = Result<Term, Outcome>;

/// Anything that runs programs: a built-in machine, a rule file or an outside command.
pub trait Machine: Send + Sync {
    /// Runs a program that uses only features that this machine covers.
    fn run(&self, program: &dyn Program, job: Job, observer: Option<&mut dyn Observer>) -> Run;

    /// Whether the machine has rules for all that the program uses, where features do not settle that.
    fn accepts(&self, _program: &dyn Program) -> bool {
        true
    }

    /// The code that this machine would run, if it translates programs first.
    fn translate(&self, _program: &dyn Program) -> Option<Translation> {
        None
    }
}

/// What a trace of the machine looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Derivation,
    Path,
    /// Several paths through a graph of transitions.
    Graph,
}

/// How to run.
#[derive(Clone, Copy)]
pub struct Job {
    pub budget: Budget,
    pub variant: Variant,
    /// Whether anyone will read why the run is stuck. A machine may save the work of finding out.
    pub explains: bool,
}

/// The choices that `+dynamic`, `+norec`, `+name` and `+need` make.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Variant {
    pub dynamic: bool,
    pub norec: bool,
    pub passing: Passing,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Passing {
    #[default]
    Value,
    Name,
    Need,
}

impl Variant {
    /// `None` if the words ask for two ways of passing arguments.
    pub fn of(words: &[&str]) -> Option<Variant> {
        let passing = match (words.contains(&"name"), words.contains(&"need")) {
            (true, true) => return None,
            (true, false) => Passing::Name,
            (false, true) => Passing::Need,
            (false, false) => Passing::Value,
        };
        Some(Variant { dynamic: words.contains(&"dynamic"), norec: words.contains(&"norec"), passing })
    }
}

/// A machine written in Rust, for programs of type `P`.
pub struct Native<P> {
    pub run: fn(&P, Job, Option<&mut dyn Observer>) -> Run,
    pub translate: Option<fn(&P) -> Translation>,
}

impl<P> Native<P> {
    /// A machine that runs programs as they are.
    pub const fn direct(run: fn(&P, Job, Option<&mut dyn Observer>) -> Run) -> Self {
        Native { run, translate: None }
    }
}

impl<P: Program> Machine for Native<P> {
    fn run(&self, program: &dyn Program, job: Job, observer: Option<&mut dyn Observer>) -> Run {
        match (program as &dyn Any).downcast_ref() {
            Some(program) => (self.run)(program, job, observer),
            None => Run::new(Outcome::NotApplicable("the program is in another language".into(), Span::NONE), 0),
        }
    }

    fn translate(&self, program: &dyn Program) -> Option<Translation> {
        Some(self.translate?((program as &dyn Any).downcast_ref()?))
    }
}
