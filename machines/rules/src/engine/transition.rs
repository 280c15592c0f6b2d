//! The short way to a step, for machines whose transitions have no premises.

use super::{Engine, Halt};
use crate::bindings::{Bindings, Kept};
use opsem_core::limits::TERM_NODES;
use opsem_notation::{Arrow, Term};

impl Engine<'_> {
    /// Puts the configuration after `now` in `next` and names the rule, if there is nothing more to say: the rules in
    /// question have only conditions, and exactly one of them applies. `None` leaves the step to [`Engine::solve`].
    #[inline(always)]
    pub(crate) fn transition(&mut self, now: &Term, next: &mut Term) -> Result<Option<&'static str>, Halt> {
        let semantics = self.semantics;
        let candidates = semantics.indexes[Arrow::Step as usize].candidates(now);
        if !candidates.iter().all(|number| semantics.rules[*number].is_axiom) {
            return Ok(None);
        }
        let mut applied = None;
        for number in candidates {
            let (rule, kept) = (&semantics.rules[*number], Kept::default());
            let mut bound = Bindings::new(rule.metavariables.len(), &kept);
            if rule.input.matches(now, &mut bound)
                && self.all_hold(&rule.steps, &mut bound)?
                && (applied.replace(rule.name).is_some() || !self.build_over(next, &rule.output, &bound)?)
            {
                return Ok(None);
            }
        }
        let Some(name) = applied.filter(|_| next.size() <= TERM_NODES) else { return Ok(None) };
        self.charge(1)?;
        if let Some(fired) = &mut self.fired {
            fired.push(name);
        }
        Ok(Some(name))
    }
}
