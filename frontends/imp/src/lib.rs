//! imp: the While language and its extensions.

mod check;
mod generate;
mod layout;
mod lexer;
mod outline;
mod parser;
mod print;
mod syntax;
mod variables;

pub use print::{NOTATION, Phrases};
pub use syntax::{C, Cmd, D, Decl, E, Expr, Program, Signal, Var};
pub use variables::Variables;

use opsem_core::{Diagnostic, Name};
use opsem_machine::{Checked, Dice, Language, Production, Setup, Use, memory_term, smaller_terms};
use opsem_notation::{Notation, Style, Term};

/// All of imp's features.
pub const FEATURES: &[&str] =
    &["core", "operators", "sugar", "local", "pointers", "raise", "loop", "throw", "fail", "procs", "resultis"];

/// The front end.
pub struct Imp;

impl Language for Imp {
    fn name(&self) -> &'static str {
        "imp"
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["imp", "while"]
    }

    fn features(&self) -> &'static [&'static str] {
        FEATURES
    }

    fn notation(&self) -> &'static Notation {
        &NOTATION
    }

    fn parse(&self, text: &str, setup: &Setup, warnings: &mut Vec<Diagnostic>) -> Checked {
        let mut program = parser::parse(text, warnings)?;
        check::jumps(&program)?;
        program.uses = check::features(&program);
        let initial = setup.numbers(|| check::globals(&program));
        program.variables.initialize(initial);
        Ok(Box::new(program))
    }

    fn generate(&self, dice: &mut Dice, features: &[&str], size: u32) -> Option<String> {
        Some(generate::program(dice, features, size))
    }

    fn program_cost(&self) -> u64 {
        1
    }

    fn grammar(&self) -> &'static [Production] {
        generate::GRAMMAR
    }

    fn standalone(&self, text: &str, program: &dyn opsem_machine::Program) -> String {
        let memory = program.memory();
        let assignments =
            memory.entries().unwrap_or_default().iter().map(|(x, v)| Term::node(":=", [x.clone(), v.clone()]));
        assignments.map(|assignment| NOTATION.show(&assignment, Style::Source) + ";\n").collect::<String>() + text
    }

    fn has_values(&self) -> bool {
        false
    }
}

impl opsem_machine::Program for Program {
    fn term(&self) -> Term {
        Phrases::new(self).cmd(self.main)
    }

    fn memory(&self) -> Term {
        memory_term(self.variables.initial())
    }

    fn uses(&self) -> &[Use] {
        &self.uses
    }

    fn globals(&self) -> Vec<Name> {
        check::globals(self)
    }

    fn size(&self) -> usize {
        // The `x` of `*x` is stored as an expression, but is not one in the grammar.
        let reads = self.exprs.iter().filter(|(e, _)| matches!(e, Expr::Deref(_))).count();
        let writes = self.cmds.iter().filter(|(c, _)| matches!(c, Cmd::Store(..))).count();
        self.cmds.count() + self.exprs.count() - reads - writes
    }

    fn simpler(&self, _: &str) -> Vec<String> {
        let leaves = [Term::atom("skip"), Term::atom("raise"), Term::int(0), Term::int(1), Term::int(2), Term::int(3)];
        smaller_terms(&NOTATION, &self.term(), &leaves)
    }
}
