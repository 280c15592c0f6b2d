//! What the metavariables of a rule stand for. They point into the term that was matched, so matching copies nothing.

use crate::pattern::Slot;
use opsem_notation::Term;
use smallvec::SmallVec;
use std::cell::OnceCell;
use std::ops::{Index, IndexMut};

/// The empty list, which is also what a metavariable holds until it is bound.
pub const EMPTY: &Term = &Term::Empty;

/// Up to this many metavariables need no allocation.
const INLINE: usize = 12;

pub struct Bindings<'t> {
    slots: SmallVec<[&'t Term; INLINE]>,
    free: &'t Kept,
}

/// Owns the terms that a rule computes on its way, such as the `v` of `v = v1 + v2`, while bindings point into them.
#[derive(Default)]
pub struct Kept {
    term: OnceCell<Term>,
    next: OnceCell<Box<Kept>>,
}

impl<'t> Bindings<'t> {
    #[inline(always)]
    pub fn new(count: usize, kept: &'t Kept) -> Self {
        let slots =
            if count <= INLINE { SmallVec::from_buf([EMPTY; INLINE]) } else { SmallVec::from_elem(EMPTY, count) };
        Bindings { slots, free: kept }
    }

    /// A copy, for one of several ways in which a rule may go on.
    #[inline]
    pub fn branch<'b>(&'b self, kept: &'b Kept) -> Bindings<'b> {
        Bindings { slots: SmallVec::from_slice(&self.slots), free: kept }
    }

    #[inline]
    pub fn keep(&mut self, term: Term) -> &'t Term {
        if self.free.term.get().is_some() {
            self.free = self.free.next.get_or_init(Box::default);
        }
        self.free.term.get_or_init(|| term)
    }
}

impl<'t> Index<Slot> for Bindings<'t> {
    type Output = &'t Term;

    #[inline(always)]
    fn index(&self, slot: Slot) -> &&'t Term {
        &self.slots[slot]
    }
}

impl<'t> IndexMut<Slot> for Bindings<'t> {
    #[inline(always)]
    fn index_mut(&mut self, slot: Slot) -> &mut &'t Term {
        &mut self.slots[slot]
    }
}

// In a loop, as the chain can be as long as a list that a pattern searches.
impl Drop for Kept {
    #[inline]
    fn drop(&mut self) {
        while let Some(mut next) = self.next.take() {
            self.next = std::mem::take(&mut next.next);
        }
    }
}
