//! Programs as terms, and the notation that prints them.

use crate::{C, Cmd, D, Decl, E, Expr, Program, Var};
use opsem_core::{Value, deep, name};
use opsem_notation::{Dialect, Notation, Term};
use std::cell::OnceCell;
use std::sync::LazyLock;

pub static NOTATION: LazyLock<Notation> = LazyLock::new(|| {
    Notation::new(Dialect {
        forms: FORMS,
        symbols: &[":= ≔", "!= <>", "= ==", "not ! ~ ¬", "and && ∧", "or || ∨"],
        literals_are_phrases: true,
        soft_keywords: &["read", "print"],
        ..Dialect::PLAIN
    })
});

const FORMS: &[(&str, u8, &str)] = &[
    ("resultis", 1, "_2 resultis _4"),
    (";", 2, "_3; _2"),
    ("skip", 10, "skip"),
    (":=", 3, "_9 := _4"),
    ("if", 3, "if _4 then _3 else _3"),
    ("if", 3, "if _4 then _3"),
    ("if", 3, "if _4 _3 _3"),
    ("while", 3, "while _4 do _3"),
    ("while", 3, "while _4 _3"),
    ("local", 3, "local _x := _4 in _3"),
    ("raise", 10, "raise"),
    ("handle", 3, "try _2 handle _3"),
    ("catch", 3, "try _2 catch (_4) _3"),
    ("repeat", 3, "repeat _2 until _4"),
    ("do-while", 3, "do _3 while _4"),
    ("times", 3, "do _3 times _3"),
    ("for", 3, "for _x := _4 to _4 do _3"),
    ("for-try", 3, "for _x := _4 to _4 try _3 else _3"),
    ("loop", 3, "loop _3"),
    ("break", 10, "break"),
    ("continue", 10, "continue"),
    ("throw", 3, "throw _4"),
    ("fail", 10, "fail"),
    ("begin", 3, "begin { _2 } in _3"),
    ("var", 3, "var _x"),
    ("proc", 3, "proc _x(_x) := _3"),
    ("call", 3, "call _x(_4)"),
    ("read", 3, "read _x"),
    ("print", 3, "print _4"),
    // What is left of a command that has begun.
    ("count", 3, "for _x from _v to _v do _3"),
    ("attempt", 3, "for _x from _v to _v try _3"),
    ("then", 1, "_3 then _3"),
    ("retry", 1, "_3 retry _3"),
    ("restoring", 1, "_3 restoring _x = _v"),
    // Expressions.
    ("or", 4, "_4 or _5"),
    ("and", 5, "_5 and _6"),
    ("not", 6, "not _6"),
    ("<", 7, "_8 < _8"),
    ("<=", 7, "_8 <= _8"),
    ("=", 7, "_8 = _8"),
    ("!=", 7, "_8 != _8"),
    (">", 7, "_8 > _8"),
    (">=", 7, "_8 >= _8"),
    ("+", 8, "_8 + _9"),
    ("-", 8, "_8 - _9"),
    ("*", 9, "_9 * _a"),
    ("/", 9, "_9 / _a"),
    ("%", 9, "_9 % _a"),
    ("neg", 10, "-_a"),
    ("deref", 10, "*_x"),
    ("&", 15, "&_x"),
    ("true", 10, "true"),
    ("false", 10, "false"),
];

/// The terms of a program's phrases, each built once and only when asked for.
pub struct Phrases<'p> {
    program: &'p Program,
    /// `None` if each phrase is asked for only once.
    cache: Option<Cache>,
}

#[derive(Default)]
struct Cache {
    exprs: OnceCell<Vec<OnceCell<Term>>>,
    cmds: OnceCell<Vec<OnceCell<Term>>>,
}

impl<'p> Phrases<'p> {
    pub fn new(program: &'p Program) -> Self {
        Phrases { program, cache: Some(Cache::default()) }
    }

    pub(crate) fn whole(program: &Program) -> Term {
        Phrases { program, cache: None }.cmd(program.main)
    }

    pub fn var(&self, x: Var) -> Term {
        self.program.variables.term(x)
    }

    pub fn expr(&self, e: E) -> Term {
        let Some(cache) = &self.cache else { return deep(|| self.build_expr(e)) };
        let cache = cache.exprs.get_or_init(|| vec![OnceCell::new(); self.program.exprs.count()]);
        cache[e.index()].get_or_init(|| deep(|| self.build_expr(e))).clone()
    }

    pub fn cmd(&self, c: C) -> Term {
        let Some(cache) = &self.cache else { return deep(|| self.build_cmd(c)) };
        let cache = cache.cmds.get_or_init(|| vec![OnceCell::new(); self.program.cmds.count()]);
        cache[c.index()].get_or_init(|| deep(|| self.build_cmd(c))).clone()
    }

    pub fn decl(&self, d: D) -> Term {
        let (op, args) = deep(|| match self.program.decls[d] {
            Decl::Var(x) => ("var", vec![self.var(x)]),
            Decl::Proc(p, x, c) => ("proc", vec![self.var(p), self.var(x), self.cmd(c)]),
            Decl::Seq(d1, d2) => (";", vec![self.decl(d1), self.decl(d2)]),
        });
        Term::node_at(self.program.decls.span(d), op, args)
    }

    /// `for x from i to j do c` if `op` is `count`, and `… try c` if it is `attempt`.
    pub fn range(&self, op: &str, x: Var, i: &Value, j: &Value, c: C) -> Term {
        Term::node(op, [self.var(x), i.clone().into(), j.clone().into(), self.cmd(c)])
    }

    fn build_expr(&self, e: E) -> Term {
        let at = self.program.exprs.span(e);
        match self.program[e] {
            Expr::Num(ref n) => n.clone().into(),
            Expr::Var(x) => self.var(x),
            Expr::Bool(truth) => Term::of(at, if truth { name!("true") } else { name!("false") }, []),
            Expr::Neg(e) => Term::of(at, name!("neg"), [self.expr(e)]),
            Expr::Not(e) => Term::of(at, name!("not"), [self.expr(e)]),
            Expr::Bin(op, e1, e2) => Term::of(at, op.name(), [self.expr(e1), self.expr(e2)]),
            Expr::And(e1, e2) => Term::of(at, name!("and"), [self.expr(e1), self.expr(e2)]),
            Expr::Or(e1, e2) => Term::of(at, name!("or"), [self.expr(e1), self.expr(e2)]),
            Expr::Deref(x) => Term::of(at, name!("deref"), [self.expr(x)]),
            Expr::AddrOf(x) => Term::of(at, name!("&"), [self.var(x)]),
            Expr::ResultIs(c, e) => Term::of(at, name!("resultis"), [self.cmd(c), self.expr(e)]),
        }
    }

    fn build_cmd(&self, command: C) -> Term {
        let (x, e, c) = (|x| self.var(x), |e| self.expr(e), |c| self.cmd(c));
        let at = self.program.cmds.span(command);
        match self.program[command] {
            Cmd::Skip => Term::of(at, name!("skip"), []),
            Cmd::Assign(y, a) => Term::of(at, name!(":="), [x(y), e(a)]),
            Cmd::Seq(c1, c2) => Term::of(at, name!(";"), [c(c1), c(c2)]),
            Cmd::If(b, c1, c2) => Term::of(at, name!("if"), [e(b), c(c1), c(c2)]),
            Cmd::While(b, body) => Term::of(at, name!("while"), [e(b), c(body)]),
            Cmd::Local(y, a, body) => Term::of(at, name!("local"), [x(y), e(a), c(body)]),
            Cmd::Store(p, a) => Term::of(at, name!(":="), [Term::node("deref", [e(p)]), e(a)]),
            Cmd::Raise => Term::of(at, name!("raise"), []),
            Cmd::Handle(c1, c2) => Term::of(at, name!("handle"), [c(c1), c(c2)]),
            Cmd::Repeat(body, b) => Term::of(at, name!("repeat"), [c(body), e(b)]),
            Cmd::DoWhile(body, b) => Term::of(at, name!("do-while"), [c(body), e(b)]),
            Cmd::Times(a, body) => Term::of(at, name!("times"), [e(a), c(body)]),
            Cmd::For(y, a, b, body) => Term::of(at, name!("for"), [x(y), e(a), e(b), c(body)]),
            Cmd::Loop(body) => Term::of(at, name!("loop"), [c(body)]),
            Cmd::Break => Term::of(at, name!("break"), []),
            Cmd::Continue => Term::of(at, name!("continue"), []),
            Cmd::Throw(a) => Term::of(at, name!("throw"), [e(a)]),
            Cmd::Catch(c1, a, c2) => Term::of(at, name!("catch"), [c(c1), e(a), c(c2)]),
            Cmd::Fail => Term::of(at, name!("fail"), []),
            Cmd::ForTry(y, a, b, c1, c2) => Term::of(at, name!("for-try"), [x(y), e(a), e(b), c(c1), c(c2)]),
            Cmd::Block(d, body) => Term::of(at, name!("begin"), [self.decl(d), c(body)]),
            Cmd::Call(p, a) => Term::of(at, name!("call"), [x(p), e(a)]),
            Cmd::Read(y) => Term::of(at, name!("read"), [x(y)]),
            Cmd::Print(a) => Term::of(at, name!("print"), [e(a)]),
        }
    }
}
