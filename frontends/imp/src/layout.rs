//! Indentation, and warnings where it suggests another grouping than the parse.

use opsem_core::{Diagnostic, Span};
use opsem_syntax::is_blank;

/// Lines longer than this are not laid out by hand.
const LONGEST_LINE: usize = 400;

/// The indentation of the line that holds `offset`, and whether nothing else comes before `offset` on it.
pub fn indentation(text: &str, offset: usize) -> Option<(usize, bool)> {
    let back = text.as_bytes()[..offset].iter().rev().take(LONGEST_LINE).position(|byte| *byte == b'\n');
    let before = &text[offset - back.or((offset < LONGEST_LINE).then_some(offset))?..offset];
    let blanks = before.chars().take_while(|c| is_blank(*c));
    Some((blanks.map(|c| if c == '\t' { 4 } else { 1 }).sum(), before.chars().all(is_blank)))
}

/// A command whose last part is one unbracketed command.
#[derive(Clone, Copy)]
pub struct OpenBody {
    /// The keyword that the command starts with.
    pub keyword: Span,
    pub body: Span,
}

/// Warns if the command at `next`, which comes after `open` in a sequence, is laid out as if it were in the body.
pub fn misleading(text: &str, open: OpenBody, next: Span) -> Option<Diagnostic> {
    let (outer, _) = indentation(text, open.keyword.start as usize)?;
    let (_, body_starts_line) = indentation(text, open.body.start as usize)?;
    let (depth, starts_line) = indentation(text, next.start as usize)?;
    let keyword = &text[open.keyword.range()?];
    (depth > outer && (starts_line || body_starts_line)).then(|| {
        Diagnostic::new(next, format!("this is indented as if it were inside the `{keyword}`, but it comes after it"))
            .help("a body is one command: put several between `(` and `)`")
    })
}

/// Warns if an `else` is indented less than the `if` that it belongs to.
pub fn dangling(text: &str, keyword: Span, otherwise: Span) -> Option<Diagnostic> {
    let (outer, _) = indentation(text, keyword.start as usize)?;
    let (depth, starts_line) = indentation(text, otherwise.start as usize)?;
    (starts_line && depth < outer).then(|| {
        Diagnostic::new(otherwise, "this `else` belongs to the nearest `if`, but is indented like an outer one")
            .help("put the inner `if` between `(` and `)`")
    })
}
