//! `s ⊢ e ⇒ v`. An expression takes no step of its own.

use super::Small;
use opsem_core::{BinOp, Outcome, Span, Value, deep};
use opsem_imp::{E, Expr};
use opsem_machine::{Rule, Stop};

/// After this many levels of recursion, look whether the stack must grow.
const STRIDE: u32 = 64;

impl Small<'_> {
    #[inline(always)]
    pub(super) fn value(&self, e: E) -> Result<Value, Stop> {
        self.operand(e, 0).ok_or_else(|| self.stop.take().expect("`fail` has said why"))
    }

    /// Keeps the reason aside, so that values can come back in registers.
    #[cold]
    fn fail<T>(&self, reason: Outcome) -> Option<T> {
        self.stop.set(Some(reason.into()));
        None
    }

    #[inline(always)]
    fn operand(&self, e: E, depth: u32) -> Option<Value> {
        match self.program[e] {
            Expr::Num(ref n) => Some(n.clone()),
            Expr::Var(x) => match &self.now.state[x.index()] {
                Some(v) => Some(v.clone()),
                None => self.fail(Outcome::unset("var", self.program.variables.name(x), self.program.exprs.span(e))),
            },
            _ => self.operation(e, depth + 1),
        }
    }

    #[inline(never)]
    fn operation(&self, whole: E, depth: u32) -> Option<Value> {
        if depth == STRIDE {
            return self.on_more_stack(whole);
        }
        let (rule, result) = match self.program[whole] {
            Expr::Bin(op, e1, e2) => ("op", op.apply(&self.operand(e1, depth)?, &self.operand(e2, depth)?)),
            Expr::Neg(e) => ("neg", self.operand(e, depth)?.negated()),
            _ => return self.truth(whole, depth).map(Value::from),
        };
        result.map_or_else(|error| self.fail(Outcome::of_arithmetic(rule, error, self.program.exprs.span(whole))), Some)
    }

    #[cold]
    #[inline(never)]
    fn on_more_stack(&self, whole: E) -> Option<Value> {
        deep(|| self.operation(whole, 0))
    }

    #[inline(never)]
    fn truth(&self, whole: E, depth: u32) -> Option<bool> {
        let holds = |e| self.operand(e, depth).map(|v| v.is_true());
        match self.program[whole] {
            Expr::Bool(truth) => Some(truth),
            Expr::Not(b) => Some(!holds(b)?),
            Expr::And(b1, b2) => Some(holds(b1)? && holds(b2)?),
            Expr::Or(b1, b2) => Some(holds(b1)? || holds(b2)?),
            _ => {
                self.fail(Outcome::NotApplicable("no rule for this expression".into(), self.program.exprs.span(whole)))
            }
        }
    }

    pub(super) fn integer(&self, rule: Rule, e: E) -> Result<Value, Stop> {
        self.value(e)?.integer().map_err(|error| Outcome::of_arithmetic(rule, error, self.program.exprs.span(e)).into())
    }

    pub(super) fn bounds(&self, rule: Rule, e1: E, e2: E) -> Result<Box<(Value, Value)>, Stop> {
        Ok(Box::new((self.integer(rule, e1)?, self.integer(rule, e2)?)))
    }
}

pub(super) fn apply(rule: Rule, op: BinOp, a: &Value, b: &Value, at: Span) -> Result<Value, Stop> {
    op.apply(a, b).map_err(|error| Outcome::of_arithmetic(rule, error, at).into())
}
