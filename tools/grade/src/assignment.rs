//! The assignment file. All of it is checked, and its programs are run, before any marking.

use crate::error::{Error, Result};
use crate::exec::Command;
use crate::input::{self, Case};
use crate::report::text::summary;
use crate::subject::{self, Subject};
use crate::{cli, registry};
use indexmap::IndexMap;
use opsem_core::{Budget, Diagnostic, Run, Source, Span};
use opsem_machine::{Language, Setup, Shape};
use opsem_rules::Semantics;
use serde::Deserialize;
use std::path::{Component, Path};
use std::sync::Arc;
use std::time::Duration;

pub struct Assignment {
    pub title: String,
    pub problems: Vec<Problem>,
}

pub struct Problem {
    pub name: String,
    pub file: String,
    pub points: f64,
    pub hints: bool,
    pub visibility: Visibility,
    pub language: &'static dyn Language,
    /// The machine that gives the right answers.
    pub machine: Subject,
    pub seed: u64,
    pub fuel: u64,
    pub task: Task,
}

pub enum Task {
    /// A trace or a derivation of this many steps. If it `may_stop`, the run is longer.
    Steps {
        case: Case,
        semantics: Arc<Semantics>,
        steps: usize,
        may_stop: bool,
    },
    Outcome {
        run: Run,
    },
    Program {
        reference: Case,
        features: Vec<&'static str>,
        observed: Vec<String>,
        tests: u64,
    },
    Rules {
        features: Vec<&'static str>,
        required: Vec<String>,
        tests: u64,
    },
    Interpreter {
        features: Vec<&'static str>,
        command: Command,
        timeout: Option<Duration>,
        tests: u64,
    },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    title: String,
    #[serde(rename = "problem")]
    problems: Vec<toml::Spanned<Written>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    name: String,
    kind: Kind,
    file: String,
    points: f64,
    language: Option<String>,
    machine: Option<String>,
    program: Option<String>,
    source: Option<String>,
    #[serde(default)]
    set: IndexMap<String, toml::Value>,
    steps: Option<usize>,
    #[serde(default)]
    observe: Vec<String>,
    features: Option<Vec<String>>,
    #[serde(default)]
    require: Vec<String>,
    command: Option<String>,
    timeout: Option<f64>,
    tests: Option<u64>,
    #[serde(default)]
    seed: u64,
    fuel: Option<u64>,
    #[serde(default)]
    hints: bool,
    #[serde(default)]
    visibility: Visibility,
}

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Trace,
    Derivation,
    Outcome,
    Program,
    Rules,
    Interpreter,
}

/// When Gradescope shows a problem's result.
#[derive(Clone, Copy, Default, Deserialize, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Visibility {
    #[default]
    Visible,
    Hidden,
    AfterDueDate,
    AfterPublished,
}

impl Assignment {
    pub fn load(path: &Path, allows_exec: bool) -> Result<Assignment> {
        let source = input::read(path)?;
        let at = |span: Option<std::ops::Range<usize>>, message: &str| {
            Error::at(&source, Diagnostic::new(span.map_or(Span::new(0..0), Span::new), message.trim_end()))
        };
        let file: File = toml::from_str(&source.text).map_err(|error| at(error.span(), error.message()))?;
        let mut problems: Vec<Problem> = Vec::new();
        for written in &file.problems {
            let problem = match problems.iter().any(|other| other.name == written.get_ref().name) {
                true => Err(Error::new("another problem has this name")),
                false => written.get_ref().problem(path, allows_exec),
            };
            problems.push(problem.map_err(|error| {
                at(Some(written.span()), &format!("problem `{}`: {}", written.get_ref().name, error.brief()))
            })?);
        }
        if problems.is_empty() {
            Err(at(None, "the assignment has no `[[problem]]`"))
        } else {
            Ok(Assignment { title: file.title, problems })
        }
    }
}

fn require(holds: bool, message: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::new(message)) }
}

impl Written {
    /// Paths are relative to the assignment, at `path`.
    fn problem(&self, path: &Path, allows_exec: bool) -> Result<Problem> {
        self.check_keys()?;
        require(
            self.kind != Kind::Interpreter || allows_exec,
            "this kind runs students' code unconfined, and needs --allow-exec",
        )?;
        let machine = self.machine.as_ref().map(|name| {
            if subject::is_path(name) { path.with_file_name(name).to_string_lossy().into() } else { name.clone() }
        });
        let language =
            cli::language_of(self.language.as_deref(), self.program.as_deref().map(Path::new), machine.as_slice())?;
        let machine =
            machine.map_or_else(|| Ok(Subject::reference(language)), |name| Subject::named(&name, language))?;
        let fuel = self.fuel.unwrap_or(if matches!(self.kind, Kind::Rules | Kind::Interpreter) {
            crate::fuzz::REFERENCE_FUEL
        } else {
            1_000_000
        });
        let task = self.task(path, language, &machine, fuel)?;
        let Written { points, hints, visibility, seed, .. } = *self;
        Ok(Problem {
            name: self.name.clone(),
            file: self.file.clone(),
            points,
            hints,
            visibility,
            language,
            machine,
            seed,
            fuel,
            task,
        })
    }

    fn check_keys(&self) -> Result<()> {
        use Kind::*;
        require(self.points.is_finite() && self.points >= 0.0, "`points` must be a number that is not negative")?;
        let is_inside = !self.file.is_empty()
            && Path::new(&self.file).components().all(|part| matches!(part, Component::Normal(_)));
        require(is_inside, "`file` must be a path within the student's folder")?;
        require(self.tests != Some(0) && self.steps != Some(0), "`tests` and `steps` must be at least 1")?;
        require(self.machine.is_some() || !matches!(self.kind, Trace | Derivation), "this kind needs a `machine`")?;
        let keys: [(&str, bool, &[Kind]); 8] = [
            (
                "program",
                self.program.is_some() || self.source.is_some() || !self.set.is_empty(),
                &[Trace, Derivation, Outcome, Program],
            ),
            ("steps", self.steps.is_some(), &[Trace]),
            ("observe", !self.observe.is_empty(), &[Program]),
            ("features", self.features.is_some(), &[Program, Rules, Interpreter]),
            ("tests", self.tests.is_some(), &[Program, Rules, Interpreter]),
            ("require", !self.require.is_empty(), &[Rules]),
            ("command", self.command.is_some(), &[Interpreter]),
            ("timeout", self.timeout.is_some(), &[Interpreter]),
        ];
        keys.iter().try_for_each(|(key, is_given, kinds)| {
            require(!is_given || kinds.contains(&self.kind), &format!("this kind takes no `{key}`"))
        })
    }

    fn task(&self, path: &Path, language: &'static dyn Language, machine: &Subject, fuel: u64) -> Result<Task> {
        let features = |usual: &[&'static str]| {
            let features = self.features.as_ref().map_or(Ok(usual.into()), |names| cli::features(names, language))?;
            require(
                features.iter().all(|feature| machine.features.contains(feature)),
                "the `machine` does not cover these `features`",
            )
            .map(|()| features)
        };
        let tests = |usual| {
            require(!language.grammar().is_empty(), "opsem does not generate programs of this language")
                .map(|()| self.tests.unwrap_or(usual))
        };
        Ok(match self.kind {
            Kind::Trace | Kind::Derivation => self.steps_task(self.case(path, language, machine)?, machine, fuel)?,
            Kind::Outcome => Task::Outcome { run: decided(&self.case(path, language, machine)?, machine, fuel)? },
            Kind::Program => {
                let reference = self.case(path, language, machine)?;
                let unknown =
                    self.observe.iter().find(|x| !reference.program.globals().iter().any(|global| global == *x));
                require(
                    unknown.is_none(),
                    &format!("the program has no variable `{}` to observe", unknown.map_or("", |x| x)),
                )?;
                Task::Program {
                    reference,
                    features: features(&machine.features)?,
                    observed: self.observe.clone(),
                    tests: self.tests.unwrap_or(300),
                }
            }
            Kind::Rules => {
                let any_file = registry::machines(language)
                    .find_map(|entry| Subject::named(entry.name, language).ok()?.builtin_rules());
                for (head, file) in self.require.iter().zip(any_file.iter().cycle()) {
                    file.defines(head).map_err(|diagnostic| {
                        Error::new(format!("cannot read `{head}` in `require`: {}", diagnostic.message))
                    })?;
                }
                Task::Rules { features: features(&["core"])?, required: self.require.clone(), tests: tests(2000)? }
            }
            Kind::Interpreter => {
                let command =
                    Command::parse(self.command.as_deref().ok_or_else(|| Error::new("this kind needs a `command`"))?)?;
                let timeout =
                    self.timeout.map(|seconds| cli::seconds(&seconds.to_string())).transpose().map_err(Error::new)?;
                Task::Interpreter { features: features(&["core"])?, command, timeout, tests: tests(50)? }
            }
        })
    }

    fn steps_task(&self, case: Case, machine: &Subject, fuel: u64) -> Result<Task> {
        let semantics = machine.semantics().expect("only `--exec` has no rules");
        let fits = (semantics.shape == Shape::Derivation) == (self.kind == Kind::Derivation);
        require(fits, "a trace needs a small-step machine, and a derivation a big-step one")?;
        let run = machine.run(&case, Budget::steps(fuel), None);
        let may_stop =
            self.steps.is_some_and(|steps| (steps as u64) < run.steps || run.outcome == opsem_core::Outcome::Diverges);
        let ends = run.outcome.is_decided() && run.outcome != opsem_core::Outcome::Diverges;
        require(
            ends || may_stop,
            &format!(
                "the run does not end ({}): for a trace, say how many `steps` to write",
                summary(&run, &case.source)
            ),
        )?;
        // Where there is a choice, the shortest answer sets the standard.
        let mut recorder = crate::trace::Recorder::new(0..=100_000, false);
        let has_choice = semantics.is_nondeterministic
            && machine.run(&case, Budget::steps(fuel), Some(&mut recorder)).outcome.is_decided();
        let paths = recorder.paths.iter().map(|path| path.len() - 1);
        let shortest = paths
            .chain(recorder.roots.iter().map(|root| recorder.walk(*root, |_, _| false).count()))
            .min()
            .filter(|_| has_choice);
        let steps = self.steps.filter(|_| may_stop).or(shortest).unwrap_or(run.steps as usize);
        Ok(Task::Steps { case, semantics, steps, may_stop })
    }

    fn case(&self, path: &Path, language: &'static dyn Language, machine: &Subject) -> Result<Case> {
        let binding = |(x, value): (&String, &toml::Value)| {
            cli::binding(&format!("{x}={}", value.as_str().map_or_else(|| value.to_string(), String::from)))
                .map_err(Error::new)
        };
        let default = (self.kind == Kind::Program).then_some(opsem_machine::Literal::Number(opsem_core::Value::ZERO));
        let setup = Setup { set: self.set.iter().map(binding).collect::<Result<_>>()?, default, ..Setup::default() };
        let case = match (&self.program, &self.source) {
            (Some(name), None) => {
                let file = path.with_file_name(name);
                Case::of_file(&file, input::read_as(name, std::fs::File::open(&file))?, language, setup)?
            }
            (None, Some(text)) => Case::parse(Source::new("source", text), language, setup)?,
            _ => return Err(Error::new("this kind needs either `program`, a file, or `source`, its text")),
        };
        let objection = machine.objection(&case).map(|outcome| summary(&Run::new(outcome, 0), &case.source));
        objection
            .map_or(Ok(case), |objection| Err(Error::new(format!("on {} the program is {objection}", machine.name))))
    }
}

fn decided(case: &Case, machine: &Subject, fuel: u64) -> Result<Run> {
    let run = machine.run(case, Budget::steps(fuel), None);
    require(run.outcome.is_decided(), &format!("the program has no known result: {}", summary(&run, &case.source)))
        .map(|()| run)
}
