//! C0 at the levels L1 to L4: parsing, the static semantics, elaboration, and the values that its machines share.

mod check;
mod generate;
mod lexer;
mod parser;
mod print;
pub mod runtime;
mod shrink;
mod surface;
mod syntax;

pub use print::{NOTATION, Phrases};
pub use syntax::{Body, E, Entry, Expr, Function, Local, Program, S, Scalar, Stmt, Type};

use opsem_core::{ArithError, Diagnostic, Name};
use opsem_machine::{Checked, Dice, Language, Production, Setup};
use opsem_notation::{Notation, Term};

/// The front end.
pub struct C0;

impl Language for C0 {
    fn name(&self) -> &'static str {
        "c0"
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["c0", "l1", "l2", "l3", "l4"]
    }

    fn features(&self) -> &'static [&'static str] {
        &["core", "functions", "heap"]
    }

    fn notation(&self) -> &'static Notation {
        &NOTATION
    }

    fn parse(&self, text: &str, setup: &Setup, _: &mut Vec<Diagnostic>) -> Checked {
        let level =
            setup.extension.strip_prefix('l').and_then(|digit| digit.parse().ok()).filter(|n| (1..=4).contains(n));
        let header = setup.header.as_deref().unwrap_or(runtime::default_header(level));
        let file = parser::parse(header, text, level)?;
        Ok(Box::new(check::elaborate(&file, setup)?))
    }

    fn check_header(&self, text: &str) -> Result<(), Diagnostic> {
        check::header(&parser::parse_header(text)?)
    }

    fn header_extension(&self, extension: &str) -> Option<&'static str> {
        (!matches!(extension, "l1" | "l2")).then_some("h0")
    }

    fn generate(&self, dice: &mut Dice, features: &[&str], size: u32) -> Option<String> {
        Some(generate::program(dice, features, size))
    }

    fn program_cost(&self) -> u64 {
        8
    }

    fn grammar(&self) -> &'static [Production] {
        generate::GRAMMAR
    }

    fn operator(&self, op: &str, args: &[Term]) -> Option<Result<Term, ArithError>> {
        runtime::on_terms(op, args).map(Ok)
    }
}

impl opsem_machine::Program for Program {
    fn term(&self) -> Term {
        let phrases = Phrases::new(self);
        match self.entry {
            Entry::Expression(e) => phrases.expr(e),
            Entry::Statements(s) => phrases.marked_stmt(s),
        }
    }

    fn memory(&self) -> Term {
        Phrases::new(self).environment(self.outermost, &self.initial, &runtime::Heap::default())
    }

    fn definitions(&self) -> Term {
        Phrases::new(self).definitions()
    }

    fn globals(&self) -> Vec<Name> {
        let slots = self.functions[self.outermost].locals.iter().zip(&self.initial);
        slots.filter(|(_, v)| **v != runtime::Value::Absent).map(|(x, _)| *x).collect()
    }

    fn size(&self) -> usize {
        self.size
    }

    fn simpler(&self, text: &str) -> Vec<String> {
        shrink::simpler(text)
    }
}
