//! Statements: each is elaborated, and says whether it returns on every path.

use super::{Checked, Checker};
use crate::runtime::{BinOp, Value};
use crate::surface::{self, Stmt as Written};
use crate::{Expr, S, Stmt, Type};
use opsem_core::{Span, deep};

impl Checker<'_> {
    /// Statements in a scope of their own. A declaration takes the rest of them as its body.
    pub(super) fn block(&mut self, statements: &[surface::S]) -> Checked<(S, bool)> {
        let outside = self.scope.assigned.len();
        let (mut pieces, mut returns) = (Vec::new(), false);
        for s in statements {
            let span = self.nodes.stmts.span(*s);
            if let Written::Declare(x, initializer) = self.nodes.stmts[*s] {
                let value = initializer.map(|e| self.value_of_type(e, x.ty)).transpose()?;
                let local = self.declare_variable(x, value.is_some())?;
                pieces.push((Err((local, x.ty)), span));
                pieces.extend(value.map(|e| (Ok(self.program.stmts.add(Stmt::Assign(local, e), span)), span)));
            } else {
                let (s, always) = deep(|| self.statement(*s))?;
                pieces.push((Ok(s), span));
                returns |= always;
            }
        }
        self.scope.keep(outside);
        let stmts = &mut self.program.stmts;
        let joined = pieces.into_iter().rev().fold(None, |rest, (piece, span)| {
            let stmt = match (piece, rest) {
                (Ok(last), None) => return Some(last),
                (Ok(s), Some(rest)) => Stmt::Seq(s, rest),
                (Err((x, ty)), _) => Stmt::Decl(x, ty, rest.unwrap_or_else(|| stmts.add(Stmt::Nop, span))),
            };
            Some(stmts.add(stmt, span))
        });
        Ok((joined.unwrap_or_else(|| stmts.add(Stmt::Nop, Span::NONE)), returns))
    }

    fn statement(&mut self, s: surface::S) -> Checked<(S, bool)> {
        let (span, bool) = (self.nodes.stmts.span(s), self.ty(Type::Bool));
        let (stmt, returns) = match self.nodes.stmts[s] {
            Written::Declare(..) => return self.block(&[s]),
            Written::Block(ref statements) => return self.block(statements),
            Written::Assign(target, op, e) => (self.assignment(target, op, e, span)?, false),
            Written::Assert(e) => (Stmt::Assert(self.value_of_type(e, bool)?), false),
            Written::Eval(e) => {
                let (e, ty) = self.expression(e)?;
                if self.kind(ty) != Type::Void {
                    self.require_small(ty, span, "a statement")?;
                }
                (Stmt::Eval(e), false)
            }
            Written::If(e, s1, s2) => {
                let (e, before) = (self.value_of_type(e, bool)?, self.scope.assigned.clone());
                let (s1, first_returns) = self.block(&[s1])?;
                let in_first = std::mem::replace(&mut self.scope.assigned, before);
                let (s2, second_returns) = self.block(s2.as_slice())?;
                self.scope.assigned.iter_mut().zip(in_first).for_each(|(in_second, in_first)| *in_second &= in_first);
                (Stmt::If(e, s1, s2), first_returns && second_returns)
            }
            Written::Loop(e, body, step) => {
                let (e, before) = (self.value_of_type(e, bool)?, self.scope.assigned.clone());
                let (mut body, _) = self.block(&[body])?;
                if let Some(step) = step {
                    let (step, _) = self.statement(step)?;
                    body = self.program.stmts.add(Stmt::Seq(body, step), span);
                }
                self.scope.assigned = before;
                return Ok((self.program.add_while(e, body, span), false));
            }
            Written::Return(e) => return Ok((self.return_statement(e, span)?, true)),
        };
        Ok((self.program.stmts.add(stmt, span), returns))
    }

    fn return_statement(&mut self, e: Option<surface::E>, span: Span) -> Checked<S> {
        let result = self.scope.result;
        let is_void = result.is_some_and(|ty| self.kind(ty) == Type::Void);
        self.require(e.is_none() == is_void, span, || match is_void {
            true => "a `void` function cannot return a value".into(),
            false => "this `return` needs a value".into(),
        })?;
        let value = match (e, result) {
            (Some(e), Some(ty)) => Some(self.value_of_type(e, ty)?),
            (e, _) => e.map(|e| self.value(e)).transpose()?.map(|(e, _)| e),
        };
        // What follows is never reached, so there every variable in scope counts as assigned.
        self.scope.assigned.fill(true);
        Ok(match value {
            Some(e) => self.program.stmts.add(Stmt::Return(e), span),
            None => self.return_nothing(span),
        })
    }

    pub(super) fn return_nothing(&mut self, span: Span) -> S {
        let nothing = self.program.exprs.add(Expr::Const(Value::Nothing), span);
        self.program.stmts.add(Stmt::Return(nothing), span)
    }

    fn assignment(&mut self, target: surface::E, op: Option<BinOp>, e: surface::E, span: Span) -> Checked<Stmt> {
        let (int, at) = (self.ty(Type::Int), self.nodes.exprs.span(target));
        if let surface::Expr::Var(name) = self.nodes.exprs[target] {
            let (x, ty) = self.variable(name, at)?;
            let value = match op {
                None => self.value_of_type(e, ty)?,
                Some(op) => {
                    let whole = Expr::Binary(op, self.value_of_type(target, int)?, self.value_of_type(e, int)?);
                    self.program.exprs.add(whole, span)
                }
            };
            self.scope.assign(name);
            return Ok(Stmt::Assign(x, value));
        }
        let (address, ty) = self.address(target)?;
        self.require_small(ty, at, "what is assigned")?;
        let value = self.value_of_type(e, ty)?;
        let Some(op) = op else { return Ok(Stmt::Store(address, value)) };
        self.require_type(ty, int, at)?;
        Ok(Stmt::Update(self.scalar(ty), op, address, value))
    }
}
