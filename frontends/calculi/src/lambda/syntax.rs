//! The abstract syntax.

use opsem_core::{Arena, BinOp, Id, Name, Value};
use opsem_machine::Use;

pub type E = Id<Expr>;

#[derive(Clone, Debug)]
pub enum Expr {
    Num(Value),
    Var(Name),
    /// `+`, `-` or `*`
    Bin(BinOp, E, E),
    If(E, E, E),
    Let(Name, E, E),
    Abs(Name, E),
    App(E, E),
}

/// A program with its initial environment.
#[derive(Debug)]
pub struct Program {
    pub exprs: Arena<Expr>,
    pub main: E,
    pub initial: Vec<(Name, Value)>,
    pub(super) uses: Vec<Use>,
}
