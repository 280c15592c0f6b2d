//! `M ⊢ C ⇒ M'`, or `⇒ ↑, M'` for an abrupt end.

use super::Conclusion::{self, Abruptly, Like, Normally};
use super::{Eval, Evaluator, Model};
use opsem_core::BinOp;
use opsem_imp::{C, Cmd, E, Signal, Var};
use opsem_machine::{Rule, Watch, on_more_stack};

impl<M: Model, W: Watch> Evaluator<'_, M, W> {
    #[inline(never)]
    pub(super) fn exec(&mut self, env: &M::Env, c: C) -> Eval<()> {
        if self.derivation.headroom.is_low() {
            return on_more_stack(self, |this| &mut this.derivation, |this| this.exec(env, c));
        }
        self.exec_inline(env, c)
    }

    /// `exec` without the call, for the body of a `while`.
    #[inline(always)]
    pub(super) fn exec_inline(&mut self, env: &M::Env, mut c: C) -> Eval<()> {
        loop {
            self.open_command(env, c)?;
            let conclusion = self.core_rule(env, c);
            let Ok(Like(rule, last)) = conclusion else { return self.draw(conclusion) };
            self.derivation.close_with_next(rule);
            c = last;
        }
    }

    /// Closes the open judgment with a conclusion other than `Like`.
    #[inline(always)]
    pub(super) fn draw(&mut self, conclusion: Eval<Conclusion>) -> Eval<()> {
        match conclusion {
            Ok(Normally(rule)) => {
                self.close(rule);
                Ok(())
            }
            Ok(Abruptly(rule) | Like(rule, _)) => Err(self.close_abruptly(rule)),
            Err(_) => Err(self.close_abruptly("abrupt")),
        }
    }

    #[inline(always)]
    fn core_rule(&mut self, env: &M::Env, c: C) -> Eval<Conclusion> {
        Ok(match self.program[c] {
            Cmd::Assign(x, e) => self.assignment(env, c, x, e)?,
            Cmd::Seq(c1, c2) => {
                self.first(env, c1)?;
                Like("seq", c2)
            }
            Cmd::If(e, c1, c2) => match self.eval(env, e)?.is_true() {
                true => Like("if-true", c1),
                false => Like("if-false", c2),
            },
            _ => match self.further_command(env, c)? {
                // Copying field by field keeps the other arms' conclusions out of memory.
                Normally(rule) => Normally(rule),
                Abruptly(rule) => Abruptly(rule),
                Like(rule, last) => Like(rule, last),
            },
        })
    }

    #[inline(always)]
    fn assignment(&mut self, env: &M::Env, c: C, x: Var, e: E) -> Eval<Conclusion> {
        let v = self.eval(env, e)?;
        self.assign(env, x, v, c)?;
        Ok(Normally("assign"))
    }

    /// Like `exec`, but an assignment, as the first part of a sequence mostly is, costs no call.
    #[inline(always)]
    fn first(&mut self, env: &M::Env, c: C) -> Eval<()> {
        let Cmd::Assign(x, e) = self.program[c] else { return self.exec(env, c) };
        self.open_command(env, c)?;
        let conclusion = self.assignment(env, c, x, e);
        self.draw(conclusion)
    }

    #[inline(never)]
    fn further_command(&mut self, env: &M::Env, c: C) -> Eval<Conclusion> {
        if self.derivation.headroom.is_low() {
            return on_more_stack(self, |this| &mut this.derivation, |this| this.further_command(env, c));
        }
        let program = self.program;
        let at = || program.cmds.span(c);
        Ok(match program[c] {
            Cmd::Skip => Normally("skip"),
            Cmd::While(e, body) => self.while_loop(env, c, e, body)?,
            Cmd::Repeat(body, e) => self.tested_after(env, c, body, (e, false), ["repeat-again", "repeat-done"])?,
            Cmd::DoWhile(body, e) => self.tested_after(env, c, body, (e, true), ["do-again", "do-done"])?,
            Cmd::Times(e, body) => self.times(env, c, e, body)?,
            Cmd::For(x, e1, e2, body) => self.for_loop(env, c, x, (e1, e2), body)?,
            Cmd::ForTry(x, e1, e2, c1, c2) => self.for_try(env, c, x, (e1, e2), c1, c2)?,
            Cmd::Loop(body) => self.endless(env, c, body)?,
            Cmd::Raise => self.signalling("raise", Signal::Raise),
            Cmd::Fail => self.signalling("fail", Signal::Fail),
            Cmd::Break => self.signalling("break", Signal::Break),
            Cmd::Continue => self.signalling("continue", Signal::Continue),
            Cmd::Throw(e) => {
                let v = self.premise(env, e)?;
                let n = self.defined("throw", v.number(), at)?;
                self.signalling("throw", Signal::Throw(n))
            }
            Cmd::Handle(c1, c2) => match self.attempt(env, c1)? {
                None => Normally("handle-normal"),
                Some(Signal::Raise | Signal::Throw(_)) => Like("handle", c2),
                Some(_) => Abruptly("abrupt"),
            },
            Cmd::Catch(c1, e, c2) => match self.attempt(env, c1)? {
                None => Normally("catch-normal"),
                Some(Signal::Throw(n)) => {
                    let v = self.premise(env, e)?;
                    match self.defined("catch-equal", BinOp::Eq.apply(&n, &v), at)?.is_true() {
                        true => Like("catch-equal", c2),
                        false => self.signalling("catch-other", Signal::Throw(n)),
                    }
                }
                Some(_) => Abruptly("abrupt"),
            },
            _ => M::own_command(self, env, c)?,
        })
    }

    fn signalling(&mut self, rule: Rule, signal: Signal) -> Conclusion {
        self.signal = signal;
        Abruptly(rule)
    }
}
