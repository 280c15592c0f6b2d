//! The instructions that match and build terms.

use super::compile::{Compiled, Instruction, Operands};
use super::engine::Stop;
use super::heap::{Heap, Symbol, Tag, Word};
use crate::core::{Constant, Core, History, Moment, Primitive, Sort, SortId};
use crate::plain::fresh_address;
use opsem_core::limits::TERM_NODES;
use opsem_core::{BinOp, Event, Limit, deep};
use opsem_term::{Style, Term};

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
    #[inline(always)]
    pub fn run(&mut self, pc: &mut usize, registers: &mut Registers, now: &mut Moment) -> Result<Exit, Stop> {
        let compiled = self.compiled;
        let operands = |args: Operands| &compiled.operands[args.start as usize..][..usize::from(args.count)];
        for (offset, instruction) in compiled.code[*pc..].iter().enumerate() {
            let get = |register: u8| registers[usize::from(register)];
            let (to, value) = match *instruction {
                Instruction::Unpack { from, symbol, to, count } => {
                    let node = get(from);
                    if !node.is(Tag::Node) || self.heap.words[node.payload()] != symbol {
                        return Ok(Exit::Failed);
                    }
                    for (index, arg) in (0..count).zip(&self.heap.words[node.payload() + 1..]) {
                        registers[usize::from(to.wrapping_add(index))] = *arg;
                    }
                    continue;
                }
                Instruction::Split { from, to } => {
                    let Some((first, rest)) = self.heap.split(get(from)) else { return Ok(Exit::Failed) };
                    registers[usize::from(to)] = first;
                    (to.wrapping_add(1), Some(rest))
                }
                Instruction::Is { from, word } if get(from) == word => continue,
                Instruction::Test { from, tags, sort, wanted }
                    if (get(from).is_among(tags) || self.admits(sort as usize, get(from))?) == wanted =>
                {
                    continue;
                }
                Instruction::Compare { relation, a, b } if self.compares(relation, get(a), get(b))? => continue,
                Instruction::HasKey { map, key, wanted } if self.lookup(get(map), get(key))?.is_some() == wanted => {
                    continue;
                }
                Instruction::Is { .. }
                | Instruction::Test { .. }
                | Instruction::Compare { .. }
                | Instruction::HasKey { .. } => return Ok(Exit::Failed),
                Instruction::Load { to, word } => (to, Some(word)),
                Instruction::LoadLarge { to, number } => {
                    (to, Some(self.heap.number(compiled.numbers[number as usize].clone())))
                }
                Instruction::Make { to, symbol, args } => {
                    let node = Word::new(Tag::Node, self.heap.words.len());
                    self.heap.words.push(symbol);
                    self.heap.words.extend(operands(args).iter().map(|arg| get(*arg)));
                    (to, Some(node))
                }
                Instruction::Concat { to, front, back } => (to, Some(self.heap.concat(get(front), get(back)))),
                Instruction::Arithmetic { to, op, a, b } => {
                    match get(a).as_int().zip(get(b).as_int()).and_then(|(a, b)| Word::int(op.on_small(a, b)?)) {
                        None => (to, self.apply(&Primitive::Arithmetic(op), &[get(a), get(b)])?),
                        small => (to, small),
                    }
                }
                Instruction::Lookup { to, map, key, primitive } => match self.lookup(get(map), get(key))? {
                    None => (to, self.apply(&compiled.primitives[primitive as usize], &[Word::EMPTY_MAP, Word::NIL])?),
                    found => (to, found),
                },
                Instruction::Update { to, map, key, value } => (to, self.heap.update(get(map), get(key), get(value))),
                Instruction::Primitive { to, primitive, args } => (
                    to,
                    self.apply(
                        &compiled.primitives[primitive as usize],
                        &operands(args).iter().map(|arg| get(*arg)).collect::<Vec<_>>(),
                    )?,
                ),
                Instruction::Fresh { to, outside } => (to, Some(self.fresh(outside.map(get))?)),
                Instruction::Read { to } => (to, self.read(now)?),
                Instruction::Print { from } => {
                    self.print(get(from), now)?;
                    continue;
                }
                Instruction::Call { .. }
                | Instruction::Derive { .. }
                | Instruction::DeriveLast { .. }
                | Instruction::Commit
                | Instruction::Fallback
                | Instruction::Conclude { .. } => {
                    *pc += offset;
                    return Ok(Exit::Control);
                }
            };
            let Some(value) = value else { return Ok(Exit::Failed) };
            registers[usize::from(to)] = value;
        }
        unreachable!("every rule ends in a conclusion")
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

    #[inline(never)]
    fn admits(&mut self, sort: SortId, word: Word) -> Result<bool, Limit> {
        let core = self.core;
        let symbol = word.is(Tag::Symbol).then(|| self.heap.symbol(word));
        Ok(match (&core.sorts.0[sort], word.tag()) {
            (Sort::Name(None), _) => matches!(symbol, Some(Symbol::Name(_))),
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
