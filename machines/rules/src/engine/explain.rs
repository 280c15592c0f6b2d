//! Saying why there is no result.

use super::build::Why;
use super::{Engine, Fact, Failure, Halt, halt, view};
use crate::bindings::{Bindings, Kept};
use crate::pattern::Pattern;
use opsem_core::{Fault, Outcome, Span, deep};
use opsem_machine::Proof;
use opsem_notation::Term;
use std::rc::Rc;

/// How many rules a stuck run names.
const NEAREST: usize = 2;

impl Engine<'_> {
    fn short(&self, term: &Term) -> String {
        self.semantics.language.notation().show_short(term, 70)
    }

    pub(super) fn disagreement(&self, input: &Term, first: &Fact, (rule, output): (&str, &Term)) -> Halt {
        let (input, one, other) = (self.short(input), self.short(&first.output), self.short(output));
        halt(Outcome::Ambiguous(format!(
            "two rules apply to {input} and disagree: [{}] gives {one}, and [{rule}] gives {other}",
            first.rule
        )))
    }

    /// The outcome of a run whose last input had no result.
    pub fn stuck(&self) -> Outcome {
        let chain: Vec<&Failure> =
            std::iter::successors(self.failure.as_deref(), |failure| failure.miss.as_ref()?.inner.as_deref()).collect();
        let Some(failure) = chain.last() else { return self.undefined() };
        let at = chain.iter().rev().map(|failure| view(&failure.input).span).find(|span| *span != Span::NONE);
        let mut reasons = Vec::new();
        if let Some(miss) = &failure.miss {
            let rule = &self.semantics.rules[miss.rule];
            let need = rule.steps.get(miss.step).map_or("matches".into(), |step| format!("needs `{}`", step.text));
            reasons.push(format!("[{}] {need}, but {}", rule.name, self.because(&miss.why)));
        } else {
            reasons.extend(self.nearest(failure));
        }
        let message = [format!("no rule applies to {}", self.short(&failure.input))].into_iter().chain(reasons);
        Outcome::Stuck(Fault::Explained(message.collect::<Vec<_>>().join("; ")), at.unwrap_or(Span::NONE))
    }

    /// The outcome of a run for which a function had no value.
    pub(crate) fn undefined(&self) -> Outcome {
        let at = if let Why::Undefined(_, args) = &self.why { args.first().map(Term::span) } else { None };
        Outcome::Stuck(Fault::Explained(self.because(&self.why)), at.unwrap_or(Span::NONE))
    }

    fn because(&self, why: &Why) -> String {
        match why {
            Why::False => "that does not hold".into(),
            Why::Mismatch(found) => format!("found {}", self.short(found)),
            Why::NoEntry(key) => format!("there is no entry for {}", self.short(key)),
            Why::Undefined(op, args) if self.semantics.functions.iter().any(|function| function.name == *op) => {
                format!("no equation covers {}", self.short(&Term::node(*op, args.clone())))
            }
            Why::Undefined(op, args) => format!("{} is undefined", self.short(&Term::node(*op, args.clone()))),
        }
    }

    /// The rules whose left sides have most in common with the input, and the part of each that does not match.
    fn nearest(&self, failure: &Failure) -> Vec<String> {
        let mut scored = Vec::new();
        for rule in self.semantics.rules.iter().filter(|rule| rule.arrow == failure.arrow) {
            let (kept, mut first) = (Kept::default(), None);
            let mut bound = Bindings::new(rule.metavariables.len(), &kept);
            let score = likeness(&rule.input, &failure.input, &mut bound, &mut first);
            if let Some((wanted, found)) = first {
                let wanted = self.short(&wanted.term(&rule.metavariables));
                scored.push((score, format!("[{}] wants {wanted}, but found {}", rule.name, self.short(found))));
            }
        }
        let best = scored.iter().map(|(score, _)| *score).max();
        let is_telling = scored.iter().filter(|(score, _)| Some(*score) == best).count() <= 2 * NEAREST;
        scored
            .into_iter()
            .filter(|(score, _)| is_telling && Some(*score) == best)
            .map(|(_, text)| text)
            .take(NEAREST)
            .collect()
    }

    /// The derivation as far as it got.
    pub(crate) fn partial_proof(&self) -> Option<Rc<Proof>> {
        fn proof(failure: &Failure) -> Rc<Proof> {
            let done = failure.miss.iter().flat_map(|miss| &miss.premises).filter_map(|premise| premise.proof.clone());
            let last = failure.miss.as_ref().and_then(|miss| miss.inner.as_deref()).map(|inner| deep(|| proof(inner)));
            Rc::new(Proof { input: view(&failure.input), conclusion: None, premises: done.chain(last).collect() })
        }
        self.failure.as_deref().map(proof)
    }
}

/// Counts the constructors that match, and notes the first part that does not.
fn likeness<'p, 't>(
    pattern: &'p Pattern,
    term: &'t Term,
    bound: &mut Bindings<'t>,
    first: &mut Option<(&'p Pattern, &'t Term)>,
) -> usize {
    match pattern.parts(term) {
        Some(parts) => {
            usize::from(matches!(pattern, Pattern::Node(..)))
                + parts.iter().map(|(part, inner)| likeness(part, inner, bound, first)).sum::<usize>()
        }
        None if pattern.matches(term, bound) => {
            usize::from(matches!(pattern, Pattern::Constant(crate::pattern::Constant::Name(_))))
        }
        None => {
            first.get_or_insert((pattern, term));
            0
        }
    }
}
