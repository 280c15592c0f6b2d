//! The steps of the core on small numbers, many at a time, for a run that nobody watches.
//!
//! This adds no rule. It keeps the command in focus in a register, and stops before any step that it is not sure of.

use super::{Command, Frame, Small};
use opsem_core::Value;
use opsem_imp::{Cmd, E, Expr};
use opsem_machine::{SmallStep, Stop};

/// A deeper expression is left to the rules, which know how to grow the stack.
const DEEPEST: u32 = 16;

impl Small<'_> {
    pub(super) fn run_fast(&mut self, count: u64) -> (u64, Option<Stop>) {
        let mut taken = self.core_steps(count);
        while taken < count {
            if let Err(stop) = self.step() {
                return (taken, Some(stop));
            }
            taken += 1 + self.core_steps(count - taken - 1);
        }
        (count, None)
    }

    /// Takes up to `most` steps, and says how many it took. The innermost frame `_; d` stays out of the list meanwhile.
    #[inline(never)]
    fn core_steps(&mut self, most: u64) -> u64 {
        let Command::Written(mut c) = self.now.focus else { return 0 };
        let (mut taken, mut next) = (0, None);
        while taken < most {
            let (first, rest) =
                if let Cmd::Seq(first, rest) = self.program[c] { (first, Some(rest)) } else { (c, None) };
            let frames = &self.now.frames;
            let has_sequel = rest.is_some() || next.is_some() || matches!(frames.last(), Some(Frame::Next(_)));
            let (branch, again) = match self.program[first] {
                Cmd::Assign(x, e) if has_sequel && let Some(n) = self.small_value(e) => {
                    Value::Int(n).store_in(&mut self.now.state[x.index()]);
                    (None, None)
                }
                Cmd::While(b, body)
                    if let Some(n) = self.small_value(b)
                        && (n != 0 || has_sequel) =>
                {
                    if n != 0 {
                        (Some(body), Some(first))
                    } else {
                        (None, None)
                    }
                }
                Cmd::If(b, c1, c2) if let Some(n) = self.small_value(b) => (Some(if n != 0 { c1 } else { c2 }), None),
                _ => break,
            };
            c = match (branch, rest) {
                (Some(branch), _) => {
                    for frame in [rest, again].into_iter().flatten() {
                        self.now.frames.extend(next.replace(frame).map(Frame::Next));
                    }
                    branch
                }
                (None, Some(rest)) => rest,
                (None, None) => next.take().unwrap_or_else(|| {
                    if let Some(Frame::Next(d)) = self.now.frames.pop() { d } else { unreachable!("there is a sequel") }
                }),
            };
            taken += 1;
        }
        self.now.frames.extend(next.map(Frame::Next));
        self.now.focus = Command::Written(c);
        taken
    }

    #[inline(always)]
    fn small_value(&self, e: E) -> Option<i64> {
        let Expr::Bin(op, e1, e2) = self.program[e] else { return self.operand(e, 0) };
        let (n1, n2) = (self.operand(e1, 0)?, self.operand(e2, 0)?);
        op.on_small_inline(n1, n2).or_else(|| op.on_small(n1, n2))
    }

    #[inline(always)]
    fn operand(&self, e: E, depth: u32) -> Option<i64> {
        match self.program[e] {
            Expr::Var(x) if let Some(Value::Int(n)) = self.now.state[x.index()] => Some(n),
            Expr::Num(Value::Int(n)) => Some(n),
            _ => self.compound(e, depth),
        }
    }

    #[inline(never)]
    fn compound(&self, e: E, depth: u32) -> Option<i64> {
        let operand = |e| self.operand(e, depth + 1);
        match self.program[e] {
            _ if depth >= DEEPEST => None,
            Expr::Neg(e) => operand(e)?.checked_neg(),
            Expr::Bin(op, e1, e2) => op.on_small(operand(e1)?, operand(e2)?),
            Expr::Not(b) => Some((operand(b)? == 0).into()),
            Expr::And(b1, b2) => Some((operand(b1)? != 0 && operand(b2)? != 0).into()),
            Expr::Or(b1, b2) => Some((operand(b1)? != 0 || operand(b2)? != 0).into()),
            Expr::Bool(truth) => Some(truth.into()),
            _ => None,
        }
    }
}
