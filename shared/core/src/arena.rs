//! Syntax trees stored flat, so that a phrase is a small copyable id and dropping a tree takes no stack.

use crate::Span;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

/// The place of a `T` in its arena.
pub struct Id<T>(u32, PhantomData<fn() -> T>);

impl<T> Id<T> {
    #[inline]
    pub const fn new(index: usize) -> Self {
        Id(index as u32, PhantomData)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

// By hand, since deriving would demand the same of `T`.
impl<T> Copy for Id<T> {}
impl<T> Clone for Id<T> {
    fn clone(&self) -> Self {
        *self
    }
}
impl<T> Eq for Id<T> {}
impl<T> PartialEq for Id<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}
impl<T> Hash for Id<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}
impl<T> fmt::Debug for Id<T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "#{}", self.0)
    }
}

/// Phrases with their places in the source.
#[derive(Clone, Debug)]
pub struct Arena<T> {
    nodes: Vec<T>,
    spans: Vec<Span>,
}

impl<T> Default for Arena<T> {
    fn default() -> Self {
        Arena { nodes: Vec::with_capacity(32), spans: Vec::with_capacity(32) }
    }
}

impl<T> Arena<T> {
    pub fn add(&mut self, node: T, span: Span) -> Id<T> {
        self.nodes.push(node);
        self.spans.push(span);
        Id::new(self.nodes.len() - 1)
    }

    pub fn span(&self, id: Id<T>) -> Span {
        self.spans[id.index()]
    }

    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    pub fn nodes(&self) -> &[T] {
        &self.nodes
    }

    /// The phrases in the order they were added, which puts parts before the whole.
    pub fn iter(&self) -> impl Iterator<Item = (&T, Span)> {
        self.nodes.iter().zip(self.spans.iter().copied())
    }
}

impl<T> Index<Id<T>> for Arena<T> {
    type Output = T;
    #[inline]
    fn index(&self, id: Id<T>) -> &T {
        &self.nodes[id.index()]
    }
}

impl<T> IndexMut<Id<T>> for Arena<T> {
    fn index_mut(&mut self, id: Id<T>) -> &mut T {
        &mut self.nodes[id.index()]
    }
}

/// An arena in which equal phrases have equal ids, for searches that compare many configurations.
pub struct Interned<T>(IndexMap<T, Span, FxBuildHasher>);

impl<T> Default for Interned<T> {
    fn default() -> Self {
        Interned(IndexMap::default())
    }
}

impl<T: Hash + Eq> Interned<T> {
    /// The id of `node`, which keeps the span that it was first added with.
    pub fn add(&mut self, node: T, span: Span) -> Id<T> {
        let entry = self.0.entry(node);
        let id = Id::new(entry.index());
        entry.or_insert(span);
        id
    }

    pub fn get(&self, id: Id<T>) -> (&T, Span) {
        let (node, span) = self.0.get_index(id.index()).expect("ids come from `add`");
        (node, *span)
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }
}
