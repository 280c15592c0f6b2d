//! The instructions that match and build terms.

use super::compile::{Compiled, Instruction};
use super::engine::Stop;
use super::heap::{Heap, Symbol, Tag, Word};
use crate::core::{Constant, Core, History, Moment, Primitive, Sort, SortId};
use crate::plain::fresh_address;
use opsem_core::limits::TERM_NODES;
use opsem_core::{BinOp, Event, Limit, deep};
use opsem_term::{Style, Term};
use std::hint::black_box;

pub type Registers = [Word; 256];

/// Why a stretch of instructions has ended.
#[derive(PartialEq)]
pub enum Exit {
    /// The rule does not apply.
    Failed,
    /// The next instruction concerns goals, and is for the engine.
    Control,
}

pub struct Runtime<'c> {
    pub core: &'c Core,
    pub compiled: &'c Compiled,
    pub heap: Heap<'c>,
    pub history: History,
    pub given: Term,
    pub last_address: u64,
}

impl Runtime<'_> {
    /// Carries out instructions from `pc` on.
    ///
    /// On many processors a jump through a table costs more than an instruction here does. So they are told apart three
    /// at a time, which compiles to branches, and `black_box` keeps the compiler from joining those again.
    #[inline(always)]
    pub fn run(&mut self, pc: &mut usize, registers: &mut Registers, now: &mut Moment) -> Result<Exit, Stop> {
        let compiled = self.compiled;
        for (offset, instruction) in compiled.code[*pc..].iter().enumerate() {
            let get = |register: u8| registers[usize::from(register)];
            let (to, value) = match *instruction {
                Instruction::Split { from, to } => {
                    let Some((first, rest)) = self.heap.split(get(from)) else { return Ok(Exit::Failed) };
                    registers[usize::from(to)] = first;
                    (to.wrapping_add(1), Some(rest))
                }
                Instruction::Unpack { from, symbol, to, count } => {
                    let node = get(from);
                    if !node.is(Tag::Node) || self.heap.words[node.payload()] != symbol {
                        return Ok(Exit::Failed);
                    }
                    // Most nodes are small, and one copy of a fixed size is quicker than a loop.
                    let (args, to) = (&self.heap.words[node.payload() + 1..], usize::from(to));
                    match (args.first_chunk::<4>(), registers[to..].first_chunk_mut::<4>()) {
                        (Some(args), Some(room)) if count <= 4 => *room = *args,
                        _ => registers[to..][..usize::from(count)].copy_from_slice(&args[..usize::from(count)]),
                    }
                    continue;
                }
                Instruction::Make { to, symbol, args } => {
                    let (node, args) = (Word::new(Tag::Node, self.heap.words.len()), compiled.registers_of(args));
                    match *args {
                        [a, b] => self.heap.words.extend_from_slice(&[symbol, get(a), get(b)]),
                        [a, b, c] => self.heap.words.extend_from_slice(&[symbol, get(a), get(b), get(c)]),
                        _ => self.heap.words.extend([symbol].into_iter().chain(args.iter().map(|arg| get(*arg)))),
                    }
                    (to, Some(node))
                }
                _ if black_box(instruction).is_control() => {
                    *pc += offset;
                    return Ok(Exit::Control);
                }
                _ => match *black_box(instruction) {
                    Instruction::Concat { to, front, back } => (to, Some(self.heap.concat(get(front), get(back)))),
                    Instruction::Is { from, word } => (from, Some(word).filter(|word| get(from) == *word)),
                    Instruction::Test { from, tags, sort, wanted } => {
                        let is_of_sort = get(from).is_among(tags) || self.admits(sort as usize, get(from))?;
                        (from, (is_of_sort == wanted).then_some(get(from)))
                    }
                    _ => self.compute(black_box(instruction), registers, now)?,
                },
            };
            let Some(value) = value else { return Ok(Exit::Failed) };
            registers[usize::from(to)] = value;
        }
        unreachable!("every rule ends in a conclusion")
    }

    /// Gives a register with its new value, or with none if the rule fails. A test leaves a register as it was.
    #[inline(always)]
    fn compute(
        &mut self,
        instruction: &Instruction,
        registers: &Registers,
        now: &mut Moment,
    ) -> Result<(u8, Option<Word>), Limit> {
        let get = |register: u8| registers[usize::from(register)];
        Ok(match *instruction {
            Instruction::Lookup { to, map, key, primitive } => match self.lookup(get(map), get(key))? {
                None => (to, self.apply(&self.compiled.primitives[primitive as usize], &[Word::EMPTY_MAP, Word::NIL])?),
                found => (to, found),
            },
            Instruction::Arithmetic { to, op, a, b } => {
                match get(a).as_int().zip(get(b).as_int()).and_then(|(a, b)| Word::int(op.on_small(a, b)?)) {
                    None => (to, self.apply(&Primitive::Arithmetic(op), &[get(a), get(b)])?),
                    small => (to, small),
                }
            }
            Instruction::Load { to, word } => (to, Some(word)),
            _ => match *black_box(instruction) {
                Instruction::Compare { relation, a, b } => {
                    (a, self.compares(relation, get(a), get(b))?.then_some(get(a)))
                }
                Instruction::Update { to, map, key, value } => (to, self.heap.update(get(map), get(key), get(value))),
                _ => self.compute_uncommon(instruction, registers, now)?,
            },
        })
    }

    #[inline(never)]
    fn compute_uncommon(
        &mut self,
        instruction: &Instruction,
        registers: &Registers,
        now: &mut Moment,
    ) -> Result<(u8, Option<Word>), Limit> {
        let (compiled, get) = (self.compiled, |register: u8| registers[usize::from(register)]);
        Ok(match *instruction {
            Instruction::HasKey { map, key, wanted } => {
                (map, (self.lookup(get(map), get(key))?.is_some() == wanted).then_some(get(map)))
            }
            Instruction::LoadLarge { to, number } => {
                (to, Some(self.heap.number(compiled.numbers[number as usize].clone())))
            }
            Instruction::Primitive { to, primitive, args } => {
                let args: Vec<_> = compiled.registers_of(args).iter().map(|arg| get(*arg)).collect();
                (to, self.apply(&compiled.primitives[primitive as usize], &args)?)
            }
            Instruction::Fresh { to, outside } => (to, Some(self.fresh(outside.map(get))?)),
            Instruction::Read { to } => (to, self.read(now)?),
            Instruction::Print { from } => self.print(get(from), now).map(|()| (from, Some(get(from))))?,
            _ => unreachable!("the callers carry out the others"),
        })
    }

    pub fn export(&mut self, word: Word) -> Result<Term, Limit> {
        let term = self.heap.export(word);
        self.heap.work += u64::from(term.size() / 4);
        if term.size() > TERM_NODES { Err(Limit::TermSize) } else { Ok(term) }
    }

    #[inline(never)]
    fn apply(&mut self, primitive: &Primitive, args: &[Word]) -> Result<Option<Word>, Limit> {
        let args: Vec<_> = args.iter().map(|arg| self.export(*arg)).collect::<Result<_, _>>()?;
        match primitive.apply(&args, self.core, &self.given)? {
            Some(term) if term.size() > TERM_NODES => Err(Limit::TermSize),
            value => Ok(value.map(|term| self.heap.import(&term))),
        }
    }

    #[inline]
    pub fn equal(&mut self, a: Word, b: Word) -> Result<bool, Limit> {
        let most = self.heap.work + u64::from(TERM_NODES);
        match self.heap.equal(a, b, most) {
            _ if self.heap.work > most => Err(Limit::TermSize),
            false if self.core.has_binders && a.is(Tag::Node) && b.is(Tag::Node) => {
                Ok(self.core.equal(&self.export(a)?, &self.export(b)?))
            }
            is_equal => Ok(is_equal),
        }
    }

    #[inline]
    fn compares(&mut self, relation: BinOp, a: Word, b: Word) -> Result<bool, Limit> {
        Ok(match (a.as_int().zip(b.as_int()), relation) {
            (Some((a, b)), _) => relation.on_small(a, b) == Some(1),
            (None, BinOp::Eq | BinOp::Ne) => self.equal(a, b)? == (relation == BinOp::Eq),
            (None, _) => self.apply(&Primitive::Arithmetic(relation), &[a, b])? == Word::int(1),
        })
    }

    #[inline]
    fn lookup(&mut self, map: Word, key: Word) -> Result<Option<Word>, Limit> {
        let key_word = self.heap.key(key);
        match self.heap.entries(map) {
            Some(entries) if entries.len() <= 8 => {
                Ok(entries.iter().find(|[known, _]| *known == key_word).map(|[_, value]| *value))
            }
            Some(entries) => {
                Ok(entries.binary_search_by_key(&key_word, |[known, _]| *known).ok().map(|index| entries[index][1]))
            }
            None => self.apply(&Primitive::Lookup(None), &[map, key]),
        }
    }

    #[inline]
    fn admits(&mut self, sort: SortId, word: Word) -> Result<bool, Limit> {
        match self.core.sorts.0[sort] {
            Sort::Name(None) => Ok(word.is(Tag::Symbol) && matches!(self.heap.symbol(word), Symbol::Name(_))),
            _ => self.admits_any(sort, word),
        }
    }

    #[inline(never)]
    fn admits_any(&mut self, sort: SortId, word: Word) -> Result<bool, Limit> {
        let core = self.core;
        let symbol = word.is(Tag::Symbol).then(|| self.heap.symbol(word));
        Ok(match (&core.sorts.0[sort], word.tag()) {
            (Sort::Any, _) | (Sort::Map, Tag::Map) | (Sort::Number | Sort::Integer, Tag::Int) => true,
            (Sort::Is(Constant::Nil), _) => word == Word::NIL,
            (Sort::OneOf(sorts), _) => {
                for sort in sorts {
                    if self.admits(*sort, word)? {
                        return Ok(true);
                    }
                }
                false
            }
            (Sort::Node(op, sorts), Tag::Node) => {
                self.heap.symbol(self.heap.words[word.payload()]) == Symbol::Op(*op, sorts.len())
                    && self.all_admit(sorts.iter().copied().zip(self.heap.object(word)[1..].to_vec()))?
            }
            (Sort::Node(op, sorts), _) => symbol == Some(Symbol::Op(*op, sorts.len())),
            (Sort::List(item), _) => {
                let items: Vec<_> =
                    std::iter::successors(self.heap.split(word), |(_, rest)| self.heap.split(*rest)).collect();
                self.all_admit(items.into_iter().map(|(first, _)| (*item, first)))?
            }
            (_, Tag::Node | Tag::Cons | Tag::Map) => false,
            _ => core.sorts.admits(sort, &self.heap.export(word), &mut self.heap.work, u64::MAX),
        })
    }

    /// A part that is shared is tested each time it occurs, so this counts the nodes.
    fn all_admit(&mut self, parts: impl Iterator<Item = (SortId, Word)>) -> Result<bool, Limit> {
        let start = self.heap.work;
        for (sort, part) in parts {
            self.heap.work += 1;
            if !deep(|| self.admits(sort, part))? {
                return Ok(false);
            } else if self.heap.work - start > TERM_NODES.into() {
                return Err(Limit::TermSize);
            }
        }
        Ok(true)
    }

    #[inline(never)]
    fn fresh(&mut self, outside: Option<Word>) -> Result<Word, Limit> {
        let keys = outside.and_then(|map| self.heap.entries(map)).unwrap_or_default().iter().rev().map(|[key, _]| *key);
        // Where all keys are locations, only the highest matters.
        let highest = keys.clone().next().filter(|_| keys.clone().all(|key| key.is(Tag::Location)));
        self.heap.work += keys.len() as u64 / 16;
        let outside = match highest {
            Some(key) => Some(Term::Addr(key.payload() as u64)),
            None => outside.map(|map| self.export(map)).transpose()?,
        };
        Ok(Word::new(Tag::Location, fresh_address(outside.as_ref(), &mut self.last_address) as usize))
    }

    #[inline(never)]
    fn read(&mut self, now: &mut Moment) -> Result<Option<Word>, Limit> {
        let Some(n) = self.history.next_input(*now) else { return Ok(None) };
        *now = self.history.after(*now, Event::Reads(n.clone()))?;
        Ok(Some(self.heap.number(n)))
    }

    #[inline(never)]
    fn print(&mut self, word: Word, now: &mut Moment) -> Result<(), Limit> {
        let line = self.core.language.syntax().show(&self.export(word)?, Style::Source);
        *now = self.history.after(*now, Event::Prints(line))?;
        Ok(())
    }
}
