//! Final memories, in a form that is the same on every machine.

use crate::{Name, Value};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::collections::BTreeMap;
use std::fmt;

/// A global variable, or a cell without a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Cell {
    Global(Name),
    Anonymous(u64),
}

/// What a cell holds.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Datum {
    Number(Value),
    Pointer(Cell),
    /// Any other value, as its language prints it.
    Other(String),
}

/// The set globals and the cells that they reach. Unnamed cells are numbered in the order of a breadth-first walk
/// from the globals sorted by name, so memories that differ only in their addresses are equal.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Memory(Vec<(Cell, Datum)>);

impl Memory {
    /// `contents` looks up an anonymous cell by the number that the machine gave it.
    pub fn new(globals: impl IntoIterator<Item = (Name, Datum)>, contents: impl Fn(u64) -> Option<Datum>) -> Self {
        let mut cells: Vec<_> = globals.into_iter().map(|(x, datum)| (Cell::Global(x), datum)).collect();
        cells.sort_by_key(|(cell, _)| *cell);
        let mut reached = IndexSet::<u64, FxBuildHasher>::default();
        let mut next = 0;
        while let Some((_, datum)) = cells.get_mut(next) {
            next += 1;
            if let Datum::Pointer(Cell::Anonymous(address)) = datum {
                let (index, new) = reached.insert_full(*address);
                let (old, number) = (*address, index as u64 + 1);
                *address = number;
                cells.extend(new.then(|| contents(old)).flatten().map(|datum| (Cell::Anonymous(number), datum)));
            }
        }
        Memory(cells)
    }

    /// A memory of numbers alone.
    pub fn of_numbers(globals: impl IntoIterator<Item = (Name, Value)>) -> Self {
        Memory::new(globals.into_iter().map(|(x, v)| (x, Datum::Number(v))), |_| None)
    }

    pub fn cells(&self) -> &[(Cell, Datum)] {
        &self.0
    }

    pub fn retain(&mut self, keep: impl Fn(&Cell) -> bool) {
        self.0.retain(|(cell, _)| keep(cell));
    }

    /// The cells on which the memories do not all agree, with what each memory has there.
    pub fn differences<'a>(memories: &[&'a Memory]) -> Vec<(Cell, Vec<Option<&'a Datum>>)> {
        let mut rows = BTreeMap::new();
        for (column, memory) in memories.iter().enumerate() {
            for (cell, datum) in &memory.0 {
                rows.entry(*cell).or_insert_with(|| vec![None; memories.len()])[column] = Some(datum);
            }
        }
        rows.into_iter().filter(|(_, row)| row.iter().any(|datum| *datum != row[0])).collect()
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Cell::Global(x) => x.fmt(f),
            Cell::Anonymous(number) => write!(f, "#{number}"),
        }
    }
}

impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Datum::Number(n) => n.fmt(f),
            Datum::Pointer(cell) => write!(f, "&{cell}"),
            Datum::Other(text) => text.fmt(f),
        }
    }
}

impl fmt::Display for Memory {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let entries: Vec<_> = self.0.iter().map(|(cell, datum)| format!("{cell} ↦ {datum}")).collect();
        write!(f, "{{{}}}", entries.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_are_numbered_breadth_first_and_garbage_is_left_out() {
        let to = |address| Datum::Pointer(Cell::Anonymous(address));
        let contents = |address| match address {
            70 => Some(to(50)),
            50 => Some(to(70)),
            60 => None,
            _ => Some(Datum::Number(Value::ONE)),
        };
        let memory = Memory::new([("q".into(), to(60)), ("p".into(), to(70))], contents);
        assert_eq!(memory.to_string(), "{p ↦ &#1, q ↦ &#2, #1 ↦ &#3, #3 ↦ &#1}");
    }
}
