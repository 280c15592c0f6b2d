//! Final memories, from the maps that machines end with.

use crate::Notation;
use opsem_core::{Cell, Datum, Memory, Value};
use opsem_term::Term;

/// Reads a map as a final memory. A global's key is its name `x`, or its address `&x`.
pub fn memory_of(map: &Term, notation: &Notation) -> Option<Memory> {
    let global = |term: &Term| match (term, term.args_of("&")) {
        (Term::Name(x), _) | (_, Some([Term::Name(x)])) => Some(*x),
        _ => None,
    };
    let datum = |term: &Term| match (term, term.shape()) {
        (Term::Addr(l), _) => Some(Datum::Pointer(Cell::Anonymous(*l))),
        (Term::Int(_) | Term::Big(_), _) => term.value().map(Datum::Number),
        (_, Some(("&", _))) => global(term).map(|x| Datum::Pointer(Cell::Global(x))),
        (_, Some(("?" | "nothing" | "delayed", _))) => None,
        _ => Some(Datum::Other(notation.show_short(term, 200))),
    };
    let globals = map.entries()?.iter().filter_map(|(key, value)| Some((global(key)?, datum(value)?)));
    Some(Memory::new(globals, |l| datum(map.get(&Value::Addr(l).into())?)))
}
