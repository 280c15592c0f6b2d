//! Equality, order and hashes, all by structure.

use crate::term::{Measures, Term};
use opsem_core::deep;
use rustc_hash::FxHasher;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

impl Eq for Term {}
impl PartialEq for Term {
    #[inline]
    fn eq(&self, other: &Term) -> bool {
        match (self, other) {
            (Term::Name(a), Term::Name(b)) => a == b,
            (Term::Int(a), Term::Int(b)) => a == b,
            _ => self.size() == other.size() && self.same_inside(other),
        }
    }
}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match (self, self.measures()) {
            _ if self.is_value() => self.value().hash(state),
            (Term::Name(x), _) => x.hash(state),
            (_, Some(measures)) if !self.is_empty() => self.fingerprint(measures).hash(state),
            _ => 0u8.hash(state),
        }
    }
}

impl Ord for Term {
    fn cmp(&self, other: &Term) -> Ordering {
        match (self, other) {
            _ if self.is_value() && other.is_value() => self.value().cmp(&other.value()),
            (Term::Name(a), Term::Name(b)) => a.cmp(b),
            _ => {
                let outside = |term: &Term| (term.rank(), term.shape().map(|(op, _)| op));
                outside(self).cmp(&outside(other)).then_with(|| deep(|| self.children().cmp(&other.children())))
            }
        }
    }
}

impl PartialOrd for Term {
    fn partial_cmp(&self, other: &Term) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Term {
    fn fingerprint(&self, measures: &Measures) -> u32 {
        if measures.hash.get() == 0 {
            let mut hasher = FxHasher::default();
            self.shape().map(|(op, _)| op).hash(&mut hasher);
            deep(|| self.children().iter().for_each(|child| child.hash(&mut hasher)));
            measures.hash.set(hasher.finish() as u32 | 1);
        }
        measures.hash.get()
    }

    fn same_inside(&self, other: &Term) -> bool {
        match (self, other) {
            (Term::Node(a), Term::Node(b)) => Rc::ptr_eq(a, b) || a.op == b.op && deep(|| a.args == b.args),
            (Term::Cons(a), Term::Cons(b)) => Rc::ptr_eq(a, b) || deep(|| a.head == b.head && a.tail == b.tail),
            (Term::Map(a), Term::Map(b)) => Rc::ptr_eq(a, b) || deep(|| a.entries == b.entries),
            _ if self.is_value() => self.value() == other.value(),
            _ => self.is_empty() && other.is_empty(),
        }
    }

    fn rank(&self) -> u8 {
        match self {
            _ if self.is_empty() => 0,
            Term::Name(_) => 1,
            Term::Node(_) => 2,
            _ if self.is_value() => 3,
            Term::Cons(_) => 4,
            _ => 5,
        }
    }
}
