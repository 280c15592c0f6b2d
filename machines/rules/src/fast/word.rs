//! A term in 64 bits.

use indexmap::IndexSet;
use opsem_core::Name;
use rustc_hash::FxBuildHasher;
use std::hash::{Hash, Hasher};

/// The low 4 bits are a [`Tag`]. An integer or a location fills the other 60. Any other term has the number of its
/// [`Head`] in the next 28 bits and its place in the last 32, so it can be told from others without a look at the heap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Word(u64);

#[derive(Clone, Copy, PartialEq)]
pub enum Tag {
    Int,
    Location,
    /// A constructor without arguments, or the empty list or map.
    Atom,
    Name,
    /// A number in the table of large ones.
    Big,
    /// In the heap: its arguments.
    Node,
    /// In the heap: the first item, then the rest, which is not empty.
    Cons,
    /// In the heap: the number of entries, then each key and value, sorted by the word of the key.
    Map,
    /// A key of a map, in the table of compound ones.
    Key,
    /// The new place of something that the collector has moved.
    Moved,
}

/// What a term is at its root.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Head {
    Int,
    Location,
    Big,
    Cons,
    Map,
    Nil,
    EmptyMap,
    Name(Name),
    /// A constructor with its number of arguments.
    Op(Name, usize),
}

/// Numbers for heads. Such a table starts with [`Head::RESERVED`].
pub type Heads = IndexSet<Head, FxBuildHasher>;

/// A set of tags, with one bit for each.
pub type Tags = u16;

impl Tag {
    pub const fn bit(self) -> Tags {
        1 << self as u8
    }
}

/// A name has a hash already.
impl Hash for Head {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(match self {
            Head::Name(name) | Head::Op(name, _) => name.precomputed_hash(),
            reserved => reserved.tag() as u64,
        });
    }
}

impl Head {
    pub const RESERVED: [Head; 7] =
        [Head::Int, Head::Location, Head::Big, Head::Cons, Head::Map, Head::Nil, Head::EmptyMap];

    pub fn tag(self) -> Tag {
        match self {
            Head::Int => Tag::Int,
            Head::Location => Tag::Location,
            Head::Big => Tag::Big,
            Head::Cons => Tag::Cons,
            Head::Map => Tag::Map,
            Head::Nil | Head::EmptyMap | Head::Op(_, 0) => Tag::Atom,
            Head::Name(_) => Tag::Name,
            Head::Op(..) => Tag::Node,
        }
    }
}

impl Word {
    // The reserved heads, at place 0.
    pub const BIG: Word = Word::new(Tag::Big, 2);
    pub const CONS: Word = Word::new(Tag::Cons, 3);
    pub const MAP: Word = Word::new(Tag::Map, 4);
    pub const NIL: Word = Word::new(Tag::Atom, 5);
    pub const EMPTY_MAP: Word = Word::new(Tag::Atom, 6);

    pub const fn new(tag: Tag, head: usize) -> Word {
        Word((head as u64) << 4 | tag as u64)
    }

    /// The word with the same tag and head, at another place.
    #[inline]
    pub fn at(self, place: usize) -> Word {
        Word(u64::from(self.0 as u32) | (place as u64) << 32)
    }

    #[inline]
    pub fn place(self) -> usize {
        (self.0 >> 32) as usize
    }

    /// The number of its head.
    #[inline]
    pub fn head(self) -> usize {
        let tag = self.0 as u32 & 15;
        (if tag <= Tag::Location as u32 { tag } else { self.0 as u32 >> 4 }) as usize
    }

    /// Whether this has the tag and the head of `pointer`.
    #[inline]
    pub fn is_like(self, pointer: Word) -> bool {
        self.0 as u32 == pointer.0 as u32
    }

    /// The word of an integer that fits one.
    #[inline]
    pub fn int(n: i64) -> Option<Word> {
        (n << 4 >> 4 == n).then_some(Word((n << 4) as u64))
    }

    #[inline]
    pub fn as_int(self) -> Option<i64> {
        self.is(Tag::Int).then_some(self.0 as i64 >> 4)
    }

    /// How many entries a map has, as its first word.
    #[inline]
    pub fn count(count: usize) -> Word {
        Word((count as u64) << 4)
    }

    pub fn location(address: u64) -> Word {
        Word(address << 4 | Tag::Location as u64)
    }

    /// The number in a count or a location.
    #[inline]
    pub fn unsigned(self) -> u64 {
        self.0 >> 4
    }

    #[inline]
    pub fn is(self, tag: Tag) -> bool {
        self.0 & 15 == tag as u64
    }

    #[inline]
    pub fn is_among(self, tags: Tags) -> bool {
        u32::from(tags) >> (self.0 & 15) & 1 == 1
    }

    #[inline]
    pub fn is_in_heap(self) -> bool {
        self.is_among(Tag::Node.bit() | Tag::Cons.bit() | Tag::Map.bit())
    }

    /// Whether an equal term may have another word.
    #[inline]
    pub fn is_pointer(self) -> bool {
        self.is_in_heap() || self.is(Tag::Big)
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self == Word::NIL || self == Word::EMPTY_MAP
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reserved_words_have_the_reserved_heads() {
        let words = [Word::count(9), Word::location(9), Word::BIG, Word::CONS, Word::MAP, Word::NIL, Word::EMPTY_MAP];
        for (word, head) in words.into_iter().zip(Head::RESERVED) {
            assert!(Head::RESERVED[word.head()] == head && word.is(head.tag()), "{word:?}");
        }
    }

    #[test]
    fn an_integer_has_a_word_if_it_fits_60_bits() {
        let round_trip = |n: i64| Word::int(n).and_then(Word::as_int);
        assert_eq!([(1 << 59) - 1, -(1 << 59)].map(round_trip), [Some((1 << 59) - 1), Some(-(1 << 59))]);
        assert_eq!([1 << 59, -(1 << 59) - 1].map(round_trip), [None, None]);
    }
}
