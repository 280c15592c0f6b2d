//! The notation that prints imp's terms.

use opsem_notation::{Dialect, Notation};
use std::sync::LazyLock;

pub static NOTATION: LazyLock<Notation> = LazyLock::new(|| {
    Notation::new(Dialect {
        forms: FORMS,
        symbols: &[":= ≔", "!= <>", "= ==", "not ! ~ ¬", "and && ∧", "or || ∨"],
        literals_are_phrases: true,
        soft_keywords: &["read", "print"],
        ..Dialect::PLAIN
    })
});

const FORMS: &[(&str, u8, &str)] = &[
    ("resultis", 1, "_2 resultis _4"),
    (";", 2, "_3; _2"),
    ("skip", 10, "skip"),
    (":=", 3, "_9 := _4"),
    ("if", 3, "if _4 then _3 else _3"),
    ("if", 3, "if _4 then _3"),
    ("if", 3, "if _4 _3 _3"),
    ("while", 3, "while _4 do _3"),
    ("while", 3, "while _4 _3"),
    ("local", 3, "local _x := _4 in _3"),
    ("raise", 10, "raise"),
    ("handle", 3, "try _2 handle _3"),
    ("catch", 3, "try _2 catch (_4) _3"),
    ("repeat", 3, "repeat _2 until _4"),
    ("do-while", 3, "do _3 while _4"),
    ("times", 3, "do _3 times _3"),
    ("for", 3, "for _x := _4 to _4 do _3"),
    ("for-try", 3, "for _x := _4 to _4 try _3 else _3"),
    ("loop", 3, "loop _3"),
    ("break", 10, "break"),
    ("continue", 10, "continue"),
    ("throw", 3, "throw _4"),
    ("fail", 10, "fail"),
    ("begin", 3, "begin { _2 } in _3"),
    ("var", 3, "var _x"),
    ("proc", 3, "proc _x(_x) := _3"),
    ("call", 3, "call _x(_4)"),
    ("read", 3, "read _x"),
    ("print", 3, "print _4"),
    // What is left of a command that has begun.
    ("count", 3, "for _x from _v to _v do _3"),
    ("attempt", 3, "for _x from _v to _v try _3"),
    ("then", 1, "_3 then _3"),
    ("retry", 1, "_3 retry _3"),
    ("restoring", 1, "_3 restoring _x = _v"),
    // Expressions.
    ("or", 4, "_4 or _5"),
    ("and", 5, "_5 and _6"),
    ("not", 6, "not _6"),
    ("<", 7, "_8 < _8"),
    ("<=", 7, "_8 <= _8"),
    ("=", 7, "_8 = _8"),
    ("!=", 7, "_8 != _8"),
    (">", 7, "_8 > _8"),
    (">=", 7, "_8 >= _8"),
    ("+", 8, "_8 + _9"),
    ("-", 8, "_8 - _9"),
    ("*", 9, "_9 * _a"),
    ("/", 9, "_9 / _a"),
    ("%", 9, "_9 % _a"),
    ("neg", 10, "-_a"),
    ("deref", 10, "*_x"),
    ("&", 15, "&_x"),
    ("true", 10, "true"),
    ("false", 10, "false"),
];
