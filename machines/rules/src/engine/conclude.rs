//! What becomes of a rule that goes through, and of one that does not.

use super::build::Why;
use super::{Application, Engine, Fact, Failure, Goal, Halt, Miss, halt, view};
use crate::semantics::Rule;
use opsem_core::Limit;
use opsem_core::limits::{STATES, TERM_NODES};
use opsem_machine::Proof;
use opsem_notation::{Arrow, Term, is_abrupt, narrow};
use std::rc::Rc;

impl<'s> Engine<'s> {
    #[inline(always)]
    pub(super) fn conclude(
        &mut self,
        goal: &mut Goal<'_, '_, 's>,
        rule: Option<&Rule>,
        output: Term,
    ) -> Result<(), Halt> {
        let name = rule.map_or("abrupt", |rule| rule.name);
        let output = if goal.arrow == Arrow::Evaluates { narrow(goal.input, output) } else { output };
        if output.size() > TERM_NODES {
            return Err(halt(Limit::TermSize));
        } else if let Some(fired) = &mut self.fired {
            fired.push(name);
        }
        if let Some((_, applications)) = &mut goal.outside {
            applications.push(Application {
                rule: name,
                output: Some(output),
                premises: goal.trail.clone(),
                ends_in_mismatch: false,
            });
        } else if goal.facts.is_empty() && goal.trail.is_empty() && !self.records {
            goal.facts.push(Fact { output, rule: name, proof: None, note: 0, is_step: false });
        } else {
            self.add_fact(goal, name, output)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn add_fact(&mut self, goal: &mut Goal<'_, '_, 's>, name: &'static str, output: Term) -> Result<(), Halt> {
        self.charge(goal.facts.len() as u64)?;
        let inner_step = goal.trail.iter().find(|premise| premise.is_step);
        let rule = inner_step.filter(|_| goal.arrow == Arrow::Step).map_or(name, |premise| premise.rule);
        // Two rules may give one result. Where there is a choice, both are transitions.
        let counts_twice = goal.arrow == Arrow::Step && self.may_branch();
        let is_known = goal.facts.iter().any(|fact| fact.output == output && (fact.rule == rule || !counts_twice));
        match goal.facts.first() {
            _ if is_known => return Ok(()),
            Some(other) if !self.may_branch() => return Err(self.disagreement(goal.input, other, (rule, &output))),
            _ if goal.facts.len() >= STATES => return Err(halt(Limit::States)),
            _ => {}
        }
        let premises = || goal.trail.iter().filter_map(|premise| premise.proof.clone()).collect();
        let proof = self.records.then(|| {
            Rc::new(Proof { input: view(goal.input), conclusion: Some((name, output.clone())), premises: premises() })
        });
        goal.facts.push(Fact { output, rule, proof, note: 0, is_step: false });
        Ok(())
    }

    fn may_branch(&self) -> bool {
        self.semantics.is_nondeterministic || self.fresh_names.is_some()
    }

    /// Notes that a rule stops at a step, if no other rule has got further.
    #[inline(never)]
    pub(super) fn missed(
        &mut self,
        goal: &mut Goal<'_, '_, 's>,
        (rule, step): (usize, usize),
        beyond: usize,
        inner: Option<Rc<Failure>>,
    ) -> Result<(), Halt> {
        let progress = 2 * goal.trail.len() + beyond + usize::from(inner.is_some());
        if goal.miss.as_ref().is_none_or(|miss| miss.progress < progress) && goal.facts.is_empty() {
            let why = std::mem::replace(&mut self.why, Why::False);
            goal.miss = Some(Miss { rule, step, progress, premises: goal.trail.clone(), why, inner });
        }
        if let Some((_, applications)) = &mut goal.outside {
            applications.push(Application {
                rule: self.semantics.rules[rule].name,
                output: None,
                premises: goal.trail.clone(),
                ends_in_mismatch: beyond == 0,
            });
        }
        self.charge(1)
    }

    /// The rule `abrupt`: the rule that got furthest stopped at a premise that ended abruptly.
    #[inline(never)]
    pub(super) fn propagate(&mut self, goal: &mut Goal<'_, '_, 's>) -> Result<(), Halt> {
        let stuck: Vec<Vec<Fact>> = match (&goal.outside, &goal.miss) {
            (Some((_, all)), _) => {
                let same =
                    |a: &[Fact], b: &[Fact]| a.len() <= b.len() && a.iter().zip(b).all(|(a, b)| a.output == b.output);
                let goes_further = |stuck: &Application| {
                    all.iter().any(|other| {
                        same(&stuck.premises, &other.premises)
                            && (!other.ends_in_mismatch || other.premises.len() > stuck.premises.len())
                    })
                };
                all.iter().take(256).filter(|stuck| !goes_further(stuck)).map(|stuck| stuck.premises.clone()).collect()
            }
            (None, Some(Miss { why: Why::Mismatch(_), progress, premises, .. })) if *progress == 2 * premises.len() => {
                vec![premises.clone()]
            }
            _ => Vec::new(),
        };
        for premises in stuck {
            if let Some(output) = premises.last().map(|last| last.output.clone()).filter(is_abrupt) {
                goal.trail = premises;
                self.conclude(goal, None, output)?;
            }
        }
        Ok(())
    }
}
