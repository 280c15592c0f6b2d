//! Deriving the premises of a rule, and choosing its fresh addresses.

use super::build::Why;
use super::{Engine, Fact, Facts, Failure, Goal, Halt, Miss, halt};
use crate::bindings::{Bindings, Kept};
use crate::pattern::{Pattern, Slot, Template};
use opsem_core::Outcome;
use opsem_notation::{Arrow, CONTEXT, TUPLE, Term, is_abrupt, widen};
use std::rc::Rc;

/// The rest of a rule, given the result of a premise.
type Then<'t, 's> = dyn FnMut(&mut Engine<'s>, &mut Goal<'_, '_, 's>, Term) -> Result<(), Halt> + 't;

impl<'s> Engine<'s> {
    #[inline(never)]
    pub(super) fn premise(
        &mut self,
        goal: &mut Goal<'_, '_, 's>,
        (number, at): (usize, usize),
        (arrow, input, pattern): (Arrow, &Template, &Pattern),
        bound: &Bindings,
    ) -> Result<(), Halt> {
        let Some(input) = self.build(input, bound)? else { return self.missed(goal, (number, at), 1, None) };
        let mut then = |this: &mut Self, goal: &mut Goal<'_, '_, 's>, output: Term| {
            let kept = Kept::default();
            let mut bound = bound.branch(&kept);
            if this.matches(pattern, &output, &mut bound) {
                return this.go_on(goal, number, at + 1, &mut bound);
            }
            this.why = Why::Mismatch(output.clone());
            this.missed(goal, (number, at), 0, None)
        };
        if let Some([context, subject]) = input.args_of(CONTEXT)
            && let Some([phrases]) = subject.args_of("each")
        {
            return self.each(goal, (number, at), (context, phrases, Term::Empty), &mut then);
        }
        let wants_state = arrow == Arrow::Evaluates
            && matches!(pattern, Pattern::Node(op, parts) if *op == TUPLE && parts.len() == 2);
        self.with_results(goal, (number, at), (arrow, &input, wants_state), &mut then)
    }

    /// Goes on by `then` with each result of one premise. A result without a state gets that of the input, if wanted.
    #[inline(always)]
    fn with_results(
        &mut self,
        goal: &mut Goal<'_, '_, 's>,
        place: (usize, usize),
        (arrow, input, wants_state): (Arrow, &Term, bool),
        then: &mut Then<'_, 's>,
    ) -> Result<(), Halt> {
        let (facts, failure) = self.ask(goal, arrow, input).inspect_err(|_| {
            let (premises, inner) = (goal.trail.clone(), self.failure.take());
            goal.miss = Some(Miss { rule: place.0, step: place.1, progress: 0, premises, why: Why::False, inner });
        })?;
        if facts.is_empty() {
            return self.missed(goal, place, 1, failure);
        }
        for fact in facts {
            let output = if wants_state { widen(input, &fact.output) } else { fact.output.clone() };
            goal.trail.push(Fact { is_step: arrow == Arrow::Step, ..fact });
            then(self, goal, output)?;
            goal.trail.pop();
        }
        Ok(())
    }

    /// `…, M ⊢ each(A) ⇒ V, M'`: one premise for each phrase of a list, each in the state that the one before left.
    fn each(
        &mut self,
        goal: &mut Goal<'_, '_, 's>,
        place: (usize, usize),
        (context, phrases, done): (&Term, &Term, Term),
        then: &mut Then<'_, 's>,
    ) -> Result<(), Halt> {
        let input =
            Term::node(CONTEXT, [context.clone(), phrases.split().map_or(Term::Empty, |(first, _)| first.clone())]);
        let Some((_, rest)) = phrases.split() else {
            return then(
                self,
                goal,
                widen(&input, &Term::list(done.items().cloned().collect::<Vec<_>>().into_iter().rev())),
            );
        };
        self.with_results(goal, place, (Arrow::Evaluates, &input, true), &mut |this, goal, output| match output
            .args_of(TUPLE)
        {
            Some([value, state]) if !is_abrupt(value) => {
                let last = context.children().len().saturating_sub(1);
                let context = context.args_of(TUPLE).map_or(state.clone(), |_| {
                    context.map_children(|i, part| if i == last { state } else { part }.clone())
                });
                let next = (&context, rest.unwrap_or(&Term::Empty), Term::concat(value.clone(), done.clone()));
                if this.headroom.is_low() {
                    this.on_more_stack(|this| this.each(goal, place, next, then))
                } else {
                    this.each(goal, place, next, then)
                }
            }
            _ => {
                this.why = Why::Mismatch(output);
                this.missed(goal, place, 0, None)
            }
        })
    }

    fn ask(
        &mut self,
        goal: &mut Goal<'_, '_, 's>,
        arrow: Arrow,
        input: &Term,
    ) -> Result<(Facts, Option<Rc<Failure>>), Halt> {
        if let Some((premises, _)) = &mut goal.outside {
            return Ok((premises(self, input, goal.trail.len())?.into(), None));
        } else if self.semantics.is_nondeterministic && arrow == goal.arrow && input == goal.input {
            goal.is_recursive = true;
            return Ok((goal.facts.clone(), None));
        } else if let Some((.., facts, failure)) =
            goal.asked.iter().rev().take(16).find(|(a, asked, ..)| *a == arrow && asked == input)
        {
            return Ok((facts.clone(), failure.clone()));
        }
        let facts = self.derive(arrow, input)?;
        let failure = self.failure.take().filter(|_| facts.is_empty());
        goal.asked.push((arrow, input.clone(), facts.clone(), failure.clone()));
        Ok((facts, failure))
    }

    /// Like [`Engine::solve`], for a judgment of a derivation: it costs fuel, and may go deep.
    pub fn derive(&mut self, arrow: Arrow, input: &Term) -> Result<Facts, Halt> {
        if self.headroom.is_low() {
            return self.on_more_stack(|this| this.derive(arrow, input));
        }
        self.failure = None;
        if self.semantics.shape == opsem_machine::Shape::Derivation {
            self.meter.tick().map_err(halt)?;
        }
        self.depth += 1;
        let outer = self.depth.is_power_of_two().then(|| std::mem::replace(&mut self.landmark, input.clone()));
        let result = match outer.is_none() && self.landmark == *input {
            true => Err(halt(Outcome::Diverges)),
            false => self.solve(arrow, input),
        };
        if let Some(outer) = outer {
            self.landmark = outer;
        }
        self.depth -= 1;
        result
    }

    #[cold]
    pub(super) fn on_more_stack<T>(&mut self, rest: impl FnOnce(&mut Self) -> Result<T, Halt>) -> Result<T, Halt> {
        self.headroom.grow(self, |this, headroom| this.headroom = headroom, rest).map_err(halt)?
    }

    #[inline(never)]
    pub(super) fn fresh(
        &mut self,
        goal: &mut Goal<'_, '_, 's>,
        (number, at): (usize, usize),
        (slot, outside_of): (Slot, Option<&Template>),
        bound: &Bindings,
    ) -> Result<(), Halt> {
        let Some(first) = self.fresh_address(outside_of, bound)? else {
            return self.missed(goal, (number, at), 1, None);
        };
        let others = self.fresh_names.iter().flatten().filter(|name| **name != first).cloned();
        for address in std::iter::once(first.clone()).chain(others).collect::<Vec<_>>() {
            let kept = Kept::default();
            let mut bound = bound.branch(&kept);
            bound[slot] = &address;
            self.go_on(goal, number, at + 1, &mut bound)?;
        }
        Ok(())
    }

    pub(super) fn fresh_address(
        &mut self,
        outside_of: Option<&Template>,
        bound: &Bindings,
    ) -> Result<Option<Term>, Halt> {
        let last = match outside_of {
            None => self.last_address,
            Some(map) => {
                let Some(map) = self.build(map, bound)? else { return Ok(None) };
                // Keys are sorted, so in a memory the last is the highest. Otherwise the addresses are what is mapped to.
                let in_keys = map.entries().and_then(|entries| entries.last()?.0.address());
                in_keys.or_else(|| map.subterms().take(10_000).filter_map(Term::address).max()).unwrap_or(0)
            }
        };
        self.last_address = self.last_address.max(last + 1);
        Ok(Some(Term::Addr(last + 1)))
    }
}
