//! `η, H ⊢ e ⇒ v, H'` and `η, H ⊢ s ⇒ η', H'`.
//!
//! An exception or a `return` ends a phrase abruptly, with `↑(r), H'`. When a premise does so and no rule speaks of
//! that, so does the conclusion. That is the rule `abrupt`, and in this code it is `?`.

use opsem_c0::runtime::{BinOp, Heap, Trap, Value, World};
use opsem_c0::{Body, E, Entry, Expr, Function, Local, Phrases, Program, S, Stmt};
use opsem_core::limits::{CALL_DEPTH, FRAMES};
use opsem_core::{Id, Limit, Outcome, Run, Span};
use opsem_machine::{Derivation, Job, Native, Rounds, Rule, Unwind, View, Watch, on_more_stack, watched};
use opsem_notation::{Term, abrupt, context};

pub const BIG: Native<Program> = Native::direct(watched!(run));

type Eval<T> = Result<T, Unwind>;

/// Why the last phrase that ended abruptly did so.
#[derive(Clone, Copy)]
#[repr(u32)]
enum Reason {
    Return(Value),
    Exception(Trap),
}

/// What a rule for a statement comes to, unless it ends abruptly.
enum Conclusion {
    Done(Rule),
    /// The result is that of one more premise, this statement.
    Like(Rule, S),
}

struct Evaluator<'p, W> {
    program: &'p Program,
    phrases: Phrases<'p>,
    /// The variables of all calls in progress. `η` is those from `base` on, and belongs to `function`.
    slots: Vec<Value>,
    base: usize,
    function: Id<Function>,
    calls: usize,
    world: World,
    reason: Reason,
    /// The rule by which the open judgment ends abruptly, if it is not `abrupt`.
    raised_by: Option<Rule>,
    derivation: Derivation<W>,
}

fn run(program: &Program, job: Job, mut watch: impl Watch) -> Run {
    let phrases = Phrases::new(program);
    watch.with(|observer| phrases.announce(observer));
    let mut evaluator = Evaluator {
        program,
        phrases,
        slots: program.initial.clone(),
        base: 0,
        function: program.outermost,
        calls: 0,
        world: World::default(),
        reason: Reason::Return(Value::Nothing),
        raised_by: None,
        derivation: Derivation::new(job.budget, watch),
    };
    let result = match program.entry {
        Entry::Expression(e) => evaluator.eval(e).map(Some),
        Entry::Statements(s) => evaluator.exec(s).map(|()| None),
    };
    let (outcome, value) = match (result, evaluator.derivation.halt, evaluator.reason) {
        (Ok(value), ..) => (Outcome::Normal, value),
        (_, Some(halt), _) => (halt, None),
        (_, _, Reason::Return(v)) => (Outcome::Normal, Some(v)),
        (_, _, Reason::Exception(trap)) => (trap.outcome("abrupt", Span::NONE), None),
    };
    evaluator.world.report(program, outcome, evaluator.derivation.meter.steps(), value, &evaluator.slots)
}

// Expressions.
impl<W: Watch> Evaluator<'_, W> {
    /// The outermost operator and the axioms are inlined, so that `x + 1` costs no call.
    #[inline(always)]
    fn eval(&mut self, e: E) -> Eval<Value> {
        let Expr::Binary(op, e1, e2) = self.program.exprs[e] else { return self.operand(e) };
        self.open_expression(e)?;
        let result = self.binary(op, e1, e2, e);
        self.conclude(result)
    }

    #[inline(always)]
    fn open_expression(&mut self, e: E) -> Eval<()> {
        let program = self.program;
        self.open(|| program.exprs.span(e), |phrases| phrases.expr(e))
    }

    #[inline(always)]
    fn operand(&mut self, e: E) -> Eval<Value> {
        let program = self.program;
        self.open_expression(e)?;
        match program.exprs[e] {
            Expr::Const(c) => self.conclude(Ok(("constant", c))),
            Expr::Var(x) => match self.slots[self.base + x.slot as usize] {
                Value::Absent | Value::Nothing => Err(self.unset(x, e)),
                v => self.conclude(Ok(("var", v))),
            },
            Expr::Call(f, first, count) => self.call(f, first, count, e),
            _ => self.compound(e),
        }
    }

    #[inline(never)]
    fn compound(&mut self, e: E) -> Eval<Value> {
        if self.derivation.headroom.is_low() {
            return on_more_stack(self, |this| &mut this.derivation, |this| this.compound(e));
        }
        let result = match self.program.exprs[e] {
            Expr::Binary(op, e1, e2) => self.binary(op, e1, e2, e),
            _ => return self.further(e),
        };
        self.conclude(result)
    }

    #[inline(never)]
    fn further(&mut self, e: E) -> Eval<Value> {
        let result = self.further_rule(e);
        self.conclude(result)
    }

    #[inline(always)]
    fn binary(&mut self, op: BinOp, e1: E, e2: E, whole: E) -> Eval<(Rule, Value)> {
        let (v1, v2, program) = (self.operand(e1)?, self.operand(e2)?, self.program);
        Ok(("binary", self.check(["binary", "binary-undefined"], op.apply(v1, v2), || program.exprs.span(whole))?))
    }

    #[inline(always)]
    fn further_rule(&mut self, whole: E) -> Eval<(Rule, Value)> {
        let program = self.program;
        let at = || program.exprs.span(whole);
        let (rules, result) = match program.exprs[whole] {
            Expr::Unary(op, e) => (["unary"; 2], op.apply(self.operand(e)?)),
            Expr::And(e1, e2) => {
                return Ok(if self.test("and-true", e1)? {
                    ("and-true", self.operand(e2)?)
                } else {
                    ("and-false", Value::False)
                });
            }
            Expr::Or(e1, e2) => {
                return Ok(if self.test("or-true", e1)? {
                    ("or-true", Value::True)
                } else {
                    ("or-false", self.operand(e2)?)
                });
            }
            Expr::Cond(e, e1, e2) => {
                return Ok(if self.test("cond-true", e)? {
                    ("cond-true", self.operand(e1)?)
                } else {
                    ("cond-false", self.operand(e2)?)
                });
            }
            Expr::Load(scalar, e) => {
                let a = self.operand(e)?;
                (["load", "load-null"], self.world.heap.load(scalar, a))
            }
            Expr::Field(e, _, offset) => (["field", "field-null"], Heap::field(self.operand(e)?, offset)),
            Expr::Elem(e1, e2, size) => {
                let (a, i) = (self.operand(e1)?, self.operand(e2)?);
                (["elem", "elem-outside"], self.world.heap.element(a, i, size))
            }
            Expr::Alloc(_, size) => {
                (["alloc"; 2], Ok(self.world.heap.alloc(size.into()).map_err(|limit| self.derivation.give_up(limit))?))
            }
            Expr::AllocArray(_, size, e) => {
                let n = self.operand(e)?;
                (
                    ["array", "array-negative"],
                    self.world.heap.alloc_array(size, n).map_err(|limit| self.derivation.give_up(limit))?,
                )
            }
            Expr::Const(_) | Expr::Var(_) | Expr::Binary(..) | Expr::Call(..) => unreachable!("these rules come first"),
        };
        Ok((rules[0], self.check(rules, result, at)?))
    }

    #[inline(never)]
    fn call(&mut self, f: Id<Function>, first: u32, count: u32, whole: E) -> Eval<Value> {
        if self.derivation.headroom.is_low() {
            return on_more_stack(self, |this| &mut this.derivation, |this| this.call(f, first, count, whole));
        }
        let result = self.call_rule(f, self.program.arguments(first, count), whole);
        self.conclude(result)
    }

    /// The arguments are evaluated onto the end of `slots`, where they become the callee's first variables.
    #[inline(always)]
    fn call_rule(&mut self, f: Id<Function>, arguments: &[E], whole: E) -> Eval<(Rule, Value)> {
        let (function, base) = (&self.program.functions[f], self.slots.len());
        for e in arguments {
            let v = self.eval(*e)?;
            self.slots.push(v);
        }
        let (Body::Defined(body), true) = (function.body, function.parameters as usize == arguments.len()) else {
            return Ok(("call-external", self.call_external(function, base, whole)?));
        };
        if self.calls >= CALL_DEPTH || base >= 4 * FRAMES {
            return Err(self.derivation.give_up(Limit::Depth));
        }
        for _ in arguments.len()..function.locals.len() {
            self.slots.push(Value::Absent);
        }
        let caller = (self.base, self.function, self.calls);
        (self.base, self.function, self.calls) = (base, f, self.calls + 1);
        let result = self.exec(body);
        (self.base, self.function, self.calls) = caller;
        self.slots.truncate(base);
        match (result, &self.reason) {
            (Err(Unwind), &Reason::Return(v)) if self.derivation.halt.is_none() => Ok(("call", v)),
            (Err(unwind), _) => Err(unwind),
            (Ok(()), _) => {
                Err(self.wanted("call", "a `return`", "the end of the function", self.program.exprs.span(whole)))
            }
        }
    }

    #[inline(never)]
    fn call_external(&mut self, function: &Function, base: usize, whole: E) -> Eval<Value> {
        let at = self.program.exprs.span(whole);
        if !matches!(function.body, Body::External) {
            return Err(self.wanted("call", "a definition with that many parameters", "none", at));
        }
        let result = self.world.externals.call(&mut self.world.heap, function.name, &self.slots[base..], at);
        self.slots.truncate(base);
        result.map_err(|outcome| self.derivation.give_up(outcome))
    }

    /// The premise `η, H ⊢ e ⇒ true` or `⇒ false`.
    #[inline(always)]
    fn test(&mut self, rule: Rule, e: E) -> Eval<bool> {
        match self.eval(e)? {
            Value::True => Ok(true),
            Value::False => Ok(false),
            _ => Err(self.wanted(rule, "`true` or `false`", "another value", self.program.exprs.span(e))),
        }
    }
}

// Statements.
impl<W: Watch> Evaluator<'_, W> {
    #[inline(never)]
    fn exec(&mut self, mut s: S) -> Eval<()> {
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
                Ok(Conclusion::Done(rule)) => {
                    let env = || self.phrases.environment(self.function, &self.slots[self.base..], &self.world.heap);
                    self.derivation.close(rule, || Term::tuple([env(), self.phrases.heap(&self.world.heap)]));
                    return Ok(());
                }
                Err(Unwind) => return Err(self.close_abruptly()),
            }
        }
    }

    #[inline(always)]
    fn statement_rule(&mut self, whole: S) -> Eval<Conclusion> {
        Ok(match self.program.stmts[whole] {
            Stmt::Seq(s1, s2) => {
                self.exec(s1)?;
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
                Stmt::Assign(x, e) => {
                    let v = self.eval(e)?;
                    self.slots[self.base + x.slot as usize] = v;
                    Conclusion::Done("assign")
                }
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
                let (a, v) = (self.operand(e1)?, self.operand(e2)?);
                ("store", self.check(["store", "store-null"], Heap::address(a), at)?, v)
            }
            Stmt::Update(scalar, op, e1, e2) => {
                let (a, v) = (self.operand(e1)?, self.operand(e2)?);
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

// The derivation.
impl<W: Watch> Evaluator<'_, W> {
    #[inline(always)]
    fn open(&mut self, span: impl Fn() -> Span, subject: impl Fn(&Phrases) -> Term) -> Eval<()> {
        let (phrases, heap) = (&self.phrases, &self.world.heap);
        let env = || phrases.environment(self.function, &self.slots[self.base..], heap);
        self.derivation.open(|| View { term: context([env(), phrases.heap(heap)], subject(phrases)), span: span() })
    }

    #[inline(always)]
    fn open_statement(&mut self, s: S) -> Eval<()> {
        let program = self.program;
        self.open(|| program.stmts.span(s), |phrases| phrases.marked_stmt(s))
    }

    #[inline(always)]
    fn conclude(&mut self, result: Eval<(Rule, Value)>) -> Eval<Value> {
        let Ok((rule, v)) = result else { return Err(self.close_abruptly()) };
        let (phrases, heap) = (&self.phrases, &self.world.heap);
        self.derivation.close(rule, || Term::tuple([phrases.value(v, heap), phrases.heap(heap)]));
        Ok(v)
    }

    #[inline(always)]
    fn close_abruptly(&mut self) -> Unwind {
        let (phrases, heap) = (&self.phrases, &self.world.heap);
        let reason = || match self.reason {
            Reason::Return(v) => Term::node("return", [phrases.value(v, heap)]),
            Reason::Exception(trap) => Term::name(trap.name()),
        };
        let mut rule = None;
        self.derivation.watch.with(|_| rule = self.raised_by.take());
        self.derivation.close(rule.unwrap_or("abrupt"), || Term::tuple([abrupt(Some(reason())), phrases.heap(heap)]));
        Unwind
    }

    #[inline(always)]
    fn raise(&mut self, rule: Rule, reason: Reason) -> Unwind {
        self.reason = reason;
        self.derivation.watch.with(|_| self.raised_by = Some(rule));
        Unwind
    }

    /// A side condition of the first rule. Where it fails, the second rule raises an exception.
    #[inline(always)]
    fn check<T>(&mut self, [rule, otherwise]: [Rule; 2], result: Result<T, Trap>, at: impl Fn() -> Span) -> Eval<T> {
        result.map_err(|trap| match trap {
            Trap::IllTyped => self.wanted(rule, "operands of the right type", "others", at()),
            _ => self.raise(otherwise, Reason::Exception(trap)),
        })
    }

    #[cold]
    #[inline(never)]
    fn unset(&mut self, x: Local, e: E) -> Unwind {
        self.derivation.give_up(Outcome::unset("var", self.program.name(x), self.program.exprs.span(e)))
    }

    #[cold]
    #[inline(never)]
    fn wanted(&mut self, rule: Rule, wanted: &'static str, found: &str, at: Span) -> Unwind {
        self.derivation.give_up(Outcome::wanted(rule, wanted, found, at))
    }
}
