//! Finds the few rules that could match an input, by looking at its symbols in the places where the rules differ.

use super::heap::{Heap, Symbol, Symbols, Tag, Word};
use crate::core::{Constant, Pattern};
use indexmap::IndexMap;

/// Positions of arguments, from the outside in. Where there is a list, its first item is meant.
type Path = Vec<usize>;

/// The symbol that a rule's left side has at each path.
type Demands = IndexMap<Path, usize>;

/// Each place to look at is followed by a table that says, for each symbol, where to go on.
pub enum Index {
    /// Where the code of each rule starts.
    Rules(Vec<u32>),
    Look {
        path: Path,
        table: Vec<u16>,
        cases: Vec<Index>,
    },
}

/// How many places one search looks at, at most.
const DEPTH: usize = 3;

impl Index {
    pub fn new<'p>(rules: impl Iterator<Item = (u32, &'p Pattern)>, symbols: &Symbols) -> Index {
        let demands = |(start, pattern)| {
            let mut demands = Demands::new();
            collect(pattern, symbols, &mut Vec::new(), &mut demands);
            (start, demands)
        };
        let rules: Vec<_> = rules.map(demands).collect();
        // A rule that demands nothing at a place is in every case for it. This bounds the copies, and so the time to load.
        let mut room = 16 * rules.len() + 256;
        Index::build(rules.iter().collect(), &mut Vec::new(), &mut room)
    }

    fn build(rules: Vec<&(u32, Demands)>, used: &mut Vec<Path>, room: &mut usize) -> Index {
        let mut places: IndexMap<&Path, (indexmap::IndexSet<usize>, usize)> = IndexMap::new();
        for (path, symbol) in rules.iter().flat_map(|(_, demands)| demands).filter(|(path, _)| !used.contains(path)) {
            let (symbols, count) = places.entry(path).or_default();
            symbols.insert(*symbol);
            *count += 1;
        }
        let copies = |(symbols, count): &(indexmap::IndexSet<usize>, usize)| symbols.len() * (rules.len() - count);
        let is_worthwhile = |place: &_| used.len() < DEPTH && rules.len() > 1 && copies(place) <= *room;
        let best = places
            .into_iter()
            .filter(|(_, place)| is_worthwhile(place) && (place.0.len() > 1 || place.1 < rules.len()))
            .max_by_key(|(_, (symbols, _))| symbols.len());
        let Some((path, place)) = best.filter(|(_, (symbols, _))| (2..usize::from(u16::MAX)).contains(&symbols.len()))
        else {
            return Index::Rules(rules.iter().map(|(start, _)| *start).collect());
        };
        *room -= copies(&place);
        let (symbols, mut groups) = (&place.0, vec![Vec::new(); place.0.len() + 1]);
        for rule in &rules {
            match rule.1.get(path).and_then(|symbol| symbols.get_index_of(symbol)) {
                Some(case) => groups[case + 1].push(*rule),
                None => groups.iter_mut().for_each(|group| group.push(*rule)),
            }
        }
        let mut table = vec![0; symbols.iter().max().map_or(0, |last| last + 1)];
        symbols.iter().zip(1..).for_each(|(symbol, case)| table[*symbol] = case);
        used.push(path.clone());
        let cases = groups.into_iter().map(|group| Index::build(group, used, room)).collect();
        Index::Look { path: used.pop().unwrap_or_default(), table, cases }
    }

    /// In the order of the file.
    #[inline(always)]
    pub fn candidates(&self, input: Word, heap: &Heap) -> &[u32] {
        let mut index = self;
        loop {
            match index {
                Index::Rules(rules) => return rules,
                Index::Look { path, table, cases } => {
                    let case = symbol_at(input, path, heap).and_then(|symbol| table.get(symbol));
                    index = &cases[usize::from(case.copied().unwrap_or(0))];
                }
            }
        }
    }
}

/// Past the end of a node that has fewer arguments than the path asks for, this reads some other word. That does no
/// harm, since the rules that demand a symbol there cannot match such a node anyway.
#[inline]
fn symbol_at(mut word: Word, path: &[usize], heap: &Heap) -> Option<usize> {
    let first_item = |word: Word| if word.is(Tag::Cons) { heap.words[word.payload()] } else { word };
    for position in path {
        let node = Some(first_item(word)).filter(|node| node.is(Tag::Node))?;
        word = *heap.words.get(node.payload() + 1 + position)?;
    }
    let word = first_item(word);
    if word.is(Tag::Node) {
        Some(heap.words[word.payload()].payload())
    } else {
        word.is(Tag::Symbol).then_some(word.payload())
    }
}

fn collect(pattern: &Pattern, symbols: &Symbols, path: &mut Path, demands: &mut Demands) {
    let mut demand = |symbol| demands.extend(symbols.get_index_of(&symbol).map(|number| (path.clone(), number)));
    match pattern {
        Pattern::Constant(Constant::Name(name)) => demand(Symbol::Name(*name)),
        Pattern::Cons(parts) => collect(&parts[0], symbols, path, demands),
        Pattern::Node(op, args) if path.len() < 6 => {
            demand(Symbol::Op(*op, args.len()));
            for (position, arg) in args.iter().enumerate() {
                path.push(position);
                collect(arg, symbols, path, demands);
                path.pop();
            }
        }
        _ => {}
    }
}
