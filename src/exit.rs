//! What a command found, as its exit code.

use opsem_core::{Outcome, Verdict};

#[derive(Clone, Copy, PartialEq)]
pub enum Exit {
    Yes = 0,
    No = 1,
    BadInput = 2,
    Undecided = 3,
}

impl From<&Outcome> for Exit {
    fn from(outcome: &Outcome) -> Exit {
        match outcome {
            Outcome::Normal => Exit::Yes,
            Outcome::OutOfFuel(_) => Exit::Undecided,
            Outcome::NotApplicable(..) => Exit::BadInput,
            _ => Exit::No,
        }
    }
}

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Exit {
        match verdict {
            Verdict::Agree => Exit::Yes,
            Verdict::Differ => Exit::No,
            Verdict::Inconclusive => Exit::Undecided,
        }
    }
}
