//! `η, H ⊢ e ⇒ v, H'`

use super::{Eval, Evaluator, Reason};
use opsem_c0::runtime::{Heap, Value};
use opsem_c0::{Body, E, Expr, Function};
use opsem_core::limits::{CALL_DEPTH, FRAMES};
use opsem_core::{Id, Limit};
use opsem_machine::{Rule, Unwind, Watch, on_more_stack};

impl<W: Watch> Evaluator<'_, W> {
    #[inline(always)]
    pub(super) fn eval(&mut self, e: E) -> Eval<Value> {
        if self.derivation.watch.ask(|_| true) { self.derive_value(e) } else { self.eval_unobserved(e) }
    }

    pub(super) fn derive_value(&mut self, e: E) -> Eval<Value> {
        if self.derivation.headroom.is_low() {
            return on_more_stack(self, |this| &mut this.derivation, |this| this.derive_value(e));
        }
        let program = self.program;
        self.open(|| program.exprs.span(e), |phrases| phrases.expr(e))?;
        let result = self.expression_rule(e);
        self.conclude(result)
    }

    /// An arm with two rules has the second for where its operation raises an exception.
    fn expression_rule(&mut self, whole: E) -> Eval<(Rule, Value)> {
        let program = self.program;
        let (rules, result) = match program.exprs[whole] {
            // η ⊢ c ⇒ c
            Expr::Const(c) => return Ok(("constant", c)),
            // η ⊢ x ⇒ η(x)
            Expr::Var(x) => match self.slots[self.base + x.slot as usize] {
                Value::Absent | Value::Nothing => return Err(self.unset(x, whole)),
                v => return Ok(("var", v)),
            },
            // η ⊢ e1 ⊙ e2 ⇒ v1 ⊙ v2   if η ⊢ e1 ⇒ v1 and η ⊢ e2 ⇒ v2
            Expr::Binary(op, e1, e2) => {
                let v1 = self.eval(e1)?;
                (["binary", "binary-undefined"], op.apply(v1, self.eval_holding(v1, e2)?))
            }
            // η ⊢ ⊖e ⇒ ⊖v   if η ⊢ e ⇒ v
            Expr::Unary(op, e) => (["unary"; 2], op.apply(self.eval(e)?)),
            // η ⊢ e1 && e2 ⇒ false if η ⊢ e1 ⇒ false, and otherwise the value of e2
            Expr::And(e1, e2) => {
                return Ok(if self.test("and-true", e1)? {
                    ("and-true", self.eval(e2)?)
                } else {
                    ("and-false", Value::False)
                });
            }
            // η ⊢ e1 || e2 ⇒ true if η ⊢ e1 ⇒ true, and otherwise the value of e2
            Expr::Or(e1, e2) => {
                return Ok(if self.test("or-true", e1)? {
                    ("or-true", Value::True)
                } else {
                    ("or-false", self.eval(e2)?)
                });
            }
            // η ⊢ e ? e1 : e2 ⇒ v   if η ⊢ e ⇒ true and η ⊢ e1 ⇒ v, or η ⊢ e ⇒ false and η ⊢ e2 ⇒ v
            Expr::Cond(e, e1, e2) => {
                return Ok(if self.test("cond-true", e)? {
                    ("cond-true", self.eval(e1)?)
                } else {
                    ("cond-false", self.eval(e2)?)
                });
            }
            // η ⊢ f(e1, …, en) ⇒ v   if η ⊢ ei ⇒ vi and [x1 ↦ v1, …, xn ↦ vn] ⊢ s ⇒ ↑(return(v))
            Expr::Call(f, first, count) => return self.call(f, program.arguments(first, count), whole),
            // η, H ⊢ alloc(τ) ⇒ a, H[a ↦ []]   if a is fresh
            Expr::Alloc(_, size) => {
                (["alloc"; 2], Ok(self.world.heap.alloc(size.into()).map_err(|limit| self.derivation.give_up(limit))?))
            }
            // η, H ⊢ alloc_array(τ, e) ⇒ a, H[a ↦ [length ↦ n]]   if η ⊢ e ⇒ n and n ≥ 0
            Expr::AllocArray(_, size, e) => {
                let n = self.eval(e)?;
                (
                    ["array", "array-negative"],
                    self.world.heap.alloc_array(size, n).map_err(|limit| self.derivation.give_up(limit))?,
                )
            }
            // η, H ⊢ load(τ, e) ⇒ H(a)   if η ⊢ e ⇒ a and a ≠ NULL
            Expr::Load(scalar, e) => (["load", "load-null"], self.eval(e).map(|a| self.world.heap.load(scalar, a))?),
            // η ⊢ field(e, f) ⇒ a + offset(f)   if η ⊢ e ⇒ a and a ≠ NULL
            Expr::Field(e, _, offset) => (["field", "field-null"], Heap::field(self.eval(e)?, offset)),
            // η, H ⊢ elem(e1, e2, k) ⇒ a + i * k   if η ⊢ e1 ⇒ a, η ⊢ e2 ⇒ i and 0 ≤ i < length(a)
            Expr::Elem(e1, e2, size) => {
                let (a, i) = (self.eval(e1)?, self.eval(e2)?);
                (["elem", "elem-outside"], self.world.heap.element(a, i, size))
            }
        };
        Ok((rules[0], self.check(rules, result, || program.exprs.span(whole))?))
    }

    /// Evaluates `e` while `held` waits. A double must then not be freed.
    #[inline(always)]
    pub(super) fn eval_holding(&mut self, held: Value, e: E) -> Eval<Value> {
        let Value::Dub(_) = held else { return self.eval(e) };
        self.held.push(held);
        let result = self.derive_value(e);
        self.held.pop();
        result
    }

    /// The arguments are evaluated onto the end of `slots`, where they become the callee's first variables.
    #[inline(always)]
    pub(super) fn call(&mut self, f: Id<Function>, arguments: &[E], whole: E) -> Eval<(Rule, Value)> {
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
        (arguments.len()..function.locals.len()).for_each(|_| self.slots.push(Value::Absent));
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
        self.world.heap.free_dead_doubles(self.slots.iter().chain(&self.held).copied());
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
