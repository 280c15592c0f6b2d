//! Which rules of a machine have fired.

use crate::subject::{Kind, Subject};
use opsem_machine::{Observer, Rule};

/// The rules that have not fired yet.
#[derive(Clone)]
pub struct Coverage(Vec<Rule>);

impl Coverage {
    pub fn of(subject: &Subject) -> Coverage {
        Coverage(match (&subject.kind, subject.semantics()) {
            (Kind::Rules(semantics), _) => semantics.rule_texts().into_keys().collect(),
            // A machine that runs another language's translation is not expected to use all of its rules.
            (Kind::Builtin(entry, ..), Some(semantics)) if entry.language.name() == entry.rules_language.name() => {
                semantics.naming_rules().into_iter().collect()
            }
            _ => Vec::new(),
        })
    }

    pub fn is_complete(&self) -> bool {
        self.0.is_empty()
    }

    pub fn absorb(&mut self, other: &Coverage) {
        self.0.retain(|rule| other.0.contains(rule));
    }

    pub fn never_fired(self) -> Vec<Rule> {
        self.0
    }
}

impl Observer for Coverage {
    fn wants_terms(&self) -> bool {
        false
    }

    fn fired(&mut self, rule: Rule) {
        self.0.retain(|waiting| *waiting != rule);
    }
}
