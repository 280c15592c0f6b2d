//! Dropping terms that are too deep for the stack at hand.

use crate::term::{Cons, Map, Node, Term};
use opsem_core::deep;
use std::rc::Rc;

/// A term of more nodes than this may be too deep to drop on the stack at hand.
const LARGE: u32 = 256;

impl Term {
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
