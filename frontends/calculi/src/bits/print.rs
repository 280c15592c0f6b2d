//! Numerals as terms, and the notation that prints them.

use super::{N, Numeral};
use opsem_core::{Span, deep};
use opsem_notation::{Dialect, Notation, Term};
use std::sync::LazyLock;

pub static NOTATION: LazyLock<Notation> = LazyLock::new(|| {
    let forms = &[("+", 1, "_1 + _2"), ("0", 2, "_20"), ("1", 2, "_21"), ("$0", 2, "$0"), ("$1", 2, "$1")];
    Notation::new(Dialect { forms, digits_apart: true, ..Dialect::PLAIN })
});

/// The term of `n`, whose parts `get` looks up.
pub fn term(n: N, get: &impl Fn(N) -> (Numeral, Span)) -> Term {
    let (numeral, span) = get(n);
    deep(|| match numeral {
        Numeral::First(bit) => Term::node_at(span, if bit { "$1" } else { "$0" }, []),
        Numeral::Next(n, bit) => Term::node_at(span, if bit { "1" } else { "0" }, [term(n, get)]),
        Numeral::Sum(m, n) => Term::node_at(span, "+", [term(m, get), term(n, get)]),
    })
}
