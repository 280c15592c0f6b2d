//! Marking rules and interpreters: all or nothing, as the search and the prover find.

use crate::assignment::Problem;
use crate::problems::Marked;
use crate::submission::Desk;
use opsem_core::{Source, Verdict};
use opsem_rules::core::Kind;
use opsem_rules::{Loaded, Loader, Semantics, load};
use opsem_search::{Campaign, Findings, Plan};
use opsem_workbench::report::{Paint, counted};
use opsem_workbench::{Error, InTurn, Result, Subject};
use std::sync::Arc;
use std::time::Duration;

/// What a `rules` problem asks for.
pub struct Translation {
    pub features: Vec<&'static str>,
    /// The left sides of equations, or the names of rules, that the student must write.
    pub required: Vec<String>,
    /// The machine whose other rules they must leave alone.
    pub base: Option<Subject>,
    /// The text of the file that defines the assignment's language, with its name.
    pub language_file: Option<Source>,
    pub tests: u64,
}

impl Problem {
    pub(crate) fn rules(&self, desk: &mut Desk, task: &Translation) -> Marked {
        let (semantics, required) = self.load(desk, task)?;
        self.check_machine(&semantics, task, &required)?;
        let subject = Subject::of_semantics(&self.file, semantics.clone());
        let findings = self.search(&subject, &task.features, task.tests, None);
        let is_used = |name: &&str| {
            semantics
                .written(Kind::Function)
                .chain(semantics.written(Kind::Judgment))
                .any(|rule| rule.name == *name && rule.is_own)
                && !findings.never_fired[0].contains(name)
        };
        let unused = task.required.iter().zip(&required).find(|(_, names)| !names.iter().any(is_used));
        match (self.judged(&subject, &findings), unused) {
            (wrong @ (0.0, _), _) if findings.counterexample.is_some() || unused.is_none() => Ok(wrong),
            (_, Some((head, _))) => Ok((0.0, format!("wrong: no program used this file's own {head}"))),
            ((_, tested), None) => {
                let request = opsem_prove::Request {
                    language: &self.language,
                    subject: &subject,
                    against: None,
                    features: task.features.clone(),
                    solver: None,
                    style: opsem_term::Style::Unicode,
                };
                let proof = request.prove(&opsem_workbench::InTurn).ok().filter(|proof| {
                    proof.reference.name == self.machine().name
                        || self.machine().name == self.language.reference().map(|usual| usual.name).unwrap_or_default()
                });
                Ok(match proof.as_ref().map(|proof| (proof, &proof.counterexample)) {
                    Some((proof, Some(found))) => (0.0, self.account(found, &proof.reference, &subject)),
                    Some((proof, None)) if proof.verdict() == opsem_prove::Verdict::Proved => {
                        (1.0, format!("{tested}, and proved to agree with {} on all programs", proof.reference.name))
                    }
                    _ => (1.0, format!("{tested}; it was only tested, and not proved")),
                })
            }
        }
    }

    /// The student's machine, and for each requirement the names under which their own rules for it fire.
    fn load(&self, desk: &mut Desk, task: &Translation) -> Result<(Arc<Semantics>, Vec<Vec<&'static str>>)> {
        let source = desk.read(&self.file)?;
        desk.count_as_used(|file| file.has_extension(&["rules"]));
        let is_language = |file: &&Source, name: &str| file.name.rsplit(['/', '\\']).next() == name.rsplit('/').next();
        let within = |from: &Source, name: &str| {
            task.language_file
                .as_ref()
                .filter(|file| is_language(file, name))
                .cloned()
                .map_or_else(|| desk.beside(&from.name, name), Ok)
        };
        let built_in: Vec<_> =
            self.language.definition.is_none().then(|| self.language.front_end().clone()).into_iter().collect();
        let languages = if built_in.is_empty() { &opsem_workbench::registry::LANGUAGES[..] } else { &built_in };
        let (semantics, required): (_, Vec<_>) = match load(source, &Loader { languages, read: &within })? {
            Loaded::Machine(file) if self.language.definition.is_none() => (
                Arc::new(file.semantics()?.0),
                task.required.iter().map(|head| file.own_names(head).unwrap_or_default()).collect(),
            ),
            Loaded::Language(definition) if self.language.definition.is_some() => {
                let named = task
                    .base
                    .as_ref()
                    .and_then(|base| definition.machines.iter().position(|machine| machine.name == base.name));
                let machine = named
                    .or(definition.own_machine)
                    .ok_or_else(|| Error::new(format!("{} adds no machine and changes none", self.file)))?;
                (
                    definition.machines[machine].clone(),
                    task.required.iter().map(|head| definition.own_names(head)).collect(),
                )
            }
            Loaded::Language(definition) if definition.language.host.is_some() => {
                return Err(Error::new(format!("{} must be a rule file without a syntax of its own", self.file)));
            }
            _ => return Err(Error::new(format!("{} is not a machine for {}", self.file, self.language.name()))),
        };
        match task.required.iter().zip(&required).find(|(_, names)| names.is_empty()) {
            Some((head, _)) => Err(Error::new(format!("{} must define {head} itself", self.file))),
            None => Ok((semantics, required)),
        }
    }

    /// Equations are to do the work. So they may not be run on rules that evaluate the program without them.
    fn check_machine(&self, semantics: &Semantics, task: &Translation, required: &[Vec<&str>]) -> Result<()> {
        let is_required = |name: &str| required.iter().flatten().any(|required| *required == name);
        let rules = |semantics: &Semantics| {
            let frame = semantics
                .written(Kind::Function)
                .filter(|rule| rule.name.starts_with("start(") || rule.name.starts_with("result("));
            let all = semantics.written(Kind::Judgment).chain(frame).filter(|rule| !is_required(rule.name));
            all.map(|rule| (rule.name, rule.text.split_whitespace().collect::<String>()))
                .collect::<std::collections::BTreeSet<_>>()
        };
        if let Some((name, base)) = task.base.as_ref().and_then(|base| Some((&base.name, base.semantics()?))) {
            let changed = rules(semantics).symmetric_difference(&rules(base)).next().map(|(rule, _)| *rule);
            return changed.map_or(Ok(()), |rule| {
                Err(Error::new(format!(
                    "{} must have the rules of {name} as they are, but `{rule}` differs",
                    self.file
                )))
            });
        }
        let are_equations =
            !task.required.is_empty() && task.required.iter().all(|head| head.contains('⟦') || head.contains("[["));
        let inherits_rules = semantics.written(Kind::Judgment).any(|rule| !rule.is_own);
        let has_own_start =
            semantics.written(Kind::Function).any(|rule| rule.is_own && rule.name.starts_with("start("));
        match are_equations && (semantics.shape == opsem_machine::Shape::Derivation || inherits_rules && has_own_start)
        {
            true => Err(Error::new(format!("{} must be a translation for a machine that runs code", self.file))),
            false => Ok(()),
        }
    }

    /// The assignment says which features count, whatever the submission claims.
    pub(crate) fn search(
        &self,
        subject: &Subject,
        features: &[&'static str],
        tests: u64,
        timeout: Option<Duration>,
    ) -> Findings {
        let (subjects, plan) = (
            &[Subject { features: features.into(), ..subject.clone() }],
            Plan::Random { seed: self.seed, tests, is_flexible: false },
        );
        Campaign {
            language: &self.language,
            reference: self.machine(),
            subjects,
            features: vec![features.into()],
            plan,
            fuel: self.fuel,
            timeout,
            workers: &InTurn,
        }
        .run(|_, _| {})
    }

    pub(crate) fn judged(&self, subject: &Subject, findings: &Findings) -> (f64, String) {
        match findings.counterexample.as_ref().or(findings.unfinished.as_ref()) {
            Some(found) => (0.0, self.account(found, self.machine(), subject)),
            None if findings.undecided == findings.tested => (0.0, "wrong: no run ended".into()),
            None if findings.verdict() != Verdict::Agree => {
                (0.0, "wrong: no program used any of this file's own rules".into())
            }
            None => (1.0, format!("right: no difference on {}", counted(findings.tested, "program"))),
        }
    }

    fn account(&self, found: &opsem_search::Counterexample, reference: &Subject, subject: &Subject) -> String {
        let account = if self.hints {
            format!("    {}", found.case.source.text)
        } else {
            found.account(reference, subject, Paint::default())
        };
        format!("wrong: {}\n\n{account}", found.finding(&reference.name, &subject.name))
    }
}
