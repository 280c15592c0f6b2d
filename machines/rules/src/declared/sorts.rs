//! What is left to test of a metavariable's sort when a rule runs.
//!
//! Terms are well sorted, so most of a sort is known from where a term stands. `v` in the place of an `e` needs a look at
//! the constructor, but not at the body of a function.

use super::elaborate::Shared;
use crate::core::{self, Sort, Sorts};
use opsem_core::Name;
use opsem_signature::{Kind, Signature, SortId, op};
use opsem_term::Term;

impl Shared<'_> {
    /// The sorts that the arguments of a constructor are known to have, where a term of sort `known` has it.
    pub fn argument_sorts(&self, op: Name, arity: usize, known: Option<SortId>) -> Vec<Option<SortId>> {
        let signature = &self.language.signature;
        let all: Vec<Vec<SortId>> = match known {
            Some(known) => {
                signature.constructors(known).filter(|(other, _)| *other == op).map(|(_, args)| args.to_vec()).collect()
            }
            None => signature.forms_of(op).map(|form| form.slots().collect()).collect(),
        };
        let all: Vec<_> = all.into_iter().filter(|args| args.len() == arity).collect();
        let widest = |index: usize| {
            all.iter()
                .map(|args| args[index])
                .find(|wide| all.iter().all(|args| signature.includes(*wide, args[index])))
        };
        (0..arity).map(widest).collect()
    }

    /// The test that a term of sort `known` is also of sort `wanted`.
    pub fn test(&mut self, wanted: SortId, known: Option<SortId>) -> core::SortId {
        let signature = &self.language.signature;
        if known.is_some_and(|known| signature.includes(wanted, known)) {
            return Sorts::ANY;
        } else if let Some(test) = self.tests.get(&(wanted, known)) {
            return *test;
        }
        let test = self.core.sorts.add(Sort::OneOf(Vec::new()));
        self.tests.insert((wanted, known), test);
        let mut alternatives = Vec::new();
        for kind in signature.kinds(wanted) {
            alternatives.push(match kind {
                Kind::Natural => Sort::Natural,
                Kind::Integer => Sort::Integer,
                Kind::Number => Sort::Number,
                Kind::Name(shape) => Sort::Name(shape.clone()),
                Kind::Location => Sort::Location,
                Kind::Map { .. } => Sort::Map,
                Kind::List { item, .. } => {
                    Sort::List(self.test(*item, known.and_then(|known| signature.item_sort(known))))
                }
                Kind::Union(_) => continue,
            });
        }
        for (op, args) in signature.constructors(wanted) {
            let known = self.argument_sorts(op, args.len(), known);
            alternatives.push(Sort::Node(
                op,
                args.iter().zip(known).map(|(wanted, known)| self.test(*wanted, known)).collect(),
            ));
        }
        self.core.sorts.0[test] = match alternatives.len() {
            1 => alternatives.remove(0),
            _ => Sort::OneOf(alternatives.into_iter().map(|sort| self.core.sorts.add(sort)).collect()),
        };
        test
    }

    /// The sort of `a is P`, in which a metavariable only stands for its sort. `None` if `P` computes something.
    pub fn test_of_pattern(&mut self, term: &Term, known: Option<SortId>) -> Option<core::SortId> {
        let sort = match (term, self.sort_of(term)) {
            (_, Some(sort)) if term.args_of(op::METAVARIABLE).is_some() => return Some(self.test(sort, known)),
            _ if let Some(constant) = super::patterns::constant(term) => Sort::Is(constant),
            (Term::Node(node), None) if !node.op.starts_with('$') => {
                let known = self.argument_sorts(node.op, node.args.len(), known);
                Sort::Node(
                    node.op,
                    node.args
                        .iter()
                        .zip(known)
                        .map(|(arg, known)| self.test_of_pattern(arg, known))
                        .collect::<Option<_>>()?,
                )
            }
            _ => return None,
        };
        Some(self.core.sorts.add(sort))
    }

    /// The sort of a metavariable, or of what a computation gives. `None` for anything else.
    pub fn sort_of(&self, term: &Term) -> Option<SortId> {
        let signature = &self.language.signature;
        match term.shape()? {
            (op::METAVARIABLE, [Term::Name(word)]) => signature.metavariable(word).map(|(sort, ..)| sort),
            (op::LOOKUP, [map, _]) => signature.map_sorts(self.sort_of(map)?).map(|(_, value, _)| value),
            (op::UPDATE, [map, _]) => self.sort_of(map),
            (op, operands) if op == op::NEGATE || op.starts_with(op::ARITHMETIC) => {
                let is_whole = |operand| {
                    signature.admits(Signature::INTEGER, operand) && self.sort_of(operand) != Some(signature.numbers())
                };
                Some(if operands.iter().all(is_whole) { Signature::INTEGER } else { signature.numbers() })
            }
            (op, _) => self.grammar.functions.iter().find(|function| function.op == op).map(|function| function.result),
        }
    }
}
