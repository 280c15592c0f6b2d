//! imp as bare C0 statements.
//!
//! Every imp value becomes an `int`. A comparison that is used as a number becomes `b ? 1 : 0`, and a number that is
//! used as a condition becomes `e != 0`. C0 allows no shadowing, so each `local` gets a new name.

use opsem_c0::runtime::{BinOp, UnOp, Value};
use opsem_c0::{E, Entry, Expr, Local, Program, S, Stmt, Type};
use opsem_core::{Name, Outcome, Span, deep};
use opsem_imp::{self as imp, Cmd};

type Translated<T> = Result<T, Outcome>;

struct Translator<'p> {
    source: &'p imp::Program,
    code: Program,
    /// The C0 variable that each imp variable is here.
    scope: Vec<Local>,
    /// The phrase being translated.
    span: Span,
}

pub fn too_large(at: Span) -> Outcome {
    Outcome::NotApplicable("a value leaves the 32-bit integers".into(), at)
}

fn constant(n: &opsem_core::Value, at: Span) -> Translated<Value> {
    let small = if let opsem_core::Value::Int(n) = n { i32::try_from(*n).ok() } else { None };
    small.map(Value::Int).ok_or_else(|| too_large(at))
}

pub fn translate(source: &imp::Program) -> Translated<Program> {
    let mut code = Program::default();
    let scope = source.variables.names().map(|x| code.add_local(code.outermost, x)).collect();
    let initial =
        source.variables.cells().into_iter().map(|v| v.map_or(Ok(Value::Absent), |n| constant(&n, Span::NONE)));
    code.initial = initial.collect::<Translated<_>>()?;
    let mut translator = Translator { source, code, scope, span: Span::NONE };
    let entry = Entry::Statements(translator.command(source.main)?);
    Ok(Program { entry, ..translator.code })
}

impl Translator<'_> {
    fn expr(&mut self, expr: Expr) -> E {
        self.code.exprs.add(expr, self.span)
    }

    fn stmt(&mut self, stmt: Stmt) -> S {
        self.code.stmts.add(stmt, self.span)
    }

    fn int(&mut self, n: i32) -> E {
        self.expr(Expr::Const(Value::Int(n)))
    }

    fn at<T>(&mut self, span: Span, translate: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.span, span);
        let translated = deep(|| translate(self));
        self.span = outer;
        translated
    }

    fn number(&mut self, e: imp::E) -> Translated<E> {
        self.at(self.source.exprs.span(e), |this| {
            let expr = match this.source[e] {
                imp::Expr::Num(ref n) => Expr::Const(constant(n, this.span)?),
                imp::Expr::Var(x) => Expr::Var(this.scope[x.index()]),
                imp::Expr::Neg(e) => this.number(e).map(|e| match this.code.exprs[e] {
                    Expr::Const(Value::Int(c)) => Expr::Const(Value::Int(-c)),
                    _ => Expr::Unary(UnOp::Neg, e),
                })?,
                imp::Expr::Bin(op, e1, e2) if !operator(op).is_comparison() => {
                    Expr::Binary(operator(op), this.number(e1)?, this.number(e2)?)
                }
                imp::Expr::Deref(_) | imp::Expr::AddrOf(_) | imp::Expr::ResultIs(..) => return Err(this.no_rule()),
                _ => Expr::Cond(this.condition(e)?, this.int(1), this.int(0)),
            };
            Ok(this.expr(expr))
        })
    }

    fn condition(&mut self, e: imp::E) -> Translated<E> {
        self.at(self.source.exprs.span(e), |this| {
            let expr = match this.source[e] {
                imp::Expr::Bool(truth) => Expr::Const(truth.into()),
                imp::Expr::Not(b) => Expr::Unary(UnOp::Not, this.condition(b)?),
                imp::Expr::And(b1, b2) => Expr::And(this.condition(b1)?, this.condition(b2)?),
                imp::Expr::Or(b1, b2) => Expr::Or(this.condition(b1)?, this.condition(b2)?),
                imp::Expr::Bin(op, e1, e2) if operator(op).is_comparison() => {
                    Expr::Binary(operator(op), this.number(e1)?, this.number(e2)?)
                }
                _ => Expr::Binary(BinOp::Ne, this.number(e)?, this.int(0)),
            };
            Ok(this.expr(expr))
        })
    }

    fn command(&mut self, c: imp::C) -> Translated<S> {
        self.at(self.source.cmds.span(c), |this| this.equation(c))
    }

    fn equation(&mut self, c: imp::C) -> Translated<S> {
        let stmt = match self.source[c] {
            Cmd::Skip => Stmt::Nop,
            Cmd::Assign(x, e) => Stmt::Assign(self.scope[x.index()], self.number(e)?),
            Cmd::Seq(c1, c2) => Stmt::Seq(self.command(c1)?, self.command(c2)?),
            Cmd::If(e, c1, c2) => Stmt::If(self.condition(e)?, self.command(c1)?, self.command(c2)?),
            Cmd::While(e, c) => {
                let (e, body) = (self.condition(e)?, self.command(c)?);
                return Ok(self.code.add_while(e, body, self.span));
            }
            Cmd::Local(x, e, c) => {
                let value = self.number(e)?;
                return self.with_new(&self.source.variables.name(x), Type::Int, value, |this, local| {
                    let outer = std::mem::replace(&mut this.scope[x.index()], local);
                    let body = this.command(c);
                    this.scope[x.index()] = outer;
                    body
                });
            }
            Cmd::DoWhile(c, e) => return self.condition(e).and_then(|goes_on| self.tested_after(c, goes_on)),
            Cmd::Repeat(c, e) => {
                let goes_on = self.condition(e).map(|b| self.expr(Expr::Unary(UnOp::Not, b)))?;
                return self.tested_after(c, goes_on);
            }
            Cmd::Times(e, c) => {
                let first = self.int(1);
                return self.counted(None, first, e, c);
            }
            Cmd::For(x, e1, e2, c) => return self.number(e1).and_then(|first| self.counted(Some(x), first, e2, c)),
            _ => return Err(self.no_rule()),
        };
        Ok(self.stmt(stmt))
    }

    /// `bool again = true; while (again) { c; again = goes_on; }`
    fn tested_after(&mut self, c: imp::C, goes_on: E) -> Translated<S> {
        let yes = self.expr(Expr::Const(Value::True));
        self.with_new("again", Type::Bool, yes, |this, again| {
            let round = Stmt::Seq(this.command(c)?, this.stmt(Stmt::Assign(again, goes_on)));
            let (test, round) = (this.expr(Expr::Var(again)), this.stmt(round));
            Ok(this.code.add_while(test, round, this.span))
        })
    }

    /// `int i = first; int last = limit; while (i <= last) { x = i; c; i = i + 1; }`
    fn counted(&mut self, x: Option<imp::Var>, first: E, limit: imp::E, c: imp::C) -> Translated<S> {
        let limit = self.number(limit)?;
        self.with_new("i", Type::Int, first, |this, i| {
            this.with_new("last", Type::Int, limit, |this, last| {
                let (count, last, one) = (this.expr(Expr::Var(i)), this.expr(Expr::Var(last)), this.int(1));
                let (test, following) =
                    (this.expr(Expr::Binary(BinOp::Le, count, last)), this.expr(Expr::Binary(BinOp::Add, count, one)));
                let mut round = Stmt::Seq(this.command(c)?, this.stmt(Stmt::Assign(i, following)));
                if let Some(x) = x {
                    round = Stmt::Seq(this.stmt(Stmt::Assign(this.scope[x.index()], count)), this.stmt(round));
                }
                let round = this.stmt(round);
                Ok(this.code.add_while(test, round, this.span))
            })
        })
    }

    /// `decl(x, τ, seq(assign(x, value), body))`, for a new `x` that is named after `stem`.
    fn with_new(
        &mut self,
        stem: &str,
        ty: Type,
        value: E,
        body: impl FnOnce(&mut Self, Local) -> Translated<S>,
    ) -> Translated<S> {
        let mut name = format!("{stem}_{}", self.code.initial.len() + 1 - self.scope.len());
        while self.source.variables.has(Name::from(&name)) {
            name.push('\'');
        }
        let (x, ty) =
            (self.code.add_local(self.code.outermost, Name::from(&name)), self.code.types.add(ty, Span::NONE));
        self.code.initial.push(Value::Absent);
        let scope = Stmt::Seq(self.stmt(Stmt::Assign(x, value)), body(self, x)?);
        let scope = self.stmt(scope);
        Ok(self.stmt(Stmt::Decl(x, ty, scope)))
    }

    fn no_rule(&self) -> Outcome {
        Outcome::NotApplicable("no translation for this phrase".into(), self.span)
    }
}

fn operator(op: opsem_core::BinOp) -> BinOp {
    BinOp::from_symbol(op.symbol()).unwrap_or(BinOp::Eq)
}
