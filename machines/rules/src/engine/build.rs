//! Templates, conditions and the functions that equations define.

use super::{Engine, Halt, halt};
use crate::pattern::Template;
use crate::semantics::{Action, RESULT, START, TRANSLATE};
use opsem_core::limits::TERM_NODES;
use opsem_core::{ArithError, Limit, Name, Span};
use opsem_notation::Term;
use smallvec::SmallVec;

/// `None` where the term is undefined.
type Built = Result<Option<Term>, Halt>;
type Args = SmallVec<[Term; 3]>;

/// Why the last step of a rule failed.
pub enum Why {
    False,
    /// This is not of the form that was wanted.
    Mismatch(Term),
    /// The map has nothing for this key.
    NoEntry(Term),
    /// This operator or function has no value for these arguments.
    Undefined(Name, Args),
}

impl Engine<'_> {
    /// The first configuration, or the input of the judgment to derive.
    pub fn start(&mut self, program: Term, memory: Term) -> Built {
        self.call(START, [program, memory].into_iter().collect())
    }

    /// What a final configuration, or the result of the derivation, means. `None` if it is not final.
    pub fn result(&mut self, last: &Term) -> Built {
        self.call(RESULT, [last.clone()].into_iter().collect())
    }

    pub(crate) fn translation(&mut self, program: Term) -> Built {
        self.call(TRANSLATE, [program].into_iter().collect())
    }

    #[inline(always)]
    pub(super) fn build(&mut self, template: &Template, base: usize) -> Built {
        if let Template::Var(slot) = template {
            Ok(Some(self.slots[base + slot].clone()))
        } else {
            self.build_compound(template, base)
        }
    }

    #[inline(always)]
    fn build_all(&mut self, templates: &[Template], base: usize) -> Result<Option<Args>, Halt> {
        let mut args = Args::with_capacity(templates.len());
        for template in templates {
            let Some(arg) = self.build(template, base)? else { return Ok(None) };
            args.push(arg);
        }
        Ok(Some(args))
    }

    fn build_compound(&mut self, template: &Template, base: usize) -> Built {
        if let Template::Node(op, args) = template {
            Term::try_node(self.span, *op, args, |arg| self.build(arg, base))
        } else if let Template::List(items) = template {
            let Some((last, others)) = items.split_last() else { return Ok(Some(Term::Empty)) };
            let Some(mut list) = self.build(last, base)? else { return Ok(None) };
            for item in others.iter().rev() {
                let Some(front) = self.build(item, base)? else { return Ok(None) };
                if matches!((&front, &list), (Term::Cons(_), Term::Cons(_))) {
                    self.afford(front.size().saturating_add(list.size()), front.items().count())?;
                }
                list = Term::concat(front, list);
            }
            Ok(Some(list))
        } else {
            self.compute(template, base)
        }
    }

    /// Checks that a term of this size, which takes this much work, may be built.
    fn afford(&mut self, size: u32, work: usize) -> Result<(), Halt> {
        if size > TERM_NODES { Err(halt(Limit::TermSize)) } else { self.charge(work as u64 / 4) }
    }

    #[inline(never)]
    fn compute(&mut self, template: &Template, base: usize) -> Built {
        let (key, found) = match template {
            Template::Constant(constant) => return Ok(Some(constant.term())),
            Template::Lookup(_, key) | Template::Given(key) => {
                let Some(key) = self.build(key, base)? else { return Ok(None) };
                let map =
                    if let Template::Lookup(slot, _) = template { &self.slots[base + slot] } else { &self.definitions };
                let found = map.get(&key).cloned();
                (key, found)
            }
            Template::Update(args) => {
                let Some(mut args) = self.build_all(args, base)? else { return Ok(None) };
                self.afford(args[0].size(), args[0].entries().map_or(0, <[_]>::len))?;
                let value = args.get_mut(2).map(std::mem::take);
                let updated = args[0].with(args[1].clone(), value);
                (args.swap_remove(1), updated)
            }
            Template::Call(function, args) => {
                return self.build_all(args, base)?.map_or(Ok(None), |args| self.call(*function, args));
            }
            Template::Operator(op, args) => {
                return self.build_all(args, base)?.map_or(Ok(None), |args| self.operate(*op, args));
            }
            Template::Var(_) | Template::Node(..) | Template::List(_) => unreachable!("the callers build these"),
        };
        if found.is_none() {
            self.why = Why::NoEntry(key);
        }
        Ok(found)
    }

    fn operate(&mut self, op: Name, args: Args) -> Built {
        match self.semantics.language.operator(&op, &args) {
            Some(Ok(value)) => Ok(Some(value)),
            Some(Err(ArithError::TooLarge)) => Err(halt(Limit::Number)),
            _ => {
                self.why = Why::Undefined(op, args);
                Ok(None)
            }
        }
    }

    /// The right side of the first equation that matches and whose conditions hold.
    fn call(&mut self, function: usize, args: Args) -> Built {
        if self.headroom.is_low() {
            return self.on_more_stack(|this| this.call(function, args));
        } else if function == TRANSLATE && self.is_code {
            return Ok(args.into_iter().next());
        }
        let (definition, base) = (&self.semantics.functions[function], self.top);
        let phrase = args.first().filter(|_| function == TRANSLATE).map_or(Span::NONE, Term::span).or(self.span);
        let call = Term::from_parts(Span::NONE, definition.name, args);
        self.afford(call.size(), 4)?;
        let outer = (std::mem::replace(&mut self.span, phrase), std::mem::take(&mut self.is_loose));
        let mut result = None;
        'equations: for &number in definition.index.candidates(&call) {
            let equation = &definition.equations[number];
            self.make_room(base, equation);
            if equation.input.matches(&call, &mut self.slots[base..]) {
                for step in &equation.steps {
                    if !self.holds(&step.action, base)? {
                        continue 'equations;
                    }
                }
                result = Some(self.build(&equation.output, base)?);
                break;
            }
        }
        self.top = base;
        (self.span, self.is_loose) = outer;
        if result.is_none() {
            self.why = Why::Undefined(definition.name, call.children().into_iter().cloned().collect());
        }
        Ok(result.flatten())
    }

    pub(super) fn holds(&mut self, condition: &Action, base: usize) -> Result<bool, Halt> {
        let first = match condition {
            Action::Match(term, _) | Action::Compare(_, term, _) | Action::OfSort(term, ..) => {
                self.build(term, base)?
            }
            Action::Undefined(term) => return Ok(self.build(term, base)?.is_none()),
            Action::Fresh(slot, map) => {
                return Ok(self.fresh_address(map.as_ref(), base)?.map(|l| self.slots[base + slot] = l).is_some());
            }
            Action::Premise(..) => unreachable!("a premise is not a condition"),
        };
        let Some(first) = first else { return Ok(false) };
        let holds = match condition {
            Action::Match(_, pattern) => pattern.matches(&first, &mut self.slots[base..]),
            Action::OfSort(_, sort, wanted) => sort.admits(&first) == *wanted,
            Action::Compare(relation, _, second) => {
                let Some(second) = self.build(second, base)? else { return Ok(false) };
                related(relation, &first, &second) || self.is_loose && matches!(second, Term::Val(_))
            }
            _ => unreachable!("these have returned"),
        };
        if !holds {
            self.why = Why::Mismatch(first);
        }
        Ok(holds)
    }
}

fn related(relation: &str, a: &Term, b: &Term) -> bool {
    match (relation, a, b) {
        ("!=", ..) => a != b,
        ("=", ..) => a == b,
        ("∈", ..) => b.get(a).is_some(),
        ("∉", ..) => b.get(a).is_none(),
        (_, Term::Val(a), Term::Val(b)) => {
            opsem_core::BinOp::from_symbol(relation).and_then(|op| op.apply(a, b).ok()).is_some_and(|v| v.is_true())
        }
        _ => false,
    }
}
