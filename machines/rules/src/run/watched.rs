//! Runs on the plain interpreter, which can show its terms.

use super::outcome::undefined;
use crate::Semantics;
use crate::core::{History, Kind, Moment};
use crate::plain::{Fact, Halt, Interpreter, Miss};
use opsem_core::{Event, Limit, Outcome, Run, deep};
use opsem_machine::{Branching, Job, Observer, Program, Rule, Shape, SmallStep, Stop, View, Watch, drive, explore};
use opsem_term::Term;
use std::rc::Rc;

type Watcher<'a, 'o> = &'a mut Option<&'o mut dyn Observer>;

struct Running<'s> {
    semantics: &'s Semantics,
    interpreter: Interpreter<'s>,
    start: Term,
    /// The configuration, and the moments before and after the last step.
    now: Term,
    moments: [Moment; 2],
    halt: Option<Halt>,
}

impl Semantics {
    /// Runs a program without the fast engine. This is what a run means.
    pub fn run_plainly(&self, program: &dyn Program, job: Job, mut observer: Option<&mut dyn Observer>) -> Run {
        let mut interpreter = self.interpreter(program, job.budget);
        interpreter.fired = observer.is_some().then(Default::default);
        for (name, definition) in interpreter.given.entries().unwrap_or_default() {
            observer.with(|observer| observer.given(name, definition));
        }
        let args = vec![self.program_term(program), program.memory()];
        let start = match interpreter.call(self.entry_points.start, args.clone()) {
            Ok(Some(start)) => start,
            Ok(None) => return Run::new(undefined(interpreter.why_no_equation(self.entry_points.start, args)), 0),
            Err(halt) => return Run::new(*halt, 0),
        };
        let mut running = Running {
            semantics: self,
            interpreter,
            now: start.clone(),
            start,
            moments: Default::default(),
            halt: None,
        };
        let (run, steps) = match self.shape {
            Shape::Path => running.follow(job, &mut observer),
            Shape::Graph => running.search(job, &mut observer),
            Shape::Derivation => running.derive(job, &mut observer),
        };
        observer.with(|observer| {
            running
                .interpreter
                .fired
                .iter()
                .flatten()
                .filter(|rule| !rule.is_empty())
                .for_each(|rule| observer.fired(rule))
        });
        run.unwrap_or_else(|halt| Run::new(*halt, steps))
    }

    fn view(&self, term: &Term) -> View {
        View { term: term.clone(), span: self.syntax().focus(term) }
    }

    /// Shows a derivation to an observer.
    pub fn replay(&self, fact: &Fact, start: Moment, history: &History, observer: &mut dyn Observer) {
        observer.open(&|| self.view(&fact.input));
        deep(|| self.replay_all(&fact.premises, start, history, observer));
        history
            .between(fact.premises.last().map_or(start, |last| last.end), fact.end)
            .iter()
            .for_each(|event| observer.event(event));
        observer.close(fact.rule, &|| fact.output.clone());
    }

    /// Shows premises that follow each other from `start`, and returns the moment after the last.
    fn replay_all(
        &self,
        premises: &[Rc<Fact>],
        start: Moment,
        history: &History,
        observer: &mut dyn Observer,
    ) -> Moment {
        premises.iter().fold(start, |start, premise| {
            self.replay(premise, start, history, observer);
            premise.end
        })
    }

    /// Shows a derivation as far as it got.
    pub fn replay_miss(&self, miss: &Miss, history: &History, observer: &mut dyn Observer) {
        let mut now = Moment::default();
        for miss in miss.chain() {
            if self.core.relations[miss.relation].kind == Kind::Judgment {
                observer.open(&|| self.view(&miss.input));
            }
            now = self.replay_all(&miss.attempt.premises, now, history, observer);
        }
    }
}

type Ended = (Result<Run, Halt>, u64);

impl Running<'_> {
    fn ending(&mut self, ends: &[(Term, Moment)], cut: Option<Limit>, steps: u64) -> Ended {
        (self.semantics.run_of_all(&mut self.interpreter, &self.start, ends, cut, steps), steps)
    }

    fn unfinished(&self, outcome: Outcome, moment: Moment, steps: u64) -> Ended {
        (Ok(self.semantics.with_output(Run::new(outcome, steps), &self.interpreter.history, moment)), steps)
    }

    fn follow(&mut self, job: Job, observer: Watcher) -> Ended {
        match drive(self, job.budget, observer.as_mut().map(|observer| &mut **observer as &mut dyn Observer)) {
            (Outcome::Normal, steps) => self.ending(&[(self.now.clone(), self.moments[1])], None, steps),
            (outcome, steps) => self.unfinished(outcome, self.moments[1], steps),
        }
    }

    fn search(&mut self, job: Job, observer: Watcher) -> Ended {
        let first = (self.start.clone(), Moment::default());
        let found =
            explore(self, first, job.budget, observer.as_mut().map(|observer| &mut **observer as &mut dyn Observer));
        match self.halt.take() {
            Some(halt) => (Err(halt), found.steps),
            None => self.ending(&found.finals, found.cut, found.steps),
        }
    }

    fn derive(&mut self, job: Job, observer: Watcher) -> Ended {
        let (semantics, interpreter) = (self.semantics, &mut self.interpreter);
        (interpreter.counts_judgments, interpreter.records) = (true, observer.wants_terms());
        interpreter.explains = job.explains || interpreter.records;
        let result = interpreter.solve(semantics.entry_points.main, &self.start, Moment::default());
        let (steps, miss) = (
            interpreter.meter.steps(),
            result.as_ref().map_or(interpreter.interrupted.take(), |found| found.miss.clone()),
        );
        interpreter.counts_judgments = false;
        if let Some(observer) = observer.as_deref_mut().filter(|observer| observer.wants_terms()) {
            let facts = result.as_ref().map_or(&[][..], |found| &found.facts);
            facts.iter().for_each(|fact| semantics.replay(fact, Moment::default(), &interpreter.history, observer));
            miss.iter()
                .filter(|_| facts.is_empty())
                .for_each(|miss| semantics.replay_miss(miss, &interpreter.history, observer));
        }
        let found = match result {
            Ok(found) => found,
            Err(halt) => return (Err(halt), steps),
        };
        match &found.facts[..] {
            [first, second, ..] if !semantics.is_nondeterministic => {
                (Err(interpreter.disagreement(first, second)), steps)
            }
            [] if !semantics.language().has_sets() => {
                let outcome = if found.diverges() {
                    Outcome::Diverges
                } else {
                    miss.map_or_else(super::unwatched::unexplained, |miss| interpreter.stuck(&miss))
                };
                self.unfinished(outcome, found.furthest, steps)
            }
            facts => {
                self.ending(&facts.iter().map(|fact| (fact.output.clone(), fact.end)).collect::<Vec<_>>(), None, steps)
            }
        }
    }
}

impl SmallStep for Running<'_> {
    type Snapshot = (Term, u32);

    fn step(&mut self) -> Result<Rule, Stop> {
        let (main, interpreter, moment) = (self.semantics.entry_points.main, &mut self.interpreter, self.moments[1]);
        let found = interpreter.solve(main, &self.now, moment).map_err(Stop)?;
        let Some(fact) = found.facts.first() else {
            if self.semantics.meaning(interpreter, &self.start, &self.now).map_err(Stop)?.is_some() {
                return Err(Outcome::Normal.into());
            }
            (interpreter.explains, self.moments[1]) = (true, found.furthest);
            let miss = interpreter.solve(main, &self.now, moment).map_err(Stop)?.miss;
            return Err(miss.map_or_else(super::unwatched::unexplained, |miss| interpreter.stuck(&miss)).into());
        };
        if let Some(other) = found
            .facts
            .iter()
            .find(|other| other.end != fact.end || !interpreter.core.equal(&other.output, &fact.output))
        {
            return Err(Stop(interpreter.disagreement(fact, other)));
        }
        (self.now, self.moments) = (fact.output.clone(), [moment, fact.end]);
        Ok(fact.step_rule)
    }

    fn take_events(&mut self) -> Vec<Event> {
        self.interpreter.history.between(self.moments[0], self.moments[1])
    }

    fn view(&self) -> View {
        self.semantics.view(&self.now)
    }

    fn snapshot(&self) -> Option<Self::Snapshot> {
        Some((self.now.clone(), self.interpreter.history.reads(self.moments[1])))
    }

    fn is_at(&self, (configuration, reads): &Self::Snapshot) -> bool {
        self.now == *configuration && self.interpreter.history.reads(self.moments[1]) == *reads
    }
}

impl Branching for Running<'_> {
    type State = (Term, Moment);

    fn successors(
        &mut self,
        (configuration, moment): &Self::State,
        into: &mut Vec<(Rule, Self::State)>,
    ) -> Result<(), Limit> {
        let found =
            self.interpreter.solve(self.semantics.entry_points.main, configuration, *moment).map_err(|halt| {
                self.halt = Some(halt);
                Limit::Stopped
            })?;
        into.extend(found.facts.iter().map(|fact| (fact.step_rule, (fact.output.clone(), fact.end))));
        Ok(())
    }

    fn is_final(&mut self, (configuration, _): &Self::State) -> bool {
        matches!(self.semantics.meaning(&mut self.interpreter, &self.start, configuration), Ok(Some(_)))
    }

    fn view(&self, (configuration, _): &Self::State) -> View {
        self.semantics.view(configuration)
    }
}
