//! Seeded properties of the whole workbench. The black-box tests are in `tests/`.

mod agreement;
mod answers;
mod mutation;
mod robustness;
mod rule_files;

use crate::input::Case;
use crate::registry::{Entry, MACHINES};
use crate::subject::Subject;
use opsem_machine::{Dice, Language, Observer, Rule};
use std::collections::BTreeSet;

/// Collects the rules that fire.
#[derive(Default)]
struct Fired(BTreeSet<Rule>);

impl Observer for Fired {
    fn wants_terms(&self) -> bool {
        false
    }

    fn fired(&mut self, rule: Rule) {
        self.0.insert(rule);
    }
}

/// Random programs for these features, the same ones at every run.
fn programs(language: &'static dyn Language, features: &[&str], count: u64, largest: u32) -> Vec<Case> {
    let program = |number| {
        let mut dice = Dice::new(2026, number);
        let size = dice.below(largest + 1);
        let text = language.generate(&mut dice, features, size)?;
        Some(
            Case::generated(text.clone(), language)
                .unwrap_or_else(|| panic!("a generated program is refused:\n{text}")),
        )
    };
    (0..count).filter_map(program).collect()
}

/// Every built-in machine that has a generator for its programs, in every variant.
fn all_subjects() -> Vec<(&'static Entry, Subject)> {
    let entries = MACHINES.iter().filter(|entry| !entry.language.grammar().is_empty());
    let variants = |entry: &'static Entry| {
        Subject::named(entry.name, entry.language).unwrap().variants().into_iter().map(move |subject| (entry, subject))
    };
    entries.flat_map(variants).collect()
}
