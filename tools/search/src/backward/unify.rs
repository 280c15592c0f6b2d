//! Terms with logic variables in them, and their unification.

use super::{Solver, UPDATED};
use opsem_core::deep;
use opsem_signature::SortId;
use opsem_term::Term;

/// The most nodes that a random attempt gives a variable.
const RANDOM_SIZE: usize = 120;

impl Solver<'_> {
    fn number_of(&self, term: &Term) -> Option<usize> {
        if let Term::Node(node) = term
            && node.op == self.ops[0]
            && let [Term::Int(number)] = node.args[..]
        {
            Some(number as usize)
        } else {
            None
        }
    }

    /// The term, with its outermost variable replaced by what that stands for.
    pub(super) fn head(&self, term: &Term) -> Term {
        self.looks.set(self.looks.get().saturating_sub(1));
        let meanings = std::iter::successors(Some(term), |term| self.variables[self.number_of(term)?].0.as_ref());
        meanings.last().unwrap_or(term).clone()
    }

    /// The term with all that is known filled in. `None` if something in it is not known.
    pub(super) fn ground(&self, term: &Term) -> Option<Term> {
        let term = self.head(term);
        let mut is_known = self.number_of(&term).is_none() && !self.is_spent();
        let filled = term.map_children(|_, child| {
            if is_known { self.ground(child) } else { None }.unwrap_or_else(|| {
                is_known = false;
                Term::Empty
            })
        });
        match filled.args_of(UPDATED) {
            _ if !is_known => None,
            Some([map, key, value]) => map.with(key.clone(), Some(value.clone())),
            _ => Some(filled),
        }
    }

    /// The term, once each variable in it has been given some value of its sort.
    pub fn value(&mut self, term: &Term) -> Term {
        let head = self.head(term);
        if let Some(number) = self.number_of(&head) {
            let choice = self.variables[number].1.map_or(Term::Empty, |sort| match &mut self.rng {
                Some(rng) => self.generator.term(sort, 1 + rng.below(2) * rng.below(4), &[], rng),
                None => self.generator.simplest(sort).into_iter().next().unwrap_or_default(),
            });
            self.set(number, Some(choice), None);
        }
        if !self.is_spent() {
            head.children().into_iter().for_each(|child| _ = deep(|| self.value(child)));
        }
        self.ground(term).unwrap_or_default()
    }

    fn set(&mut self, number: usize, value: Option<Term>, sort: Option<SortId>) {
        self.trail.push((number, self.variables[number].1));
        self.variables[number] = (value, sort.or(self.variables[number].1));
    }

    /// A random attempt gives up on a term that has grown large, as one whose parts are shared soon does.
    fn occurs(&self, number: usize, term: &Term) -> bool {
        let mut pending = vec![term];
        for _ in 0..if self.rng.is_some() { RANDOM_SIZE } else { usize::MAX } {
            let Some(term) = pending.pop() else { return false };
            match self.number_of(term) {
                Some(other) if other == number => return true,
                Some(other) => pending.extend(&self.variables[other].0),
                None => pending.extend(term.children()),
            }
        }
        true
    }

    /// Demands that a term is of a sort, as far as its constructors tell.
    fn restrict(&mut self, term: &Term, sort: SortId) -> bool {
        let (signature, head) = (self.generator.signature, self.head(term));
        match (&head, self.number_of(&head)) {
            _ if self.is_spent() => false,
            (_, Some(number)) => {
                let known = self.variables[number].1;
                let fits = |inner: &SortId| {
                    signature.includes(sort, *inner) && known.is_none_or(|known| signature.includes(known, *inner))
                };
                let both = known.into_iter().chain([sort]).chain(0..signature.sorts.len()).find(fits);
                both.map(|both| self.set(number, None, Some(both))).is_some()
            }
            (Term::Node(node), _) if node.op == self.ops[1] => true,
            (Term::Node(node), _) => match signature
                .constructors(sort)
                .filter(|(op, args)| *op == node.op && args.len() == node.args.len())
                .collect::<Vec<_>>()[..]
            {
                [] => false,
                [(_, args)] => node.args.iter().zip(args).all(|(arg, sort)| deep(|| self.restrict(arg, *sort))),
                _ => true,
            },
            (Term::Cons(_), _) => signature.item_sort(sort).is_some(),
            _ => signature.admits(sort, &head),
        }
    }

    pub(super) fn unify(&mut self, a: &Term, b: &Term) -> bool {
        let (a, b) = (self.head(a), self.head(b));
        match (self.number_of(&a), self.number_of(&b), &a, &b) {
            _ if self.is_spent() => false,
            (Some(x), Some(y), ..) if x == y => true,
            (Some(x), ..) => {
                let fits = !self.occurs(x, &b) && self.variables[x].1.is_none_or(|sort| self.restrict(&b, sort));
                fits.then(|| self.set(x, Some(b), None)).is_some()
            }
            (_, Some(_), ..) => self.unify(&b, &a),
            (.., Term::Cons(_), _) | (.., Term::Cons(_)) => {
                a.split().zip(b.split()).is_some_and(|((x, xs), (y, ys))| {
                    self.unify(x, y) && deep(|| self.unify(xs.unwrap_or(&Term::Empty), ys.unwrap_or(&Term::Empty)))
                })
            }
            (.., Term::Node(x), Term::Node(y)) if x.op == y.op && x.args.len() == y.args.len() => {
                x.args.iter().zip(&y.args).all(|(x, y)| deep(|| self.unify(x, y)))
            }
            _ => self.ground(&a).is_some_and(|a| Some(a) == self.ground(&b)),
        }
    }
}
