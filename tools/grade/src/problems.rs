//! Marking one problem. Each kind gives a share of the points, from 0 to 1, with feedback.

use super::Submission;
use super::assignment::{Problem, Task};
use crate::check::{self, Start, Verdict};
use crate::error::{Error, Result};
use crate::expect::Expectation;
use crate::fuzz::{Campaign, Plan, equiv};
use crate::input::Case;
use crate::report::{Paint, counted, grouped, text};
use crate::subject::Subject;
use opsem_core::{Diagnostic, Memory, Run, Source};
use opsem_rules::{Loader, RuleFile, Semantics};
use std::path::Path;
use std::time::Duration;

type Marked = Result<(f64, String)>;

impl Problem {
    pub fn mark(&self, submission: &Submission) -> Marked {
        let read = || submission.read(&self.file);
        match &self.task {
            Task::Steps { case, semantics, steps, may_stop } => {
                Ok(self.steps(&read()?, case, semantics, *steps, *may_stop))
            }
            Task::Outcome { run } => self.prediction(&read()?, run),
            Task::Program { reference, features, observed, tests } => {
                self.program(read()?, reference, features, observed, *tests)
            }
            Task::Rules { features, required, tests } => {
                self.tested(self.rules(submission, required)?, features, *tests, None)
            }
            Task::Interpreter { features, command, timeout, tests } => {
                let command = command.for_submission(submission.folder()?, &submission.locate(&self.file)?);
                self.tested(Subject::command(command, features), features, *tests, *timeout)
            }
        }
    }

    /// Each right step earns its part, out of the steps that there should be or, if more, those written.
    fn steps(
        &self,
        answer: &Source,
        case: &Case,
        semantics: &Semantics,
        steps: usize,
        may_stop: bool,
    ) -> (f64, String) {
        let mut report =
            check::check(answer, semantics, Some(Start { subject: &self.machine, case, any_memory: false }));
        report.is_open_ended = true;
        let is_complete = report.stops_early.is_none() || may_stop && report.written >= steps;
        let mut feedback = check::text(&report, &answer.name, self.hints, Paint::default());
        if !is_complete {
            feedback = feedback.replace("right: ", "incomplete: ") + "the answer stops early\n";
        }
        if report.is_off_topic {
            return (0.0, feedback + "an answer for another program earns no points");
        } else if report.verdict() == Verdict::Right && is_complete {
            return (1.0, feedback);
        }
        let out_of = steps.max(report.written).max(report.right + 1);
        (report.right as f64 / out_of as f64, feedback)
    }

    /// Half for the outcome, and half for the value or in equal parts for the variables.
    fn prediction(&self, answer: &Source, run: &Run) -> Marked {
        let lines: Vec<_> = answer
            .text
            .lines()
            .filter(|line| !line.trim_start().starts_with("# ") && !line.trim_start().starts_with("//"))
            .collect();
        let said = Expectation::parse(&lines.join("\n"))
            .map_err(|reason| Error::new(format!("cannot read {}: {reason}", answer.name)))?;
        let truth = text::summary(run, &Source::new("", ""));
        let verdict = |hint: &str| {
            if self.hints { format!("wrong: {hint}") } else { format!("wrong: {hint}; the result is {truth}") }
        };
        if !said.fits_outcome(run) {
            return Ok((0.0, verdict("the outcome is another one")));
        }
        let share = match (&run.memory, &said.memory) {
            _ if !run.outcome.is_final() => 1.0,
            _ if said.outcome == "exception" && said.exception.is_none() => 0.0,
            (Some(right), Some(written)) => {
                let wrong = Memory::differences(&[right, written]).len();
                let extra = written
                    .cells()
                    .iter()
                    .filter(|(cell, _)| right.cells().iter().all(|(other, _)| other != cell))
                    .count();
                1.0 - wrong as f64 / (right.cells().len() + extra).max(1) as f64
            }
            (Some(_), None) => 0.0,
            (None, _) => f64::from(said.value == run.value && (said.finals == run.finals)),
        };
        Ok(if share >= 1.0 {
            (1.0, "right".into())
        } else {
            (0.5 + share / 2.0, verdict("the outcome is right, but not all that it ends with"))
        })
    }

    fn program(&self, answer: Source, reference: &Case, features: &[&str], observed: &[String], tests: u64) -> Marked {
        let case = Case::parse(answer, self.language, reference.setup.clone())?;
        if let Some(used) = case.program.uses().iter().find(|used| !features.contains(&used.feature)) {
            return Err(Error::at(
                &case.source,
                Diagnostic::new(used.span, format!("`{}` may not be used in this problem", used.construct)),
            ));
        }
        let findings = equiv::Search { machine: &self.machine, seed: self.seed, tests, fuel: self.fuel, observed }
            .run([reference, &case])?;
        // The reference may be the one that is slow.
        let endless = findings.unfinished.filter(|witness| witness.runs[0].outcome.is_decided());
        Ok(match findings.difference.or(endless) {
            None if findings.undecided == findings.tested => (0.0, "wrong: no run of the program ended".into()),
            None => (1.0, format!("right: no difference on {} initial memories", grouped(findings.tested))),
            Some(witness) => {
                let what = if witness.runs[1].outcome.is_decided() {
                    "gives another result than the reference"
                } else {
                    "is still running long after the reference ended"
                };
                let account =
                    if self.hints { String::new() } else { witness.account([reference, &case], Paint::default()) };
                (0.0, format!("wrong: from {}, the program {what}\n\n{account}", witness.memory()))
            }
        })
    }

    fn rules(&self, submission: &Submission, required: &[String]) -> Result<Subject> {
        let within = |from: &Source, name: &str| {
            submission
                .read(&Path::new(&from.name).with_file_name(name).to_string_lossy())
                .map_err(|error| error.brief())
        };
        let file =
            RuleFile::load(submission.read(&self.file)?, &Loader { languages: &[self.language], read: &within })?;
        match required.iter().find(|head| file.defines(head) != Ok(true)) {
            Some(head) => Err(Error::new(format!("{} must define {head} itself", self.file))),
            None => Subject::of_rules(&self.file, &file, self.language),
        }
    }

    /// All or nothing, as `fuzz` finds. The assignment says which features count, whatever the submission claims.
    fn tested(&self, subject: Subject, features: &[&'static str], tests: u64, timeout: Option<Duration>) -> Marked {
        let subjects = [Subject { features: features.into(), ..subject }];
        let (language, plan) = (self.language, Plan::Random { seed: self.seed, tests });
        let findings = Campaign {
            language,
            reference: &self.machine,
            subjects: &subjects,
            features: vec![features.into()],
            plan,
            fuel: self.fuel,
            timeout,
        }
        .run(|_| {});
        Ok(match findings.counterexample {
            None if findings.undecided == findings.tested => (0.0, "wrong: no run ended".into()),
            None => (1.0, format!("right: no difference on {}", counted(findings.tested, "program"))),
            Some(found) => {
                let account = if self.hints {
                    format!("    {}", found.case.source.text)
                } else {
                    found.account(&self.machine, &subjects[0], Paint::default())
                };
                (0.0, format!("wrong: {}\n\n{account}", found.finding(&self.machine.name, &subjects[0].name)))
            }
        })
    }
}
