//! Declarations: `begin { var x; proc p(x) := c } in c`, and `begin var x := e; proc p is c; c end`.

use super::{Parser, skip_semicolons};
use crate::{C, Cmd, D, Decl};
use nom::Parser as _;
use nom::branch::alt;
use nom::combinator::opt;
use nom::sequence::delimited;
use opsem_syntax::{Parsed, Tokens, expect, nested, symbol, wanted};

impl Parser<'_> {
    /// A sequence that may start with declarations, each of which holds for the rest of it.
    pub(super) fn block<'t>(&self, start: Tokens<'t>) -> Parsed<'t, C> {
        let rest = |i| nested(skip_semicolons(i), |i| self.block(i));
        let (i, block) = match start.peek().symbol() {
            "var" if matches!(start.ahead(2).symbol(), ":=" | "=") => {
                (|i| self.binding(i), rest).map(|((x, e), c)| Cmd::Local(x, e, c)).parse(start.skip(1))?
            }
            "var" | "proc" => {
                let (i, decl) = self.declaration(start)?;
                let d = self.program.borrow_mut().decls.add(decl, start.until(i));
                rest.map(|c| Cmd::Block(d, c)).parse(i)?
            }
            _ => return self.sequence(start),
        };
        Ok((i, self.add_cmd(block, start.until(i))))
    }

    pub(super) fn declarations<'t>(&self, mut i: Tokens<'t>) -> Parsed<'t, D> {
        let mut all = Vec::new();
        while all.is_empty() || i.previous().is(";") && !i.peek().is("}") {
            let (rest, decl) = self.declaration(i)?;
            all.push(self.program.borrow_mut().decls.add(decl, i.until(rest)));
            i = skip_semicolons(rest);
        }
        let decls = &mut self.program.borrow_mut().decls;
        let join = |rest, d| decls.add(Decl::Seq(d, rest), decls.span(d).to(decls.span(rest)));
        Ok((i, all.into_iter().rev().reduce(join).expect("the loop runs at least once")))
    }

    fn declaration<'t>(&self, i: Tokens<'t>) -> Parsed<'t, Decl> {
        let variable = |i| self.variable(i);
        match i.peek().symbol() {
            "var" => variable.map(Decl::Var).parse(i.skip(1)),
            "proc" => {
                (variable, opt(delimited(symbol("("), variable, expect(")"))), alt((symbol("is"), expect(":="))), |i| {
                    self.command(i)
                })
                    .map(|(p, x, (), c)| Decl::Proc(p, x.unwrap_or_else(|| self.unused_parameter()), c))
                    .parse(i.skip(1))
            }
            _ => wanted(i, "`var` or `proc`"),
        }
    }

    /// A procedure without a parameter has one that its body cannot name.
    fn unused_parameter(&self) -> crate::Var {
        let name = (1..).map(|length| "_".repeat(length)).find(|name| !self.text.contains(name)).unwrap_or_default();
        self.program.borrow_mut().variables.add(name.as_str().into())
    }
}
