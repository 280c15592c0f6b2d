//! All programs of a grammar, by size, each reachable by its number.

/// A feature, a sort, and a template in which a capital letter is a phrase of that sort. Each use of a production
/// adds 1 to the size, unless its sort is `X` or `D`: names and declarations are not counted.
pub type Production = (&'static str, char, &'static str);

/// The programs of a grammar up to some size, smallest first.
pub struct Enumeration {
    productions: Vec<(char, Vec<char>, &'static str)>,
    start: char,
    /// For each size, the number of phrases of each sort from `A` to `Z`.
    counts: Vec<[u64; 26]>,
}

fn cost(sort: char) -> usize {
    usize::from(!matches!(sort, 'X' | 'D'))
}

impl Enumeration {
    pub fn new(grammar: &[Production], features: &[&str], max_size: usize) -> Enumeration {
        let allowed = grammar.iter().filter(|(feature, ..)| *feature == "core" || features.contains(feature));
        let holes = |template: &str| template.chars().filter(char::is_ascii_uppercase).collect();
        let productions = allowed.map(|&(_, sort, template)| (sort, holes(template), template)).collect();
        let mut all =
            Enumeration { productions, start: grammar.first().map_or('C', |first| first.1), counts: Vec::new() };
        for size in 0..=max_size {
            all.counts.push([0; 26]);
            // The sorts that cost nothing come last, as they may hold a phrase of this very size.
            for sort in ('A'..='Z').filter(|sort| cost(*sort) == 1).chain(['X', 'D']) {
                let ways =
                    all.of_sort(sort).filter_map(|(holes, _)| Some(all.ways(holes, size.checked_sub(cost(sort))?)));
                all.counts[size][sort as usize - 65] = ways.fold(0, u64::saturating_add);
            }
        }
        all
    }

    /// How many programs there are, or `u64::MAX` if more.
    pub fn total(&self) -> u64 {
        (0..self.counts.len()).map(|size| self.count(self.start, size)).fold(0, u64::saturating_add)
    }

    /// The text of program number `index`, which must be below the total.
    pub fn program(&self, mut index: u64) -> String {
        let size = locate(&mut index, 0..self.counts.len(), |size| self.count(self.start, *size));
        let mut text = String::new();
        self.write(self.start, size, index, &mut text);
        text
    }

    fn of_sort(&self, sort: char) -> impl Iterator<Item = (&[char], &'static str)> {
        self.productions.iter().filter(move |(of, ..)| *of == sort).map(|(_, holes, template)| (&holes[..], *template))
    }

    fn count(&self, sort: char, size: usize) -> u64 {
        self.counts[size][sort as usize - 65]
    }

    /// The ways to fill `holes` with phrases whose sizes add up to `size`.
    fn ways(&self, holes: &[char], size: usize) -> u64 {
        match holes {
            [] => u64::from(size == 0),
            [only] => self.count(*only, size),
            _ => (0..=size).map(|first| self.ways_with_first(holes, size, first)).fold(0, u64::saturating_add),
        }
    }

    fn ways_with_first(&self, holes: &[char], size: usize, first: usize) -> u64 {
        match self.count(holes[0], first) {
            0 => 0,
            count => count.saturating_mul(self.ways(&holes[1..], size - first)),
        }
    }

    fn write(&self, sort: char, size: usize, mut index: u64, text: &mut String) {
        let mut size = size - cost(sort);
        let (mut holes, template) = locate(&mut index, self.of_sort(sort), |(holes, _)| self.ways(holes, size));
        for c in template.chars() {
            if c.is_ascii_uppercase() {
                let first = locate(&mut index, 0..=size, |first| self.ways_with_first(holes, size, *first));
                self.write(c, first, index % self.count(c, first), text);
                (index, size, holes) = (index / self.count(c, first), size - first, &holes[1..]);
            } else {
                text.push(c);
            }
        }
    }
}

/// Finds the group that holds item number `index`, and makes `index` count from the start of that group.
fn locate<T>(index: &mut u64, groups: impl Iterator<Item = T>, size: impl Fn(&T) -> u64) -> T {
    for group in groups {
        match index.checked_sub(size(&group)) {
            Some(rest) => *index = rest,
            None => return group,
        }
    }
    unreachable!("the index is below the total")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_each_program_once_by_size() {
        let grammar =
            [("core", 'E', "X"), ("core", 'E', "(E+E)"), ("other", 'E', "-E"), ("core", 'X', "a"), ("core", 'X', "b")];
        let all = Enumeration::new(&grammar, &[], 3);
        let programs: Vec<_> = (0..all.total()).map(|index| all.program(index)).collect();
        assert_eq!(programs, ["a", "b", "(a+a)", "(b+a)", "(a+b)", "(b+b)"]);
        // Catalan(3) shapes of tree with four leaves, and so on down, with two names for each leaf.
        assert_eq!(Enumeration::new(&grammar, &[], 7).total(), 5 * 16 + 2 * 8 + 4 + 2);
    }
}
