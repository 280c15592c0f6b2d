//! Saying why a goal has no output. This is worked out only after it has turned out to have none.

use super::{Attempt, Fact, Halt, Interpreter, halt};
use crate::core::{Claim, Constant, Expr, Kind, Moment, Pattern, Primitive, RelationId};
use opsem_core::{Fault, Outcome, Span, deep};
use opsem_term::{Style, Term};
use std::rc::Rc;

/// How many rules a stuck run names.
const NEAREST: usize = 2;

/// How far the rules got with a goal.
pub struct Miss {
    pub relation: RelationId,
    pub input: Term,
    /// The rule that got furthest, and the premise at which it stopped. `None` if no rule matches.
    pub place: Option<(usize, usize)>,
    pub attempt: Attempt,
    /// How far that premise got, if it has no output at all.
    pub inner: Option<Rc<Miss>>,
}

impl Miss {
    pub(super) fn new(
        relation: RelationId,
        input: &Term,
        rule: usize,
        premise: usize,
        attempt: &Attempt,
        inner: Option<Rc<Miss>>,
    ) -> Rc<Miss> {
        Rc::new(Miss { relation, input: input.clone(), place: Some((rule, premise)), attempt: attempt.clone(), inner })
    }

    pub(super) fn without_rule(relation: RelationId, input: &Term) -> Rc<Miss> {
        let attempt = Attempt { bound: Vec::new(), now: Moment::default(), premises: Vec::new() };
        Rc::new(Miss { relation, input: input.clone(), place: None, attempt, inner: None })
    }

    /// This goal, the premise that failed it, and so on inwards.
    pub fn chain(&self) -> impl Iterator<Item = &Miss> {
        std::iter::successors(Some(self), |miss| miss.inner.as_deref())
    }
}

impl Drop for Miss {
    fn drop(&mut self) {
        deep(|| self.inner = None);
    }
}

impl Interpreter<'_> {
    fn short(&self, term: &Term) -> String {
        self.core.language.syntax().show_short(term, 70)
    }

    fn short_output(&self, relation: RelationId, output: &Term) -> String {
        let (syntax, relation) = (self.core.language.syntax(), &self.core.relations[relation]);
        let is_declared = output.args_of(&relation.name).is_some() && output.size() < 10_000;
        if is_declared {
            syntax.show_output(output, Style::Unicode).chars().take(70).collect()
        } else {
            self.short(output)
        }
    }

    pub fn disagreement(&self, first: &Fact, second: &Fact) -> Halt {
        let [one, other] = [first, second]
            .map(|fact| format!("[{}] gives {}", fact.step_rule, self.short_output(fact.relation, &fact.output)));
        halt(Outcome::Ambiguous(format!(
            "two rules apply to {} and disagree: {one}, and {other}",
            self.short(&first.input)
        )))
    }

    /// The outcome of a run whose last goal had no output.
    pub fn stuck(&mut self, miss: &Miss) -> Outcome {
        let core = self.core;
        let chain: Vec<_> = miss.chain().filter(|miss| core.relations[miss.relation].kind == Kind::Judgment).collect();
        let last = chain.last().copied().unwrap_or(miss);
        let at =
            chain.iter().rev().map(|miss| core.language.syntax().focus(&miss.input)).find(|span| *span != Span::NONE);
        let reasons = match last.place {
            Some(place) => vec![self.reason(last, place)],
            None => self.nearest(last),
        };
        let message = [format!("no rule applies to {}", self.short(&last.input))].into_iter().chain(reasons);
        Outcome::Stuck(Fault::Explained(message.collect::<Vec<_>>().join("; ")), at.unwrap_or(Span::NONE))
    }

    fn reason(&mut self, miss: &Miss, (rule, premise): (usize, usize)) -> String {
        let (rule, bound) = (&self.core.relations[miss.relation].rules[rule], &miss.attempt.bound);
        let Some(premise) = rule.premises.get(premise) else {
            return format!("[{}] matches, but {}", rule.name, self.why_undefined(&rule.output, bound).0);
        };
        let operands = premise.claim.operands();
        let values: Vec<_> = operands.iter().map(|expr| self.evaluate(expr, bound).ok().flatten()).collect();
        let because = match (&premise.claim, &values[..]) {
            _ if let Some(index) = values.iter().position(Option::is_none) => {
                self.why_undefined(operands[index], bound).0
            }
            (Claim::Holds(relation, ..), [Some(input)]) => {
                match self.solve(*relation, input, miss.attempt.now).ok().and_then(|found| found.facts.first().cloned())
                {
                    Some(fact) if self.core.relations[*relation].kind == Kind::Judgment => {
                        format!("found {}", self.short_output(*relation, &fact.output))
                    }
                    _ => "that does not hold".into(),
                }
            }
            (Claim::Reads(_), _) => "no input is left".into(),
            (Claim::HasKey(..), [_, Some(found)]) | (_, [Some(found), ..]) => format!("found {}", self.short(found)),
            _ => "that does not hold".into(),
        };
        let need =
            if premise.text.is_empty() { "matches only in part".into() } else { format!("needs `{}`", premise.text) };
        format!("[{}] {need}, but {because}", rule.name)
    }

    /// The innermost cause of an expression's having no value, with the phrase of the program that it concerns.
    pub fn why_undefined(&mut self, expr: &Expr, bound: &[Term]) -> (String, Span) {
        let mut args = Vec::new();
        for operand in expr.operands() {
            let Ok(Some(arg)) = self.evaluate(operand, bound) else { return self.why_undefined(operand, bound) };
            args.push(arg);
        }
        let at = args.first().map_or(Span::NONE, Term::span);
        match (expr, &args[..]) {
            (Expr::Call(function, _), _) => deep(|| self.why_no_equation(*function, args)),
            (Expr::Primitive(Primitive::Arithmetic(op), _), [a, b]) => {
                (format!("{} {} {} is undefined", self.short(a), op.symbol(), self.short(b)), at)
            }
            (Expr::Primitive(Primitive::Foreign(op), _), _) => {
                (format!("{} is undefined", self.short(&Term::node(*op, args))), at)
            }
            (Expr::Primitive(Primitive::Negate, _), [a]) => (format!("-{} is undefined", self.short(a)), at),
            (_, [_, key, ..] | [key]) => (format!("there is no entry for {}", self.short(key)), Span::NONE),
            _ => ("that does not hold".into(), at),
        }
    }

    pub fn why_no_equation(&mut self, function: RelationId, args: Vec<Term>) -> (String, Span) {
        let relation = &self.core.relations[function];
        let (at, input) = (args.first().map_or(Span::NONE, Term::span), Term::node(relation.name, args));
        for rule in &relation.rules {
            let mut attempts = vec![Attempt {
                bound: vec![Term::Empty; rule.variables.len()],
                now: Moment::default(),
                premises: Vec::new(),
            }];
            if !self.matches(&rule.input, &input, &mut attempts[0].bound) {
                continue;
            }
            for claim in rule.claims() {
                attempts =
                    attempts.into_iter().flat_map(|attempt| self.satisfy(claim, attempt).unwrap_or_default()).collect();
            }
            if let Some(attempt) = attempts.first() {
                return self.why_undefined(&rule.output, &attempt.bound);
            }
        }
        (format!("no equation covers {}", self.short(&input)), at)
    }

    /// The rules whose left sides have most in common with the input, and the part of each that does not match.
    fn nearest(&mut self, miss: &Miss) -> Vec<String> {
        let mut scored = Vec::new();
        for rule in self.core.relations[miss.relation].rules.iter().filter(|rule| !rule.is_fallback) {
            let mut first = None;
            let score =
                self.likeness(&rule.input, &miss.input, &mut vec![Term::Empty; rule.variables.len()], &mut first);
            if let Some((wanted, found)) = first {
                scored.push((
                    score,
                    format!(
                        "[{}] wants {}, but found {}",
                        rule.name,
                        self.short(&wanted.term(&rule.variables)),
                        self.short(found)
                    ),
                ));
            }
        }
        let best = scored.iter().map(|(score, _)| *score).max();
        scored.retain(|(score, _)| Some(*score) == best);
        let is_telling = scored.len() <= 2 * NEAREST;
        scored.into_iter().filter(|_| is_telling).map(|(_, text)| text).take(NEAREST).collect()
    }

    /// Counts the constructors that match, and notes the first part that does not.
    fn likeness<'p, 't>(
        &mut self,
        pattern: &'p Pattern,
        term: &'t Term,
        bound: &mut [Term],
        first: &mut Option<(&'p Pattern, &'t Term)>,
    ) -> usize {
        const EMPTY: &Term = &Term::Empty;
        let (own, parts): (usize, Vec<&Term>) = match (pattern, term, term.split()) {
            (Pattern::Node(op, args), Term::Node(node), _) if *op == node.op && args.len() == node.args.len() => {
                (1, node.args.iter().collect())
            }
            (Pattern::Cons(_), _, Some((head, rest))) => (0, vec![head, rest.unwrap_or(EMPTY)]),
            _ if self.matches(pattern, term, bound) => {
                return usize::from(matches!(pattern, Pattern::Constant(Constant::Name(_))));
            }
            _ => {
                first.get_or_insert((pattern, term));
                return 0;
            }
        };
        own + pattern
            .parts()
            .iter()
            .zip(parts)
            .map(|(part, inner)| self.likeness(part, inner, bound, first))
            .sum::<usize>()
    }
}
