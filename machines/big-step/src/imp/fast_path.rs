//! Whole derivations at once, for a run that nobody watches.
//!
//! This adds no rule. Arithmetic on small numbers changes nothing, so it can be tried first and its judgments counted
//! afterwards. Where anything is large, unset or undefined, nothing has happened, and the rules say what does.

use super::{Evaluator, Model};
use opsem_core::Value;
use opsem_imp::{C, Cmd, E, Expr, Var};
use opsem_machine::Watch;

/// A deeper expression is left to the rules, which know how to grow the stack.
const DEEPEST: u32 = 8;

impl<M: Model, W: Watch> Evaluator<'_, M, W> {
    #[inline(always)]
    pub(super) fn small_value(&mut self, env: &M::Env, e: E) -> Option<i64> {
        self.value_within(env, e, 0)
    }

    /// Derives the assignments and conditionals that `c` starts with. Returns what is left of it.
    #[inline(always)]
    pub(super) fn skip_ahead(&mut self, env: &M::Env, mut c: C) -> Option<C> {
        loop {
            c = match self.program[c] {
                Cmd::Assign(x, e) => return self.assignment(env, x, e, 1).map_or(Some(c), |()| None),
                Cmd::Seq(c1, c2)
                    if let Cmd::Assign(x, e) = self.program[c1]
                        && self.assignment(env, x, e, 2).is_some() =>
                {
                    c2
                }
                Cmd::If(e, c1, c2) if let Some(n) = self.value_within(env, e, 1) => {
                    if n != 0 {
                        c1
                    } else {
                        c2
                    }
                }
                _ => return Some(c),
            };
        }
    }

    #[inline(always)]
    fn assignment(&mut self, env: &M::Env, x: Var, e: E, around: u64) -> Option<()> {
        let l = M::address(env, x)?;
        self.value_within(env, e, around).map(|n| self.memory.set(l, Value::Int(n)))
    }

    /// The value of `e`, if the meter has room for its judgments and `around` more.
    #[inline(always)]
    fn value_within(&mut self, env: &M::Env, e: E, around: u64) -> Option<i64> {
        if self.derivation.watch.ask(|_| true) {
            return None;
        }
        let (n, judgments) = match self.program[e] {
            Expr::Bin(op, e1, e2) => {
                let ((n1, first), (n2, second)) = (self.operand(env, e1, 0)?, self.operand(env, e2, 0)?);
                (op.on_small_inline(n1, n2).or_else(|| op.on_small(n1, n2))?, 1 + first + second)
            }
            _ => self.operand(env, e, 0)?,
        };
        self.derivation.meter.try_spend(judgments + around).then_some(n)
    }

    #[inline(always)]
    fn operand(&self, env: &M::Env, e: E, depth: u32) -> Option<(i64, u64)> {
        match self.program[e] {
            Expr::Var(x) => Some((self.memory.small(M::address(env, x)?)?, 1)),
            Expr::Num(Value::Int(n)) => Some((n, 1)),
            Expr::Neg(e) if let Expr::Num(Value::Int(n)) = self.program[e] => Some((n.checked_neg()?, 2)),
            _ => self.compound(env, e, depth),
        }
    }

    #[inline(never)]
    fn compound(&self, env: &M::Env, e: E, depth: u32) -> Option<(i64, u64)> {
        let operand = |e| self.operand(env, e, depth + 1);
        match self.program[e] {
            _ if depth >= DEEPEST => None,
            Expr::Bin(op, e1, e2) => {
                let ((n1, first), (n2, second)) = (operand(e1)?, operand(e2)?);
                Some((op.on_small(n1, n2)?, 1 + first + second))
            }
            Expr::Neg(e) => operand(e).and_then(|(n, judgments)| Some((n.checked_neg()?, 1 + judgments))),
            _ => None,
        }
    }
}
