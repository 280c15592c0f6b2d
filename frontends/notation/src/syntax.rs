//! The compact notation as the rest of opsem sees it.

use crate::abbreviate::Abbreviations;
use crate::reader::AnswerReader;
use crate::{CONTEXT, Notation, memory, narrow, parts};
use opsem_core::{Memory, Name, Span, deep};
use opsem_machine::{Language, Reader, Syntax};
use opsem_term::{Style, Term};
use std::any::Any;

impl Notation {
    /// The notation of a built-in language.
    pub fn of(language: &dyn Language) -> &Notation {
        (language.syntax() as &dyn Any).downcast_ref().expect("only built-in languages have a compact notation")
    }
}

impl Syntax for Notation {
    fn show(&self, term: &Term, style: Style) -> String {
        Notation::show(self, term, style)
    }

    fn show_short(&self, term: &Term, width: usize) -> String {
        Notation::show_short(self, term, width)
    }

    fn show_judgment(&self, input: &Term, output: Option<&Term>, style: Style) -> String {
        Notation::show_judgment(self, input, output.map(|output| narrow(input, output.clone())).as_ref(), style)
    }

    fn show_output(&self, output: &Term, style: Style) -> String {
        self.show_bare(output, style)
    }

    fn shorthand(&self, input: &Term, output: Term) -> Term {
        narrow(input, output)
    }

    /// `-1` is a number or a negation, and `true` a constant or 1, depending on where it stands.
    fn may_be_read_as(&self, term: &Term, other: &Term) -> bool {
        let is_literal = term.value().is_some_and(|n| n.is_negative() || n.is_number() && n.integer().is_err())
            || matches!(term.shape(), Some(("true" | "false" | "neg" | "/", _)));
        let (parts, others) = (term.children(), other.children());
        let has_same_top =
            term.shape().map(|(op, _)| op) == other.shape().map(|(op, _)| op) && parts.len() == others.len();
        match parts.is_empty() {
            true => is_literal || term == other,
            false => {
                is_literal || has_same_top && parts.iter().zip(others).all(|(a, b)| deep(|| self.may_be_read_as(a, b)))
            }
        }
    }

    /// `ρ ⊢ e → e'` need not repeat its context.
    fn completed(&self, before: &Term, written: &Term) -> Term {
        match (before.args_of(CONTEXT), written.args_of(CONTEXT)) {
            (Some([context, _]), None) => Term::node(CONTEXT, [context.clone(), written.clone()]),
            _ => written.clone(),
        }
    }

    fn parts<'t>(&self, term: &'t Term) -> Vec<&'t Term> {
        parts(term)
    }

    fn focus(&self, term: &Term) -> Span {
        let is_around = |term: &Term| matches!(term.shape(), Some((";" | "seq", _)));
        let parts = parts(term).into_iter().filter(|part| part.entries().is_none());
        let is_judgment = term.args_of(CONTEXT).is_some();
        let mut phrases =
            parts.flat_map(|part| part.subterms().take(8)).filter(|inner| is_judgment || !is_around(inner));
        phrases.find(|phrase| phrase.span() != Span::NONE).map_or(Span::NONE, Term::span)
    }

    fn memory(&self, map: &Term) -> Option<Memory> {
        memory::memory_of(map, self)
    }

    fn abbreviations(&self, programs: Vec<&Term>) -> Option<Box<dyn opsem_machine::Abbreviations>> {
        Some(Box::new(Abbreviations::of(self, programs)))
    }

    fn reader(&self, like: Option<Name>) -> Box<dyn Reader + '_> {
        Box::new(AnswerReader::new(self, like))
    }
}
