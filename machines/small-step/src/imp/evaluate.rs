//! `s ⊢ e ⇒ v`. An expression takes no step of its own.

use super::Small;
use opsem_core::{BinOp, Outcome, Span, Value, deep};
use opsem_imp::{E, Expr};
use opsem_machine::{Rule, Stop};

impl Small<'_> {
    pub(super) fn value(&self, whole: E) -> Result<Value, Stop> {
        let (at, value) = (self.program.exprs.span(whole), |e| deep(|| self.value(e)));
        let holds = |b| value(b).map(|v| v.is_true());
        Ok(match self.program[whole] {
            // s ⊢ n ⇒ n
            Expr::Num(ref n) => n.clone(),
            // s ⊢ x ⇒ s(x)
            Expr::Var(x) => self.now.state[x.index()]
                .clone()
                .ok_or_else(|| Outcome::unset("var", self.program.variables.name(x), at))?,
            // s ⊢ true ⇒ 1 and s ⊢ false ⇒ 0
            Expr::Bool(truth) => truth.into(),
            // s ⊢ e1 ⊕ e2 ⇒ v1 ⊕ v2
            Expr::Bin(op, e1, e2) => apply("op", op, &value(e1)?, &value(e2)?, at)?,
            // s ⊢ -e ⇒ -v
            Expr::Neg(e) => value(e)?.negated().map_err(|error| Outcome::of_arithmetic("neg", error, at))?,
            // s ⊢ not b ⇒ not v. `and` and `or` evaluate their second operand only if they must.
            Expr::Not(b) => (!holds(b)?).into(),
            Expr::And(b1, b2) => (holds(b1)? && holds(b2)?).into(),
            Expr::Or(b1, b2) => (holds(b1)? || holds(b2)?).into(),
            Expr::Deref(_) | Expr::AddrOf(_) | Expr::ResultIs(..) => {
                return Err(Outcome::NotApplicable("no rule for this expression".into(), at).into());
            }
        })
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
