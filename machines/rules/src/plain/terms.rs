//! Matching patterns, and evaluating expressions.

use super::{Goal, Halt, Interpreter, halt};
use crate::core::{Constant, Expr, Moment, Pattern, RelationId, SortId, Sorts};
use opsem_core::limits::TERM_NODES;
use opsem_core::{BinOp, Limit, Outcome, Span};
use opsem_term::Term;

/// A first look, which spares most rules the work of binding their metavariables.
pub fn could_match(pattern: &Pattern, term: &Term) -> bool {
    match (pattern, term) {
        (Pattern::Node(op, patterns), Term::Node(node)) => {
            let is_truth = patterns.is_empty() && node.args.is_empty();
            is_truth
                || *op == node.op
                    && patterns.len() == node.args.len()
                    && patterns.iter().zip(&node.args).all(|(pattern, arg)| could_match(pattern, arg))
        }
        (Pattern::Node(..), _) => false,
        (Pattern::Cons(parts), _) => term.split().is_some_and(|(first, _)| could_match(&parts[0], first)),
        (Pattern::Constant(name @ Constant::Name(_)), _) => name.is(term),
        _ => true,
    }
}

/// A location above all in `outside` or, without that, above all that the run has used.
pub fn fresh_address(outside: Option<&Term>, last_address: &mut u64) -> u64 {
    // Keys are sorted, so in a memory the last is the highest. Otherwise the locations are what is mapped to.
    let highest = |map: &Term| {
        let in_keys = map.entries().and_then(|entries| entries.last()?.0.address());
        in_keys.or_else(|| map.subterms().take(10_000).filter_map(Term::address).max()).unwrap_or(0)
    };
    let fresh = outside.map_or(*last_address, highest) + 1;
    *last_address = fresh.max(*last_address);
    fresh
}

impl Interpreter<'_> {
    /// Whether `term` matches. If so, the metavariables are set in `bound`.
    pub fn matches(&mut self, pattern: &Pattern, term: &Term, bound: &mut [Term]) -> bool {
        match (pattern, term) {
            (Pattern::Bind(slot, sort), _) => {
                bound[*slot] = term.clone();
                self.admits(*sort, term)
            }
            (Pattern::Same(slot), _) => self.compares(BinOp::Eq, &bound[*slot], term),
            (Pattern::Constant(Constant::Value(_)), _) if self.ignores_guards => term.is_value(),
            (Pattern::Constant(constant), _) => constant.is(term),
            (Pattern::Node(op, patterns), Term::Node(node)) if patterns.len() == node.args.len() => {
                let is_guard = self.ignores_guards && patterns.is_empty() && self.are_alternatives(*op, node.op);
                is_guard
                    || *op == node.op
                        && patterns.iter().zip(&node.args).all(|(pattern, arg)| self.matches(pattern, arg, bound))
            }
            (Pattern::Node(..), _) => false,
            (Pattern::Cons(parts), _) => term.split().is_some_and(|(first, rest)| {
                self.matches(&parts[0], first, bound) && self.matches(&parts[1], rest.unwrap_or(&Term::Empty), bound)
            }),
        }
    }

    /// Whether two constants are next to each other in a production, as the two truth values are.
    fn are_alternatives(&self, a: opsem_core::Name, b: opsem_core::Name) -> bool {
        let signature = self.core.language.signature();
        (0..signature.sorts.len()).any(|sort| {
            let constructors: Vec<_> = signature.constructors(sort).collect();
            let is_operand = signature.program.is_none_or(|program| !signature.includes(sort, program))
                || signature.kinds(sort).count() > 1;
            is_operand && constructors.windows(2).any(|pair| [(a, b), (b, a)].contains(&(pair[0].0, pair[1].0)))
        })
    }

    pub(super) fn admits(&mut self, sort: SortId, term: &Term) -> bool {
        let most = self.work + 64 * u64::from(TERM_NODES);
        sort == Sorts::ANY || self.core.sorts.admits(sort, term, &mut self.work, most)
    }

    pub(super) fn compares(&mut self, relation: BinOp, a: &Term, b: &Term) -> bool {
        self.work += u64::from(a.size().min(b.size()) / 64);
        match relation {
            BinOp::Eq => self.core.equal(a, b),
            BinOp::Ne => !self.core.equal(a, b),
            _ => {
                a.value().zip(b.value()).is_some_and(|(a, b)| relation.apply(&a, &b).is_ok_and(|truth| truth.is_true()))
            }
        }
    }

    /// `None` where the expression has no value.
    pub fn evaluate(&mut self, expr: &Expr, bound: &[Term]) -> Result<Option<Term>, Halt> {
        let mut args = Vec::with_capacity(expr.operands().len());
        for operand in expr.operands() {
            let Some(arg) = self.evaluate(operand, bound)? else { return Ok(None) };
            args.push(arg);
        }
        if args.iter().map(|arg| u64::from(arg.size())).sum::<u64>() > TERM_NODES.into() {
            return Err(halt(Limit::TermSize));
        }
        Ok(match expr {
            Expr::Var(slot) => Some(bound[*slot].clone()),
            Expr::Constant(constant) => Some(constant.term()),
            Expr::Node(op, _) => Some(Term::node_at(self.span, *op, args)),
            Expr::List(_) => {
                self.charge(args.iter().rev().skip(1).map(|list| list.items().count() as u64).sum::<u64>() / 4)?;
                Some(Term::list(args))
            }
            Expr::Primitive(primitive, _) => {
                self.charge(primitive.cost(&args))?;
                primitive.apply(&args, self.core, &self.given).map_err(halt)?
            }
            Expr::Call(function, _) => self.call(*function, args)?,
        })
    }

    /// The right side of the first equation that applies.
    pub fn call(&mut self, function: RelationId, args: Vec<Term>) -> Result<Option<Term>, Halt> {
        let relation = &self.core.relations[function];
        let phrase = args.first().filter(|_| relation.marks_source).map_or(Span::NONE, Term::span).or(self.span);
        let input = Term::node(relation.name, args);
        let mut goal = Goal::new(function, &input, Moment::default(), None);
        self.charge(12)?;
        // A call that needs itself comes round to the one at the last depth that is a power of two.
        if self.call_depth > 64
            && self.checkpoints.last().is_some_and(|outer| input.size() == outer.size() && input == *outer)
        {
            return Err(halt(Outcome::Diverges));
        }
        self.call_depth += 1;
        let is_checkpoint = self.call_depth.is_power_of_two();
        self.checkpoints.extend(is_checkpoint.then(|| input.clone()));
        let outer = (
            std::mem::replace(&mut self.span, phrase),
            std::mem::take(&mut self.ignores_guards),
            std::mem::take(&mut self.explains),
        );
        let result = self.try_rules(&mut goal, false);
        (self.span, self.ignores_guards, self.explains) = outer;
        self.call_depth -= 1;
        self.checkpoints.truncate(self.checkpoints.len() - usize::from(is_checkpoint));
        result.map(|()| goal.found.facts.first().map(|fact| fact.output.clone()))
    }
}
