//! Whatever `-m` or `--exec` names: a built-in machine, a rule file or an outside command.

use crate::registry::{self, Entry};
use crate::{Case, Error, Result, Workers};
use opsem_core::{Budget, Limit, Outcome, Run};
use opsem_machine::{Job, Language, Machine, Observer, Shape, Syntax, Variant};
use opsem_rules::Semantics;
use opsem_rules::released::RuleFile;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

#[derive(Clone)]
pub struct Subject {
    pub name: String,
    pub features: Vec<&'static str>,
    pub kind: Kind,
}

#[derive(Clone)]
pub enum Kind {
    BuiltIn {
        entry: &'static Entry,
        /// In the registry's order.
        variants: Vec<&'static str>,
        variant: Variant,
        /// Its rule file, once that has been needed.
        semantics: Arc<OnceLock<Arc<Semantics>>>,
    },
    Rules(Arc<Semantics>),
    Outside(Arc<dyn Outside>),
}

/// Somebody else's interpreter or compiler, which shows no steps and is slow to start.
pub trait Outside: Send + Sync {
    fn run(&self, case: &Case, timeout: Option<Duration>) -> Run;
}

impl Subject {
    pub fn built_in(name: &str, language: &dyn Language) -> Result<Subject> {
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
            kind: Kind::BuiltIn { entry, variants, variant, semantics: Arc::default() },
        })
    }

    pub fn of_semantics(name: &str, semantics: Arc<Semantics>) -> Subject {
        Subject { name: name.into(), features: semantics.features.clone(), kind: Kind::Rules(semantics) }
    }

    pub fn outside(command: Arc<dyn Outside>, features: &[&'static str]) -> Subject {
        Subject { name: "exec".into(), features: features.into(), kind: Kind::Outside(command) }
    }

    pub fn is_outside(&self) -> bool {
        matches!(self.kind, Kind::Outside(_))
    }

    /// The features that a search uses unless it is told otherwise.
    pub fn tested_features(&self) -> &[&'static str] {
        if let Kind::Rules(semantics) = &self.kind { &semantics.tested_features } else { &self.features }
    }

    /// This machine in each of its variants.
    pub fn variants(&self) -> Vec<Subject> {
        let Kind::BuiltIn { entry, .. } = self.kind else { return vec![self.clone()] };
        let chosen = |set: u32| {
            entry.variants.iter().enumerate().filter(move |(bit, _)| set >> bit & 1 == 1).map(|(_, word)| *word)
        };
        let mut sets: Vec<Vec<_>> = (0..1 << entry.variants.len()).map(|set| chosen(set).collect()).collect();
        // Under dynamic scope a procedure finds itself anyway.
        sets.retain(|words| !(words.contains(&"dynamic") && words.contains(&"norec")));
        sets.iter_mut().for_each(|words| words.sort());
        sets.iter()
            .filter_map(|words| Subject::built_in(&[&[entry.name], &words[..]].concat().join("+"), entry.language).ok())
            .collect()
    }

    /// `None` for an outside command, which shows no steps.
    pub fn shape(&self) -> Option<(Shape, &dyn Syntax)> {
        match &self.kind {
            Kind::BuiltIn { entry, .. } => Some((entry.shape, entry.rules_language.syntax())),
            Kind::Rules(semantics) => Some((semantics.shape, semantics.syntax())),
            Kind::Outside(_) => None,
        }
    }

    pub fn machine(&self) -> Option<&dyn Machine> {
        match &self.kind {
            Kind::BuiltIn { entry, .. } => Some(entry.machine),
            Kind::Rules(semantics) => Some(&**semantics),
            Kind::Outside(_) => None,
        }
    }

    pub fn builtin_rules(&self) -> Option<RuleFile> {
        let Kind::BuiltIn { entry, variants, .. } = &self.kind else { return None };
        RuleFile::builtin(
            registry::language(entry.rules_language.name())?,
            &[&[entry.name], &variants[..]].concat().join("+"),
        )
    }

    pub fn semantics(&self) -> Option<&Arc<Semantics>> {
        let load = || {
            Arc::new(
                self.builtin_rules().and_then(|file| file.semantics().ok()).expect("the built-in files are tested").0,
            )
        };
        match &self.kind {
            Kind::BuiltIn { semantics, .. } => Some(semantics.get_or_init(load)),
            Kind::Rules(semantics) => Some(semantics),
            Kind::Outside(_) => None,
        }
    }

    /// Why this machine cannot run the program.
    pub fn objection(&self, case: &Case) -> Option<Outcome> {
        if let (Kind::Rules(semantics), Some(_)) = (&self.kind, &case.language.definition) {
            return if std::ptr::addr_eq(semantics.language(), &*case.language) {
                None
            } else {
                semantics.objection(&*case.program)
            };
        }
        let used = case.program.uses().iter().find(|used| !self.features.contains(&used.feature))?;
        Some(Outcome::NotApplicable(format!("no rule for `{}`", used.construct), used.span))
    }

    pub fn run(&self, case: &Case, budget: Budget, observer: Option<&mut dyn Observer>) -> Run {
        self.run_job(case, Job { budget, variant: Variant::default(), explains: true }, observer)
    }

    /// Like [`Subject::run`], but a stuck run need not say why.
    pub fn try_out(&self, case: &Case, budget: Budget, observer: Option<&mut dyn Observer>) -> Run {
        self.run_job(case, Job { budget, variant: Variant::default(), explains: false }, observer)
    }

    fn run_job(&self, case: &Case, job: Job, observer: Option<&mut dyn Observer>) -> Run {
        match (&self.kind, self.objection(case)) {
            (_, Some(objection)) => Run::new(objection, 0),
            (Kind::BuiltIn { entry, variant, .. }, _) => {
                entry.machine.run(&*case.program, Job { variant: *variant, ..job }, observer)
            }
            (Kind::Rules(semantics), _) => semantics.run(&*case.program, job, observer),
            (Kind::Outside(command), _) => command.run(case, job.budget.timeout),
        }
    }
}

/// Runs the program on each subject. Most runs are over sooner than a thread starts, so only long ones go to `workers`.
pub fn run_all(subjects: &[Subject], case: &Case, budget: Budget, workers: &dyn Workers) -> Vec<Run> {
    let short = Budget { fuel: budget.fuel.min(20_000), ..budget };
    let mut runs: Vec<_> = subjects.iter().map(|subject| subject.run(case, short, None)).collect();
    let is_cut = |index: &usize| {
        short.fuel < budget.fuel && matches!(runs[*index].outcome, Outcome::OutOfFuel(Limit::Fuel | Limit::Work))
    };
    let long: Vec<_> = (0..runs.len()).filter(is_cut).collect();
    if !long.is_empty() {
        let finished = crate::map(workers, &long, |index| subjects[*index].run(case, budget, None));
        long.into_iter().zip(finished).for_each(|(index, run)| runs[index] = run);
    }
    runs
}
