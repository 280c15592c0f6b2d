//! Reading the configurations and judgments of an answer.

use crate::Defined;
use opsem_core::{BinOp, Diagnostic, Name, Span};
use opsem_machine::{Calls, Reader};
use opsem_signature::{Parser, Scope, Signature, SortId, Text, ground, op};
use opsem_term::Term;

type Read<T> = Result<T, Diagnostic>;

/// The most bytes that a line may have once its abbreviations are written out.
const LONGEST_LINE: usize = 1 << 20;

pub struct AnswerReader<'d> {
    language: &'d Defined,
    parser: Parser<'d>,
    /// The judgment whose left sides are the configurations.
    like: Option<Name>,
    abbreviations: Vec<(String, String)>,
}

impl<'d> AnswerReader<'d> {
    pub fn new(language: &'d Defined, like: Option<Name>) -> Self {
        AnswerReader {
            language,
            parser: Parser::new(&language.signature, Scope::Answer),
            like,
            abbreviations: Vec::new(),
        }
    }

    /// Writes the abbreviations out, each in brackets. One is not written out within itself.
    fn expand(&self, text: &str, within: &mut Vec<usize>, out: &mut String) -> Read<()> {
        let is_inner = |c: char| c.is_alphanumeric() || matches!(c, '_' | '\'' | '′');
        for piece in text.split_inclusive(|c| !is_inner(c)) {
            let word = piece.trim_end_matches(|c| !is_inner(c));
            match self.abbreviations.iter().position(|(name, _)| name == word).filter(|index| !within.contains(index)) {
                _ if out.len() > LONGEST_LINE => {
                    return Err(Diagnostic::new(Span::NONE, "it is too large once its abbreviations are written out"));
                }
                None => *out += piece,
                Some(index) => {
                    within.push(index);
                    out.push('(');
                    opsem_core::deep(|| self.expand(&self.abbreviations[index].1, within, out))?;
                    out.extend([")", &piece[word.len()..]]);
                    within.pop();
                }
            }
        }
        Ok(())
    }

    /// A word that is an abbreviation is only taken for a variable where nothing else can be read.
    fn read(&mut self, text: &str, sort: SortId, calls: &mut Calls) -> Read<Term> {
        let mut expanded = String::new();
        self.expand(text, &mut Vec::new(), &mut expanded)?;
        let mut parse = |text| self.parser.parse(Text { text, offset: 0 }, sort);
        let raw =
            parse(&expanded).or_else(|error| if expanded == text { Err(error) } else { parse(text).or(Err(error)) })?;
        let signature = &self.language.signature;
        ground(&raw, &mut |term| match term.shape()? {
            (op, args) if let Some(roles) = op.strip_prefix(op::SUBSTITUTE) => {
                let [body, replacement, Term::Name(x)] =
                    ['t', 'r', 'x'].map(|role| &args[roles.find(role).unwrap_or(0)])
                else {
                    return None;
                };
                Some(Ok(signature.substitute(body, replacement, *x)))
            }
            _ => calls(term),
        })
    }
}

fn has_unknown(term: &Term) -> bool {
    term.subterms().any(|inner| inner.args_of(op::UNKNOWN).is_some())
}

impl Reader for AnswerReader<'_> {
    fn abbreviate(&mut self, name: &str, text: &str) -> Read<()> {
        self.abbreviations.push((name.into(), text.trim().into()));
        Ok(())
    }

    fn configuration(&mut self, text: &str, calls: &mut Calls) -> Read<Term> {
        let judgment = self.language.judgments.iter().find(|judgment| Some(judgment.op) == self.like);
        let (judgment, left) = judgment
            .and_then(|judgment| Some((judgment, judgment.left?)))
            .ok_or(Diagnostic::new(Span::NONE, "this machine has no configurations"))?;
        let term = self.read(text, left, calls)?;
        match self.language.judgment_of(&term) {
            _ if has_unknown(&term) => Err(Diagnostic::new(Span::NONE, "a configuration has no `?`")),
            Some(_) => Ok(term),
            None => Ok(Term::node(judgment.op, [term])),
        }
    }

    fn judgment(&mut self, text: &str, calls: &mut Calls) -> Read<(Term, Option<Term>)> {
        let whole = self.read(text, self.language.judgment_sort, calls)?;
        let [input, output] =
            self.language.judgment_of(&whole).ok_or(Diagnostic::new(Span::NONE, "expected a judgment"))?.split(&whole);
        let is_left_open =
            !output.children().is_empty() && output.children().iter().all(|slot| slot.args_of(op::UNKNOWN).is_some());
        Ok((input, Some(output).filter(|_| !is_left_open)))
    }

    fn condition(&mut self, text: &str, calls: &mut Calls) -> Option<bool> {
        let relations = [
            ("≠", BinOp::Ne),
            ("!=", BinOp::Ne),
            ("≤", BinOp::Le),
            ("<=", BinOp::Le),
            ("≥", BinOp::Ge),
            (">=", BinOp::Ge),
            (" = ", BinOp::Eq),
            (" < ", BinOp::Lt),
            (" > ", BinOp::Gt),
        ];
        // The relation may also occur inside a side, as in `B⟦a = 1⟧s = tt`, so each place is tried.
        let places = relations.into_iter().flat_map(|(mark, relation)| {
            text.match_indices(mark).map(move |(at, _)| (&text[..at], &text[at + mark.len()..], relation))
        });
        let results = self
            .language
            .signature
            .forms
            .iter()
            .filter(|form| form.role == opsem_signature::Role::Computation)
            .map(|form| form.sort);
        let sorts: Vec<_> = std::iter::once(Signature::INTEGER).chain(results).collect();
        places.take(8).flat_map(|place| sorts.iter().map(move |sort| (place, *sort))).find_map(
            |((left, right, relation), sort)| {
                let (a, b) = (self.read(left, sort, calls).ok()?, self.read(right, sort, calls).ok()?);
                match relation {
                    _ if has_unknown(&a) || has_unknown(&b) => None,
                    BinOp::Eq | BinOp::Ne => Some((a == b) == (relation == BinOp::Eq)),
                    _ => Some(relation.apply(&a.value()?, &b.value()?).ok()?.is_true()),
                }
            },
        )
    }
}
