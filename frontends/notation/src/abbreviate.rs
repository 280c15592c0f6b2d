//! Short names for long code, so that the lines of a trace stay short however long the program is.

use crate::{Notation, Term, parts};
use opsem_core::{Name, deep};
use rustc_hash::{FxHashMap, FxHashSet};

/// A body or a branch of this many nodes gets a name.
const BODY: u32 = 12;
/// A sequence is cut into named pieces of this many nodes.
const PIECE: u32 = 48;
/// Closures come and go with the run, so only this many are named.
const CLOSURES: usize = 10_000;

/// Chooses names for parts of a program, and defines each where it is first used.
pub struct Abbreviations {
    /// The terms worth naming, with their names once they have been used.
    chosen: FxHashMap<Term, Option<Name>>,
    taken: FxHashSet<Name>,
    last_number: usize,
    closures: usize,
    fresh: Vec<(Name, Term)>,
}

impl Abbreviations {
    /// Looks for long code in `programs`: the first configuration, and any function bodies.
    pub fn of<'a>(notation: &Notation, programs: impl IntoIterator<Item = &'a Term>) -> Self {
        let (chosen, taken) = Default::default();
        let mut abbreviations = Abbreviations { chosen, taken, last_number: 0, closures: 0, fresh: Vec::new() };
        if !notation.dialect.digits_apart {
            for part in programs.into_iter().flat_map(parts) {
                abbreviations.choose(part);
            }
        }
        abbreviations
    }

    /// Chooses among the parts of `term`, and returns its size with those parts named.
    fn choose(&mut self, term: &Term) -> u32 {
        if let Term::Name(name) = term {
            self.taken.insert(*name);
        }
        let is_chain = term.shape().is_none_or(|(op, _)| op == "seq" || !op.starts_with(char::is_alphabetic));
        let mut size = 1;
        for child in term.children() {
            let inner = deep(|| self.choose(child));
            let is_named = inner >= if is_chain { PIECE } else { BODY } && child.entries().is_none();
            if is_named {
                self.chosen.insert(child.clone(), None);
            }
            size += if is_named { 1 } else { inner };
        }
        size
    }

    fn inside(&mut self, term: &Term) -> Term {
        if term.size() < BODY { term.clone() } else { term.map_children(|_, child| self.name_or_inside(child)) }
    }

    fn name_or_inside(&mut self, term: &Term) -> Term {
        let is_closure = term.args_of("closure").is_some() && self.closures < CLOSURES;
        match if term.size() < BODY { return term.clone() } else { self.chosen.get(term) } {
            Some(Some(name)) => return Term::Name(*name),
            Some(None) => {}
            None if is_closure => self.closures += 1,
            None => return self.inside(term),
        }
        let definition = self.inside(term);
        let name = loop {
            self.last_number += 1;
            let name = Name::from(&format!("{}{}", if is_closure { 'F' } else { 'C' }, self.last_number));
            if !self.taken.contains(&name) {
                break name;
            }
        };
        self.chosen.insert(term.clone(), Some(name));
        self.fresh.push((name, definition));
        Term::Name(name)
    }
}

impl opsem_machine::Abbreviations for Abbreviations {
    fn shorten(&mut self, whole: &Term) -> Term {
        if parts(whole).len() > 1 { whole.map_children(|_, part| self.shorten(part)) } else { self.inside(whole) }
    }

    fn take_definitions(&mut self) -> Vec<(Name, Term)> {
        std::mem::take(&mut self.fresh)
    }
}
