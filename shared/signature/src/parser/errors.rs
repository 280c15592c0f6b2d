//! Saying why a text has no reading, or more than one.

use super::goals::{Goal, GoalId};
use super::words::Terminal;
use super::{Reading, Search};
use crate::{Piece, Scope, Signature, SortId, op};
use indexmap::IndexSet;
use opsem_core::{Diagnostic, Name, Span};
use opsem_term::{Style, Term};

/// How many of the things that could have come next are listed.
const LISTED: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Expected {
    Keyword(Name),
    Sort(SortId),
    /// Whatever may follow a phrase that meets this goal.
    Follower(GoalId),
}

/// The furthest place that any reading reached, and what was wanted there.
#[derive(Default)]
pub struct Furthest {
    at: usize,
    expected: Vec<Expected>,
    /// The last phrase that was of the wrong sort, with where the text goes on after it.
    misfit: Option<(usize, Diagnostic)>,
}

impl Furthest {
    pub fn expects(&mut self, at: usize, expected: Expected) {
        if at > self.at {
            self.at = at;
            self.expected.clear();
        }
        if at == self.at && !self.expected.contains(&expected) {
            self.expected.push(expected);
        }
    }
}

/// Two readings of one stretch of text.
pub struct Ambiguity {
    pub readings: [(Term, Option<SortId>); 2],
    pub span: Span,
}

impl Ambiguity {
    pub fn diagnostic(&self, signature: &Signature) -> Diagnostic {
        let [mut one, mut other] =
            self.readings.each_ref().map(|(term, sort)| signature.show_within(term, *sort, Style::Source, 400));
        if one == other {
            for (text, (term, _)) in [&mut one, &mut other].into_iter().zip(&self.readings) {
                *text += &term.shape().map_or(String::new(), |(op, _)| format!(", by the form {op}"));
            }
        }
        Diagnostic::new(self.span, format!("this can be read in two ways: as `{one}`, or as `{other}`"))
            .help("put brackets in, or give the forms a level under `precedence`")
    }
}

impl Search<'_, '_, '_> {
    /// Remembers a phrase that is whole, and has the right thing after it, but is of another sort.
    pub(super) fn note_misfit(&mut self, goal: &Goal, reading: &Reading, start: usize) {
        let signature = self.parser.signature;
        let is_metavariable = reading.term.args_of(op::METAVARIABLE).is_some();
        let is_telling = is_metavariable || signature.sorts[goal.sort].parent.is_some();
        let is_furthest = reading.next >= self.furthest.at
            && self.furthest.misfit.as_ref().is_none_or(|(next, _)| *next < reading.next);
        if is_telling && is_furthest && reading.end > start && self.sees_any(&goal.may_follow, reading.next) {
            let (text, wanted) = (&self.text.text[start..reading.end], signature.describe(goal.sort));
            let message = match reading.sort.filter(|_| is_metavariable) {
                Some(sort) => format!("`{text}` stands for {}, but {wanted} belongs here", signature.describe(sort)),
                None => format!("`{text:.60}` is not {wanted}"),
            };
            self.furthest.misfit = Some((reading.next, Diagnostic::new(self.span(start, reading.end), message)));
        }
    }

    pub(super) fn too_ambiguous(&self, at: usize) -> Diagnostic {
        let vague = || {
            Diagnostic::new(self.span(at, at), "the grammar leaves too many ways to read this")
                .help("give its forms levels under `precedence`")
        };
        self.first_ambiguity.as_ref().map_or_else(vague, |ambiguity| ambiguity.diagnostic(self.parser.signature))
    }

    pub(super) fn syntax_error(&self) -> Diagnostic {
        let (signature, at) = (self.parser.signature, self.furthest.at);
        if let Some((_, misfit)) =
            self.furthest.misfit.as_ref().filter(|(next, _)| *next > at || *next == self.text.text.len())
        {
            return misfit.clone();
        }
        let mut expected = IndexSet::new();
        let quoted = |word: Name| format!("`{word}`");
        for wanted in &self.furthest.expected {
            match *wanted {
                Expected::Keyword(word) => _ = expected.insert(quoted(word)),
                Expected::Sort(sort) => _ = expected.insert(signature.describe(sort)),
                Expected::Follower(id) => {
                    let goal = self.parser.goals.get(id);
                    expected.extend(self.parser.terminals.members(&goal.may_follow).filter_map(
                        |terminal| match terminal {
                            Terminal::Keyword(word) => Some(quoted(word)),
                            Terminal::Close => Some("`)`".into()),
                            Terminal::End => Some("the end".into()),
                            Terminal::Leaf | Terminal::Anything => None,
                        },
                    ));
                    let forms = goal
                        .extensions
                        .iter()
                        .map(|index| &signature.forms[*index])
                        .filter(|form| form.scope() == Scope::Program && form.sort == goal.sort);
                    expected.extend(forms.filter_map(|form| {
                        if let Some(Piece::Keyword(word)) = form.pieces.get(1) { Some(quoted(*word)) } else { None }
                    }));
                }
            }
        }
        let mut expected: Vec<_> = expected.into_iter().collect();
        if expected.len() > LISTED {
            expected.splice(LISTED - 1.., ["something else".into()]);
        }
        let last = expected.pop().unwrap_or("something else".into());
        let expected = if expected.is_empty() { last } else { format!("{} or {last}", expected.join(", ")) };
        let (rest, word) = (&self.text.text[at..], self.word(at));
        let length = if word.is_empty() { rest.chars().next().map_or(0, char::len_utf8) } else { word.len() };
        let found = if rest.is_empty() { "nothing more".into() } else { format!("`{:.40}`", &rest[..length]) };
        let at = if rest.is_empty() { self.text.text.trim_end().len() } else { at };
        let error = Diagnostic::new(self.span(at, at + length), format!("expected {expected}, found {found}"));
        let is_unknown = word.starts_with(char::is_alphabetic)
            && !signature.is_keyword(word)
            && signature.metavariable(word).is_none();
        match self.parser.scope == Scope::Rule && is_unknown {
            true => error.help(format!(
                "`{word}` is neither a metavariable nor a keyword; a fixed name is written between backquotes"
            )),
            false => error,
        }
    }
}
