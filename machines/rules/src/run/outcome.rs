//! From the last configurations or outputs of a run to what is reported of it.

use crate::Semantics;
use crate::core::Moment;
use crate::plain::{Halt, Interpreter};
use opsem_core::{Fault, Final, Limit, Outcome, Run, Span};
use opsem_term::{Style, Term};

pub fn undefined((reason, at): (String, Span)) -> Outcome {
    Outcome::Stuck(Fault::Explained(reason), at)
}

impl Semantics {
    /// What `last` means in a run from `start`. `None` if it is not final.
    pub fn meaning(&self, interpreter: &mut Interpreter, start: &Term, last: &Term) -> Result<Option<Term>, Halt> {
        interpreter.call(self.entry_points.outcome, vec![start.clone(), last.clone()])
    }

    /// Reads `normal(M)`, `exception(e, M)` or `value(v, M)`. The last two may lack their `M`.
    pub(super) fn run_of(&self, meaning: &Term, steps: u64) -> Run {
        let (language, syntax) = (self.language(), self.syntax());
        let malformed = |what: String| {
            Run::new(undefined((format!("no rule applies, and the run is not over: {what}"), Span::NONE)), steps)
        };
        let (outcome, value, state) = match meaning.shape() {
            Some(("normal", state @ ([] | [_]))) => (Outcome::Normal, None, state.first()),
            Some(("exception", [name, state @ ..])) => {
                (Outcome::Exception(syntax.show(name, Style::Source)), None, state.first())
            }
            Some(("value", [value, state @ ..])) => (Outcome::Normal, Some(value), state.first()),
            _ => {
                return malformed(format!(
                    "`result` gives {}, not `normal(M)`, `exception(e, M)` or `value(v)`",
                    syntax.show_short(meaning, 40)
                ));
            }
        };
        let shown = value.map(|value| language.show_value(value, state.unwrap_or(&Term::Empty)));
        let nameless = value
            .filter(|_| self.core.has_binders)
            .map(|value| syntax.show(&language.signature().nameless(value), Style::Source));
        match state
            .filter(|_| value.is_none() || language.values_have_memories())
            .map(|state| (state, syntax.memory(state)))
        {
            Some((state, None)) => malformed(format!("{} is not a memory", syntax.show_short(state, 70))),
            memory => Run {
                value: shown,
                nameless,
                memory: memory.and_then(|(_, memory)| memory),
                ..Run::new(outcome, steps)
            },
        }
    }

    /// The run that ends in any of these ways.
    pub(super) fn run_of_all(
        &self,
        interpreter: &mut Interpreter,
        start: &Term,
        ends: &[(Term, Moment)],
        cut: Option<Limit>,
        steps: u64,
    ) -> Result<Run, Halt> {
        let mut runs = Vec::new();
        for (last, moment) in ends {
            let not_final =
                || undefined((format!("no result is listed for {}", self.syntax().show_short(last, 70)), Span::NONE));
            let run = self
                .meaning(interpreter, start, last)?
                .map_or_else(|| Run::new(not_final(), steps), |meaning| self.run_of(&meaning, steps));
            runs.push(self.with_output(run, &interpreter.history, *moment));
        }
        Ok(self.run_of_each(runs, cut, steps))
    }

    /// The run that is any of these.
    pub(super) fn run_of_each(&self, mut runs: Vec<Run>, cut: Option<Limit>, steps: u64) -> Run {
        if self.language().has_sets() {
            let one = |run: Run| {
                let exception =
                    if let Outcome::Exception(name) = &run.outcome { Some(format!("exception {name}")) } else { None };
                let printed =
                    run.output.filter(|lines| !lines.is_empty()).map(|lines| format!("printing {}", lines.join(" ")));
                let value = [run.value, exception, printed].into_iter().flatten().collect::<Vec<_>>().join(" ");
                Final { value, memory: run.memory.unwrap_or_default() }
            };
            return Run::of_set(runs.into_iter().filter(|run| run.outcome.is_final()).map(one).collect(), cut, steps);
        }
        let outcome = match (cut, runs.pop()) {
            (Some(limit), _) => limit.into(),
            (None, Some(run)) if runs.iter().all(|other| other.same_result(&run)) => return run,
            (None, Some(_)) => Outcome::Ambiguous("different orders of the rules end in different results".into()),
            (None, None) => undefined(("no order of the rules reaches a final configuration".into(), Span::NONE)),
        };
        Run::new(outcome, steps)
    }
}
