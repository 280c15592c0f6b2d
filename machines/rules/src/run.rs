//! A rule file as a machine.

use crate::engine::view;
use crate::{Engine, Halt, Semantics};
use opsem_core::{Fault, Final, Limit, Outcome, Run, Span};
use opsem_machine::{
    Branching, Job, Machine, Observer, Program, Rule, Shape, SmallStep, Stop, View, Watch, drive, explore, memory_of,
};
use opsem_notation::{Arrow, Style, Term};

impl Machine for Semantics {
    fn run(&self, program: &dyn Program, job: Job, mut observer: Option<&mut dyn Observer>) -> Run {
        let mut engine = Engine::new(self, job.budget);
        (engine.definitions, engine.is_code) = (program.definitions(), program.is_code());
        engine.records = self.shape == Shape::Derivation && observer.wants_terms();
        engine.fired = observer.is_some().then(Vec::new);
        for (name, definition) in engine.definitions.entries().unwrap_or_default() {
            observer.with(|observer| observer.given(name, definition));
        }
        let now = match engine.start(program.term(), program.memory()) {
            Ok(Some(start)) => start,
            Ok(None) => return Run::new(engine.undefined(), 0),
            Err(halt) => return Run::new(*halt, 0),
        };
        let mut running = Running { semantics: self, engine, now, spare: Term::Empty, halt: None, distinct: 0 };
        let run = match self.shape {
            Shape::Path => running.follow(job, &mut observer),
            Shape::Graph => running.search(job, &mut observer),
            Shape::Derivation => running.derive(&mut observer),
        };
        observer.with(|observer| running.engine.fired.iter().flatten().for_each(|rule| observer.fired(rule)));
        run.unwrap_or_else(|(halt, steps)| Run::new(*halt, steps))
    }

    fn translate(&self, program: &dyn Program) -> Option<Result<Term, Outcome>> {
        let mut engine = Engine::new(self, opsem_core::Budget::steps(opsem_core::Budget::DEFAULT_FUEL));
        engine.is_code = program.is_code();
        self.translates()
            .then(|| engine.translation(program.term()).map_err(|halt| *halt)?.ok_or_else(|| engine.undefined()))
    }
}

struct Running<'s> {
    semantics: &'s Semantics,
    engine: Engine<'s>,
    now: Term,
    /// An earlier configuration, whose node the next one can use.
    spare: Term,
    halt: Option<Halt>,
    /// How many of the engine's fired rules are known to be distinct.
    distinct: usize,
}

type Ended = Result<Run, (Halt, u64)>;

impl Running<'_> {
    fn follow(&mut self, job: Job, observer: &mut Option<&mut dyn Observer>) -> Ended {
        match drive(self, job.budget, observer.as_mut().map(|observer| &mut **observer as &mut dyn Observer)) {
            (Outcome::Normal, steps) => {
                let last = self.now.clone();
                self.report(&[last], None, steps)
            }
            (outcome, steps) => Ok(Run::new(outcome, steps)),
        }
    }

    fn search(&mut self, job: Job, observer: &mut Option<&mut dyn Observer>) -> Ended {
        let found = explore(
            self,
            self.now.clone(),
            job.budget,
            observer.as_mut().map(|observer| &mut **observer as &mut dyn Observer),
        );
        self.halt
            .take()
            .map_or_else(|| self.report(&found.finals, found.cut, found.steps), |halt| Err((halt, found.steps)))
    }

    fn derive(&mut self, observer: &mut Option<&mut dyn Observer>) -> Ended {
        let result = self.engine.derive(Arrow::Evaluates, &self.now);
        let steps = self.engine.meter.steps();
        let mut proofs: Vec<_> = result.iter().flatten().filter_map(|fact| fact.proof.clone()).collect();
        if proofs.is_empty() && self.engine.records {
            proofs.extend(self.engine.partial_proof());
        }
        observer.with(|observer| proofs.iter().for_each(|proof| proof.replay(observer)));
        match result.map_err(|halt| (halt, steps))? {
            facts if facts.is_empty() && !self.semantics.language.has_sets() => {
                Ok(Run::new(self.engine.stuck(), steps))
            }
            facts => self.report(&facts.into_iter().map(|fact| fact.output).collect::<Vec<_>>(), None, steps),
        }
    }

    /// The run that has these final configurations or results.
    fn report(&mut self, lasts: &[Term], cut: Option<Limit>, steps: u64) -> Ended {
        let mut runs = lasts
            .iter()
            .map(|last| self.meaning(last, steps))
            .collect::<Result<Vec<_>, _>>()
            .map_err(|halt| (halt, steps))?;
        if self.semantics.language.has_sets() {
            let finals = runs.into_iter().filter_map(|run| Some(Final { value: run.value?, memory: run.memory? }));
            return Ok(Run::of_set(finals.collect(), cut, steps));
        }
        let outcome = match (cut, runs.pop()) {
            (Some(limit), _) => limit.into(),
            (None, Some(run)) if runs.iter().all(|other| other.same_result(&run)) => return Ok(run),
            (None, Some(_)) => Outcome::Ambiguous("different orders of the rules end in different results".into()),
            (None, None) => Outcome::Stuck(
                Fault::Explained("no order of the rules reaches a final configuration".into()),
                Span::NONE,
            ),
        };
        Ok(Run::new(outcome, steps))
    }

    /// Reads `normal(M)`, `exception(e, M)` or `value(v, M)`. The last two may lack their `M`.
    fn meaning(&mut self, last: &Term, steps: u64) -> Result<Run, Halt> {
        let (language, notation) = (self.semantics.language, self.semantics.language.notation());
        let mut result = self.engine.result(last)?;
        if result.is_none() {
            result = self.engine.result(&opsem_notation::widen(&self.now, last))?;
        }
        let Some(result) = result else { return Ok(Run::new(self.engine.undefined(), steps)) };
        let (outcome, value, memory) = match result.shape() {
            Some(("normal", [memory])) => (Outcome::Normal, None, Some(memory)),
            Some(("exception", [name, memory @ ..])) => {
                (Outcome::Exception(notation.show(name, Style::Source)), None, memory.first())
            }
            Some(("value", [value, state @ ..])) => {
                let shown = language.show_value(value, state.first().unwrap_or(&Term::Empty));
                (Outcome::Normal, Some(shown), state.first().filter(|_| language.has_sets()))
            }
            _ => {
                let message = format!(
                    "`result` gives {}, not `normal(M)`, `exception(e, M)` or `value(v)`",
                    notation.show_short(&result, 40)
                );
                (Outcome::Stuck(Fault::Explained(message), Span::NONE), None, None)
            }
        };
        Ok(Run { value, memory: memory.and_then(|memory| memory_of(memory, notation)), ..Run::new(outcome, steps) })
    }

    #[inline(never)]
    fn derived_step(&mut self) -> Result<Rule, Stop> {
        let Some(fact) = self.engine.solve(Arrow::Step, &self.now).map_err(Stop)?.pop() else {
            let is_final = self.engine.result(&self.now).map_err(Stop)?.is_some();
            return Err(if is_final { Outcome::Normal } else { self.engine.stuck() }.into());
        };
        self.now = fact.output;
        Ok(fact.rule)
    }

    /// Keeps the list of fired rules from growing with the run.
    fn tidy(&mut self) {
        if let Some(fired) = self.engine.fired.as_mut().filter(|fired| fired.len() > self.distinct + 1024) {
            fired.sort_unstable_by_key(|rule| rule.as_ptr());
            fired.dedup();
            self.distinct = fired.len();
        }
    }
}

impl SmallStep for Running<'_> {
    type Snapshot = Term;

    fn step(&mut self) -> Result<Rule, Stop> {
        self.tidy();
        let Some(rule) = self.engine.transition(&self.now, &mut self.spare).map_err(Stop)? else {
            return self.derived_step();
        };
        std::mem::swap(&mut self.now, &mut self.spare);
        Ok(rule)
    }

    fn view(&self) -> View {
        view(&self.now)
    }

    fn snapshot(&self) -> Option<Term> {
        Some(self.now.clone())
    }

    fn is_at(&self, snapshot: &Term) -> bool {
        self.now == *snapshot
    }
}

impl Branching for Running<'_> {
    type State = Term;

    fn successors(&mut self, state: &Term, into: &mut Vec<(Rule, Term)>) -> Result<(), Limit> {
        self.tidy();
        let facts = self.engine.solve(Arrow::Step, state).map_err(|halt| {
            self.halt = Some(halt);
            Limit::Stopped
        })?;
        into.extend(facts.into_iter().map(|fact| (fact.rule, fact.output)));
        Ok(())
    }

    fn is_final(&mut self, state: &Term) -> bool {
        matches!(self.engine.result(state), Ok(Some(_)))
    }

    fn view(&self, state: &Term) -> View {
        view(state)
    }
}
