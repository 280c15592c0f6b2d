//! imp's tokens, in all their spellings.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::fail;
use opsem_core::Diagnostic;
use opsem_syntax::{Kind, Lexed, Lexicon, Token, block_comment, line_comment, lower_keywords};
use rustc_hash::FxHashSet;
use std::sync::LazyLock;

const SYMBOLS: &[&str] = &[
    ":= ≔",
    ";",
    ",",
    "(",
    ")",
    "{",
    "}",
    "+",
    "- − –",
    "* × ∗ ·",
    "/ ÷",
    "%",
    "&",
    "<",
    "<= ≤ ⩽",
    "= ==",
    "!= <> ≠ ~= /=",
    ">",
    ">= ≥ ⩾",
    "not ! ~ ¬",
    "and && ∧ /\\",
    "or || ∨ \\/",
];

const KEYWORDS: &[&str] = &[
    "skip", "if", "then", "else", "fi", "endif", "while", "do", "od", "done", "endwhile", "begin", "end", "local",
    "in", "raise", "try", "handle", "catch", "throw", "fail", "repeat", "until", "times", "for", "to", "loop", "break",
    "continue", "var", "proc", "call", "resultis", "true", "false", "not", "and", "or", "int",
];

static LEXICON: LazyLock<Lexicon> = LazyLock::new(|| Lexicon::new(SYMBOLS.iter().copied(), comment));

/// The tokens, and whether the file has the C-like spelling, in which `=` assigns.
pub fn lex(text: &str) -> Result<(Vec<Token<'_>>, bool), Diagnostic> {
    let mut tokens = LEXICON.lex(text, 0)?;
    let is_c_like = !tokens.iter().any(|token| token.is(":="));
    let mut assigned = FxHashSet::default();
    for (index, pair) in
        tokens.windows(2).enumerate().filter(|(_, pair)| pair[0].kind == Kind::Word && pair[0].text.len() > 1)
    {
        let starts_statement = || index == 0 || matches!(tokens[index - 1].symbol(), ";" | "{" | "}" | ")");
        if pair[1].is(":=") || is_c_like && pair[1].is("=") && starts_statement() {
            assigned.insert(pair[0].text);
        }
    }
    lower_keywords(&mut tokens, KEYWORDS, |word| assigned.contains(word));
    Ok((tokens, is_c_like))
}

fn comment(input: &str) -> Lexed<'_> {
    alt((line_comment("//"), line_comment("#"), block_comment("/*", "*/", |_| false), bracket_comment)).parse(input)
}

/// `(* … *)`. A name after `(*` makes it a dereference, unless a `*)` comes before any other `(*`.
fn bracket_comment(input: &str) -> Lexed<'_> {
    let starts_name = |text: &str| text.starts_with(|c: char| c.is_alphabetic() || c == '_');
    let Some(inside) = input.strip_prefix("(*") else { return fail().parse(input) };
    let up_to_next = inside.split("(*").next().unwrap_or(inside);
    let closes = if starts_name(inside) {
        up_to_next.contains("*)")
    } else {
        !starts_name(inside.trim_start()) || inside.contains("*)")
    };
    if !closes {
        return fail().parse(input);
    }
    block_comment("(*", "*)", |after| !after.starts_with(char::is_alphabetic))(input)
}
