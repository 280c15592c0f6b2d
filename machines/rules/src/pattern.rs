//! Compiled patterns, which take terms apart, and templates, which build them. They hold no `Term`, so threads can
//! share them.

use opsem_core::{Name, Value};
use opsem_notation::Term;

/// The place of a metavariable among those of its rule.
pub type Slot = usize;

#[derive(Clone, Debug)]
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
pub enum Constant {
    Empty,
    EmptyMap,
    Value(Value),
    Name(Name),
}

/// What a metavariable ranges over.
#[derive(Clone, Debug)]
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
            Constant::Value(v) => Term::Val(v.clone()),
            Constant::Name(name) => Term::Name(*name),
        }
    }

    #[inline]
    fn is(&self, term: &Term) -> bool {
        match (self, term) {
            (Constant::Name(a), Term::Name(b)) => a == b,
            (Constant::Value(a), Term::Val(b)) => a == b,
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
        matches!((self, term), (Sort::Any, _) | (Sort::Map, Term::Map(_)) | (Sort::Value, Term::Val(_)))
            || self.admits_slowly(term)
    }

    #[inline(never)]
    fn admits_slowly(&self, term: &Term) -> bool {
        match (self, term) {
            (Sort::Number, Term::Val(v)) => v.is_number(),
            (Sort::Name | Sort::Address | Sort::Value, Term::Name(_)) => true,
            (Sort::Integer, Term::Val(v)) => v.clone().integer().is_ok(),
            (Sort::Location | Sort::Address, Term::Val(v)) => !v.is_number(),
            (Sort::Address | Sort::Value, _) => term.args_of("&").is_some_and(|args| args.len() == 1),
            (Sort::Map, _) => term.is_empty(),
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
    /// Whether `term` matches. If so, the metavariables are set in `slots`.
    #[inline(always)]
    pub fn matches(&self, term: &Term, slots: &mut [Term]) -> bool {
        let Pattern::Bind(slot, sort) = self else { return self.matches_structure(term, slots) };
        slots[*slot] = term.clone();
        sort.admits(term)
    }

    fn matches_structure(&self, term: &Term, slots: &mut [Term]) -> bool {
        if let Pattern::Node(op, patterns) = self {
            let Term::Node(node) = term else { return false };
            let args = node.args.as_slice();
            *op == node.op
                && patterns.len() == args.len()
                && patterns.iter().zip(args).all(|(pattern, arg)| pattern.matches(arg, slots))
        } else if let Pattern::Cons(parts) = self {
            match term.split() {
                Some((first, Some(rest))) => parts[0].matches(first, slots) && parts[1].matches(rest, slots),
                Some((only, None)) => parts[0].matches(only, slots) && parts[1].matches(&Term::Empty, slots),
                None => false,
            }
        } else {
            self.matches_otherwise(term, slots)
        }
    }

    fn matches_otherwise(&self, term: &Term, slots: &mut [Term]) -> bool {
        match self {
            Pattern::Constant(constant) => constant.is(term),
            Pattern::Same(slot) => slots[*slot] == *term,
            Pattern::Segment(slot, rest) => {
                let mut suffixes = std::iter::successors(Some(term), |list| list.split()?.1);
                let length = suffixes.position(|suffix| rest.matches(suffix, slots));
                length
                    .map(|length| slots[*slot] = Term::list(term.items().take(length).cloned().collect::<Vec<_>>()))
                    .is_some()
            }
            _ => unreachable!("the callers match these"),
        }
    }

    /// Like [`Pattern::matches`], but any number or truth value will do where the pattern has one. This is how a
    /// student goes down the wrong branch.
    pub fn matches_loosely(&self, term: &Term, slots: &mut [Term]) -> bool {
        let is_truth = |op: &str| matches!(op, "true" | "false");
        match (self, term) {
            (Pattern::Constant(Constant::Value(_)), Term::Val(_)) => true,
            (Pattern::Node(op, _), Term::Node(node)) if is_truth(op) && is_truth(&node.op) => true,
            _ => match self.parts(term) {
                Some(parts) => parts.iter().all(|(part, inner)| part.matches_loosely(inner, slots)),
                None => self.matches(term, slots),
            },
        }
    }

    /// The parts of this pattern with those of `term`, if the two have the same constructor.
    pub fn parts(&self, term: &Term) -> Option<Vec<(&Pattern, Term)>> {
        match (self, term) {
            (Pattern::Node(op, patterns), Term::Node(node)) if *op == node.op && patterns.len() == node.args.len() => {
                Some(patterns.iter().zip(node.args.iter().cloned()).collect())
            }
            (Pattern::Cons(parts), _) => term
                .split()
                .map(|(first, rest)| vec![(&parts[0], first.clone()), (&parts[1], rest.cloned().unwrap_or_default())]),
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
