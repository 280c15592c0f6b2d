//! Digits bind tighter than `+`, which groups to the left.

use super::{N, Numeral, Program};
use nom::Parser as _;
use nom::sequence::terminated;
use opsem_core::{Arena, Diagnostic};
use opsem_syntax::{Lexicon, Parsed, Tokens, closing, left_chain, nested, parse_all, wanted};
use std::cell::RefCell;
use std::sync::LazyLock;

static LEXICON: LazyLock<Lexicon> = LazyLock::new(|| Lexicon::new(["$", "0", "1", "+", "( {", ") }"], crate::comment));

type Numerals = RefCell<Arena<Numeral>>;

pub fn parse(text: &str) -> Result<Program, Diagnostic> {
    let numerals = Numerals::default();
    let main = parse_all(&LEXICON.lex(text, 0)?, "`0`, `1` or `+`", |i| sum(&numerals, i))?;
    Ok(Program { numerals: numerals.into_inner(), main })
}

fn sum<'t>(numerals: &Numerals, i: Tokens<'t>) -> Parsed<'t, N> {
    let plus = |i: Tokens| i.peek().is("+").then_some((1, ()));
    let join = |(), m, n, span| numerals.borrow_mut().add(Numeral::Sum(m, n), span);
    left_chain(i, 0, &|i| nested(i, |i| digits(numerals, i)), &plus, &join)
}

fn digits<'t>(numerals: &Numerals, start: Tokens<'t>) -> Parsed<'t, N> {
    let digit = |i: Tokens| matches!(i.peek().symbol(), "0" | "1").then(|| i.peek().is("1"));
    let add = |numeral, rest| (rest, numerals.borrow_mut().add(numeral, start.until(rest)));
    let (mut i, mut n) = match (start.peek().symbol(), digit(start.skip(1))) {
        ("(", _) => terminated(|i| sum(numerals, i), closing(")", start)).parse(start.skip(1))?,
        ("$", Some(bit)) => add(Numeral::First(bit), start.skip(2)),
        ("$", None) => return wanted(start.skip(1), "`0` or `1`"),
        _ => return wanted(start, "a numeral, such as `$101`"),
    };
    while let Some(bit) = digit(i) {
        (i, n) = add(Numeral::Next(n, bit), i.skip(1));
    }
    Ok((i, n))
}
