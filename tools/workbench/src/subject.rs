//! Whatever `-m` or `--exec` names: a built-in machine, a rule file or an outside command.

use crate::error::{Error, Result};
use crate::exec::Command;
use crate::input::{self, Case};
use crate::registry::{self, Entry, LANGUAGES};
use opsem_core::{Budget, Limit, Outcome, Run, Source};
use opsem_machine::{Job, Language, Machine, Observer, Shape, Variant};
use opsem_notation::Notation;
use opsem_rules::{Loader, RuleFile, Semantics};
use rayon::prelude::*;
use std::path::Path;
use std::sync::Arc;

#[derive(Clone)]
pub struct Subject {
    pub name: String,
    pub features: Vec<&'static str>,
    pub kind: Kind,
}

#[derive(Clone)]
pub enum Kind {
    /// With the names of its variants, in the registry's order.
    Builtin(&'static Entry, Vec<&'static str>, Variant),
    Rules(Arc<Semantics>),
    Command(Arc<Command>),
}

pub fn is_path(name: &str) -> bool {
    name.ends_with(".rules") || name.contains(['/', '\\'])
}

/// Reads a rule file. What it extends is found beside it.
pub fn read_rules(path: &Path) -> Result<RuleFile> {
    let beside = |from: &Source, name: &str| {
        input::read(&Path::new(&from.name).with_file_name(name)).map_err(|error| error.brief())
    };
    RuleFile::load(input::read(path)?, &Loader { languages: LANGUAGES, read: &beside }).map_err(Error::from)
}

/// The language to assume when only machines are named: that of a rule file, or the first that has them all.
pub fn language_of(names: &[String]) -> Result<&'static dyn Language> {
    if let Some(path) = names.iter().find(|name| is_path(name)) {
        return Ok(read_rules(Path::new(path))?.language);
    }
    let has_all =
        |language: &&&'static dyn Language| names.iter().all(|name| Subject::builtin(name, **language).is_ok());
    Ok(*LANGUAGES.iter().find(has_all).unwrap_or(&LANGUAGES[0]))
}

impl Subject {
    pub fn named(name: &str, language: &'static dyn Language) -> Result<Subject> {
        if is_path(name) {
            Subject::of_rules(name, &read_rules(Path::new(name))?, language)
        } else {
            Subject::builtin(name, language)
        }
    }

    pub fn named_or_all(names: &[String], language: &'static dyn Language) -> Result<Vec<Subject>> {
        match names {
            [] => registry::machines(language).map(|entry| Subject::builtin(entry.name, language)).collect(),
            _ => names.iter().map(|name| Subject::named(name, language)).collect(),
        }
    }

    pub fn reference(language: &'static dyn Language) -> Subject {
        let entry =
            registry::machines(language).find(|entry| entry.is_reference).expect("each language has a reference");
        Subject {
            name: entry.name.into(),
            features: entry.features().into(),
            kind: Kind::Builtin(entry, Vec::new(), Variant::default()),
        }
    }

    fn builtin(name: &str, language: &'static dyn Language) -> Result<Subject> {
        let mut words: Vec<_> = name.split('+').collect();
        let base = words.remove(0);
        let Some(entry) = registry::machines(language).find(|entry| entry.name == base) else {
            let names = registry::machines(language).map(|entry| entry.name).collect::<Vec<_>>().join(", ");
            return Err(Error::new(format!(
                "{} has no machine `{base}`: choose from {names}, or give a `.rules` file",
                language.name()
            )));
        };
        if let Some(unknown) = words.iter().find(|word| !entry.variants.contains(word)) {
            let known =
                if entry.variants.is_empty() { "none".into() } else { format!("+{}", entry.variants.join(", +")) };
            return Err(Error::new(format!("`{base}` has no variant `+{unknown}`: it has {known}")));
        }
        let variant = Variant::of(&words).ok_or_else(|| Error::new("`+name` and `+need` exclude each other"))?;
        let variants = entry.variants.iter().copied().filter(|variant| words.contains(variant)).collect();
        Ok(Subject {
            name: name.into(),
            features: entry.features().into(),
            kind: Kind::Builtin(entry, variants, variant),
        })
    }

    pub fn of_rules(name: &str, file: &RuleFile, language: &dyn Language) -> Result<Subject> {
        let (wanted, found) = (language.name(), file.language.name());
        if wanted != found && !registry::machines(language).all(|entry| entry.rules_language.name() == found) {
            return Err(Error::new(format!("{name} is a machine for {found}, not for {wanted}")));
        }
        let semantics = Semantics::compile(file)?;
        Ok(Subject { name: name.into(), features: semantics.features.clone(), kind: Kind::Rules(Arc::new(semantics)) })
    }

    pub fn command(command: Command, features: &[&'static str]) -> Subject {
        Subject { name: "exec".into(), features: features.into(), kind: Kind::Command(Arc::new(command)) }
    }

    /// This machine in each of its variants.
    pub fn variants(&self) -> Vec<Subject> {
        let Kind::Builtin(entry, ..) = self.kind else { return vec![self.clone()] };
        let chosen = |set: u32| {
            entry.variants.iter().enumerate().filter(move |(bit, _)| set >> bit & 1 == 1).map(|(_, word)| *word)
        };
        let mut sets: Vec<Vec<_>> = (0..1 << entry.variants.len()).map(|set| chosen(set).collect()).collect();
        // Under dynamic scope a procedure finds itself anyway.
        sets.retain(|words| !(words.contains(&"dynamic") && words.contains(&"norec")));
        sets.iter_mut().for_each(|words| words.sort());
        sets.iter()
            .filter_map(|words| Subject::builtin(&[&[entry.name], &words[..]].concat().join("+"), entry.language).ok())
            .collect()
    }

    /// `None` for an outside command, which shows no steps.
    pub fn shape(&self) -> Option<(Shape, &'static Notation)> {
        match &self.kind {
            Kind::Builtin(entry, ..) => Some((entry.shape, entry.rules_language.notation())),
            Kind::Rules(semantics) => Some((semantics.shape, semantics.language.notation())),
            Kind::Command(_) => None,
        }
    }

    pub fn machine(&self) -> Option<&dyn Machine> {
        match &self.kind {
            Kind::Builtin(entry, ..) => Some(entry.machine),
            Kind::Rules(semantics) => Some(&**semantics),
            Kind::Command(_) => None,
        }
    }

    pub fn builtin_rules(&self) -> Option<RuleFile> {
        let Kind::Builtin(entry, variants, _) = &self.kind else { return None };
        RuleFile::builtin(entry.rules_language, &[&[entry.name], &variants[..]].concat().join("+"))
    }

    pub fn semantics(&self) -> Option<Arc<Semantics>> {
        match &self.kind {
            Kind::Rules(semantics) => Some(semantics.clone()),
            _ => Some(Arc::new(Semantics::compile(&self.builtin_rules()?).expect("the built-in files are tested"))),
        }
    }

    /// Why this machine cannot run the program.
    pub fn objection(&self, case: &Case) -> Option<Outcome> {
        let used = case.program.uses().iter().find(|used| !self.features.contains(&used.feature))?;
        Some(Outcome::NotApplicable(format!("no rule for `{}`", used.construct), used.span))
    }

    pub fn run(&self, case: &Case, budget: Budget, observer: Option<&mut dyn Observer>) -> Run {
        match (&self.kind, self.objection(case)) {
            (_, Some(objection)) => Run::new(objection, 0),
            (Kind::Builtin(entry, _, variant), _) => {
                entry.machine.run(&*case.program, Job { budget, variant: *variant }, observer)
            }
            (Kind::Rules(semantics), _) => {
                semantics.run(&*case.program, Job { budget, variant: Variant::default() }, observer)
            }
            (Kind::Command(command), _) => command.run(case, budget.timeout),
        }
    }
}

/// Runs the program on each subject. Most runs are over sooner than a thread starts, so only long ones get threads.
pub fn run_all(subjects: &[Subject], case: &Case, budget: Budget) -> Vec<Run> {
    let short = Budget { fuel: budget.fuel.min(20_000), ..budget };
    let mut runs: Vec<_> = subjects.iter().map(|subject| subject.run(case, short, None)).collect();
    let is_cut =
        |run: &Run| short.fuel < budget.fuel && matches!(run.outcome, Outcome::OutOfFuel(Limit::Fuel | Limit::Work));
    if runs.iter().any(is_cut) {
        runs.par_iter_mut()
            .zip(subjects)
            .filter(|(run, _)| is_cut(run))
            .for_each(|(run, subject)| *run = subject.run(case, budget, None));
    }
    runs
}
