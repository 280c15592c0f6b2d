//! Making a counterexample small.

use super::{Campaign, Counterexample, Patience, Trial};
use crate::input::Case;
use opsem_core::{Limit, Outcome};
use rustc_hash::FxHashSet;

/// How much may be spent on one counterexample. An ordinary run costs 1.
const EFFORT: u64 = 20_000;

impl Campaign<'_> {
    pub(super) fn shrink(&self, start: Counterexample) -> Counterexample {
        let quick = self.descend(&start, Patience::Short).and_then(|small| self.confirm(small));
        quick.or_else(|| self.descend(&start, Patience::Long)).unwrap_or(start)
    }

    /// Goes from each counterexample to the first simpler one, for as long as there is any. `None` if there is none.
    fn descend(&self, start: &Counterexample, patience: Patience) -> Option<Counterexample> {
        let (mut best, mut tried, mut effort) = (None, FxHashSet::default(), 0);
        'smaller: loop {
            let current: &Counterexample = best.as_ref().unwrap_or(start);
            let (_, size, length, text) = current.rank();
            let untried = current.case.program.simpler(text).into_iter().filter(|text| tried.insert(text.clone()));
            for case in untried.filter_map(|text| Case::generated(text, self.language)) {
                let is_simpler =
                    (case.program.size(), case.source.text.len(), case.source.text.as_str()) < (size, length, text);
                if effort > EFFORT {
                    return best;
                } else if !is_simpler {
                    continue;
                }
                effort += if self.is_slow() { 40 } else { 1 };
                let Trial::Differed(found) = self.judge(case, Some(start.subject), patience, &mut []) else { continue };
                effort += match found.found.outcome {
                    Outcome::OutOfFuel(Limit::Fuel) => found.found.steps / 200,
                    Outcome::OutOfFuel(_) => EFFORT / 6,
                    _ => 0,
                };
                if found.rank() < current.rank() {
                    best = Some(*found);
                    continue 'smaller;
                }
            }
            return best;
        }
    }
}
