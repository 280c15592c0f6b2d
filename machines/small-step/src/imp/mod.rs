//! `⟨c, s⟩ → ⟨c', s'⟩` or `→ s'`.
//!
//! The rules that only pass a step on to a part of the command, as those for `c; d` do, would find that part anew at
//! every step. We keep it in focus instead, with the constructs around it as frames. A step is named after the rule
//! that does its work.

mod evaluate;
mod view;

use opsem_core::limits::COPIED_CELLS;
use opsem_core::{BinOp, Outcome, Run, Span, Value};
use opsem_imp::{C, Cmd, E, Phrases, Program, Signal, Var};
use opsem_machine::{Job, Native, Rule, SmallStep, Stop, View, Watch, drive, watched};

pub const SMALL: Native<Program> = Native::direct(watched!(run));

/// A command of the program, or one that a rule has made from the loop `C`.
#[derive(Clone, PartialEq)]
enum Command {
    Written(C),
    Skip,
    /// `if b then skip else repeat c until b`
    Until(C),
    /// The `while b do c` that `do c while b` goes on as.
    While(C),
    /// `do k times c`
    Times(C, Value),
    /// `for x from i to j do c`, or `… try c`
    Range(C, Box<(Value, Value)>),
    /// `↑`
    Abrupt(Signal),
    /// There is no command left: the configuration is a state.
    Finished,
}

/// What surrounds the command in focus, `_`.
#[derive(Clone, PartialEq)]
enum Frame {
    /// `_; d`, for a command of the program.
    Next(C),
    /// `_; d`, for one that a rule has made.
    Seq(Box<Command>),
    /// `try _ handle d`
    Handle(C),
    /// `try _ catch (e) d`
    Catch(E, C),
    /// `_ then loop c`
    Then(C),
    /// `_ retry d`
    Retry(Box<Command>),
    /// `_ restoring x = v`
    Restoring(Var, Option<Value>),
}

#[derive(Clone, PartialEq)]
struct Configuration {
    focus: Command,
    state: Vec<Option<Value>>,
    /// The innermost is last.
    frames: Vec<Frame>,
}

struct Small<'p> {
    now: Configuration,
    program: &'p Program,
    phrases: Phrases<'p>,
    /// Why an expression has no value.
    stop: std::cell::Cell<Option<Stop>>,
}

fn run(program: &Program, job: Job, watch: impl Watch) -> Run {
    let now =
        Configuration { focus: Command::Written(program.main), state: program.variables.cells(), frames: Vec::new() };
    let mut machine = Small { now, program, phrases: Phrases::new(program), stop: None.into() };
    let (outcome, steps) = drive(&mut machine, job.budget, watch);
    Run::new(outcome, steps).with_memory(|| program.variables.memory(|l| machine.now.state[l].as_ref()))
}

impl SmallStep for Small<'_> {
    type Snapshot = Configuration;

    #[inline(always)]
    fn step(&mut self) -> Result<Rule, Stop> {
        let Command::Written(mut c) = self.now.focus else { return self.step_unwritten() };
        while let Cmd::Seq(first, rest) = self.program[c] {
            self.now.frames.push(Frame::Next(rest));
            c = first;
        }
        match self.program[c] {
            // ⟨x := e, s⟩ → s{x ↦ v}
            Cmd::Assign(x, e) => {
                self.value(e)?.store_in(&mut self.now.state[x.index()]);
                Ok(self.finish("assign"))
            }
            // ⟨if b then c else d, s⟩ → ⟨c, s⟩ or ⟨d, s⟩
            Cmd::If(b, c, d) => Ok(match self.value(b)?.is_true() {
                true => self.go_written("if-true", c),
                false => self.go_written("if-false", d),
            }),
            Cmd::While(b, body) => self.while_loop(b, body, Frame::Next(c)),
            _ => self.step_further(c),
        }
    }

    fn view(&self) -> View {
        self.configuration()
    }

    fn snapshot(&self) -> Option<Configuration> {
        (self.now.state.len() + self.now.frames.len() <= COPIED_CELLS).then(|| self.now.clone())
    }

    fn is_at(&self, snapshot: &Configuration) -> bool {
        self.now == *snapshot
    }
}

impl Small<'_> {
    /// `… → ⟨next, s⟩`
    #[inline(always)]
    fn go(&mut self, rule: Rule, next: Command) -> Rule {
        self.now.focus = next;
        rule
    }

    /// The same for a command of the program, which mostly takes the place of another.
    #[inline(always)]
    fn go_written(&mut self, rule: Rule, next: C) -> Rule {
        match &mut self.now.focus {
            Command::Written(c) => *c = next,
            other => *other = Command::Written(next),
        }
        rule
    }

    /// `… → ⟨c; d, s⟩`, and the like for other frames.
    #[inline(always)]
    fn go_within(&mut self, rule: Rule, c: C, frame: Frame) -> Rule {
        self.now.frames.push(frame);
        self.go_written(rule, c)
    }

    /// `… → s`. In the same step, what surrounds the command goes on, or finishes too.
    #[inline(always)]
    fn finish(&mut self, rule: Rule) -> Rule {
        let Some(&Frame::Next(d)) = self.now.frames.last() else { return self.finish_further(rule) };
        // That frame owns nothing, and the call to find that out would take longer than the step.
        std::mem::forget(self.now.frames.pop());
        self.go_written(rule, d)
    }

    #[inline(never)]
    fn finish_further(&mut self, rule: Rule) -> Rule {
        loop {
            match self.now.frames.pop() {
                Some(Frame::Seq(d)) => return self.go(rule, *d),
                Some(Frame::Next(d) | Frame::Then(d)) => return self.go_written(rule, d),
                Some(Frame::Restoring(x, old)) => self.now.state[x.index()] = old,
                Some(Frame::Handle(_) | Frame::Catch(..) | Frame::Retry(_)) => {}
                None => return self.go(rule, Command::Finished),
            }
        }
    }

    /// ⟨while b do c, s⟩ → ⟨c; while b do c, s⟩ or s
    #[inline(always)]
    fn while_loop(&mut self, b: E, c: C, again: Frame) -> Result<Rule, Stop> {
        Ok(match self.value(b)?.is_true() {
            true => self.go_within("while-true", c, again),
            false => self.finish("while-false"),
        })
    }

    #[inline(never)]
    fn step_further(&mut self, mut whole: C) -> Result<Rule, Stop> {
        let at = self.program.cmds.span(whole);
        Ok(match self.program[whole] {
            Cmd::Skip => self.finish("skip"),
            Cmd::Repeat(c, _) => self.go_within("repeat", c, Frame::Seq(Command::Until(whole).into())),
            Cmd::DoWhile(c, _) => self.go_within("do-while", c, Frame::Seq(Command::While(whole).into())),
            Cmd::Times(e, c) => self.times(whole, self.integer("times-next", e)?, c)?,
            Cmd::For(_, e1, e2, _) => self.go("for", Command::Range(whole, self.bounds("for", e1, e2)?)),
            Cmd::ForTry(x, e1, e2, _, d) => match self.bounds("for-try", e1, e2)? {
                range if range.0 > range.1 => self.go_written("for-else", d),
                range => {
                    self.now.frames.push(Frame::Restoring(x, self.now.state[x.index()].clone()));
                    self.go("for-try", Command::Range(whole, range))
                }
            },
            Cmd::Loop(c) => self.go_within("loop", c, Frame::Then(whole)),
            Cmd::Raise => self.go("raise", Command::Abrupt(Signal::Raise)),
            Cmd::Throw(e) => self.go("throw", Command::Abrupt(Signal::Throw(self.value(e)?))),
            Cmd::Fail => self.go("fail", Command::Abrupt(Signal::Fail)),
            Cmd::Break => self.go("break", Command::Abrupt(Signal::Break)),
            Cmd::Continue => self.go("continue", Command::Abrupt(Signal::Continue)),
            Cmd::Handle(..) | Cmd::Catch(..) => loop {
                let (frame, inside) = match self.program[whole] {
                    Cmd::Handle(c, d) => (Frame::Handle(d), c),
                    Cmd::Catch(c, e, d) => (Frame::Catch(e, d), c),
                    Cmd::Seq(c, d) => (Frame::Next(d), c),
                    _ => break self.step()?,
                };
                self.now.frames.push(frame);
                (self.now.focus, whole) = (Command::Written(inside), inside);
            },
            _ => return Err(Outcome::NotApplicable("no rule for this command".into(), at).into()),
        })
    }

    #[inline(never)]
    fn step_unwritten(&mut self) -> Result<Rule, Stop> {
        let made_from = |focus: &Command| focus.origin().map_or(Cmd::Skip, |c| self.program[c]);
        Ok(match (self.now.focus.clone(), made_from(&self.now.focus)) {
            (Command::Finished, _) => return Err(Outcome::Normal.into()),
            (Command::Abrupt(signal), _) => self.step_abrupt(signal)?,
            (Command::Until(whole), Cmd::Repeat(_, b)) => match self.value(b)?.is_true() {
                true => self.go("if-true", Command::Skip),
                false => self.go_written("if-false", whole),
            },
            (whole @ Command::While(_), Cmd::DoWhile(c, b)) => self.while_loop(b, c, Frame::Seq(whole.into()))?,
            (Command::Times(whole, k), Cmd::Times(_, c)) => self.times(whole, k, c)?,
            (Command::Range(_, range), Cmd::For(..)) if range.0 > range.1 => self.finish("for-done"),
            (Command::Range(_, range), _) if range.0 > range.1 => self.finish("attempt-none"),
            // ⟨for x from i to j do c, s⟩ → ⟨c; for x from i + 1 to j do c, s{x ↦ i}⟩
            (Command::Range(whole, range), Cmd::For(x, .., c)) => {
                let rest = self.next_round(x, whole, *range)?;
                self.go_within("for-next", c, Frame::Seq(rest.into()))
            }
            // ⟨for x from i to j try c, s⟩ → ⟨c retry for x from i + 1 to j try c, s{x ↦ i}⟩
            (Command::Range(whole, range), Cmd::ForTry(x, .., c, _)) => {
                let rest = self.next_round(x, whole, *range)?;
                self.go_within("attempt", c, Frame::Retry(rest.into()))
            }
            _ => self.finish("skip"),
        })
    }

    /// The construct around `↑` takes it up, or gives way to it.
    fn step_abrupt(&mut self, signal: Signal) -> Result<Rule, Stop> {
        Ok(match (self.now.frames.pop().ok_or_else(|| signal.uncaught())?, signal) {
            (Frame::Next(_) | Frame::Seq(_), _) => "seq-abrupt",
            (Frame::Handle(d), Signal::Raise | Signal::Throw(_)) => self.go_written("handle", d),
            (Frame::Handle(_), _) => "handle-pass",
            (Frame::Catch(e, d), Signal::Throw(n)) if self.value(e)? == n => self.go_written("catch-equal", d),
            (Frame::Catch(..), Signal::Throw(_)) => "catch-other",
            (Frame::Catch(..), _) => "catch-pass",
            (Frame::Then(_), Signal::Break) => self.finish("loop-break"),
            (Frame::Then(again), Signal::Continue) => self.go_written("loop-continue", again),
            (Frame::Then(_), _) => "loop-pass",
            (Frame::Retry(d), Signal::Fail) => self.go("retry", *d),
            (Frame::Retry(_), _) => "retry-pass",
            (Frame::Restoring(x, old), _) => {
                self.now.state[x.index()] = old;
                "restore-abrupt"
            }
        })
    }

    /// ⟨do e times c, s⟩ → ⟨c; do k - 1 times c, s⟩ or s
    fn times(&mut self, whole: C, k: Value, c: C) -> Result<Rule, Stop> {
        if k <= Value::ZERO {
            return Ok(self.finish("times-done"));
        }
        let rest = Command::Times(whole, evaluate::apply("times-next", BinOp::Sub, &k, &Value::ONE, Span::NONE)?);
        Ok(self.go_within("times-next", c, Frame::Seq(rest.into())))
    }

    /// Sets `x` for this round, and returns the loop over the other rounds.
    fn next_round(&mut self, x: Var, whole: C, (i, j): (Value, Value)) -> Result<Command, Stop> {
        let following = evaluate::apply("for-next", BinOp::Add, &i, &Value::ONE, Span::NONE)?;
        self.now.state[x.index()] = Some(i);
        Ok(Command::Range(whole, Box::new((following, j))))
    }
}

impl Command {
    /// The command of the program that this is, or was made from.
    fn origin(&self) -> Option<C> {
        match *self {
            Command::Written(c)
            | Command::Until(c)
            | Command::While(c)
            | Command::Times(c, _)
            | Command::Range(c, _) => Some(c),
            Command::Skip | Command::Abrupt(_) | Command::Finished => None,
        }
    }
}
