//! Finds the few rules that could match a term, by looking at its constructors in the places where the rules differ.

use crate::pattern::{Constant, Pattern};
use indexmap::IndexMap;
use opsem_core::Name;
use opsem_notation::Term;

/// Positions of arguments, from the outside in. Where there is a list, its first item is meant.
type Path = Vec<usize>;

pub enum Index {
    Rules(Vec<usize>),
    Look { path: Path, cases: Vec<(Name, Index)>, otherwise: Box<Index> },
}

/// How many places one search looks at, at most.
const DEPTH: usize = 3;

impl Index {
    pub fn new<'a>(patterns: impl IntoIterator<Item = (usize, &'a Pattern)>) -> Index {
        let demands = |(rule, pattern)| {
            let mut demands = IndexMap::new();
            collect(pattern, &mut Vec::new(), &mut demands);
            (rule, demands)
        };
        let rules: Vec<_> = patterns.into_iter().map(demands).collect();
        Index::build(rules.iter().collect(), &mut Vec::new())
    }

    fn build(rules: Vec<&(usize, IndexMap<Path, Name>)>, used: &mut Vec<Path>) -> Index {
        let mut heads: IndexMap<&Path, Vec<Name>> = IndexMap::new();
        for (path, head) in rules.iter().flat_map(|(_, demands)| demands).filter(|(path, _)| !used.contains(path)) {
            let known = heads.entry(path).or_default();
            known.extend((!known.contains(head)).then_some(*head));
        }
        let best = heads
            .into_iter()
            .max_by_key(|(_, heads)| heads.len())
            .filter(|(_, heads)| heads.len() > 1 && used.len() < DEPTH);
        let Some((path, heads)) = best else { return Index::Rules(rules.iter().map(|(rule, _)| *rule).collect()) };
        used.push(path.clone());
        let mut fitting = |head: Option<Name>| {
            Index::build(
                rules
                    .iter()
                    .copied()
                    .filter(|(_, demands)| demands.get(path).is_none_or(|demand| Some(*demand) == head))
                    .collect(),
                used,
            )
        };
        let cases = heads.into_iter().map(|head| (head, fitting(Some(head)))).collect();
        let otherwise = Box::new(fitting(None));
        Index::Look { path: used.pop().unwrap_or_default(), cases, otherwise }
    }

    /// In the order of the file.
    #[inline]
    pub fn candidates(&self, term: &Term) -> &[usize] {
        let mut index = self;
        loop {
            match index {
                Index::Rules(rules) => return rules,
                Index::Look { path, cases, otherwise } => {
                    let found = head_at(term, path).and_then(|head| cases.iter().find(|(case, _)| *case == head));
                    index = found.map_or(otherwise, |(_, inner)| inner);
                }
            }
        }
    }
}

#[inline]
fn head_at(mut term: &Term, path: &[usize]) -> Option<Name> {
    for position in path {
        let Term::Node(node) = term.split()?.0 else { return None };
        term = node.args.get(*position)?;
    }
    match term.split()?.0 {
        Term::Node(node) => Some(node.op),
        Term::Name(name) => Some(*name),
        _ => None,
    }
}

fn collect(pattern: &Pattern, path: &mut Path, demands: &mut IndexMap<Path, Name>) {
    match pattern {
        Pattern::Constant(Constant::Name(name)) => drop(demands.insert(path.clone(), *name)),
        Pattern::Cons(parts) => collect(&parts[0], path, demands),
        Pattern::Node(op, args) if path.len() < 6 => {
            demands.insert(path.clone(), *op);
            for (position, arg) in args.iter().enumerate() {
                path.push(position);
                collect(arg, path, demands);
                path.pop();
            }
        }
        _ => {}
    }
}
