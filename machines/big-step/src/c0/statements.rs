//! `η, H ⊢ s ⇒ η', H'`

use super::{Eval, Evaluator, Reason};
use opsem_c0::runtime::{Heap, Trap, Value};
use opsem_c0::{E, Local, S, Stmt};
use opsem_core::Outcome;
use opsem_machine::{Rounds, Rule, Watch, on_more_stack};

/// What a rule for a statement comes to, unless it ends abruptly.
enum Conclusion {
    Done(Rule),
    /// The result is that of one more premise, this statement.
    Like(Rule, S),
}

impl<W: Watch> Evaluator<'_, W> {
    #[inline(never)]
    pub(super) fn exec(&mut self, mut s: S) -> Eval<()> {
        if self.derivation.headroom.is_low() {
            return on_more_stack(self, |this| &mut this.derivation, |this| this.exec(s));
        }
        loop {
            self.open_statement(s)?;
            match self.statement_rule(s) {
                Ok(Conclusion::Like(rule, last)) => {
                    self.derivation.close_with_next(rule);
                    s = last;
                }
                Ok(Conclusion::Done(rule)) => return self.finish(Ok(rule)),
                Err(unwind) => return self.finish(Err(unwind)),
            }
        }
    }

    /// Like `exec`, but an assignment, as the first part of a sequence mostly is, costs no call.
    #[inline(always)]
    fn first(&mut self, s: S) -> Eval<()> {
        let Stmt::Assign(x, e) = self.program.stmts[s] else { return self.exec(s) };
        self.open_statement(s)?;
        let rule = self.assignment(x, e);
        self.finish(rule)
    }

    #[inline(always)]
    fn assignment(&mut self, x: Local, e: E) -> Eval<Rule> {
        let v = self.eval(e)?;
        self.slots[self.base + x.slot as usize] = v;
        Ok("assign")
    }

    #[inline(always)]
    fn statement_rule(&mut self, whole: S) -> Eval<Conclusion> {
        Ok(match self.program.stmts[whole] {
            Stmt::Seq(s1, s2) => {
                self.first(s1)?;
                Conclusion::Like("seq", s2)
            }
            Stmt::If(e, s1, s2) => match self.test("if-true", e)? {
                true => Conclusion::Like("if-true", s1),
                false => Conclusion::Like("if-false", s2),
            },
            Stmt::Return(e) => {
                let v = self.eval(e)?;
                return Err(self.raise("return", Reason::Return(v)));
            }
            // Hiding the statement keeps the compiler from making one jump table of both matches.
            ref other => match *std::hint::black_box(other) {
                Stmt::Assign(x, e) => Conclusion::Done(self.assignment(x, e)?),
                Stmt::Nop => Conclusion::Done("nop"),
                Stmt::Decl(x, _, s) => {
                    self.slots[self.base + x.slot as usize] = Value::Nothing;
                    Conclusion::Like("decl", s)
                }
                _ => Conclusion::Done(self.further_statement(whole)?),
            },
        })
    }

    #[inline(never)]
    fn further_statement(&mut self, whole: S) -> Eval<Rule> {
        let program = self.program;
        let at = || program.stmts.span(whole);
        let (rule, address, v) = match program.stmts[whole] {
            Stmt::While(e, body, _) => return self.while_loop(whole, e, body),
            Stmt::Eval(e) => return self.operand(e).map(|_| "discard"),
            Stmt::Assert(e) if self.test("assert-true", e)? => return Ok("assert-true"),
            Stmt::Assert(_) => return Err(self.raise("assert-false", Reason::Exception(Trap::Abort))),
            Stmt::Store(e1, e2) => {
                let (a, v) = (self.address(e1)?, self.eval(e2)?);
                ("store", self.check(["store", "store-null"], Heap::address(a), at)?, v)
            }
            Stmt::Update(scalar, op, e1, e2) => {
                let (a, v) = (self.address(e1)?, self.eval(e2)?);
                let place = Heap::address(a).and_then(|address| Ok((address, self.world.heap.load(scalar, a)?)));
                let (address, old) = self.check(["update", "update-null"], place, at)?;
                ("update", address, self.check(["update", "update-undefined"], op.apply(old, v), at)?)
            }
            _ => unreachable!("the other rules come first"),
        };
        self.world.heap.write(address, v).map_err(|limit| self.derivation.give_up(limit))?;
        Ok(rule)
    }

    #[inline(never)]
    fn while_loop(&mut self, whole: S, e: E, body: S) -> Eval<Rule> {
        let mut rounds = Rounds::new(self.derivation.watch.wants_terms());
        while self.test("while-true", e)? {
            self.exec(body)?;
            self.derivation.close_with_next("while-true");
            self.open_statement(whole)?;
            let (env, heap) = (&self.slots[self.base..], &self.world.heap);
            if rounds.repeats(
                |room| (env.len() + heap.size() <= room).then(|| (env.to_vec(), heap.clone())),
                |then| then.0 == env && then.1 == *heap,
            ) {
                return Err(self.derivation.give_up(Outcome::Diverges));
            }
        }
        Ok("while-false")
    }
}
