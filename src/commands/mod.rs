//! One module for each command: its options, and what it prints.

pub mod check;
pub mod compare;
pub mod equiv;
pub mod fuzz;
pub mod grade;
pub mod machines;
pub mod rules;
pub mod run;
pub mod setup;
pub mod test;
pub mod trace;
pub mod translate;

use crate::error::{Error, Result};
use crate::input::Case;
use crate::subject::Subject;
use indicatif::{ProgressBar, ProgressStyle};
use opsem_core::{Diagnostic, Outcome};

/// The machine that is named, or else the first that applies, preferably one that `prefers` holds of.
fn one_machine(name: Option<&String>, case: &Case, prefers: impl Fn(&Subject) -> bool) -> Result<Subject> {
    let mut subjects = Subject::named_or_all(name.cloned().as_slice(), case.language)?;
    let applies = |subject: &Subject| {
        subject.objection(case).is_none() && subject.machine().is_none_or(|machine| machine.accepts(&*case.program))
    };
    subjects.sort_by_cached_key(|subject| (!applies(subject), !prefers(subject)));
    Ok(subjects.swap_remove(0))
}

/// Makes an error of a machine's not applying.
fn applicable(subject: &Subject, outcome: &Outcome, case: &Case) -> Result<()> {
    let Outcome::NotApplicable(reason, span) = outcome else { return Ok(()) };
    let diagnostic = Diagnostic::new(*span, format!("{} does not apply: {reason}", subject.name));
    Err(Error::at(&case.source, diagnostic.help("`opsem machines` lists what each machine runs")))
}

/// A bar on standard error, if that is a terminal.
fn progress(total: u64) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} {eta}").expect("the template is well formed");
    ProgressBar::new(total).with_style(style)
}
