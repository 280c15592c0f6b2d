//! Reading a text at a sort.
//!
//! This is precedence climbing that keeps every reading. It works on characters, so that `<` can be a bracket in one
//! place and an operator in the next. A [`Goal`] says which sort is wanted, which operators may not be used and what may
//! come next. Readings that nothing can follow are dropped at once, and each goal is tried once at each place, so an
//! ordinary text takes time in proportion to its length.

mod abbreviations;
mod errors;
mod goals;
mod words;

use crate::{Piece, Role, Scope, Signature, SortId, Text, op};
use errors::{Ambiguity, Expected, Furthest};
use goals::{Goal, GoalId, Goals};
use opsem_core::limits::NESTING;
use opsem_core::{Diagnostic, Name, Span, deep};
use opsem_term::Term;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::rc::Rc;
use words::Terminals;

pub use abbreviations::Meaning;

/// How many readings may be made for each byte of a text, before the grammar counts as too ambiguous.
const WORK_PER_BYTE: usize = 400;

/// Reads texts by a signature. It learns the grammar as it goes, so one parser should read all the lines of a file.
pub struct Parser<'s> {
    signature: &'s Signature,
    scope: Scope,
    /// While looking for the parts of a sort: that sort, and those that are taken to be its parts.
    assumed: Option<(SortId, Vec<SortId>)>,
    /// How many phrases may be open at once. Each item of a list counts as one.
    pub deepest: u32,
    terminals: Terminals,
    goals: Goals,
    abbreviations: FxHashMap<Name, Vec<Meaning>>,
}

/// One way to read a stretch of the text.
#[derive(Clone)]
struct Reading {
    term: Term,
    /// `None` for what fits any sort.
    sort: Option<SortId>,
    /// Where it ends, and where the next word starts.
    end: usize,
    next: usize,
    /// The forms that may not take this as their first operand, because it ends in a looser one.
    blocked: u128,
    cost: u32,
    ambiguity: Option<Rc<Ambiguity>>,
}

/// The reading of one text.
struct Search<'p, 's, 't> {
    parser: &'p mut Parser<'s>,
    text: Text<'t>,
    known: FxHashMap<(GoalId, usize), Rc<[Reading]>>,
    furthest: Furthest,
    depth: u32,
    work: usize,
    first_ambiguity: Option<Rc<Ambiguity>>,
    /// Why the search has given up.
    failure: Option<Diagnostic>,
}

/// A form of which some pieces have been read.
#[derive(Clone)]
struct Partial {
    start: usize,
    args: SmallVec<[Term; 3]>,
    /// Its extent so far, what it blocks and its cost. The term is not made yet.
    so_far: Reading,
}

impl<'s> Parser<'s> {
    pub fn new(signature: &'s Signature, scope: Scope) -> Self {
        let terminals = Terminals::new(signature, scope);
        let (goals, abbreviations) = (Goals::new(signature), FxHashMap::default());
        Parser { signature, scope, assumed: None, deepest: 20 * NESTING, goals, terminals, abbreviations }
    }

    pub(crate) fn assuming(signature: &'s Signature, whole: SortId, parts: Vec<SortId>) -> Self {
        Parser { assumed: Some((whole, parts)), ..Parser::new(signature, Scope::Rule) }
    }

    /// The one reading of `text` as a phrase of `sort`. Lists, maps and computations are nodes in it: see [`op`].
    pub fn parse(&mut self, text: Text, sort: SortId) -> Result<Term, Diagnostic> {
        self.cheapest(text, sort).map(|reading| reading.term)
    }

    fn cheapest(&mut self, text: Text, sort: SortId) -> Result<Reading, Diagnostic> {
        let goal = self.whole_text(sort);
        let (known, furthest, first_ambiguity, failure) = Default::default();
        let mut search = Search { parser: self, text, known, furthest, depth: 0, work: 0, first_ambiguity, failure };
        let start = search.skip_blanks(0);
        let readings = search.readings(goal, start);
        if let Some(failure) = search.failure {
            return Err(failure);
        }
        let mut best: Option<Reading> = None;
        for reading in readings.iter().cloned() {
            best = Some(match best {
                Some(other) => search.better(other, reading, start),
                None => reading,
            });
        }
        match best {
            Some(Reading { ambiguity: Some(ambiguity), .. }) => Err(ambiguity.diagnostic(self.signature)),
            Some(reading) => Ok(reading),
            None => Err(search.syntax_error()),
        }
    }

    /// Whether every phrase of `inner` may stand where `outer` belongs.
    fn includes(&self, outer: SortId, inner: SortId) -> bool {
        let signature = self.signature;
        signature.gives(inner, outer)
            || self.assumed.as_ref().is_some_and(|(whole, parts)| {
                signature.includes(outer, if parts.contains(&inner) { *whole } else { signature.written_as(inner) })
            })
    }

    /// Where only a value belongs, `n1 + n2` is the sum, although the grammar has that form too.
    fn computed_if_misfit(&self, reading: Reading, slot: SortId) -> Reading {
        let signature = self.signature;
        let is_part = || signature.listed(slot).iter().any(|sort| signature.sorts[*sort].parent.is_some());
        if self.scope != Scope::Rule || self.assumed.is_some() || !is_part() || self.fits(&reading, slot) {
            return reading;
        }
        let computed = Reading { term: signature.as_arithmetic(&reading.term), ..reading.clone() };
        if self.fits(&computed, slot) { computed } else { reading }
    }

    fn fits(&self, reading: &Reading, slot: SortId) -> bool {
        let signature = self.signature;
        let has_parts = || signature.listed(slot).iter().any(|sort| signature.sorts[*sort].parent.is_some());
        reading
            .sort
            .is_none_or(|sort| self.includes(slot, sort) || has_parts() && signature.admits(slot, &reading.term))
    }
}

impl Search<'_, '_, '_> {
    /// The phrases that start at `at`, meet the goal, and have something after them that may follow.
    fn readings(&mut self, id: GoalId, at: usize) -> Rc<[Reading]> {
        if let Some(known) = self.known.get(&(id, at)) {
            return known.clone();
        }
        self.depth += 1;
        if self.depth > self.parser.deepest {
            self.failure = Some(Diagnostic::new(self.span(at, at), "this is nested too deeply"));
        }
        // A goal that needs itself at the same place gets nothing from that.
        self.known.insert((id, at), Rc::new([]));
        let goal = self.parser.goals.get(id);
        let found: Rc<[Reading]> =
            if self.failure.is_none() { deep(|| self.climb(&goal, at)).into() } else { Rc::new([]) };
        self.depth -= 1;
        self.known.insert((id, at), found.clone());
        found
    }

    /// Reads a first operand, and then makes each phrase found the first operand of a longer one, shortest first.
    fn climb(&mut self, goal: &Goal, start: usize) -> Vec<Reading> {
        let (mut pending, mut found, mut longer) = (Vec::new(), Vec::new(), Vec::new());
        self.first_operands(goal, start, &mut longer);
        loop {
            longer.drain(..).for_each(|reading| self.add(&mut pending, reading, start));
            let shortest =
                (0..pending.len()).min_by_key(|index| pending[*index].next).filter(|_| self.failure.is_none());
            let Some(reading) = shortest.map(|index| pending.swap_remove(index)) else { return found };
            for &index in &goal.extensions {
                let form = &self.parser.signature.forms[index];
                let is_allowed = reading.blocked & self.parser.goals.bit(index) == 0
                    && self.may_come(index, 1, reading.next)
                    && (reading.end > start || form.op != op::CONCAT);
                if is_allowed && matches!(form.pieces[0], Piece::Slot(slot) if self.parser.fits(&reading, slot)) {
                    let partial =
                        Partial { start, args: SmallVec::from_elem(reading.term.clone(), 1), so_far: reading.clone() };
                    self.rest_of_form(goal, index, 1, partial, &mut longer);
                }
            }
            longer.retain(|extended| extended.next > reading.next);
            let reading = self.parser.computed_if_misfit(reading, goal.sort);
            if !goal.is_bracketed && !self.parser.fits(&reading, goal.sort) {
                self.note_misfit(goal, &reading, start);
            } else if self.sees_any(&goal.may_follow, reading.next) {
                found.push(reading);
            } else {
                self.furthest.expects(reading.next, Expected::Follower(goal.id));
            }
        }
    }

    fn first_operands(&mut self, goal: &Goal, start: usize, found: &mut Vec<Reading>) {
        let nothing =
            Reading { term: Term::Empty, sort: None, end: start, next: start, blocked: 0, cost: 0, ambiguity: None };
        self.leaves(goal, start, found);
        // An empty list may be left out, but where terms are written out that takes a bracket, as in `f()`.
        if self.parser.scope != Scope::Literal || self.text.text[start..].starts_with([')', ']', '}']) {
            found.extend(goal.lists.iter().map(|list| Reading { sort: Some(*list), cost: 2, ..nothing.clone() }));
        }
        for &index in &goal.openers {
            if self.may_come(index, 0, start) {
                self.rest_of_form(
                    goal,
                    index,
                    0,
                    Partial { start, args: SmallVec::new(), so_far: nothing.clone() },
                    found,
                );
            }
        }
        if self.text.text[start..].starts_with('(') {
            let (inner, at) = (self.parser.bracketed(goal), self.skip_blanks(start + 1));
            for reading in self.readings(inner, at).iter().filter(|reading| reading.end > at) {
                let end = reading.next + 1;
                found.push(Reading { end, next: self.skip_blanks(end), blocked: 0, ..reading.clone() });
            }
        }
        self.furthest.expects(start, Expected::Sort(goal.sort));
    }

    fn rest_of_form(
        &mut self,
        goal: &Goal,
        index: usize,
        piece: usize,
        mut partial: Partial,
        found: &mut Vec<Reading>,
    ) {
        let (form, at) = (&self.parser.signature.forms[index], partial.so_far.next);
        match form.pieces.get(piece) {
            Some(&Piece::Keyword(word)) => {
                let Some((end, cost)) = self.keyword(word, at) else {
                    return self.furthest.expects(at, Expected::Keyword(word));
                };
                partial.so_far = Reading {
                    end,
                    next: self.skip_blanks(end),
                    blocked: 0,
                    cost: partial.so_far.cost + cost,
                    ..partial.so_far
                };
                self.rest_of_form(goal, index, piece + 1, partial, found);
            }
            Some(Piece::Slot(_)) => {
                let inner = self.parser.slot_goal(goal, index, piece);
                for reading in
                    self.readings(inner, at).iter().filter(|reading| reading.end > at || form.op != op::CONCAT)
                {
                    let mut longer = partial.clone();
                    longer.args.push(reading.term.clone());
                    let (cost, ambiguity) =
                        (longer.so_far.cost + reading.cost, longer.so_far.ambiguity.or(reading.ambiguity.clone()));
                    let end = if reading.end > at { reading.end } else { longer.so_far.end };
                    longer.so_far = Reading { term: Term::Empty, end, cost, ambiguity, ..*reading };
                    self.rest_of_form(goal, index, piece + 1, longer, found);
                }
            }
            // As with a dangling `else`, a form gives way to a longer one that starts with it.
            None if self.parser.goals.yields_to(index).iter().any(|word| self.keyword(*word, at).is_some()) => {}
            None => {
                let Partial { start, args, so_far } = partial;
                let span = self.span(start, so_far.end);
                let term = match &form.role {
                    Role::Spelling(meaning, names) => spelled_out(&meaning.thaw(), names, &args, span),
                    _ => Term::from_parts(span, form.op, args),
                };
                let blocked = so_far.blocked | self.parser.goals.blocks(index);
                found.push(Reading { term, sort: Some(form.sort), blocked, cost: so_far.cost + form.cost, ..so_far });
            }
        }
    }

    /// Keeps one reading for each extent, sort and precedence.
    fn add(&mut self, pending: &mut Vec<Reading>, reading: Reading, start: usize) {
        self.work += 1 + pending.len() / 8;
        if self.work > 200_000 + WORK_PER_BYTE * self.text.text.len() && self.failure.is_none() {
            self.failure = Some(self.too_ambiguous(start));
        }
        let is_alike =
            |other: &Reading| (other.next, other.sort, other.blocked) == (reading.next, reading.sort, reading.blocked);
        let kept = match pending.iter().position(is_alike) {
            Some(index) => self.better(pending.swap_remove(index), reading, start),
            None => reading,
        };
        pending.push(kept);
    }

    /// The cheaper of two readings of one stretch. If neither is, the result remembers that there are two.
    fn better(&mut self, a: Reading, b: Reading, start: usize) -> Reading {
        if a.cost != b.cost || a.term == b.term || a.ambiguity.is_some() {
            return if b.cost < a.cost { b } else { a };
        }
        let readings = [(a.term.clone(), a.sort), (b.term, b.sort)];
        let ambiguity = Rc::new(Ambiguity { readings, span: self.span(start, a.end) });
        self.first_ambiguity.get_or_insert(ambiguity.clone());
        Reading { ambiguity: Some(ambiguity), ..a }
    }

    fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.text.offset + start..self.text.offset + end)
    }
}

/// What a spelling means, with the phrases in its slots in place of their metavariables.
fn spelled_out(meaning: &Term, names: &[Name], args: &[Term], span: Span) -> Term {
    match (meaning, meaning.args_of(op::METAVARIABLE)) {
        (_, Some([Term::Name(word)])) => {
            names.iter().position(|name| name == word).map_or(Term::Empty, |slot| args[slot].clone())
        }
        (Term::Node(node), _) => {
            Term::node_at(span, node.op, node.args.iter().map(|arg| spelled_out(arg, names, args, span)))
        }
        _ => meaning.clone(),
    }
}
