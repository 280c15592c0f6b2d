//! The transitions: one for each rule of the notes, and more in the same style for the rest of L4.

use opsem_c0::runtime::{BinOp, Heap, Trap, Value, World};
use opsem_c0::{Body, E, Entry, Expr, Function, Local, Phrases, Program, S, Stmt};
use opsem_core::limits::{CALL_DEPTH, COPIED_CELLS, FRAMES};
use opsem_core::{Id, Limit, Outcome, Span};
use opsem_machine::{Rule, SmallStep, Stop, View};

#[derive(Clone, Copy, PartialEq)]
#[repr(u32)]
pub enum Focus {
    /// `e ▷ K`, where `e` is not a constant.
    Evaluate(E),
    /// `v ▷ K`
    Value(Value),
    /// `s ▶ K`
    Execute(S),
    /// `nop ▶ K`
    Nop,
    /// `value(c)`
    Result(Value),
    /// `exception(E)`
    Exception(Trap),
}

/// A frame of `K`. Most name the phrase that they are a part of, which has the rest of what they show.
#[derive(Clone, Copy, PartialEq)]
#[repr(u32)]
pub enum Frame {
    /// `_ ⊙ e2`
    Left { op: BinOp, second: E, whole: E },
    /// `c ⊙ _`
    Right { op: BinOp, first: Value, whole: E },
    /// `f(…, _, …)` at this argument. The values before it are at the end of the slots.
    Argument(E, u32),
    /// Any other expression, with `_` for its first operand.
    First(E),
    /// `elem(a, _, size)`
    Index(E, Value),
    /// A statement with `_` for its first expression, or `discard`.
    Operand(S),
    /// `store(a, _)` or `update(τ, a, old ⊙ _)`
    Stored(S, Value),
    /// A statement to run next.
    Next(S),
    /// `·`, the end of one call's continuation.
    Bottom,
}

/// A frame `⟨η, K⟩` of `S`: where the caller's slots start and its frames end.
#[derive(Clone, Copy, PartialEq)]
pub struct Caller {
    pub function: Id<Function>,
    pub base: u32,
    pub frames: u32,
}

/// `H ; S ; η ⊢ focus ▷ K`. If `EXACT`, the machine refuses to wrap around, as imp's numbers do not.
pub struct Continuation<'p, const EXACT: bool> {
    pub focus: Focus,
    /// The continuations of all calls in progress, with the innermost frame last.
    pub frames: Vec<Frame>,
    /// The environments of all calls in progress. `η` is those from `base` on, and belongs to `function`.
    pub slots: Vec<Value>,
    pub base: usize,
    pub function: Id<Function>,
    pub callers: Vec<Caller>,
    pub world: World,
    pub raised_at: Span,
    /// For `fast_path`: the steps that each expression takes, and how many may be taken now.
    pub lengths: Vec<Option<u8>>,
    pub allowance: u64,
    pub program: &'p Program,
    pub phrases: Phrases<'p>,
}

type Step = Result<Rule, Stop>;

impl<const EXACT: bool> SmallStep for Continuation<'_, EXACT> {
    type Snapshot = (Focus, Vec<Frame>, Vec<Value>, Vec<Caller>, Heap);

    fn step(&mut self) -> Result<Rule, Stop> {
        match self.focus {
            Focus::Value(v) => self.apply_frame(v),
            Focus::Evaluate(e) => self.evaluate(e),
            Focus::Execute(s) => self.execute(s),
            Focus::Nop => self.next_statement(),
            Focus::Result(_) | Focus::Exception(_) => Err(self.end()),
        }
    }

    fn run_unobserved(&mut self, count: u64) -> (u64, Option<Stop>) {
        self.run_fast(count)
    }

    fn view(&self) -> View {
        self.configuration()
    }

    fn snapshot(&self) -> Option<Self::Snapshot> {
        let is_small = self.frames.len() + self.slots.len() + self.world.heap.size() <= COPIED_CELLS;
        is_small.then(|| {
            (self.focus, self.frames.clone(), self.slots.clone(), self.callers.clone(), self.world.heap.clone())
        })
    }

    fn is_at(&self, (focus, frames, slots, callers, heap): &Self::Snapshot) -> bool {
        self.focus == *focus
            && self.slots == *slots
            && self.frames == *frames
            && self.callers == *callers
            && self.world.heap == *heap
    }
}

impl<'p, const EXACT: bool> Continuation<'p, EXACT> {
    pub fn new(program: &'p Program) -> Self {
        let mut machine = Continuation {
            focus: Focus::Nop,
            frames: vec![Frame::Bottom],
            slots: program.initial.clone(),
            base: 0,
            function: program.outermost,
            callers: Vec::new(),
            world: World::default(),
            raised_at: Span::NONE,
            lengths: crate::fast_path::lengths(program),
            allowance: 0,
            program,
            phrases: Phrases::new(program),
        };
        machine.focus = match program.entry {
            Entry::Expression(e) => machine.focus_on(e),
            Entry::Statements(s) => Focus::Execute(s),
        };
        machine
    }

    /// `… → next`
    fn go(&mut self, rule: Rule, next: Focus) -> Step {
        self.focus = next;
        Ok(rule)
    }

    /// A constant is a value already.
    #[inline]
    pub fn focus_on(&self, e: E) -> Focus {
        if let Expr::Const(c) = self.program.exprs[e] { Focus::Value(c) } else { Focus::Evaluate(e) }
    }

    /// `… → e ▷ K`
    fn go_evaluate(&mut self, rule: Rule, e: E) -> Step {
        self.go(rule, self.focus_on(e))
    }

    /// `… → e ▷ (frame, K)`
    fn descend(&mut self, rule: Rule, e: E, frame: Frame) -> Step {
        self.frames.push(frame);
        self.go_evaluate(rule, e)
    }

    /// `e ▷ K`
    fn evaluate(&mut self, whole: E) -> Step {
        let inside = Frame::First(whole);
        match self.program.exprs[whole] {
            Expr::Const(_) => unreachable!("a constant is a value"),
            // x ▷ K → η(x) ▷ K
            Expr::Var(x) => match self.slots[self.base + x.slot as usize] {
                Value::Absent | Value::Nothing => Err(self.unset(x, whole)),
                v => self.go("var", Focus::Value(v)),
            },
            // e1 ⊙ e2 ▷ K → e1 ▷ (_ ⊙ e2, K)
            Expr::Binary(op, e1, second) => self.descend("binary-left", e1, Frame::Left { op, second, whole }),
            // e1 && e2 ▷ K → e1 ▷ (_ && e2, K), and likewise for each expression with a first operand
            Expr::And(e, _) => self.descend("and", e, inside),
            Expr::Or(e, _) => self.descend("or", e, inside),
            Expr::Unary(_, e) => self.descend("unary-operand", e, inside),
            Expr::Cond(e, ..) => self.descend("cond", e, inside),
            Expr::Load(_, e) => self.descend("load-address", e, inside),
            Expr::Field(e, ..) => self.descend("field-address", e, inside),
            Expr::Elem(e, ..) => self.descend("elem-array", e, inside),
            Expr::AllocArray(.., e) => self.descend("array-length", e, inside),
            // S ; η ⊢ f() ▷ K → (S, ⟨η, K⟩) ; · ⊢ s ▶ ·
            Expr::Call(f, _, 0) => self.call(["call-nullary", "call-nullary"], f, 0, whole),
            // f(e1, e2) ▷ K → e1 ▷ (f(_, e2), K)
            Expr::Call(_, first, _) => {
                self.descend("call-first", self.program.arguments[first as usize], Frame::Argument(whole, 0))
            }
            // H ⊢ alloc(τ) ▷ K → H[a ↦ []] ⊢ a ▷ K   if a is fresh
            Expr::Alloc(_, size) => {
                let a = self.world.heap.alloc(size.into())?;
                self.go("alloc", Focus::Value(a))
            }
        }
    }

    /// `s ▶ K`
    fn execute(&mut self, whole: S) -> Step {
        let inside = Frame::Operand(whole);
        match self.program.stmts[whole] {
            // seq(s1, s2) ▶ K → s1 ▶ (s2, K)
            Stmt::Seq(s1, s2) => {
                self.frames.push(Frame::Next(s2));
                self.go("seq", Focus::Execute(s1))
            }
            Stmt::Nop => self.next_statement(),
            // assign(x, e) ▶ K → e ▷ (assign(x, _), K), and likewise for each statement with an expression
            Stmt::Assign(_, e) => self.descend("assign-value", e, inside),
            Stmt::If(e, ..) => self.descend("if", e, inside),
            Stmt::Assert(e) => self.descend("assert", e, inside),
            Stmt::Eval(e) => self.descend("expression", e, inside),
            Stmt::Return(e) => self.descend("return-value", e, inside),
            Stmt::Store(e, _) => self.descend("store-address", e, inside),
            Stmt::Update(_, _, e, _) => self.descend("update-address", e, inside),
            // while(e, s) ▶ K → if(e, seq(s, while(e, s)), nop) ▶ K
            Stmt::While(.., unfolded) => self.go("while", Focus::Execute(unfolded)),
            // η ⊢ decl(x, τ, s) ▶ K → η[x ↦ nothing] ⊢ s ▶ K
            Stmt::Decl(x, _, s) => {
                self.slots[self.base + x.slot as usize] = Value::Nothing;
                self.go("decl", Focus::Execute(s))
            }
        }
    }

    /// nop ▶ (s, K) → s ▶ K
    fn next_statement(&mut self) -> Step {
        let Some(&Frame::Next(s)) = self.frames.last() else { return Err(self.end()) };
        self.frames.pop();
        self.go("nop", Focus::Execute(s))
    }

    #[cold]
    fn end(&self) -> Stop {
        match self.focus {
            Focus::Exception(trap) => trap.outcome("exception", self.raised_at),
            Focus::Result(_) => Outcome::Normal,
            _ if self.callers.is_empty() => Outcome::Normal,
            _ => Outcome::wanted(
                "nop",
                "a statement to go on with",
                "the end of the function",
                self.program.functions.span(self.function),
            ),
        }
        .into()
    }

    /// `v ▷ (frame, K)`
    fn apply_frame(&mut self, v: Value) -> Step {
        match self.frames.pop().unwrap_or(Frame::Bottom) {
            // c1 ▷ (_ ⊙ e2, K) → e2 ▷ (c1 ⊙ _, K)
            Frame::Left { op, second, whole } => {
                self.descend("binary-right", second, Frame::Right { op, first: v, whole })
            }
            // c2 ▷ (c1 ⊙ _, K) → c ▷ K, or exception(arith)
            Frame::Right { op, first, whole } if EXACT && wraps(op, first, v) => {
                Err(crate::from_imp::too_large(self.program.exprs.span(whole)).into())
            }
            Frame::Right { op, first, whole } => {
                self.go_result(["binary", "binary-undefined"], op.apply(first, v), whole)
            }
            Frame::Operand(whole) => self.resume_statement(v, whole),
            // c1 ▷ (f(_, e2), K) → e2 ▷ (f(c1, _), K), until the last argument
            Frame::Argument(whole, index) => {
                let Expr::Call(f, first, count) = self.program.exprs[whole] else {
                    unreachable!("a call made this frame")
                };
                self.slots.push(v);
                match index + 1 {
                    next if next < count => self.descend(
                        "call-next",
                        self.program.arguments[(first + next) as usize],
                        Frame::Argument(whole, next),
                    ),
                    _ => self.call(["call", "external"], f, count, whole),
                }
            }
            Frame::First(whole) => self.resume_expression(v, whole),
            // i ▷ (elem(a, _, k), K) → a + i * k ▷ K, or exception(mem)
            Frame::Index(whole, a) => {
                let Expr::Elem(.., size) = self.program.exprs[whole] else { unreachable!("`elem` made this frame") };
                self.go_result(["elem", "elem-outside"], self.world.heap.element(a, v, size), whole)
            }
            // H ⊢ v ▷ (store(a, _), K) → H[a ↦ v] ⊢ nop ▶ K, and likewise for `update`
            Frame::Stored(whole, a) => {
                let (rules, new) = match (self.program.stmts[whole], a) {
                    (Stmt::Update(..), Value::Null) => (["update", "update-null"], Err(Trap::Mem)),
                    (Stmt::Update(scalar, op, ..), _) => (
                        ["update", "update-undefined"],
                        self.world.heap.load(scalar, a).and_then(|old| op.apply(old, v)),
                    ),
                    _ => (["store", "store-null"], Ok(v)),
                };
                match Heap::address(a).and_then(|address| Ok((address, new?))) {
                    Ok((address, new)) => {
                        self.world.heap.write(address, new)?;
                        self.go(rules[0], Focus::Nop)
                    }
                    Err(trap) => self.raise(rules, trap, self.program.stmts.span(whole)),
                }
            }
            // c ▷ · → value(c)
            Frame::Bottom | Frame::Next(_) => self.go("value", Focus::Result(v)),
        }
    }

    fn resume_statement(&mut self, v: Value, whole: S) -> Step {
        match (self.program.stmts[whole], v) {
            // η ⊢ v ▷ (assign(x, _), K) → η[x ↦ v] ⊢ nop ▶ K
            (Stmt::Assign(x, _), _) => {
                self.slots[self.base + x.slot as usize] = v;
                self.go("assign", Focus::Nop)
            }
            // true ▷ (if(_, s1, s2), K) → s1 ▶ K, and false ▷ (if(_, s1, s2), K) → s2 ▶ K
            (Stmt::If(_, s1, _), Value::True) => self.go("if-true", Focus::Execute(s1)),
            (Stmt::If(_, _, s2), Value::False) => self.go("if-false", Focus::Execute(s2)),
            // (S, ⟨η', K'⟩) ; η ⊢ v ▷ (return(_), K) → S ; η' ⊢ v ▷ K'
            (Stmt::Return(_), _) => {
                let Some(caller) = self.callers.pop() else { return self.go("return-outermost", Focus::Result(v)) };
                self.frames.truncate(caller.frames as usize);
                self.slots.truncate(self.base);
                (self.function, self.base) = (caller.function, caller.base as usize);
                self.go("return", Focus::Value(v))
            }
            // a ▷ (store(_, e), K) → e ▷ (store(a, _), K), and likewise for `update`
            (Stmt::Store(_, e), _) => self.descend("store-value", e, Frame::Stored(whole, v)),
            (Stmt::Update(.., e), _) => self.descend("update-value", e, Frame::Stored(whole, v)),
            // v ▷ (discard, K) → nop ▶ K
            (Stmt::Eval(_), _) => self.go("discard", Focus::Nop),
            // true ▷ (assert(_), K) → nop ▶ K, and false ▷ (assert(_), K) → exception(abort)
            (Stmt::Assert(_), Value::True) => self.go("assert-true", Focus::Nop),
            (Stmt::Assert(_), Value::False) => {
                self.raise(["assert-false"; 2], Trap::Abort, self.program.stmts.span(whole))
            }
            (Stmt::Assert(e), _) => Err(self.not_a_truth("assert-true", v, e)),
            (Stmt::If(e, ..), _) => Err(self.not_a_truth("if-true", v, e)),
            _ => unreachable!("no other statement has an operand"),
        }
    }

    fn resume_expression(&mut self, v: Value, whole: E) -> Step {
        let (rules, result) = match (self.program.exprs[whole], v) {
            // false ▷ (_ && e2, K) → false ▷ K and true ▷ (_ && e2, K) → e2 ▷ K, and likewise for `||` and `? :`
            (Expr::And(..), Value::False) => return self.go("and-false", Focus::Value(v)),
            (Expr::And(_, e2), Value::True) => return self.go_evaluate("and-true", e2),
            (Expr::Or(..), Value::True) => return self.go("or-true", Focus::Value(v)),
            (Expr::Or(_, e2), Value::False) => return self.go_evaluate("or-false", e2),
            (Expr::Cond(_, e1, _), Value::True) => return self.go_evaluate("cond-true", e1),
            (Expr::Cond(_, _, e2), Value::False) => return self.go_evaluate("cond-false", e2),
            (Expr::And(e, _), _) => return Err(self.not_a_truth("and-true", v, e)),
            (Expr::Or(e, _), _) => return Err(self.not_a_truth("or-true", v, e)),
            (Expr::Cond(e, ..), _) => return Err(self.not_a_truth("cond-true", v, e)),
            // a ▷ (elem(_, e2, k), K) → e2 ▷ (elem(a, _, k), K)
            (Expr::Elem(_, e2, _), _) => return self.descend("elem-index", e2, Frame::Index(whole, v)),
            (Expr::Unary(..), Value::Int(i32::MIN)) if EXACT => {
                return Err(crate::from_imp::too_large(self.program.exprs.span(whole)).into());
            }
            // c ▷ (⊖_, K) → ⊖c ▷ K, and likewise for the operations on the heap
            (Expr::Unary(op, _), _) => (["unary"; 2], op.apply(v)),
            (Expr::Load(scalar, _), _) => (["load", "load-null"], self.world.heap.load(scalar, v)),
            (Expr::Field(.., offset), _) => (["field", "field-null"], Heap::field(v, offset)),
            (Expr::AllocArray(_, size, _), _) => (["array", "array-negative"], self.world.heap.alloc_array(size, v)?),
            _ => unreachable!("no other expression has this frame"),
        };
        self.go_result(rules, result, whole)
    }

    fn go_result(&mut self, rules: [Rule; 2], result: Result<Value, Trap>, whole: E) -> Step {
        match result {
            Ok(v) => self.go(rules[0], Focus::Value(v)),
            Err(trap) => self.raise(rules, trap, self.program.exprs.span(whole)),
        }
    }

    /// S ; η ⊢ c2 ▷ (f(c1, _), K) → (S, ⟨η, K⟩) ; [x1 ↦ c1, x2 ↦ c2] ⊢ s ▶ ·
    #[inline]
    pub fn call(&mut self, rules: [Rule; 2], f: Id<Function>, count: u32, whole: E) -> Step {
        let (function, base) = (&self.program.functions[f], self.slots.len() - count as usize);
        let (Body::Defined(body), true) = (function.body, function.parameters == count) else {
            return self.call_external(rules, function, base, whole);
        };
        if self.callers.len() >= CALL_DEPTH || self.frames.len() + base / 4 >= FRAMES {
            return Err(Limit::Depth.into());
        }
        self.callers.push(Caller { function: self.function, base: self.base as u32, frames: self.frames.len() as u32 });
        self.frames.push(Frame::Bottom);
        for _ in count as usize..function.locals.len() {
            self.slots.push(Value::Absent);
        }
        (self.function, self.base) = (f, base);
        self.go(rules[0], Focus::Execute(body))
    }

    fn call_external(&mut self, rules: [Rule; 2], function: &Function, base: usize, whole: E) -> Step {
        let at = self.program.exprs.span(whole);
        if !matches!(function.body, Body::External) {
            return Err(Outcome::wanted(rules[0], "a definition with that many parameters", "none", at).into());
        }
        let operands = self
            .frames
            .iter()
            .filter_map(|frame| if let Frame::Right { first, .. } = frame { Some(*first) } else { None });
        self.world.heap.free_dead_doubles(self.slots.iter().copied().chain(operands));
        let v = self.world.externals.call(&mut self.world.heap, function.name, &self.slots[base..], at)?;
        self.slots.truncate(base);
        self.go(rules[1], Focus::Value(v))
    }

    /// The side condition of the first rule has failed. The second rule raises an exception, unless a type is wrong.
    #[cold]
    fn raise(&mut self, [rule, otherwise]: [Rule; 2], trap: Trap, at: Span) -> Step {
        self.raised_at = at;
        if trap == Trap::IllTyped {
            Err(trap.outcome(rule, at).into())
        } else {
            self.go(otherwise, Focus::Exception(trap))
        }
    }

    #[cold]
    fn not_a_truth(&self, rule: Rule, v: Value, e: E) -> Stop {
        let found = opsem_c0::NOTATION.show_short(&self.phrases.value(v, &self.world.heap), 40);
        Outcome::wanted(rule, "`true` or `false`", found, self.program.exprs.span(e)).into()
    }

    #[cold]
    fn unset(&self, x: Local, e: E) -> Stop {
        Outcome::unset("var", self.program.name(x), self.program.exprs.span(e)).into()
    }
}

/// Whether the exact result of the operation is not what C0 gives.
pub fn wraps(op: BinOp, v1: Value, v2: Value) -> bool {
    let (Value::Int(c1), Value::Int(c2)) = (v1, v2) else { return false };
    match op {
        BinOp::Add => c1.overflowing_add(c2).1,
        BinOp::Sub => c1.overflowing_sub(c2).1,
        BinOp::Mul => c1.overflowing_mul(c2).1,
        BinOp::Div | BinOp::Rem => (c1, c2) == (i32::MIN, -1),
        _ => false,
    }
}
