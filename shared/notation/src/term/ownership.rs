//! Copying, reusing and dropping terms, which is most of what a step of a rule file costs.

use super::{Cons, Map, Measures, Node, Term};
use opsem_core::{Name, Span, deep};
use smallvec::SmallVec;
use std::cell::Cell;
use std::rc::Rc;

/// A term of more nodes than this may be too deep to drop on the stack at hand.
const LARGE: u32 = 256;

// By hand, with the usual cases first: a jump through a table would cost more than the copy.
impl Clone for Term {
    #[inline(always)]
    fn clone(&self) -> Term {
        #[inline(never)]
        fn other(term: &Term) -> Term {
            match term {
                Term::Name(name) => Term::Name(*name),
                Term::Addr(l) => Term::Addr(*l),
                Term::Big(big) => Term::Big(big.clone()),
                _ => Term::Empty,
            }
        }
        match self {
            Term::Cons(cons) => Term::Cons(cons.clone()),
            Term::Map(map) => Term::Map(map.clone()),
            Term::Node(node) => Term::Node(node.clone()),
            Term::Int(n) => Term::Int(*n),
            _ => other(self),
        }
    }
}

impl Term {
    /// Makes this the node whose arguments `make` makes of `sources`. A node that nobody else has is used again.
    /// If `make` gives none for one, so does this, and the term is left half made.
    #[inline(always)]
    pub fn become_node<S>(
        &mut self,
        span: Span,
        op: Name,
        sources: &[S],
        mut make: impl FnMut(&S) -> Option<Term>,
    ) -> Option<()> {
        if !matches!(self, Term::Node(node) if Rc::strong_count(node) == 1 && node.args.len() == sources.len()) {
            let args = match sources.len() {
                count @ ..=3 => SmallVec::from_buf_and_len([Term::Empty, Term::Empty, Term::Empty], count),
                count => SmallVec::from_vec(vec![Term::Empty; count]),
            };
            *self = Term::Node(Rc::new(Node { op, measures: Measures::of([]), args, span }));
        }
        let Term::Node(shared) = self else { unreachable!("it has just become one") };
        let node = Rc::get_mut(shared).expect("nobody else has it");
        // Until it is whole it counts as large, which is safe for dropping it.
        (node.op, node.span, node.measures) = (op, span, Measures { size: u32::MAX, hash: Cell::new(0) });
        let mut size = 1u32;
        for (arg, source) in node.args.iter_mut().zip(sources) {
            let made = make(source)?;
            size = size.saturating_add(made.size());
            std::mem::replace(arg, made).discard();
        }
        node.measures.size = size;
        Some(())
    }

    /// `drop`, without a call for a term that owns nothing.
    #[inline(always)]
    fn discard(self) {
        match self {
            Term::Cons(cons) => drop(cons),
            Term::Map(map) => drop(map),
            Term::Empty | Term::Int(_) | Term::Name(_) => std::mem::forget(self),
            _ => drop(self),
        }
    }

    /// Whether dropping this could go on for many levels.
    #[inline]
    fn is_last_of_large(&self) -> bool {
        match self {
            Term::Node(node) => Rc::strong_count(node) == 1 && node.measures.size > LARGE,
            Term::Cons(cons) => Rc::strong_count(cons) == 1 && cons.measures.size > LARGE,
            Term::Map(map) => Rc::strong_count(map) == 1 && map.measures.size > LARGE,
            _ => false,
        }
    }
}

impl Drop for Node {
    #[inline]
    fn drop(&mut self) {
        if self.measures.size > LARGE && self.args.iter().any(Term::is_last_of_large) {
            deep(|| self.args.clear());
        }
    }
}

impl Drop for Cons {
    #[inline]
    fn drop(&mut self) {
        if self.tail.is_last_of_large() {
            deep(|| self.tail = Term::Empty);
        }
    }
}

impl Drop for Map {
    fn drop(&mut self) {
        if self.measures.size > LARGE {
            deep(|| self.entries.clear());
        }
    }
}
