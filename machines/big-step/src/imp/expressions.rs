//! `M ⊢ E ⇒ v`, or `⇒ v, M'` if a `resultis` changes the memory.

use super::{Eval, Evaluator, Model};
use opsem_core::{BinOp, Value};
use opsem_imp::{E, Expr};
use opsem_machine::{Rule, Watch, on_more_stack};

impl<M: Model, W: Watch> Evaluator<'_, M, W> {
    /// The outermost operator and the axioms are inlined, so that `x + 1` costs no call.
    #[inline(always)]
    pub(super) fn eval(&mut self, env: &M::Env, e: E) -> Eval<Value> {
        let Expr::Bin(op, e1, e2) = self.program[e] else { return self.operand(env, e) };
        self.open_expression(env, e)?;
        let result = self.binary(env, op, e1, e2, e);
        self.conclude(result)
    }

    #[inline(always)]
    fn open_expression(&mut self, env: &M::Env, e: E) -> Eval<()> {
        let program = self.program;
        self.open(env, || program.exprs.span(e), |phrases| phrases.expr(e))
    }

    #[inline(always)]
    fn operand(&mut self, env: &M::Env, e: E) -> Eval<Value> {
        let program = self.program;
        self.open_expression(env, e)?;
        match program[e] {
            Expr::Num(ref n) => self.conclude(Ok(("num", n.clone()))),
            Expr::Var(x) => {
                let read = M::read(self, env, x, e);
                self.conclude(read)
            }
            Expr::Neg(inner) => self.negative(env, inner, e),
            _ => self.compound(env, e),
        }
    }

    #[inline(never)]
    fn compound(&mut self, env: &M::Env, e: E) -> Eval<Value> {
        if self.derivation.headroom.is_low() {
            return on_more_stack(self, |this| &mut this.derivation, |this| this.compound(env, e));
        }
        let result = match self.program[e] {
            Expr::Bin(op, e1, e2) => self.binary(env, op, e1, e2, e),
            Expr::Neg(inner) => self.premise(env, inner).and_then(|v| self.negation(&v, e)),
            _ => return self.further(env, e),
        };
        self.conclude(result)
    }

    /// A premise of a rule that is not worth inlining it into.
    #[inline(never)]
    pub(super) fn premise(&mut self, env: &M::Env, e: E) -> Eval<Value> {
        self.operand(env, e)
    }

    #[inline(never)]
    fn further(&mut self, env: &M::Env, e: E) -> Eval<Value> {
        let result = self.further_rule(env, e);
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
    fn binary(&mut self, env: &M::Env, op: BinOp, e1: E, e2: E, whole: E) -> Eval<(Rule, Value)> {
        let (rule, program) = (if op == BinOp::Add { "add" } else { "op" }, self.program);
        let v1 = self.operand(env, e1)?;
        let v2 = self.operand(env, e2)?;
        Ok((rule, self.defined(rule, op.apply(&v1, &v2), || program.exprs.span(whole))?))
    }

    /// `-1` is the negation of a numeral, and common enough to be spared the call.
    #[inline(always)]
    fn negative(&mut self, env: &M::Env, inner: E, whole: E) -> Eval<Value> {
        let program = self.program;
        let Expr::Num(n) = &program[inner] else { return self.compound(env, whole) };
        self.open_expression(env, inner)?;
        self.close_with("num", |_| n.clone().into());
        let result = self.negation(n, whole);
        self.conclude(result)
    }

    #[inline(always)]
    fn negation(&mut self, v: &Value, whole: E) -> Eval<(Rule, Value)> {
        let program = self.program;
        Ok(("neg", self.defined("neg", v.negated(), || program.exprs.span(whole))?))
    }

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
                ("resultis", self.premise(env, e)?)
            }
            _ => M::own_expression(self, env, e)?,
        })
    }

    /// The premise `M ⊢ E ⇒ v`, and whether `v ≠ 0`.
    pub(super) fn test(&mut self, env: &M::Env, e: E) -> Eval<bool> {
        Ok(self.premise(env, e)?.is_true())
    }
}
