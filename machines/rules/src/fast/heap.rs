//! Terms as words, and the heap that they point into.

use indexmap::IndexSet;
use opsem_core::{Name, Value, deep};
use opsem_term::Term;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// A small integer, a symbol, a location, or the place of something larger. The low three bits say which.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Word(u64);

#[derive(Clone, Copy, PartialEq)]
pub enum Tag {
    Int,
    /// A name, a constructor without arguments, or the empty list or map.
    Symbol,
    Location,
    /// A number in the table of large ones.
    Big,
    /// Its symbol, then its arguments.
    Node,
    /// The first item, then the rest, which is not empty.
    Cons,
    /// The number of entries, then each key and value, sorted by the word of the key.
    Map,
    /// A key in the table of compound ones, or the new place of something that the collector has moved.
    Other,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Symbol {
    Nil,
    EmptyMap,
    Name(Name),
    /// A constructor with its number of arguments.
    Op(Name, usize),
}

pub type Symbols = IndexSet<Symbol, FxBuildHasher>;

impl Word {
    pub const NIL: Word = Word::new(Tag::Symbol, 0);
    pub const EMPTY_MAP: Word = Word::new(Tag::Symbol, 1);

    pub const fn new(tag: Tag, payload: usize) -> Word {
        Word((payload as u64) << 3 | tag as u64)
    }

    /// The word of an integer that fits one.
    #[inline]
    pub fn int(n: i64) -> Option<Word> {
        (n << 3 >> 3 == n).then_some(Word((n << 3) as u64))
    }

    #[inline]
    pub fn as_int(self) -> Option<i64> {
        self.is(Tag::Int).then_some(self.0 as i64 >> 3)
    }

    #[inline]
    pub fn is(self, tag: Tag) -> bool {
        self.0 & 7 == tag as u64
    }

    #[inline]
    pub fn tag(self) -> Tag {
        use Tag::*;
        [Int, Symbol, Location, Big, Node, Cons, Map, Other][self.0 as usize & 7]
    }

    /// Whether its tag is in a set that has one bit for each.
    #[inline]
    pub fn is_among(self, tags: u8) -> bool {
        tags >> (self.0 & 7) & 1 == 1
    }

    #[inline]
    pub fn payload(self) -> usize {
        (self.0 >> 3) as usize
    }

    fn is_pointer(self) -> bool {
        self.is_among(1 << Tag::Big as u8 | 1 << Tag::Node as u8 | 1 << Tag::Cons as u8 | 1 << Tag::Map as u8)
    }
}

pub struct Heap<'c> {
    pub words: Vec<Word>,
    spare: Vec<Word>,
    bigs: Vec<Value>,
    /// The symbols of the rules, and then those that only this run has.
    fixed: &'c Symbols,
    own: Symbols,
    keys: IndexSet<Term, FxBuildHasher>,
    /// Nodes looked at or copied.
    pub work: u64,
}

impl<'c> Heap<'c> {
    pub fn new(fixed: &'c Symbols) -> Self {
        let (spare, bigs, own, keys) = Default::default();
        Heap { words: Vec::with_capacity(1024), spare, bigs, fixed, own, keys, work: 0 }
    }

    /// How full it is. A large number counts for more than its word, so that dead ones do not pile up.
    pub fn load(&self) -> usize {
        self.words.len() + 64 * self.bigs.len()
    }

    pub fn symbol(&self, word: Word) -> Symbol {
        self.fixed.get_index(word.payload()).copied().unwrap_or_else(|| self.own[word.payload() - self.fixed.len()])
    }

    fn intern(&mut self, symbol: Symbol) -> Word {
        Word::new(
            Tag::Symbol,
            self.fixed.get_index_of(&symbol).unwrap_or_else(|| self.fixed.len() + self.own.insert_full(symbol).0),
        )
    }

    /// The words of a node, a list cell or a map.
    pub fn object(&self, word: Word) -> &[Word] {
        &self.words[word.payload()..][..self.length(word.tag(), self.words[word.payload()])]
    }

    fn length(&self, tag: Tag, first: Word) -> usize {
        match tag {
            Tag::Cons => 2,
            Tag::Map => 1 + 2 * first.payload(),
            _ => {
                if let Symbol::Op(_, arity) = self.symbol(first) {
                    1 + arity
                } else {
                    1
                }
            }
        }
    }

    /// The first item of a list, and the rest.
    #[inline]
    pub fn split(&self, list: Word) -> Option<(Word, Word)> {
        match list.is(Tag::Cons) {
            true => Some((self.words[list.payload()], self.words[list.payload() + 1])),
            false => (list != Word::NIL).then_some((list, Word::NIL)),
        }
    }

    /// The items of `front`, and then those of `back`.
    #[inline]
    pub fn concat(&mut self, mut front: Word, back: Word) -> Word {
        if front == Word::NIL || back == Word::NIL {
            return if front == Word::NIL { back } else { front };
        }
        let first = Word::new(Tag::Cons, self.words.len());
        while front.is(Tag::Cons) {
            let cell = [self.words[front.payload()], Word::new(Tag::Cons, self.words.len() + 2)];
            front = self.words[front.payload() + 1];
            self.words.extend_from_slice(&cell);
        }
        self.words.extend_from_slice(&[front, back]);
        first
    }

    pub fn entries(&self, map: Word) -> Option<&[[Word; 2]]> {
        match map.is(Tag::Map) {
            true => Some(self.words[map.payload() + 1..][..2 * self.words[map.payload()].payload()].as_chunks().0),
            false => (map == Word::NIL || map == Word::EMPTY_MAP).then_some(&[]),
        }
    }

    /// The word by which a map knows a key. Equal keys have equal words.
    #[inline]
    pub fn key(&mut self, key: Word) -> Word {
        if key.is_pointer() { Word::new(Tag::Other, self.keys.insert_full(self.export(key)).0) } else { key }
    }

    /// `map[key ↦ value]`. `None` if it is not a map.
    pub fn update(&mut self, map: Word, key: Word, value: Word) -> Option<Word> {
        let key = self.key(key);
        let entries = self.entries(map)?;
        let (count, place) = (entries.len(), entries.binary_search_by_key(&key, |[known, _]| *known));
        let (old, new) = (if count == 0 { 0 } else { map.payload() + 1 }, self.words.len());
        let (before, after) = place.map_or_else(|index| (index, index), |index| (index, index + 1));
        self.words.push(Word::new(Tag::Int, count + usize::from(place.is_err())));
        self.words.extend_from_within(old..old + 2 * before);
        self.words.extend_from_slice(&[key, value]);
        self.words.extend_from_within(old + 2 * after..old + 2 * count);
        self.work += count as u64 / 16;
        Some(Word::new(Tag::Map, new))
    }

    /// Equality by structure. Once `work` has passed `most`, the answer is no.
    #[inline]
    pub fn equal(&mut self, a: Word, b: Word, most: u64) -> bool {
        let is_empty = |word| word == Word::NIL || word == Word::EMPTY_MAP;
        a == b
            || if a.is_pointer() {
                a.tag() == b.tag() && self.equal_inside(a, b, most)
            } else {
                is_empty(a) && is_empty(b)
            }
    }

    fn equal_inside(&mut self, mut a: Word, mut b: Word, most: u64) -> bool {
        if a.is(Tag::Big) {
            return self.bigs[a.payload()] == self.bigs[b.payload()];
        }
        // The last part is compared in this loop, so that a long list needs no stack.
        loop {
            self.work += 1;
            if !a.is(Tag::Cons) && self.words[a.payload()] != self.words[b.payload()] || self.work > most {
                return false;
            }
            let last = self.object(a).len() - 1;
            for index in 0..last {
                let (x, y) = (self.words[a.payload() + index], self.words[b.payload() + index]);
                if x != y && !deep(|| self.equal(x, y, most)) {
                    return false;
                }
            }
            (a, b) = (self.words[a.payload() + last], self.words[b.payload() + last]);
            if a == b || a.tag() != b.tag() || !a.is_pointer() || a.is(Tag::Big) {
                return self.equal(a, b, most);
            }
        }
    }

    pub fn number(&mut self, n: Value) -> Word {
        match n {
            Value::Int(small) if let Some(word) = Word::int(small) => word,
            Value::Addr(l) => Word::new(Tag::Location, l as usize),
            large => {
                self.bigs.push(large);
                Word::new(Tag::Big, self.bigs.len() - 1)
            }
        }
    }

    pub fn import(&mut self, term: &Term) -> Word {
        self.work += 1;
        let (tag, words): (_, smallvec::SmallVec<[Word; 6]>) = match term {
            Term::Empty => return Word::NIL,
            Term::Name(x) => return self.intern(Symbol::Name(*x)),
            Term::Node(node) if node.args.is_empty() => return self.intern(Symbol::Op(node.op, 0)),
            Term::Map(_) if term.is_empty() => return Word::EMPTY_MAP,
            Term::Int(_) | Term::Addr(_) | Term::Big(_) => return self.number(term.value().expect("it is a value")),
            Term::Node(node) => {
                let symbol = self.intern(Symbol::Op(node.op, node.args.len()));
                (Tag::Node, deep(|| [symbol].into_iter().chain(node.args.iter().map(|arg| self.import(arg))).collect()))
            }
            Term::Cons(cell) => {
                (Tag::Cons, deep(|| [&cell.head, &cell.tail].into_iter().map(|part| self.import(part)).collect()))
            }
            Term::Map(_) => {
                let entry = |(key, value): &(Term, Term)| {
                    let key = self.import(key);
                    [self.key(key), self.import(value)]
                };
                let mut entries: Vec<_> = deep(|| term.entries().unwrap_or_default().iter().map(entry).collect());
                entries.sort();
                (
                    Tag::Map,
                    [Word::new(Tag::Int, entries.len())].into_iter().chain(entries.into_iter().flatten()).collect(),
                )
            }
        };
        self.words.extend_from_slice(&words);
        Word::new(tag, self.words.len() - words.len())
    }

    pub fn export(&self, word: Word) -> Term {
        self.export_sharing(word, &mut FxHashMap::default())
    }

    /// A part that is shared in the heap is shared in the term, so this takes no longer than the heap is large.
    fn export_sharing(&self, word: Word, done: &mut FxHashMap<Word, Term>) -> Term {
        match word.tag() {
            Tag::Int => return Term::Int(word.0 as i64 >> 3),
            Tag::Location => return Term::Addr(word.payload() as u64),
            Tag::Big => return self.bigs[word.payload()].clone().into(),
            Tag::Other => return self.keys[word.payload()].clone(),
            Tag::Symbol => {
                return match self.symbol(word) {
                    Symbol::Nil => Term::Empty,
                    Symbol::EmptyMap => Term::map([]),
                    Symbol::Name(x) => Term::Name(x),
                    Symbol::Op(op, _) => Term::node(op, []),
                };
            }
            _ if let Some(term) = done.get(&word) => return term.clone(),
            _ => {}
        }
        let object = self.object(word);
        let parts: Vec<_> = deep(|| {
            object[usize::from(!word.is(Tag::Cons))..].iter().map(|part| self.export_sharing(*part, done)).collect()
        });
        let term = match word.tag() {
            Tag::Node if let Symbol::Op(op, _) = self.symbol(object[0]) => Term::node(op, parts),
            Tag::Cons => Term::list(parts),
            _ => Term::map(parts.chunks(2).map(|entry| (entry[0].clone(), entry[1].clone()))),
        };
        if term.size() > 16 {
            done.insert(word, term.clone());
        }
        term
    }

    /// Keeps what the roots can reach, by Cheney's method, and points them to the new places.
    pub fn collect<'r>(&mut self, roots: impl Iterator<Item = &'r mut Word>) {
        let (mut new, mut bigs) = (std::mem::take(&mut self.spare), IndexSet::<usize, FxBuildHasher>::default());
        new.clear();
        let mut moved = |word: Word, new: &mut Vec<Word>| match word.tag() {
            Tag::Big => Word::new(Tag::Big, bigs.insert_full(word.payload()).0),
            tag @ (Tag::Node | Tag::Cons | Tag::Map) => {
                if !self.words[word.payload()].is(Tag::Other) {
                    let place = Word::new(Tag::Other, new.len());
                    new.extend_from_slice(self.object(word));
                    self.words[word.payload()] = place;
                }
                Word::new(tag, self.words[word.payload()].payload())
            }
            _ => word,
        };
        roots.for_each(|root| *root = moved(*root, &mut new));
        let mut next = 0;
        while let Some(&word) = new.get(next) {
            new[next] = moved(word, &mut new);
            next += 1;
        }
        self.bigs = bigs.into_iter().map(|old| self.bigs[old].clone()).collect();
        self.work += self.words.len() as u64 / 64;
        self.spare = std::mem::replace(&mut self.words, new);
    }
}
