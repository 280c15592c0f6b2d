//! The abstract syntax: `n ::= $0 | $1 | n0 | n1 | n + n`.

use opsem_core::{Arena, Id};

pub type N = Id<Numeral>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Numeral {
    /// `$0` or `$1`
    First(bool),
    /// `n0` or `n1`
    Next(N, bool),
    Sum(N, N),
}

#[derive(Debug)]
pub struct Program {
    pub numerals: Arena<Numeral>,
    pub main: N,
}
