//! Programs that say what they must do, in a `//test` line.

use crate::error::Result;
use crate::exec::Command;
use crate::expect::Expectation;
use crate::input::{self, Case};
use crate::report::text::summary;
use crate::subject::Subject;
use opsem_core::{Budget, Limit, Outcome, Run, Source};
use opsem_machine::{Language, Setup};
use std::collections::HashMap;
use std::path::Path;

/// From best to worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Skipped,
    Passed,
    TimedOut,
    Failed,
}

impl Status {
    pub fn name(self) -> &'static str {
        ["skipped", "passed", "timed-out", "failed"][self as usize]
    }
}

enum Demand {
    /// The program must be refused.
    Error,
    /// It must be accepted, and is not run.
    Accepted,
    /// It must not end.
    Endless,
    Ends(Expectation),
}

/// One `//test` line: `DEMAND [|| infloop] [with x=1, y=2] [on MACHINE, MACHINE]`.
struct Directive<'t> {
    text: &'t str,
    demand: Demand,
    may_be_endless: bool,
    setup: Setup,
    machines: Vec<String>,
}

pub struct Suite {
    /// By language.
    subjects: HashMap<&'static str, Vec<Subject>>,
    /// Whether the user has chosen the subjects, so that a line for other machines does not count.
    is_chosen: bool,
    budget: Budget,
}

impl Suite {
    pub fn new(
        names: &[String],
        command: Option<Command>,
        languages: impl Iterator<Item = &'static dyn Language>,
        budget: Budget,
    ) -> Result<Suite> {
        let languages: HashMap<_, _> = languages.map(|language| (language.name(), language)).collect();
        let outside = command.map(|command| Subject::command(command, &[]));
        let mut subjects = HashMap::new();
        for (name, language) in &languages {
            let named = names.iter().filter_map(|name| Subject::named(name, *language).ok());
            let chosen = named.chain(
                outside.iter().map(|outside| Subject { features: language.features().into(), ..outside.clone() }),
            );
            subjects.insert(
                *name,
                if names.is_empty() && outside.is_none() {
                    Subject::named_or_all(&[], *language)?
                } else {
                    chosen.collect::<Vec<_>>()
                },
            );
        }
        let unknown = names.iter().find(|name| !subjects.values().flatten().any(|subject| subject.name == **name));
        unknown
            .zip(languages.values().min_by_key(|language| language.name()))
            .map(|(name, language)| Subject::named(name, *language))
            .transpose()?;
        Ok(Suite { subjects, is_chosen: !names.is_empty() || outside.is_some(), budget })
    }

    /// How the file did, and why.
    pub fn test(&self, path: &Path, language: &'static dyn Language) -> (Status, String) {
        let source = match input::read(path) {
            Ok(source) => source,
            Err(error) => return (Status::Failed, error.brief()),
        };
        let lines = source.text.lines().map_while(|line| {
            line.trim()
                .strip_prefix("//")?
                .trim_start()
                .strip_prefix("test")
                .filter(|rest| rest.starts_with([' ', '\t']))
        });
        let results = lines.enumerate().filter_map(|(index, line)| match Directive::parse(line.trim()) {
            Ok(directive) => Some(
                self.check(&directive, path, &source, language).unwrap_or_else(|error| (Status::Failed, error.brief())),
            ),
            // In the course's suite, a second line may be a comment that happens to start with "test".
            Err(_) if index > 0 && language.header_extension("").is_some() => None,
            Err(reason) => Some((Status::Failed, format!("cannot read the //test line: {reason}"))),
        });
        results.max().unwrap_or((Status::Skipped, "it has no //test line".into()))
    }

    fn check(
        &self,
        directive: &Directive,
        path: &Path,
        source: &Source,
        language: &'static dyn Language,
    ) -> Result<(Status, String)> {
        let case = match (&directive.demand, Case::of_file(path, source.clone(), language, directive.setup.clone())) {
            (Demand::Error, Ok(_)) => {
                return Ok((Status::Failed, "expected a static error, but the program is accepted".into()));
            }
            (Demand::Error, Err(_)) | (Demand::Accepted, Ok(_)) => return Ok((Status::Passed, String::new())),
            (_, case) => case?,
        };
        let mut subjects = match (&directive.machines[..], &self.subjects[language.name()]) {
            ([], usual) => usual.clone(),
            (names, chosen) if self.is_chosen => {
                chosen.iter().filter(|subject| names.contains(&subject.name)).cloned().collect()
            }
            (names, _) => Subject::named_or_all(names, language)?,
        };
        subjects.retain(|subject| subject.objection(&case).is_none());
        let budget = Budget {
            timeout: self.budget.timeout.map(|timeout| timeout / subjects.len().max(1) as u32),
            ..self.budget
        };
        let results = subjects.iter().map(|subject| {
            let run = subject.run(&case, budget, None);
            match directive.status(&run) {
                Status::Passed => (Status::Passed, String::new()),
                status => (
                    status,
                    format!("expected {}, but on {} it is {}", directive.text, subject.name, summary(&run, source)),
                ),
            }
        });
        Ok(results.max().unwrap_or((Status::Skipped, "no machine applies".into())))
    }
}

impl<'t> Directive<'t> {
    fn parse(text: &'t str) -> std::result::Result<Directive<'t>, String> {
        let (rest, machines) = text.split_once(" on ").unwrap_or((text, ""));
        let (rest, set) = rest.split_once(" with ").unwrap_or((rest, ""));
        let (rest, alternative) = rest.split_once("||").unwrap_or((rest, ""));
        let list = |text: &'t str| text.split(',').map(str::trim).filter(|item| !item.is_empty());
        let ends = |text: &str| Expectation::parse(text).map(Demand::Ends);
        let words: Vec<_> = rest.split_whitespace().collect();
        let demand = match words[..] {
            ["error", ..] => Demand::Error,
            ["typecheck" | "compile", ..] => Demand::Accepted,
            ["infloop" | "out-of-fuel", ..] | ["exception", "14"] => Demand::Endless,
            ["div-by-zero", ..] | ["exception", "8"] => ends("exception arith")?,
            ["abort", ..] | ["exception", "6"] => ends("exception abort")?,
            ["memerror", ..] | ["exception", "11"] => ends("exception mem")?,
            ["return", number, ..] => {
                ends(&format!("value {}", returned(number).ok_or("expected a number after `return`")?))?
            }
            _ => ends(rest)?,
        };
        let setup = Setup {
            set: list(set).map(crate::cli::binding).collect::<std::result::Result<_, _>>()?,
            ..Setup::default()
        };
        Ok(Directive {
            text: rest.trim(),
            demand,
            may_be_endless: alternative.contains("infloop"),
            setup,
            machines: list(machines).map(String::from).collect(),
        })
    }

    fn status(&self, run: &Run) -> Status {
        let is_endless = matches!(run.outcome, Outcome::Diverges | Outcome::OutOfFuel(_));
        match (&self.demand, &run.outcome) {
            (_, Outcome::NotApplicable(..)) => Status::Skipped,
            (Demand::Ends(expectation), _) if expectation.fits(run) => Status::Passed,
            (demand, _) if is_endless && (self.may_be_endless || matches!(demand, Demand::Endless)) => Status::Passed,
            (_, Outcome::OutOfFuel(Limit::Output)) => Status::Failed,
            (_, Outcome::OutOfFuel(_)) => Status::TimedOut,
            _ => Status::Failed,
        }
    }
}

/// The number at the start of `text`, as a 32-bit integer. `~5` is -5.
fn returned(text: &str) -> Option<i32> {
    let digits = text.trim_start_matches(['-', '~']);
    let magnitude: i64 = digits.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()?;
    Some(if digits.len() < text.len() { -magnitude } else { magnitude } as i32)
}
