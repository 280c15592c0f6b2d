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
        self.operand(e, 0)
    }

    #[inline(always)]
    fn operand(&self, e: E, depth: u32) -> Result<Value, Stop> {
        match self.program[e] {
            Expr::Num(ref n) => Ok(n.clone()),
            Expr::Var(x) => match &self.now.state[x.index()] {
                Some(v) => Ok(v.clone()),
                None => Err(Outcome::unset("var", self.program.variables.name(x), self.program.exprs.span(e)).into()),
            },
            _ => self.operation(e, depth + 1),
        }
    }

    #[inline(never)]
    fn operation(&self, whole: E, depth: u32) -> Result<Value, Stop> {
        if depth == STRIDE {
            return deep(|| self.operation(whole, 0));
        }
        let value = |e| self.operand(e, depth);
        let undefined = |rule, error| Outcome::of_arithmetic(rule, error, self.program.exprs.span(whole)).into();
        match self.program[whole] {
            Expr::Bin(op, e1, e2) => op.apply(&value(e1)?, &value(e2)?).map_err(|error| undefined("op", error)),
            Expr::Neg(e) => value(e)?.negated().map_err(|error| undefined("neg", error)),
            _ => self.truth(whole, depth).map(Value::from),
        }
    }

    #[inline(never)]
    fn truth(&self, whole: E, depth: u32) -> Result<bool, Stop> {
        let holds = |e| self.operand(e, depth).map(|v| v.is_true());
        match self.program[whole] {
            Expr::Bool(truth) => Ok(truth),
            Expr::Not(b) => Ok(!holds(b)?),
            Expr::And(b1, b2) => Ok(holds(b1)? && holds(b2)?),
            Expr::Or(b1, b2) => Ok(holds(b1)? || holds(b2)?),
            _ => {
                Err(Outcome::NotApplicable("no rule for this expression".into(), self.program.exprs.span(whole)).into())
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
