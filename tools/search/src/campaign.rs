//! Searching for a program on which two machines differ.

mod account;
mod coverage;
pub mod equiv;
mod shrink;

use crate::input::Case;
use crate::subject::{Kind, Subject};
use coverage::Coverage;
use opsem_core::{Budget, Limit, Outcome, Run};
use opsem_machine::{Dice, Enumeration, Language, Observer, Shape};
use rayon::prelude::*;
use std::time::Duration;

/// The reference gets this many steps for each program.
pub const REFERENCE_FUEL: u64 = 5_000;
/// How many counterexamples are shrunk, of which the smallest is reported.
const SHRUNK: usize = 6;
/// After the first difference, this many more programs are tried, for a better one to start from.
const AFTERWARDS: u64 = 1_000;

pub enum Plan {
    Random { seed: u64, tests: u64 },
    Exhaustive(Enumeration),
}

pub struct Campaign<'a> {
    pub language: &'static dyn Language,
    pub reference: &'a Subject,
    pub subjects: &'a [Subject],
    /// Random programs use each of these sets of features in turn.
    pub features: Vec<Vec<&'static str>>,
    pub plan: Plan,
    /// For the reference, and for an outside command.
    pub fuel: u64,
    pub timeout: Option<Duration>,
}

pub struct Findings {
    pub tested: u64,
    pub undecided: u64,
    /// For each subject, its rules that no program used.
    pub never_fired: Vec<Vec<&'static str>>,
    pub counterexample: Option<Counterexample>,
}

pub struct Counterexample {
    pub case: Case,
    /// Which of the subjects differs.
    pub subject: usize,
    pub expected: Run,
    pub found: Run,
}

enum Trial {
    /// The text is not a program, as a `break` without a `loop` is not.
    Refused,
    Undecided,
    Agreed,
    Differed(Box<Counterexample>),
}

/// How long a subject may go on after the reference has ended: briefly while searching, long before we report it.
#[derive(Clone, Copy)]
enum Patience {
    Short,
    Long,
}

impl Counterexample {
    /// Better ones come first: those on which the reference ends normally, and then the small ones.
    fn rank(&self) -> (bool, usize, usize, &str) {
        let text = &self.case.source.text;
        (self.expected.outcome != Outcome::Normal, self.case.program.size(), text.len(), text)
    }
}

impl Campaign<'_> {
    /// The result depends on the plan alone: programs are numbered, and judged in batches whose sizes are fixed.
    pub fn run(&self, progress: impl Fn(u64)) -> Findings {
        let total = self.total();
        let mut coverage: Vec<_> = self.subjects.iter().map(Coverage::of).collect();
        let (mut findings, mut next) =
            (Findings { tested: 0, undecided: 0, never_fired: Vec::new(), counterexample: None }, 0);
        while next < total && findings.counterexample.is_none() {
            let batch = next..total.min(next + if self.is_slow() { 4 } else { next.clamp(64, 16_384) });
            let mut suspects = Vec::new();
            for trial in self.batch(batch.clone(), &mut coverage) {
                findings.tested += u64::from(!matches!(trial, Trial::Refused));
                findings.undecided += u64::from(matches!(trial, Trial::Undecided));
                suspects.extend(if let Trial::Differed(suspect) = trial { Some(*suspect) } else { None });
            }
            next = batch.end;
            findings.counterexample = self.best_of(suspects, next..total.min(next + AFTERWARDS));
            progress(next);
        }
        Findings { never_fired: coverage.into_iter().map(Coverage::never_fired).collect(), ..findings }
    }

    /// Whether [`Campaign::run`] would find a counterexample, without the work of shrinking it.
    #[cfg(test)]
    pub fn finds_a_difference(&self) -> bool {
        let trials = (0..self.total())
            .filter_map(|number| self.program(number))
            .map(|case| self.judge(case, None, Patience::Short, &mut []));
        trials
            .filter_map(|trial| if let Trial::Differed(suspect) = trial { self.confirm(*suspect) } else { None })
            .next()
            .is_some()
    }

    pub fn total(&self) -> u64 {
        match &self.plan {
            Plan::Random { tests, .. } => *tests,
            Plan::Exhaustive(all) => all.total(),
        }
    }

    /// Whether each run starts a process.
    fn is_slow(&self) -> bool {
        self.subjects.iter().any(|subject| matches!(subject.kind, Kind::Command(_)))
    }

    fn batch(&self, numbers: std::ops::Range<u64>, coverage: &mut [Coverage]) -> Vec<Trial> {
        let numbers: Vec<_> = numbers.collect();
        let some = |numbers: &[u64]| {
            let mut coverage = coverage.to_vec();
            let trial = |number: &u64| {
                self.program(*number)
                    .map_or(Trial::Refused, |case| self.judge(case, None, Patience::Short, &mut coverage))
            };
            (numbers.iter().map(trial).collect::<Vec<_>>(), coverage)
        };
        let (trials, covered): (Vec<_>, Vec<_>) =
            numbers.par_chunks(if self.is_slow() { 1 } else { 32 }).map(some).unzip();
        covered.iter().for_each(|covered| coverage.iter_mut().zip(covered).for_each(|(all, some)| all.absorb(some)));
        trials.into_iter().flatten().collect()
    }

    fn program(&self, number: u64) -> Option<Case> {
        let text = match &self.plan {
            Plan::Exhaustive(all) => all.program(number),
            Plan::Random { seed, .. } => {
                let mut dice = Dice::new(*seed, number);
                // Small programs come first, and stay common.
                let largest = if dice.one_in(4) { 16 } else { 7 };
                let size = dice.below(largest.min(2 + number.min(1000) as u32 / 8));
                self.language.generate(&mut dice, &self.features[number as usize % self.features.len()], size)?
            }
        };
        Case::generated(text, self.language)
    }

    /// Runs a program on the reference, and then on every subject or `only` on one.
    fn judge(&self, case: Case, only: Option<usize>, patience: Patience, coverage: &mut [Coverage]) -> Trial {
        let expected = self.reference.run(&case, Budget::steps(self.fuel), None);
        if !expected.outcome.is_decided() {
            return Trial::Undecided;
        }
        let mut trial = Trial::Undecided;
        for (index, subject) in
            self.subjects.iter().enumerate().filter(|(index, _)| only.is_none_or(|only| only == *index))
        {
            let is_search = self.language.has_sets() || subject.shape().is_some_and(|(shape, _)| shape == Shape::Graph);
            let fuel = match (patience, &expected.outcome) {
                (_, Outcome::Diverges) => 2 * expected.steps + 5_000,
                (Patience::Short, _) => {
                    expected.steps.saturating_mul(20).saturating_add(if is_search { 20_000 } else { 700 })
                }
                (Patience::Long, _) => expected.steps.saturating_mul(200).saturating_add(100_000),
            };
            // An outside command cannot notice divergence, and would only use up its time.
            if expected.outcome == Outcome::Diverges && self.is_slow() || subject.objection(&case).is_some() {
                continue;
            }
            let observer = coverage
                .get_mut(index)
                .filter(|coverage| !coverage.is_complete())
                .map(|coverage| coverage as &mut dyn Observer);
            let found = subject.run(&case, Budget { fuel, timeout: self.timeout.filter(|_| self.is_slow()) }, observer);
            match found.outcome {
                Outcome::NotApplicable(..) | Outcome::OutOfFuel(Limit::Number) => {}
                Outcome::OutOfFuel(_) if is_search || expected.outcome == Outcome::Diverges => {}
                _ if found.same_result(&expected) => trial = Trial::Agreed,
                _ => return Trial::Differed(Box::new(Counterexample { case, subject: index, expected, found })),
            }
        }
        trial
    }

    /// The suspect, unless it only needed more time.
    fn confirm(&self, suspect: Counterexample) -> Option<Counterexample> {
        if suspect.found.outcome.is_decided() || self.is_slow() {
            return Some(suspect);
        }
        if let Trial::Differed(confirmed) = self.judge(suspect.case, Some(suspect.subject), Patience::Long, &mut []) {
            Some(*confirmed)
        } else {
            None
        }
    }

    /// The best that can be made of the suspects, and of those among the programs numbered `more`.
    fn best_of(&self, mut suspects: Vec<Counterexample>, more: std::ops::Range<u64>) -> Option<Counterexample> {
        suspects.sort_by(|a, b| a.rank().cmp(&b.rank()));
        let mut rest = suspects.into_iter();
        let mut starts = vec![rest.by_ref().find_map(|suspect| self.confirm(suspect))?];
        // A subject that runs into its limits is costly to run, so one such counterexample must do.
        if !self.is_slow()
            && matches!(starts[0].found.outcome, Outcome::OutOfFuel(Limit::Fuel)) | starts[0].found.outcome.is_decided()
        {
            let further = self
                .batch(more, &mut [])
                .into_iter()
                .filter_map(|trial| if let Trial::Differed(found) = trial { Some(*found) } else { None });
            let mut others: Vec<_> = rest.chain(further).collect();
            others.sort_by(|a, b| a.rank().cmp(&b.rank()));
            starts.extend(others.into_iter().take(SHRUNK - 1).filter_map(|suspect| self.confirm(suspect)));
        }
        starts.into_par_iter().map(|start| self.shrink(start)).min_by(|a, b| a.rank().cmp(&b.rank()))
    }
}
