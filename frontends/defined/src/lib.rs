//! The front end of a language that a rule file declares.
//!
//! There is no code for any one language here. [`Defined`] reads programs, configurations and judgments with the parser
//! of its signature, and prints them with its printer. A judgment is split into an input and an output: two terms with the
//! judgment's own constructor, which hold the slots that are given and the slots that `finds` names.

mod judgment;
mod program;
mod reader;

pub use judgment::Judgment;

use opsem_core::{Cell, Datum, Memory, Name, Span};
use opsem_machine::{Language, Reader, Syntax};
use opsem_signature::{Signature, SortId, op};
use opsem_term::{Style, Term};
use std::sync::Arc;

pub struct Defined {
    pub name: &'static str,
    pub extensions: Vec<&'static str>,
    pub signature: Signature,
    /// The built-in language that the file extends. Its machines then run that language's programs.
    pub host: Option<Arc<dyn Language>>,
    /// The features of that language that they cover.
    pub covers: Vec<&'static str>,
    /// The sort that all judgments are forms of.
    pub judgment_sort: SortId,
    pub judgments: Vec<Judgment>,
    /// The sort of the initial memory, if machines take one.
    pub memory_sort: Option<SortId>,
    pub has_values: bool,
    pub has_sets: bool,
    /// Whether some rule reads input.
    pub reads: bool,
}

impl Defined {
    /// The judgment that a term is an input, an output or an instance of.
    pub fn judgment_of(&self, term: &Term) -> Option<&Judgment> {
        let Term::Node(node) = term else { return None };
        self.judgments.iter().find(|judgment| judgment.op == node.op)
    }

    /// A term as its judgment, if it is an input that cannot be shown alone.
    fn displayed(&self, term: &Term) -> Term {
        self.judgment_of(term)
            .filter(|judgment| judgment.left.is_none())
            .map_or(term.clone(), |judgment| judgment.join(term, None))
    }

    /// A term without the entries of its maps that only repeat their defaults. Equal states then are equal terms.
    pub fn without_defaults(&self, term: &Term, sort: SortId) -> Term {
        let signature = &self.signature;
        if let (Some(entries), Some((.., Some(default)))) = (term.entries(), signature.map_sorts(sort)) {
            return Term::map(entries.iter().filter(|(_, value)| *value != default).cloned());
        }
        let sorts = signature.child_sorts(term, sort).unwrap_or_default();
        term.map_children(|index, child| {
            sorts.get(index).map_or(child.clone(), |sort| self.without_defaults(child, *sort))
        })
    }
}

impl Syntax for Defined {
    fn show(&self, term: &Term, style: Style) -> String {
        self.signature.show(&self.displayed(term), None, style)
    }

    fn show_short(&self, term: &Term, width: usize) -> String {
        self.signature.show_within(&self.displayed(term), None, Style::Unicode, width)
    }

    fn show_judgment(&self, input: &Term, output: Option<&Term>, style: Style) -> String {
        self.signature.show(
            &self.judgment_of(input).map_or(input.clone(), |judgment| judgment.join(input, output)),
            None,
            style,
        )
    }

    fn show_output(&self, output: &Term, style: Style) -> String {
        let sorts = self.judgment_of(output).into_iter().flat_map(|judgment| judgment.sorts(true));
        let shown =
            output.children().into_iter().zip(sorts).map(|(part, sort)| self.signature.show(part, Some(sort), style));
        shown.collect::<Vec<_>>().join(", ")
    }

    fn is_declared(&self) -> bool {
        true
    }

    fn arrow(&self, constructor: Option<Name>) -> &'static str {
        let judgment = self.judgments.iter().find(|judgment| Some(judgment.op) == constructor);
        judgment.and_then(|judgment| judgment.arrow).map_or("→", |arrow| arrow.as_str())
    }

    /// Bound names are numbered, and a map has no entry that only repeats its default.
    fn canonical(&self, input: &Term, output: Option<&Term>) -> Term {
        let whole = self.judgment_of(input).map_or(input.clone(), |judgment| judgment.join(input, output));
        self.signature.nameless(&self.without_defaults(&whole, self.judgment_sort))
    }

    fn parts<'t>(&self, term: &'t Term) -> Vec<&'t Term> {
        let is_tuple = |term: &Term| {
            term.shape().is_some_and(|(op, args)| args.len() > 1 && op.starts_with(['⟨', '<', '(']) && op.contains(','))
        };
        match term.children().as_slice() {
            [only] if self.judgment_of(term).is_some() => self.parts(only),
            parts if self.judgment_of(term).is_some() || is_tuple(term) => parts.to_vec(),
            _ => vec![term],
        }
    }

    fn focus(&self, term: &Term) -> Span {
        let parts = self.parts(term).into_iter().filter(|part| part.entries().is_none());
        parts
            .flat_map(|part| part.subterms().take(8))
            .map(Term::span)
            .find(|span| *span != Span::NONE)
            .unwrap_or(Span::NONE)
    }

    fn memory(&self, map: &Term) -> Option<Memory> {
        if let Some(host) = &self.host {
            return host.syntax().memory(map);
        }
        let datum = |term: &Term| match term {
            Term::Addr(l) => Datum::Pointer(Cell::Anonymous(*l)),
            _ => term.value().map_or_else(|| Datum::Other(self.show_short(term, 2000)), Datum::Number),
        };
        let name = |key: &Term| if let Term::Name(x) = key { *x } else { self.show_short(key, 200).as_str().into() };
        let cells = map.entries()?.iter().map(|(key, value)| (name(key), datum(value)));
        Some(Memory::new(cells, |l| map.get(&Term::Addr(l)).map(datum)))
    }

    fn reader(&self, like: Option<Name>) -> Box<dyn Reader + '_> {
        Box::new(reader::AnswerReader::new(self, like))
    }
}

/// `?`
fn unknown() -> Term {
    Term::atom(op::UNKNOWN)
}
