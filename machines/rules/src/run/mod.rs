//! A rule file as a machine.

mod outcome;
mod unwatched;
mod watched;

use crate::Semantics;
use crate::core::{History, Moment};
use crate::plain::Interpreter;
use opsem_core::{Budget, Outcome, Run, Span};
use opsem_machine::{Job, Machine, Observer, Program, Watch};
use opsem_term::Term;

/// The constructor around a program that is machine code already, which a translation leaves as it is.
pub(crate) const CODE: &str = "$code";

impl Machine for Semantics {
    fn run(&self, program: &dyn Program, job: Job, mut observer: Option<&mut dyn Observer>) -> Run {
        let unwatched = if observer.wants_terms() { None } else { self.run_compiled(program, job, &mut observer) };
        let is_repeat = unwatched.is_none() && job.explains && !observer.wants_terms();
        let run = unwatched.unwrap_or_else(|| self.run_plainly(program, job, observer));
        // A stuck run is made again to explain it. If its terms are too large for that, it is still stuck.
        let is_too_large = is_repeat && run.outcome == opsem_core::Limit::TermSize.into();
        is_too_large
            .then(|| self.run_compiled(program, Job { explains: false, ..job }, &mut None))
            .flatten()
            .unwrap_or(run)
    }

    fn translate(&self, program: &dyn Program) -> Option<Result<Term, Outcome>> {
        let translation = self.entry_points.translation?;
        let mut interpreter = self.interpreter(program, Budget::steps(Budget::DEFAULT_FUEL / 64));
        let args = vec![self.program_term(program)];
        Some(match interpreter.call(translation, args.clone()) {
            Ok(Some(code)) => Ok(code),
            Ok(None) => Err(outcome::undefined(interpreter.why_no_equation(translation, args))),
            Err(halt) => Err(*halt),
        })
    }
}

impl Semantics {
    fn program_term(&self, program: &dyn Program) -> Term {
        if program.is_code() && self.entry_points.translation.is_some() {
            Term::node(CODE, [program.term()])
        } else {
            program.term()
        }
    }

    fn interpreter(&self, program: &dyn Program, budget: Budget) -> Interpreter<'_> {
        let mut interpreter = Interpreter::new(&self.core, budget);
        (interpreter.given, interpreter.history) = (program.definitions(), History::new(program.input()));
        interpreter
    }

    /// Why a program is not one of this machine's, as happens when another file has added forms to the language.
    pub fn objection(&self, program: &dyn Program) -> Option<Outcome> {
        let (signature, term) = (self.language().signature(), program.term());
        let (phrase, _) = signature.misfit(signature.program?, &term)?;
        Some(Outcome::NotApplicable("no rule for a form that another file adds".into(), phrase.span().or(Span::NONE)))
    }

    /// Adds what has been printed by `moment`, if this machine can print.
    fn with_output(&self, run: Run, history: &History, moment: Moment) -> Run {
        let is_silent = moment == Moment::default() && !self.features.contains(&"io") && !self.has_events();
        Run { output: (!is_silent).then(|| history.output(moment)), ..run }
    }
}
