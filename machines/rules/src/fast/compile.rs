//! From core rules to instructions. An instruction that fails goes on with the next rule.

use super::heap::{Symbol, Symbols, Tag, Word};
use super::index::Index;
use crate::core::{Claim, Constant, Core, Expr, Kind, Pattern, Primitive, RelationId, Rule, Sort, SortId, Sorts};
use opsem_core::{BinOp, Value};

/// One of the 256 words of a goal in progress. The input is in register 0.
pub type Register = u8;

/// Registers, as a range in [`Compiled::operands`].
#[derive(Clone, Copy)]
pub struct Operands {
    pub start: u32,
    pub count: u8,
}

#[derive(Clone, Copy)]
pub enum Instruction {
    /// Demands a node with this symbol, and copies its arguments to the registers from `to` on.
    Unpack {
        from: Register,
        symbol: Word,
        to: Register,
        count: u8,
    },
    /// Demands a list, and puts its first item in `to` and the rest in the register after it.
    Split {
        from: Register,
        to: Register,
    },
    Is {
        from: Register,
        word: Word,
    },
    /// `tags` has a bit for each tag that settles the test at once.
    Test {
        from: Register,
        tags: u8,
        sort: u32,
        wanted: bool,
    },
    Compare {
        relation: BinOp,
        a: Register,
        b: Register,
    },
    HasKey {
        map: Register,
        key: Register,
        wanted: bool,
    },
    Load {
        to: Register,
        word: Word,
    },
    LoadLarge {
        to: Register,
        number: u32,
    },
    Make {
        to: Register,
        symbol: Word,
        args: Operands,
    },
    Concat {
        to: Register,
        front: Register,
        back: Register,
    },
    Arithmetic {
        to: Register,
        op: BinOp,
        a: Register,
        b: Register,
    },
    Lookup {
        to: Register,
        map: Register,
        key: Register,
        primitive: u32,
    },
    Update {
        to: Register,
        map: Register,
        key: Register,
        value: Register,
    },
    /// Any other primitive, which works on exported terms.
    Primitive {
        to: Register,
        primitive: u32,
        args: Operands,
    },
    Fresh {
        to: Register,
        outside: Option<Register>,
    },
    Read {
        to: Register,
    },
    Print {
        from: Register,
    },
    Call {
        to: Register,
        function: u32,
        input: Register,
    },
    Derive {
        to: Register,
        relation: u32,
        input: Register,
    },
    /// A last premise, whose output is that of the rule.
    DeriveLast {
        relation: u32,
        input: Register,
        rule: u32,
    },
    /// An equation applies, so no later one is tried.
    Commit,
    /// A fallback goes on only if no other rule has given an output.
    Fallback,
    Conclude {
        from: Register,
        rule: u32,
    },
}

pub struct Entry {
    pub index: Index,
    pub registers: usize,
    pub is_judgment: bool,
    /// Whether no rule asks anything or makes a location, as on most abstract machines.
    pub has_only_axioms: bool,
}

#[derive(Default)]
pub struct Compiled {
    pub code: Vec<Instruction>,
    pub operands: Vec<Register>,
    pub symbols: Symbols,
    pub primitives: Vec<Primitive>,
    pub numbers: Vec<Value>,
    pub rule_names: Vec<&'static str>,
    /// For each relation of the core.
    pub entries: Vec<Entry>,
}

struct RuleCompiler<'c> {
    core: &'c Core,
    out: &'c mut Compiled,
    /// The register of each metavariable.
    slots: Vec<Register>,
    used: usize,
}

impl Instruction {
    /// Whether it concerns goals, and so is for the engine.
    pub fn is_control(&self) -> bool {
        use Instruction::*;
        matches!(self, Call { .. } | Derive { .. } | DeriveLast { .. } | Commit | Fallback | Conclude { .. })
    }
}

impl Compiled {
    pub fn registers_of(&self, args: Operands) -> &[Register] {
        &self.operands[args.start as usize..][..usize::from(args.count)]
    }

    /// `None` if a rule that these relations lead to cannot be run, or is too large for the registers.
    pub fn new(core: &Core, roots: &[RelationId]) -> Option<Compiled> {
        let mut out =
            Compiled { symbols: [Symbol::Nil, Symbol::EmptyMap].into_iter().collect(), ..Compiled::default() };
        let needed = core.reachable(roots.iter().copied());
        for (id, relation) in core.relations.iter().enumerate() {
            let (mut starts, mut registers, first) = (Vec::new(), 1, out.code.len());
            for rule in relation.rules.iter().filter(|_| needed.contains(&id)) {
                starts.push((out.code.len() as u32, &rule.input));
                let mut compiler = RuleCompiler { core, out: &mut out, slots: vec![0; rule.variables.len()], used: 1 };
                compiler.rule(rule, relation.kind)?;
                registers = registers.max(compiler.used);
            }
            let index = Index::new(starts.into_iter(), &out.symbols);
            let has_only_axioms = out.code[first..].iter().all(|instruction| match instruction {
                Instruction::Conclude { .. } => true,
                Instruction::Fresh { .. } => false,
                other => !other.is_control(),
            });
            out.entries.push(Entry { index, registers, has_only_axioms, is_judgment: relation.kind == Kind::Judgment });
        }
        Some(out)
    }
}

impl RuleCompiler<'_> {
    fn emit(&mut self, instruction: Instruction) {
        self.out.code.push(instruction);
    }

    fn registers(&mut self, count: usize) -> Option<Register> {
        self.used += count;
        Register::try_from(self.used).ok().map(|end| end - count as u8)
    }

    fn symbol(&mut self, symbol: Symbol) -> Word {
        Word::new(Tag::Symbol, self.out.symbols.insert_full(symbol).0)
    }

    fn rule(&mut self, rule: &Rule, kind: Kind) -> Option<()> {
        let number = self.out.rule_names.len() as u32;
        self.out.rule_names.push(rule.name);
        if rule.is_fallback {
            self.emit(Instruction::Fallback);
        }
        self.pattern(&rule.input, 0)?;
        for (index, claim) in rule.claims().enumerate() {
            match claim {
                Claim::Holds(relation, input, _)
                    if index + 1 == rule.premises.len()
                        && rule.has_tail_premise()
                        && kind != Kind::Function
                        && !rule.is_fallback =>
                {
                    let input = self.expr(input)?;
                    self.emit(Instruction::DeriveLast { relation: *relation as u32, input, rule: number });
                    return Some(());
                }
                _ => self.claim(claim)?,
            }
        }
        if kind == Kind::Function {
            self.emit(Instruction::Commit);
        }
        let from = self.expr(&rule.output)?;
        self.emit(Instruction::Conclude { from, rule: number });
        Some(())
    }

    fn claim(&mut self, claim: &Claim) -> Option<()> {
        let operands: Vec<_> = claim.operands().into_iter().map(|expr| self.expr(expr)).collect::<Option<_>>()?;
        match (claim, &operands[..]) {
            (Claim::Holds(relation, _, pattern), &[input]) => {
                let to = self.registers(1)?;
                self.emit(Instruction::Derive { to, relation: *relation as u32, input });
                self.pattern(pattern, to)?;
            }
            (Claim::Matches(_, pattern), &[from]) => self.pattern(pattern, from)?,
            (&Claim::Compares(relation, ..), &[a, b]) => self.emit(Instruction::Compare { relation, a, b }),
            (&Claim::OfSort(_, sort, wanted), &[from]) => self.test(from, sort, wanted),
            (&Claim::HasKey(.., wanted), &[map, key]) => self.emit(Instruction::HasKey { map, key, wanted }),
            (&Claim::Fresh(slot, _), outside) => {
                self.slots[slot] = self.registers(1)?;
                self.emit(Instruction::Fresh { to: self.slots[slot], outside: outside.first().copied() });
            }
            (Claim::Reads(pattern), []) => {
                let to = self.registers(1)?;
                self.emit(Instruction::Read { to });
                self.pattern(pattern, to)?;
            }
            (Claim::Prints(_), &[from]) => self.emit(Instruction::Print { from }),
            _ => return None,
        }
        Some(())
    }

    fn test(&mut self, from: Register, sort: SortId, wanted: bool) {
        fn tags(sorts: &Sorts, sort: SortId, depth: usize) -> u8 {
            match &sorts.0[sort] {
                Sort::Any => u8::MAX,
                Sort::Number => 1 << Tag::Int as u8 | 1 << Tag::Big as u8,
                Sort::Integer => 1 << Tag::Int as u8,
                Sort::Location => 1 << Tag::Location as u8,
                Sort::Map => 1 << Tag::Map as u8,
                Sort::OneOf(all) if depth < 4 => all.iter().fold(0, |set, sort| set | tags(sorts, *sort, depth + 1)),
                _ => 0,
            }
        }
        if sort != Sorts::ANY || !wanted {
            self.emit(Instruction::Test { from, tags: tags(&self.core.sorts, sort, 0), sort: sort as u32, wanted });
        }
    }

    fn pattern(&mut self, pattern: &Pattern, from: Register) -> Option<()> {
        // `Unpack` may write over the registers after its own, which nothing has been given yet.
        let to = self.registers(pattern.parts().len())?;
        match pattern {
            &Pattern::Bind(slot, sort) => {
                self.slots[slot] = from;
                self.test(from, sort, true);
            }
            Pattern::Same(slot) => {
                self.emit(Instruction::Compare { relation: BinOp::Eq, a: self.slots[*slot], b: from })
            }
            Pattern::Constant(constant) => {
                match self.word(constant).filter(|_| !matches!(constant, Constant::Empty | Constant::EmptyMap)) {
                    Some(word) => self.emit(Instruction::Is { from, word }),
                    None => {
                        let a = self.expr(&Expr::Constant(constant.clone()))?;
                        self.emit(Instruction::Compare { relation: BinOp::Eq, a, b: from });
                    }
                }
            }
            Pattern::Node(op, args) => {
                let symbol = self.symbol(Symbol::Op(*op, args.len()));
                self.emit(if args.is_empty() {
                    Instruction::Is { from, word: symbol }
                } else {
                    Instruction::Unpack { from, symbol, to, count: args.len() as u8 }
                });
            }
            Pattern::Cons(_) => self.emit(Instruction::Split { from, to }),
        }
        pattern.parts().iter().zip(to..).try_for_each(|(part, register)| self.pattern(part, register))
    }

    fn word(&mut self, constant: &Constant) -> Option<Word> {
        match constant {
            Constant::Nil | Constant::Empty => Some(Word::NIL),
            Constant::EmptyMap => Some(Word::EMPTY_MAP),
            Constant::Name(name) => Some(self.symbol(Symbol::Name(*name))),
            Constant::Value(Value::Int(n)) => Word::int(*n),
            Constant::Value(_) => None,
        }
    }

    fn operands(&mut self, registers: &[Register]) -> Option<Operands> {
        self.out.operands.extend(registers);
        Some(Operands {
            start: (self.out.operands.len() - registers.len()) as u32,
            count: registers.len().try_into().ok()?,
        })
    }

    fn make(&mut self, to: Register, op: opsem_core::Name, args: &[Register]) -> Option<Instruction> {
        let symbol = self.symbol(Symbol::Op(op, args.len()));
        Some(if args.is_empty() {
            Instruction::Load { to, word: symbol }
        } else {
            Instruction::Make { to, symbol, args: self.operands(args)? }
        })
    }

    /// Returns the register that holds its value.
    fn expr(&mut self, expr: &Expr) -> Option<Register> {
        if let Expr::Var(slot) = expr {
            return Some(self.slots[*slot]);
        }
        let args: Vec<_> = expr.operands().iter().map(|operand| self.expr(operand)).collect::<Option<_>>()?;
        let (to, primitive) = (self.registers(1)?, self.out.primitives.len() as u32);
        if let Expr::Primitive(primitive, _) = expr {
            self.out.primitives.push(primitive.clone());
        }
        let instruction = match (expr, &args[..]) {
            (Expr::Constant(constant), _) if let Some(word) = self.word(constant) => Instruction::Load { to, word },
            (Expr::Constant(constant), _) => {
                self.out.numbers.extend(constant.term().value());
                Instruction::LoadLarge { to, number: self.out.numbers.len() as u32 - 1 }
            }
            (Expr::Node(op, _), _) => self.make(to, *op, &args)?,
            (Expr::List(_), [front @ .., last]) => {
                let backs = std::iter::once(*last).chain(std::iter::repeat(to));
                front
                    .iter()
                    .rev()
                    .zip(backs)
                    .for_each(|(&front, back)| self.emit(Instruction::Concat { to, front, back }));
                return Some(if front.is_empty() { *last } else { to });
            }
            (Expr::List(_) | Expr::Var(_), _) => Instruction::Load { to, word: Word::NIL },
            (&Expr::Primitive(Primitive::Arithmetic(op), _), &[a, b]) => Instruction::Arithmetic { to, op, a, b },
            (Expr::Primitive(Primitive::Negate, _), &[b]) => {
                self.emit(Instruction::Load { to, word: Word::int(0)? });
                Instruction::Arithmetic { to, op: BinOp::Sub, a: to, b }
            }
            (Expr::Primitive(Primitive::Lookup(_), _), &[map, key]) => Instruction::Lookup { to, map, key, primitive },
            (Expr::Primitive(Primitive::Update, _), &[map, key, value]) => Instruction::Update { to, map, key, value },
            (Expr::Primitive(..), _) => Instruction::Primitive { to, primitive, args: self.operands(&args)? },
            (&Expr::Call(function, _), _) => {
                let input = self.make(to, self.core.relations[function].name, &args)?;
                self.emit(input);
                Instruction::Call { to, function: function as u32, input: to }
            }
        };
        self.emit(instruction);
        Some(to)
    }
}
