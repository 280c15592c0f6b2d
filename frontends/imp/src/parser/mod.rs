//! One parser for all the ways in which people write While programs.

mod commands;
mod expressions;

use crate::layout::{OpenBody, misleading};
use crate::outline::{Ahead, outline};
use crate::{C, Cmd, E, Expr, Program, Var, lexer};
use nom::Parser as _;
use opsem_core::{Diagnostic, Span};
use opsem_syntax::{Kind, Parsed, Token, Tokens, name, parse_all, wanted};
use std::cell::{Cell, RefCell};

/// At most this many warnings are given for one file.
const WARNINGS: usize = 10;

struct Parser<'s> {
    text: &'s str,
    is_c_like: bool,
    ahead: Vec<Ahead>,
    program: RefCell<Program>,
    warnings: RefCell<Vec<Diagnostic>>,
    /// The innermost body that the last command ended in, unless brackets or a closing word ended it.
    open_body: Cell<Option<OpenBody>>,
}

pub fn parse(text: &str, warnings: &mut Vec<Diagnostic>) -> Result<Program, Diagnostic> {
    let (tokens, is_c_like) = lexer::lex(text)?;
    let (exprs, cmds, decls, variables, uses) = Default::default();
    let program = RefCell::new(Program { exprs, cmds, decls, variables, uses, main: C::new(0) });
    let ahead = outline(text, &tokens);
    let parser = Parser { text, is_c_like, ahead, program, warnings: RefCell::default(), open_body: Cell::new(None) };
    let main = parse_all(&tokens, "`;` or the end of the program", |i| parser.sequence(i))?;
    warnings.append(&mut parser.warnings.borrow_mut());
    Ok(Program { main, ..parser.program.into_inner() })
}

impl Parser<'_> {
    /// Commands with `;` between them, and perhaps after them. After `}` or a closing word none is needed.
    fn sequence<'t>(&self, mut i: Tokens<'t>) -> Parsed<'t, C> {
        let mut commands = Vec::new();
        loop {
            let (rest, command) = self.command(i)?;
            commands.push(command);
            i = skip_semicolons(rest);
            if !starts_command(i.peek()) {
                return Ok((i, self.join(commands)));
            } else if !matches!(i.previous().symbol(), ";" | "}" | "fi" | "endif" | "od" | "done" | "endwhile" | "end")
            {
                return wanted(i, "`;` before the next command");
            }
            self.warn(self.open_body.take().and_then(|open| misleading(self.text, open, i.peek().span)));
        }
    }

    /// `c1; (c2; c3)`, or `skip` for no command.
    fn join(&self, commands: Vec<C>) -> C {
        let cmds = &mut self.program.borrow_mut().cmds;
        let joined =
            commands.into_iter().rev().reduce(|rest, c| cmds.add(Cmd::Seq(c, rest), cmds.span(c).to(cmds.span(rest))));
        joined.unwrap_or_else(|| cmds.add(Cmd::Skip, Span::NONE))
    }

    fn variable<'t>(&self, i: Tokens<'t>) -> Parsed<'t, Var> {
        name.map(|x| self.program.borrow_mut().variables.add(x)).parse(i)
    }

    fn add_cmd(&self, cmd: Cmd, span: Span) -> C {
        self.program.borrow_mut().cmds.add(cmd, span)
    }

    fn add_expr(&self, expr: Expr, span: Span) -> E {
        self.program.borrow_mut().exprs.add(expr, span)
    }

    fn warn(&self, warning: Option<Diagnostic>) {
        let mut warnings = self.warnings.borrow_mut();
        if warnings.len() < WARNINGS {
            warnings.extend(warning);
        }
    }
}

fn skip_semicolons(mut i: Tokens) -> Tokens {
    while i.peek().is(";") {
        i = i.skip(1);
    }
    i
}

fn starts_command(token: &Token) -> bool {
    token.kind == Kind::Word
        || matches!(
            token.symbol(),
            "skip"
                | "if"
                | "while"
                | "("
                | "{"
                | "begin"
                | "local"
                | "*"
                | "raise"
                | "try"
                | "repeat"
                | "do"
                | "for"
                | "loop"
                | "break"
                | "continue"
                | "throw"
                | "fail"
                | "call"
                | "int"
        )
}
