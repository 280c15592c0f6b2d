//! Simpler versions of a program, for any language whose terms print as programs.

use crate::Notation;
use opsem_term::{Style, Term};

/// The texts of all terms that differ from `program` in one part being simpler, boldest first. A part gives way to
/// one of its own parts, to one of `leaves`, or to a name of the program. The parser refuses what does not fit.
pub fn smaller_terms(notation: &Notation, program: &Term, leaves: &[Term]) -> Vec<String> {
    let mut names: Vec<_> = program.subterms().filter(|term| matches!(term, Term::Name(_))).cloned().collect();
    names.sort();
    names.dedup();
    let atoms = [leaves, &names].concat();
    let mut candidates = variations(program, &atoms);
    for (index, name) in names.iter().enumerate() {
        let earlier = names[..index].iter().cloned().chain([Term::name("x"), Term::name("y")]);
        candidates.extend(earlier.map(|other| renamed(program, name, &other)));
    }
    candidates.sort_by_key(Term::size);
    candidates.iter().map(|term| notation.show(term, Style::Source)).collect()
}

fn variations(term: &Term, atoms: &[Term]) -> Vec<Term> {
    let children = term.children();
    let grandchildren = children.iter().flat_map(|child| child.children());
    let mut all: Vec<Term> = children.iter().copied().chain(grandchildren).chain(atoms).cloned().collect();
    if let Term::Int(n @ 2..) = term {
        all.extend([Term::int(n / 2), Term::int(n - 1)]);
    }
    all.retain(|other| other != term);
    for (index, child) in children.into_iter().enumerate() {
        let replace = |new: Term| term.map_children(|i, old| if i == index { new.clone() } else { old.clone() });
        all.extend(variations(child, atoms).into_iter().map(replace));
    }
    all
}

fn renamed(term: &Term, old: &Term, new: &Term) -> Term {
    if term == old { new.clone() } else { term.map_children(|_, child| renamed(child, old, new)) }
}
