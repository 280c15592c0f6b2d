//! `M ⊢ E ⇒ v`, or `⇒ v, M'` if a `resultis` changes the memory.

use super::{Eval, Evaluator, Model};
use opsem_core::{BinOp, Value};
use opsem_imp::{E, Expr};
use opsem_machine::{Rule, Watch, on_more_stack};

impl<M: Model, W: Watch> Evaluator<'_, M, W> {
    /// The axioms are here, so that most operands cost no call.
    #[inline(always)]
    pub(super) fn eval(&mut self, env: &M::Env, e: E) -> Eval<Value> {
        let program = self.program;
        self.open(env, || program.exprs.span(e), |phrases| phrases.expr(e))?;
        match program[e] {
            Expr::Num(ref n) => self.conclude(Ok(("num", n.clone()))),
            Expr::Var(x) => {
                let read = M::read(self, env, x, e);
                self.conclude(read)
            }
            _ => self.compound(env, e),
        }
    }

    #[inline(never)]
    fn compound(&mut self, env: &M::Env, e: E) -> Eval<Value> {
        if self.derivation.headroom.is_low() {
            return on_more_stack(self, |this| &mut this.derivation, |this| this.compound(env, e));
        }
        let result = self.arithmetic_rule(env, e);
        self.conclude(result)
    }

    #[inline(always)]
    fn conclude(&mut self, result: Eval<(Rule, Value)>) -> Eval<Value> {
        let Ok((rule, v)) = result else { return Err(self.close_abruptly("abrupt")) };
        let program = self.program;
        self.close_with(rule, |_| program.variables.value(&v));
        Ok(v)
    }

    #[inline(always)]
    fn arithmetic_rule(&mut self, env: &M::Env, e: E) -> Eval<(Rule, Value)> {
        let program = self.program;
        let at = || program.exprs.span(e);
        match program[e] {
            Expr::Bin(op, e1, e2) => {
                let rule = if op == BinOp::Add { "add" } else { "op" };
                let v1 = self.eval(env, e1)?;
                let v2 = self.eval(env, e2)?;
                Ok((rule, self.defined(rule, op.apply(&v1, &v2), at)?))
            }
            Expr::Neg(e) => {
                let v = self.eval(env, e)?;
                Ok(("neg", self.defined("neg", v.negated(), at)?))
            }
            _ => self.further_rule(env, e),
        }
    }

    #[inline(never)]
    fn further_rule(&mut self, env: &M::Env, e: E) -> Eval<(Rule, Value)> {
        Ok(match self.program[e] {
            Expr::Bool(truth) => (if truth { "true" } else { "false" }, truth.into()),
            Expr::Not(e) => ("not", (!self.test(env, e)?).into()),
            Expr::And(e1, e2) => match self.test(env, e1)? {
                false => ("and-false", Value::ZERO),
                true => ("and-true", self.test(env, e2)?.into()),
            },
            Expr::Or(e1, e2) => match self.test(env, e1)? {
                true => ("or-true", Value::ONE),
                false => ("or-false", self.test(env, e2)?.into()),
            },
            Expr::ResultIs(c, e) => {
                self.exec(env, c)?;
                ("resultis", self.eval(env, e)?)
            }
            _ => M::own_expression(self, env, e)?,
        })
    }

    /// The premise `M ⊢ E ⇒ v`, and whether `v ≠ 0`.
    #[inline(always)]
    pub(super) fn test(&mut self, env: &M::Env, e: E) -> Eval<bool> {
        Ok(self.eval(env, e)?.is_true())
    }
}
