//! Random programs that mean something: they set their variables first, their loops run a few rounds and end, and
//! their exceptions mostly have a handler. Now and then each of these habits is broken on purpose.

use opsem_machine::{Production, Rng};
use std::sync::LazyLock;

/// Every program over the variables `x` and `y`, the procedure `f` and the constants 0, 1 and 2.
pub const GRAMMAR: &[Production] = &[
    ("core", 'C', "skip"),
    ("core", 'C', "X := E"),
    ("core", 'C', "(C; C)"),
    ("core", 'C', "if E then C else C"),
    ("core", 'C', "while E do C"),
    ("core", 'X', "x"),
    ("core", 'X', "y"),
    ("core", 'E', "0"),
    ("core", 'E', "1"),
    ("core", 'E', "2"),
    ("core", 'E', "X"),
    ("core", 'E', "(E + E)"),
    ("core", 'E', "-E"),
    ("operators", 'E', "true"),
    ("operators", 'E', "false"),
    ("operators", 'E', "(not E)"),
    ("operators", 'E', "(E - E)"),
    ("operators", 'E', "(E * E)"),
    ("operators", 'E', "(E / E)"),
    ("operators", 'E', "(E % E)"),
    ("operators", 'E', "(E and E)"),
    ("operators", 'E', "(E or E)"),
    ("operators", 'E', "(E < E)"),
    ("operators", 'E', "(E <= E)"),
    ("operators", 'E', "(E = E)"),
    ("operators", 'E', "(E != E)"),
    ("operators", 'E', "(E > E)"),
    ("operators", 'E', "(E >= E)"),
    ("sugar", 'C', "repeat C until E"),
    ("sugar", 'C', "(do (C) while E)"),
    ("sugar", 'C', "do E times C"),
    ("sugar", 'C', "for X := E to E do C"),
    ("local", 'C', "local X := E in C"),
    ("pointers", 'C', "*X := E"),
    ("pointers", 'E', "*X"),
    ("pointers", 'E', "&X"),
    ("raise", 'C', "raise"),
    ("raise", 'C', "try C handle C"),
    ("loop", 'C', "loop C"),
    ("loop", 'C', "break"),
    ("loop", 'C', "continue"),
    ("throw", 'C', "throw E"),
    ("throw", 'C', "try C catch (E) C"),
    ("fail", 'C', "fail"),
    ("fail", 'C', "for X := E to E try C else C"),
    ("procs", 'C', "begin { D } in C"),
    ("procs", 'C', "call f(E)"),
    ("procs", 'D', "var X"),
    ("procs", 'D', "proc f(X) := C"),
    ("resultis", 'E', "(C resultis E)"),
    ("io", 'C', "read X"),
    ("io", 'C', "print E"),
];

const VARIABLES: [&str; 3] = ["x", "y", "z"];
const POINTERS: [&str; 2] = ["p", "q"];
const COUNTERS: [&str; 3] = ["i", "j", "k"];
const PROCEDURES: [&str; 2] = ["f", "g"];

/// A feature, a weight and a template. In a template, `C` is a command and `E` an expression; `X` is a variable and
/// `Y` the same one again; `N` is a small number and `K` a constant; `P` is a pointer and `I` a loop's counter; `F` is
/// a procedure and `G` the same one again. `B` is a command inside a loop, and `L` one inside `loop`; `H`, `T` and `A`
/// are commands under `handle`, `catch` and `for … try`; `R` is the body of a procedure and
/// `U` that of a `resultis`.
type Template = (&'static str, u32, &'static str);

/// A weight and a template.
type Choice = (u32, &'static str);

const SIMPLE: &[Template] = &[
    ("core", 1, "skip"),
    ("core", 6, "X := E"),
    ("core", 5, "X := Y + E"),
    ("core", 2, "X := Y + Y + 1"),
    ("pointers", 3, "P := &X"),
    ("pointers", 1, "P := P"),
    ("pointers", 3, "*P := E"),
    ("raise", 1, "raise"),
    ("throw", 1, "throw N"),
    ("fail", 1, "fail"),
    ("loop", 3, "break"),
    ("loop", 3, "continue"),
    ("procs", 5, "call F(N)"),
    ("procs", 2, "call F(E % 3)"),
    ("io", 2, "read X"),
    ("io", 4, "print E"),
];

const COMPOUND: &[Template] = &[
    ("core", 30, "(C; C)"),
    ("core", 10, "if E then C else C"),
    ("core", 6, "(I := N; while I do (B; I := I + -1))"),
    ("core", 2, "(I := -N; while I do (I := I + 1; B))"),
    ("core", 2, "(X := N; while Y do Y := Y + -1)"),
    ("core", 1, "while X do (B; Y := 0)"),
    ("operators", 2, "(I := 0; while I < N do (I := I + 1; B))"),
    ("sugar", 1, "(I := N + 1; repeat B; I := I + -1 until I + 1)"),
    ("sugar", 2, "(I := 0; repeat I := I + 1; B until I > N)"),
    ("sugar", 2, "(I := N + 1; do (I := I + -1; B) while I)"),
    ("sugar", 2, "do N times B"),
    ("sugar", 1, "(X := N; do Y + -1 times B)"),
    ("sugar", 2, "for I := N to N + N do B"),
    ("sugar", 1, "for X := -N to N do B"),
    ("local", 10, "local X := E in C"),
    ("local", 2, "(local X := E in C; X := Y)"),
    ("raise", 9, "try H handle C"),
    ("raise", 3, "try H; raise handle C"),
    ("raise", 2, "try (try H handle C); raise handle C"),
    ("throw", 5, "try T catch (N) C"),
    ("throw", 2, "try T; throw X catch (Y) C"),
    ("throw", 1, "try T catch (E) C"),
    ("fail", 3, "for X := N to N try A else C"),
    ("fail", 3, "for X := -N to N try (A; if Y then fail else skip) else C"),
    ("loop", 6, "(I := N; loop (if I then I := I + -1 else break; L))"),
    ("resultis", 6, "X := Y + (U resultis N)"),
    ("resultis", 2, "X := Y + (do N times skip resultis N)"),
    ("resultis", 2, "X := Y + (try X := N + (throw 1 resultis 0) catch (N) U resultis N)"),
    ("resultis", 2, "X := Y + (try X := N + (throw 1 resultis 0) handle U resultis N)"),
    ("procs", 3, "begin { var X } in (Y := N; C)"),
    ("procs", 1, "begin { var X; var X } in C"),
    ("procs", 5, "begin { proc F(X) := R } in (C; call G(E))"),
    ("procs", 3, "begin { proc F(n) := if n > 0 then (R; call G(n + -1); X := Y + n) else skip } in (call G(N); C)"),
    ("procs", 2, "begin { proc F(X) := R } in begin { var X } in (Y := N; call G(Y); X := Y)"),
];

const LEAVES: &[Template] =
    &[("core", 6, "K"), ("core", 8, "V"), ("operators", 1, "true"), ("operators", 1, "false"), ("pointers", 3, "*P")];

const OPERATIONS: &[Template] = &[
    ("core", 10, "(E + E)"),
    ("core", 4, "-E"),
    ("operators", 2, "(E - E)"),
    ("operators", 1, "(E * K)"),
    ("operators", 1, "(E * E % 97)"),
    ("operators", 1, "(E / (N + 1))"),
    ("operators", 1, "(E / E)"),
    ("operators", 1, "(E % -2)"),
    ("operators", 1, "(not E)"),
    ("operators", 2, "(E and E)"),
    ("operators", 2, "(E or E)"),
    ("operators", 1, "(E < E)"),
    ("operators", 1, "(E <= E)"),
    ("operators", 1, "(E = E)"),
    ("operators", 1, "(E != E)"),
    ("operators", 1, "(E > E)"),
    ("operators", 1, "(E >= E)"),
    ("resultis", 8, "(R resultis E)"),
];

/// What surrounds the place being written.
#[derive(Clone, Copy, Default)]
struct Place {
    loops: usize,
    in_loop: bool,
    catches_raise: bool,
    catches_throw: bool,
    catches_fail: bool,
    /// How many of the procedures may be called.
    procedures: usize,
}

struct Generator<'a> {
    rng: &'a mut Rng,
    /// The templates of each table that this program may use.
    tables: [Vec<Choice>; 4],
    variables: usize,
    text: String,
}

fn bit(feature: &str) -> u32 {
    crate::FEATURES.iter().position(|known| *known == feature).map_or(0, |index| 1 << index)
}

/// The tables, with the features that each template needs as bits. Some have the words of a second feature.
static TABLES: LazyLock<[Vec<(u32, Choice)>; 4]> = LazyLock::new(|| {
    let words = [(">", "operators"), ("%", "operators"), ("throw", "throw"), ("handle", "raise"), ("times", "sugar")];
    let needs = |&(feature, weight, text): &Template| {
        let others = words.iter().filter(|(word, _)| text.contains(word));
        (others.fold(bit(feature), |needs, (_, other)| needs | bit(other)), (weight, text))
    };
    [SIMPLE, COMPOUND, LEAVES, OPERATIONS].map(|table| table.iter().map(needs).collect())
});

pub fn program(rng: &mut Rng, features: &[&str], size: u32) -> String {
    // Each program leaves out some features, so that the others meet more often.
    let kept = features.iter().filter(|_| features.len() < 3 || !rng.one_in(3));
    let allowed = kept.fold(bit("core"), |allowed, feature| allowed | bit(feature));
    let usable = |table: &Vec<(u32, _)>| {
        table.iter().filter(|(needs, _)| needs & !allowed == 0).map(|(_, choice)| *choice).collect()
    };
    let tables = TABLES.each_ref().map(usable);
    let variables = 1 + rng.below((size / 2 + 1).min(3)) as usize;
    let mut generator = Generator { rng, tables, variables, text: String::with_capacity(256) };
    for x in &VARIABLES[..variables] {
        if !generator.rng.one_in(40) {
            generator.text += x;
            generator.fill(" := K; ", 0, Place::default());
        }
    }
    if allowed & bit("pointers") != 0 {
        generator.fill("p := &X; q := &X; ", 0, Place::default());
    }
    generator.command(size, Place::default());
    generator.text
}

impl Generator<'_> {
    fn command(&mut self, size: u32, place: Place) {
        let template = loop {
            let template = self.rng.weighted(&self.tables[usize::from(size > 0)]);
            let fits = match template {
                "raise" => place.catches_raise || self.rng.one_in(3),
                "throw N" => place.catches_raise || place.catches_throw || self.rng.one_in(4),
                "fail" => place.catches_fail || self.rng.one_in(4),
                "break" | "continue" => place.in_loop,
                _ if template.starts_with("call") => place.procedures > 0,
                _ => place.loops < COUNTERS.len() || !template.contains(['B', 'L', 'A']),
            };
            if fits {
                break template;
            }
        };
        self.fill(template, size.saturating_sub(1), place);
    }

    fn expression(&mut self, depth: u32, place: Place) {
        let template = self.rng.weighted(&self.tables[2 + usize::from(depth > 0)]);
        for c in template.chars() {
            match c {
                'E' => {
                    let depth = self.rng.below(depth);
                    self.expression(depth, place);
                }
                'R' => self.command(depth / 2, Place { in_loop: false, ..place }),
                _ => self.token(c, place),
            }
        }
    }

    /// Writes a template, sharing `size` out among its commands.
    fn fill(&mut self, template: &str, mut size: u32, mut place: Place) {
        let mut holes = template.matches(['C', 'B', 'L', 'H', 'T', 'A', 'R', 'U']).count();
        let (mut variable, declares) = ("x", template.contains("proc"));
        let procedure =
            self.rng.below(if declares { place.procedures + 1 } else { place.procedures }.min(2) as u32) as usize;
        for c in template.chars() {
            let inside_loop = Place { loops: place.loops + 1, ..place };
            let inner = match c {
                'C' => place,
                'U' => Place { in_loop: false, ..place },
                'B' => inside_loop,
                'L' => Place { in_loop: true, ..inside_loop },
                'H' => Place { catches_raise: true, ..place },
                'T' => Place { catches_throw: true, ..place },
                'A' => Place { catches_fail: true, ..inside_loop },
                // A body may call only earlier procedures, and must leave its callers' counters alone.
                'R' => Place { in_loop: false, procedures: procedure, loops: COUNTERS.len().max(place.loops), ..place },
                _ => {
                    match c {
                        'X' => variable = self.variable(),
                        'Y' => {}
                        'F' | 'G' => self.text += PROCEDURES[procedure],
                        'E' => {
                            let depth = self.rng.weighted(&[(5, 0), (4, 1), (2, 2), (1, 3)]);
                            self.expression(depth, place);
                        }
                        _ => self.token(c, place),
                    }
                    self.text += if matches!(c, 'X' | 'Y') { variable } else { "" };
                    continue;
                }
            };
            holes -= 1;
            let share;
            (share, size) = if holes == 0 { (size, 0) } else { self.rng.split(size) };
            self.command(share, inner);
            if c == 'R' {
                place.procedures = place.procedures.max(procedure + 1);
            }
        }
    }

    fn token(&mut self, c: char, place: Place) {
        let is_rare = c.is_ascii_uppercase() && self.rng.one_in(200);
        let text = match c {
            'N' => self.rng.pick(&["0", "1", "1", "2", "2", "3", "3", "4", "5"]),
            'K' if is_rare => self.rng.pick(&["100", "256", "65536", "2147483647", "9223372036854775807"]),
            'K' => self.rng.pick(&["0", "0", "1", "1", "2", "2", "3", "4", "5", "7", "10"]),
            'V' if is_rare => self.rng.pick(&["p", "z", "f"]),
            'V' if (1..COUNTERS.len()).contains(&place.loops) && self.rng.one_in(12) => COUNTERS[place.loops - 1],
            'P' if is_rare => "x",
            'V' => self.variable(),
            'P' => self.rng.pick(&POINTERS),
            'I' => COUNTERS[place.loops],
            _ => return self.text.push(c),
        };
        self.text += text;
    }

    fn variable(&mut self) -> &'static str {
        self.rng.pick(&VARIABLES[..self.variables])
    }
}
