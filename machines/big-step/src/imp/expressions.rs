//! `M ⊢ E ⇒ v`, or `⇒ v, M'` if a `resultis` changes the memory.

use super::{Eval, Evaluator, Model};
use opsem_core::{BinOp, Value};
use opsem_imp::{E, Expr};
use opsem_machine::{Rule, Watch, on_more_stack};

impl<M: Model, W: Watch> Evaluator<'_, M, W> {
    #[inline]
    pub(super) fn eval(&mut self, env: &M::Env, e: E) -> Eval<Value> {
        self.small_value(env, e).map_or_else(|| self.derive_value(env, e), |n| Ok(Value::Int(n)))
    }

    /// The premise `M ⊢ E ⇒ v`, and whether `v ≠ 0`.
    #[inline]
    pub(super) fn test(&mut self, env: &M::Env, e: E) -> Eval<bool> {
        Ok(self.eval(env, e)?.is_true())
    }

    fn derive_value(&mut self, env: &M::Env, e: E) -> Eval<Value> {
        if self.derivation.headroom.is_low() {
            return on_more_stack(self, |this| &mut this.derivation, |this| this.derive_value(env, e));
        }
        let program = self.program;
        self.open(env, || program.exprs.span(e), |phrases| phrases.expr(e))?;
        let Ok((rule, v)) = self.expression_rule(env, e) else { return Err(self.close_abruptly("abrupt")) };
        self.close_with(rule, |_| program.variables.value(&v));
        Ok(v)
    }

    fn expression_rule(&mut self, env: &M::Env, whole: E) -> Eval<(Rule, Value)> {
        let program = self.program;
        let at = || program.exprs.span(whole);
        Ok(match program[whole] {
            // M ⊢ n ⇒ n
            Expr::Num(ref n) => ("num", n.clone()),
            // M ⊢ x ⇒ M(x)
            Expr::Var(x) => M::read(self, env, x, whole)?,
            // M ⊢ true ⇒ 1 and M ⊢ false ⇒ 0
            Expr::Bool(truth) => (if truth { "true" } else { "false" }, truth.into()),
            // M ⊢ E1 ⊕ E2 ⇒ v1 ⊕ v2   if M ⊢ E1 ⇒ v1 and M ⊢ E2 ⇒ v2
            Expr::Bin(op, e1, e2) => {
                let (rule, v1, v2) =
                    (if op == BinOp::Add { "add" } else { "op" }, self.eval(env, e1)?, self.eval(env, e2)?);
                (rule, self.defined(rule, op.apply(&v1, &v2), at)?)
            }
            // M ⊢ -E ⇒ -v   if M ⊢ E ⇒ v
            Expr::Neg(e) => {
                let v = self.eval(env, e)?;
                ("neg", self.defined("neg", v.negated(), at)?)
            }
            // M ⊢ not E ⇒ not v   if M ⊢ E ⇒ v
            Expr::Not(e) => ("not", (!self.test(env, e)?).into()),
            // M ⊢ E1 and E2 ⇒ 0 if M ⊢ E1 ⇒ 0, and otherwise the truth of E2
            Expr::And(e1, e2) => match self.test(env, e1)? {
                false => ("and-false", Value::ZERO),
                true => ("and-true", self.test(env, e2)?.into()),
            },
            // M ⊢ E1 or E2 ⇒ 1 if M ⊢ E1 ⇒ v and v ≠ 0, and otherwise the truth of E2
            Expr::Or(e1, e2) => match self.test(env, e1)? {
                true => ("or-true", Value::ONE),
                false => ("or-false", self.test(env, e2)?.into()),
            },
            // M ⊢ (C resultis E) ⇒ v, M2   if M ⊢ C ⇒ M1 and M1 ⊢ E ⇒ v, M2
            Expr::ResultIs(c, e) => {
                self.exec(env, c)?;
                ("resultis", self.eval(env, e)?)
            }
            Expr::Deref(_) | Expr::AddrOf(_) => M::own_expression(self, env, whole)?,
        })
    }
}
