//! Compiled patterns, which take terms apart, and templates, which build them. They hold no `Term`, so threads can
//! share them.

use crate::bindings::{Bindings, EMPTY};
use opsem_core::{Name, Value};
use opsem_notation::Term;

/// The place of a metavariable among those of its rule.
pub type Slot = usize;

#[derive(Clone, Debug)]
#[repr(u8)]
pub enum Pattern {
    /// The first occurrence of a metavariable.
    Bind(Slot, Sort),
    /// A later one.
    Same(Slot),
    Constant(Constant),
    Node(Name, Vec<Pattern>),
    /// `first.rest`
    Cons(Box<[Pattern; 2]>),
    /// `E.rest`, where the metavariable takes as few items as let the rest match.
    Segment(Slot, Box<Pattern>),
}

#[derive(Clone, Debug)]
#[repr(u8)]
pub enum Constant {
    Empty,
    EmptyMap,
    Value(Value),
    Name(Name),
}

/// What a metavariable ranges over.
#[derive(Clone, Debug)]
#[repr(u8)]
pub enum Sort {
    Any,
    Number,
    Integer,
    Name,
    /// `ℓ1`
    Location,
    /// A location, `&x`, or a name that a student has made up for one.
    Address,
    /// A number or an address.
    Value,
    Map,
    /// A constructor with arguments of these sorts.
    Node(Name, Vec<Sort>),
    Is(Constant),
    OneOf(Vec<Sort>),
}

#[derive(Clone, Debug)]
#[repr(u8)]
pub enum Template {
    Var(Slot),
    Constant(Constant),
    Node(Name, Vec<Template>),
    List(Vec<Template>),
    /// `M(x)`
    Lookup(Slot, Box<Template>),
    /// `M{x ↦ v}`, or `without(M, x)` if there are only two.
    Update(Vec<Template>),
    /// A function of the file, by its number.
    Call(usize, Vec<Template>),
    /// Arithmetic, or another function that the language supplies.
    Operator(Name, Vec<Template>),
    /// `given(f)`
    Given(Box<Template>),
}

impl Constant {
    #[inline]
    pub fn term(&self) -> Term {
        match self {
            Constant::Empty => Term::Empty,
            Constant::EmptyMap => Term::map([]),
            Constant::Value(v) => v.clone().into(),
            Constant::Name(name) => Term::Name(*name),
        }
    }

    #[inline]
    fn is(&self, term: &Term) -> bool {
        match (self, term) {
            (Constant::Name(a), Term::Name(b)) => a == b,
            (Constant::Value(v), _) => term.value().is_some_and(|found| found == *v),
            (Constant::Empty | Constant::EmptyMap, _) => term.is_empty(),
            _ => false,
        }
    }
}

impl Sort {
    pub fn named(word: &str) -> Option<Sort> {
        Some(match word {
            "any" => Sort::Any,
            "number" => Sort::Number,
            "integer" => Sort::Integer,
            "name" => Sort::Name,
            "location" => Sort::Location,
            "address" => Sort::Address,
            "value" => Sort::Value,
            "map" => Sort::Map,
            _ => return None,
        })
    }

    /// The sort of a letter that the file does not declare.
    pub fn usual(letter: char) -> Sort {
        match letter {
            'n' | 'm' | 'k' => Sort::Number,
            'x' | 'y' | 'z' => Sort::Name,
            'l' => Sort::Address,
            'v' => Sort::Value,
            'M' => Sort::Map,
            _ => Sort::Any,
        }
    }

    #[inline(always)]
    pub fn admits(&self, term: &Term) -> bool {
        let is_usual = || match term {
            Term::Int(_) => matches!(self, Sort::Number | Sort::Value),
            Term::Name(_) => matches!(self, Sort::Name),
            Term::Map(_) => matches!(self, Sort::Map),
            _ => false,
        };
        matches!(self, Sort::Any) || is_usual() || self.admits_slowly(term)
    }

    #[inline(never)]
    fn admits_slowly(&self, term: &Term) -> bool {
        match (self, term) {
            (Sort::Any, _) | (Sort::Number | Sort::Value, Term::Int(_) | Term::Big(_)) => true,
            (Sort::Name | Sort::Address | Sort::Value, Term::Name(_)) => true,
            (Sort::Integer, _) => term.value().is_some_and(|v| v.integer().is_ok()),
            (Sort::Location | Sort::Address | Sort::Value, Term::Addr(_)) => true,
            (Sort::Address | Sort::Value, _) => term.args_of("&").is_some_and(|args| args.len() == 1),
            (Sort::Map, _) => term.entries().is_some(),
            (Sort::Node(op, sorts), Term::Node(node)) => {
                *op == node.op
                    && sorts.len() == node.args.len()
                    && sorts.iter().zip(&node.args).all(|(sort, arg)| sort.admits(arg))
            }
            (Sort::Is(constant), _) => constant.is(term),
            (Sort::OneOf(sorts), _) => sorts.iter().any(|sort| sort.admits(term)),
            _ => false,
        }
    }
}

impl Pattern {
    /// Whether `term` matches. If so, the metavariables are set in `bound`.
    ///
    /// A configuration, the lists in it and the metavariables in those are matched without a call.
    #[inline(always)]
    pub fn matches<'t>(&self, term: &'t Term, bound: &mut Bindings<'t>) -> bool {
        let Pattern::Node(op, patterns) = self else { return self.matches_item(term, bound) };
        let Term::Node(node) = term else { return false };
        let args = node.args.as_slice();
        if *op != node.op || patterns.len() != args.len() {
            return false;
        }
        for (pattern, arg) in patterns.iter().zip(args) {
            if !pattern.matches_list(arg, bound) {
                return false;
            }
        }
        true
    }

    #[inline(always)]
    fn matches_list<'t>(mut self: &Self, mut term: &'t Term, bound: &mut Bindings<'t>) -> bool {
        while let Pattern::Cons(parts) = self {
            match term.split() {
                Some((first, rest)) if parts[0].matches_item(first, bound) => {
                    (self, term) = (&parts[1], rest.unwrap_or(EMPTY));
                }
                _ => return false,
            }
        }
        self.matches_item(term, bound)
    }

    #[inline(always)]
    fn matches_item<'t>(&self, term: &'t Term, bound: &mut Bindings<'t>) -> bool {
        match self {
            Pattern::Bind(slot, sort) => {
                bound[*slot] = term;
                sort.admits(term)
            }
            Pattern::Node(..) => self.matches_node(term, bound),
            _ => self.matches_otherwise(term, bound),
        }
    }

    #[inline(never)]
    fn matches_node<'t>(&self, term: &'t Term, bound: &mut Bindings<'t>) -> bool {
        self.matches(term, bound)
    }

    #[inline(never)]
    fn matches_otherwise<'t>(&self, term: &'t Term, bound: &mut Bindings<'t>) -> bool {
        match self {
            Pattern::Constant(constant) => constant.is(term),
            Pattern::Cons(_) => self.matches_list(term, bound),
            Pattern::Same(slot) => bound[*slot] == term,
            Pattern::Segment(slot, rest) => {
                let mut suffixes = std::iter::successors(Some(term), |list| list.split()?.1);
                let Some(length) = suffixes.position(|suffix| rest.matches(suffix, bound)) else { return false };
                bound[*slot] = bound.keep(Term::list(term.items().take(length).cloned().collect::<Vec<_>>()));
                true
            }
            _ => unreachable!("the callers match these"),
        }
    }

    /// Like [`Pattern::matches`], but any number or truth value will do where the pattern has one. This is how a
    /// student goes down the wrong branch.
    pub fn matches_loosely<'t>(&self, term: &'t Term, bound: &mut Bindings<'t>) -> bool {
        let is_truth = |op: &str| matches!(op, "true" | "false");
        match (self, term) {
            (Pattern::Constant(Constant::Value(_)), _) if term.is_value() => true,
            (Pattern::Node(op, _), Term::Node(node)) if is_truth(op) && is_truth(&node.op) => true,
            _ => match self.parts(term) {
                Some(parts) => parts.iter().all(|(part, inner)| part.matches_loosely(inner, bound)),
                None => self.matches(term, bound),
            },
        }
    }

    /// The parts of this pattern with those of `term`, if the two have the same constructor.
    pub fn parts<'t>(&self, term: &'t Term) -> Option<Vec<(&Pattern, &'t Term)>> {
        match (self, term) {
            (Pattern::Node(op, patterns), Term::Node(node)) if *op == node.op && patterns.len() == node.args.len() => {
                Some(patterns.iter().zip(&node.args).collect())
            }
            (Pattern::Cons(parts), _) => {
                term.split().map(|(first, rest)| vec![(&parts[0], first), (&parts[1], rest.unwrap_or(EMPTY))])
            }
            _ => None,
        }
    }

    /// The pattern as written, where `names` are those of the metavariables.
    pub fn term(&self, names: &[Name]) -> Term {
        match self {
            Pattern::Bind(slot, _) | Pattern::Same(slot) => Term::Name(names[*slot]),
            Pattern::Constant(constant) => constant.term(),
            Pattern::Node(op, args) => Term::node(*op, args.iter().map(|arg| arg.term(names))),
            Pattern::Cons(parts) => Term::concat(parts[0].term(names), parts[1].term(names)),
            Pattern::Segment(slot, rest) => Term::concat(Term::Name(names[*slot]), rest.term(names)),
        }
    }
}
