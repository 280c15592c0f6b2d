//! Templates, conditions and the functions that equations define.

use super::{Engine, Halt, halt};
use crate::bindings::{Bindings, Kept};
use crate::pattern::Template;
use crate::semantics::{Action, RESULT, START, Step, TRANSLATE};
use opsem_core::limits::TERM_NODES;
use opsem_core::{ArithError, BinOp, Limit, Name, Span};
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
    pub(super) fn build(&mut self, template: &Template, bound: &Bindings) -> Built {
        match self.make(template, bound) {
            None => self.halt.take().map_or(Ok(None), Err),
            made => Ok(made),
        }
    }

    /// Like `build`, in the place of a term that is no longer needed. Says whether the new one is defined.
    #[inline(always)]
    pub(super) fn build_over(&mut self, old: &mut Term, template: &Template, bound: &Bindings) -> Result<bool, Halt> {
        let made = match template {
            Template::Node(op, args) => old.become_node(self.span, *op, args, |arg| self.make(arg, bound)),
            _ => self.make(template, bound).map(|term| *old = term),
        };
        made.map_or_else(|| self.halt.take().map_or(Ok(false), Err), |()| Ok(true))
    }

    /// Like `build`, but a reason to give up is left in `self.halt`, so that the result fits in two registers.
    #[inline(always)]
    fn make(&mut self, template: &Template, bound: &Bindings) -> Option<Term> {
        match template {
            Template::Var(slot) => Some(bound[*slot].clone()),
            Template::Node(op, args) => self.make_node(*op, args, bound),
            Template::List(items) => self.make_list(items, bound),
            _ => self.compute(template, bound),
        }
    }

    #[inline(always)]
    fn or_halt<T>(&mut self, result: Result<T, Halt>) -> Option<T> {
        result.map_err(|halt| self.halt = Some(halt)).ok()
    }

    #[inline(always)]
    fn make_all(&mut self, templates: &[Template], bound: &Bindings) -> Option<Args> {
        let mut args = Args::new();
        for template in templates {
            args.push(self.make(template, bound)?);
        }
        Some(args)
    }

    #[inline(never)]
    fn make_node(&mut self, op: Name, args: &[Template], bound: &Bindings) -> Option<Term> {
        let mut node = Term::Empty;
        node.become_node(self.span, op, args, |arg| self.make(arg, bound))?;
        Some(node)
    }

    #[inline(never)]
    fn make_list(&mut self, items: &[Template], bound: &Bindings) -> Option<Term> {
        let mut list = Term::Empty;
        for item in items.iter().rev() {
            let front = self.make(item, bound)?;
            if matches!((&front, &list), (Term::Cons(_), Term::Cons(_))) {
                let affordable = self.afford(front.size().saturating_add(list.size()), front.items().count());
                self.or_halt(affordable)?;
            }
            list = Term::concat(front, list);
        }
        Some(list)
    }

    /// Checks that a term of this size, which takes this much work, may be built.
    fn afford(&mut self, size: u32, work: usize) -> Result<(), Halt> {
        if size > TERM_NODES { Err(halt(Limit::TermSize)) } else { self.charge(work as u64 / 4) }
    }

    #[inline(never)]
    fn compute(&mut self, template: &Template, bound: &Bindings) -> Option<Term> {
        match template {
            Template::Constant(constant) => Some(constant.term()),
            Template::Lookup(slot, key) => {
                let key = self.make(key, bound)?;
                bound[*slot].get(&key).cloned().or_else(|| self.no_entry(key))
            }
            Template::Operator(op, args) => {
                let args = self.make_all(args, bound)?;
                self.operate(*op, &args)
            }
            _ => self.compute_further(template, bound),
        }
    }

    #[inline(never)]
    fn compute_further(&mut self, template: &Template, bound: &Bindings) -> Option<Term> {
        match template {
            Template::Update(args) => {
                let (map, key) = (self.make(&args[0], bound)?, self.make(&args[1], bound)?);
                let value = if let Some(value) = args.get(2) { Some(self.make(value, bound)?) } else { None };
                let affordable = self.afford(map.size(), map.entries().map_or(0, <[_]>::len));
                self.or_halt(affordable)?;
                map.with(key.clone(), value).or_else(|| self.no_entry(key))
            }
            Template::Given(key) => {
                let key = self.make(key, bound)?;
                self.definitions.get(&key).cloned().or_else(|| self.no_entry(key))
            }
            Template::Call(function, args) => {
                let args = self.make_all(args, bound)?;
                let result = self.call(*function, args);
                self.or_halt(result)?
            }
            _ => unreachable!("the callers make these"),
        }
    }

    #[cold]
    fn no_entry(&mut self, key: Term) -> Option<Term> {
        self.why = Why::NoEntry(key);
        None
    }

    #[inline(always)]
    fn operate(&mut self, op: Name, args: &[Term]) -> Option<Term> {
        match self.semantics.language.operator(&op, args) {
            Some(Ok(value)) => return Some(value),
            Some(Err(ArithError::TooLarge)) => self.halt = Some(halt(Limit::Number)),
            _ => self.why = Why::Undefined(op, args.into()),
        }
        None
    }

    /// The right side of the first equation that matches and whose conditions hold.
    fn call(&mut self, function: usize, args: Args) -> Built {
        if self.headroom.is_low() {
            return self.on_more_stack(|this| this.call(function, args));
        } else if function == TRANSLATE && self.is_code {
            return Ok(args.into_iter().next());
        }
        let definition = &self.semantics.functions[function];
        let phrase = args.first().filter(|_| function == TRANSLATE).map_or(Span::NONE, Term::span).or(self.span);
        let call = Term::from_parts(Span::NONE, definition.name, args);
        self.afford(call.size(), 4)?;
        let outer = (std::mem::replace(&mut self.span, phrase), std::mem::take(&mut self.is_loose));
        let mut result = None;
        for &number in definition.index.candidates(&call) {
            let (equation, kept) = (&definition.equations[number], Kept::default());
            let mut bound = Bindings::new(equation.metavariables.len(), &kept);
            if equation.input.matches(&call, &mut bound) && self.all_hold(&equation.steps, &mut bound)? {
                result = Some(self.build(&equation.output, &bound)?);
                break;
            }
        }
        (self.span, self.is_loose) = outer;
        if result.is_none() {
            self.why = Why::Undefined(definition.name, call.children().into_iter().cloned().collect());
        }
        Ok(result.flatten())
    }

    #[inline(always)]
    pub(super) fn all_hold(&mut self, conditions: &[Step], bound: &mut Bindings) -> Result<bool, Halt> {
        for condition in conditions {
            if !self.holds(&condition.action, bound)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn holds(&mut self, condition: &Action, bound: &mut Bindings) -> Result<bool, Halt> {
        let first = match condition {
            Action::Match(term, _) | Action::Compare(_, term, _) | Action::OfSort(term, ..) => {
                self.build(term, bound)?
            }
            Action::Undefined(term) => return Ok(self.build(term, bound)?.is_none()),
            Action::Fresh(slot, map) => {
                return Ok(self.fresh_address(map.as_ref(), bound)?.map(|l| bound[*slot] = bound.keep(l)).is_some());
            }
            Action::Premise(..) => unreachable!("a premise is not a condition"),
        };
        let Some(first) = first.map(|first| bound.keep(first)) else { return Ok(false) };
        let holds = match condition {
            Action::Match(_, pattern) => pattern.matches(first, bound),
            Action::OfSort(_, sort, wanted) => sort.admits(first) == *wanted,
            Action::Compare(relation, _, second) => {
                let Some(second) = self.build(second, bound)? else { return Ok(false) };
                related(relation, first, &second) || self.is_loose && second.is_value()
            }
            _ => unreachable!("these have returned"),
        };
        if !holds {
            self.why = Why::Mismatch(first.clone());
        }
        Ok(holds)
    }
}

fn related(relation: &str, a: &Term, b: &Term) -> bool {
    let by_size = || Some(BinOp::from_symbol(relation)?.apply(&a.value()?, &b.value()?).ok()?.is_true());
    match relation {
        "!=" => a != b,
        "=" => a == b,
        "∈" => b.get(a).is_some(),
        "∉" => b.get(a).is_none(),
        _ => by_size() == Some(true),
    }
}
