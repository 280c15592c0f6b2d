//! `η, H ⊢ e ⇒ v, H'`

use super::{Eval, Evaluator, Reason};
use opsem_c0::runtime::{BinOp, Heap, Trap, Value};
use opsem_c0::{Body, E, Expr, Function, Scalar};
use opsem_core::limits::{CALL_DEPTH, FRAMES};
use opsem_core::{Id, Limit};
use opsem_machine::{Rule, Unwind, Watch, on_more_stack};

impl<W: Watch> Evaluator<'_, W> {
    /// The outermost operator and the axioms are inlined, so that `x + 1` costs no call.
    #[inline(always)]
    pub(super) fn eval(&mut self, e: E) -> Eval<Value> {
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
    pub(super) fn operand(&mut self, e: E) -> Eval<Value> {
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
            Expr::Load(scalar, address) => self.load(scalar, address, e),
            _ => return self.further(e),
        };
        self.conclude(result)
    }

    /// Like `eval`, for an expression that is mostly a field or an element.
    #[inline(always)]
    pub(super) fn address(&mut self, e: E) -> Eval<Value> {
        let result = match self.program.exprs[e] {
            Expr::Field(e1, _, offset) => {
                self.open_expression(e)?;
                self.field(e1, offset, e)
            }
            Expr::Elem(e1, e2, size) => {
                self.open_expression(e)?;
                self.element(e1, e2, size, e)
            }
            _ => return self.operand(e),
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
        let (v1, v2) = (self.operand(e1)?, self.operand(e2)?);
        self.result(["binary", "binary-undefined"], op.apply(v1, v2), whole)
    }

    #[inline(always)]
    fn load(&mut self, scalar: Scalar, e: E, whole: E) -> Eval<(Rule, Value)> {
        let a = self.address(e)?;
        self.result(["load", "load-null"], self.world.heap.load(scalar, a), whole)
    }

    #[inline(always)]
    fn field(&mut self, e: E, offset: u32, whole: E) -> Eval<(Rule, Value)> {
        let a = self.operand(e)?;
        self.result(["field", "field-null"], Heap::field(a, offset), whole)
    }

    #[inline(always)]
    fn element(&mut self, e1: E, e2: E, size: u32, whole: E) -> Eval<(Rule, Value)> {
        let (a, i) = (self.operand(e1)?, self.operand(e2)?);
        self.result(["elem", "elem-outside"], self.world.heap.element(a, i, size), whole)
    }

    /// Concludes `whole` by the first rule if the operation has a result.
    #[inline(always)]
    fn result(&mut self, rules: [Rule; 2], result: Result<Value, Trap>, whole: E) -> Eval<(Rule, Value)> {
        let program = self.program;
        Ok((rules[0], self.check(rules, result, || program.exprs.span(whole))?))
    }

    #[inline(always)]
    fn further_rule(&mut self, whole: E) -> Eval<(Rule, Value)> {
        let (rules, result) = match self.program.exprs[whole] {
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
            Expr::Field(e, _, offset) => return self.field(e, offset, whole),
            Expr::Elem(e1, e2, size) => return self.element(e1, e2, size, whole),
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
            _ => unreachable!("the other rules come first"),
        };
        self.result(rules, result, whole)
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
    pub(super) fn test(&mut self, rule: Rule, e: E) -> Eval<bool> {
        match self.eval(e)? {
            Value::True => Ok(true),
            Value::False => Ok(false),
            _ => Err(self.wanted(rule, "`true` or `false`", "another value", self.program.exprs.span(e))),
        }
    }
}
