//! Searching for an initial memory on which two programs differ.

use opsem_core::{BinOp, Budget, Cell, Datum, Memory, Name, Outcome, Rng, Run, Value};
use opsem_machine::{Literal, Setup};
use opsem_workbench::report::{Paint, table, text};
use opsem_workbench::{Case, Result, Subject};
use std::collections::BTreeSet;

/// A run gets this many steps at first. The few that need more get the full fuel, if the other program has ended.
const FIRST_FUEL: u64 = 20_000;
const LONG_RUNS: u32 = 8;
/// Every so many memories have a large value, and their runs this many steps.
const LARGE_EVERY: u64 = 40;
const LARGE_FUEL: u64 = 2_000_000;
const LARGE: [i64; 12] =
    [200, 500, 1_000, 2_000, 5_000, 70_000, 1 << 16, (1 << 31) - 1, 1 << 31, 1 << 32, i64::MAX, -(1 << 31) - 1];
/// How many memories lack each variable that is not observed.
const WITHOUT: u64 = 24;

pub struct Search<'a> {
    pub machine: &'a Subject,
    pub seed: u64,
    pub tests: u64,
    pub fuel: u64,
    /// The variables of the final memory that count. Empty for all.
    pub observed: &'a [String],
}

pub struct Witness {
    pub initial: Vec<(Name, Value)>,
    /// What the programs read.
    pub input: Vec<Value>,
    pub runs: [Run; 2],
}

#[derive(Default)]
pub struct Findings {
    pub tested: u64,
    pub undecided: u64,
    pub difference: Option<Witness>,
    /// A memory on which one program ended and the other used up all its fuel.
    pub unfinished: Option<Witness>,
}

impl Witness {
    pub fn memory(&self) -> Memory {
        Memory::of_numbers(self.initial.iter().cloned())
    }

    /// Both results, and what differs.
    pub fn account(&self, programs: [&Case; 2], paint: Paint) -> String {
        let lines = programs
            .iter()
            .zip(&self.runs)
            .map(|(case, run)| format!("{}: {}\n", case.source.name, text::summary(run, &case.source)));
        let differences =
            text::differences(&[0, 1].map(|side| (programs[side].source.name.as_str(), &self.runs[side])));
        let input = self.input.iter().map(Value::to_string).collect::<Vec<_>>().join(", ");
        (!input.is_empty()).then(|| format!("input: {input}\n")).into_iter().chain(lines).collect::<String>()
            + &if differences.is_empty() { String::new() } else { format!("\n{}", table(differences, [], paint)) }
    }
}

impl Search<'_> {
    /// Both programs start with all variables of either set. `--set` fixes a variable, and the others vary. So does the
    /// input, unless it is given.
    pub fn run(&self, programs: [&Case; 2]) -> Result<Findings> {
        let mut free: BTreeSet<_> = programs.iter().flat_map(|case| case.program.globals()).collect();
        programs[0].setup.set.iter().for_each(|(fixed, _)| _ = free.remove(fixed));
        let reads = programs[0].setup.input.is_empty() && programs.iter().any(|case| case.reads());
        let (mut interesting, is_fixed) = (constants(programs), free.is_empty() && !reads);
        let (mut findings, mut long_runs) = (Findings::default(), 0);
        for number in 0..if is_fixed { 1 } else { self.tests } {
            let (mut rng, is_large) = (Rng::new(self.seed, number), number % LARGE_EVERY == LARGE_EVERY - 1);
            let mut next = || {
                if is_large && !rng.one_in(3) {
                    Value::Int(rng.pick(&LARGE[..(number / LARGE_EVERY + 1).min(12) as usize]))
                } else {
                    value(&mut rng, number, &interesting)
                }
            };
            let initial = free.iter().map(|x| (*x, next())).collect();
            let input = (0..if reads { 8 } else { 0 }).map(|_| next()).collect();
            let mut witness =
                self.try_from(programs, initial, input, self.fuel.min(if is_large { LARGE_FUEL } else { FIRST_FUEL }))?;
            let decided = |witness: &Witness| witness.runs.iter().filter(|run| run.outcome.is_decided()).count();
            // On a huge input one program may rightly take far longer than the other, as a loop does than its closed form.
            let is_small = witness
                .initial
                .iter()
                .map(|(_, n)| n)
                .chain(&witness.input)
                .all(|n| matches!(n, Value::Int(-1000..=1000)));
            let is_retried = decided(&witness) < 2
                && (decided(&witness) == 1 && is_small && !is_large || is_fixed)
                && long_runs < LONG_RUNS;
            if is_retried {
                (witness, long_runs) =
                    (self.try_from(programs, witness.initial, witness.input, self.fuel)?, long_runs + 1);
            }
            findings.tested += 1;
            findings.undecided += u64::from(decided(&witness) < 2);
            if differs(&witness) {
                return Ok(Findings { difference: Some(self.simplest(programs, witness)?), ..findings });
            }
            // What the programs compute may also be what they compare with.
            let computed =
                witness.runs.iter().flat_map(|run| &run.memory).flat_map(Memory::cells).filter(|_| number < 8);
            interesting.extend(
                computed
                    .filter_map(|(_, datum)| if let Datum::Number(Value::Int(n)) = datum { Some(*n) } else { None }),
            );
            if is_retried && decided(&witness) == 1 {
                findings.unfinished.get_or_insert(witness);
            }
        }
        Ok(Findings { difference: self.needed_by_one(programs, &free, &interesting)?, ..findings })
    }

    /// A memory that lacks a variable which is not observed, and which only one of the programs ever needs.
    fn needed_by_one(
        &self,
        programs: [&Case; 2],
        free: &BTreeSet<Name>,
        interesting: &[i64],
    ) -> Result<Option<Witness>> {
        let is_hidden = |x: &&Name| {
            !self.observed.is_empty() && !self.observed.contains(&x.to_string()) && programs[0].setup.default.is_none()
        };
        for missing in free.iter().filter(is_hidden).take(32) {
            let mut stuck_alone = [None, None];
            let mut is_needed = [false; 2];
            for number in 0..WITHOUT {
                let mut rng = Rng::new(self.seed, number);
                let initial: Vec<_> = free.iter().map(|x| (*x, value(&mut rng, 8 * number, interesting))).collect();
                let with = self.try_from(programs, initial.clone(), Vec::new(), FIRST_FUEL)?;
                let without = self.try_from(
                    programs,
                    initial.into_iter().filter(|(x, _)| x != missing).collect(),
                    Vec::new(),
                    FIRST_FUEL,
                )?;
                let needs = [0, 1].map(|side| {
                    matches!(without.runs[side].outcome, Outcome::Stuck(..)) && with.runs[side].outcome.is_final()
                });
                is_needed = [0, 1].map(|side| is_needed[side] || needs[side]);
                if needs[0] != needs[1] && differs(&without) {
                    stuck_alone[usize::from(needs[1])].get_or_insert(without);
                }
            }
            if let Some(witness) = stuck_alone.into_iter().flatten().next().filter(|_| is_needed[0] != is_needed[1]) {
                return Ok(Some(witness));
            }
        }
        Ok(None)
    }

    pub fn try_from(
        &self,
        programs: [&Case; 2],
        initial: Vec<(Name, Value)>,
        input: Vec<Value>,
        fuel: u64,
    ) -> Result<Witness> {
        let run = |case: &Case| -> Result<Run> {
            let set = initial
                .iter()
                .map(|(x, n)| (*x, Literal::Number(n.clone())))
                .chain(programs[0].setup.set.iter().cloned());
            let case = Case::parse(
                case.source.clone(),
                &case.language,
                Setup { set: set.collect(), input: [&input[..], &case.setup.input].concat(), ..case.setup.clone() },
            )?;
            let mut run = self.machine.run(&case, Budget::steps(fuel), None);
            let counts = |cell: &Cell| self.observed.is_empty() || self.observed.contains(&cell.to_string());
            run.memory
                .iter_mut()
                .chain(run.finals.iter_mut().flatten().map(|one| &mut one.memory))
                .for_each(|memory| memory.retain(counts));
            run.finals.iter_mut().for_each(|finals| {
                finals.sort();
                finals.dedup();
            });
            Ok(run)
        };
        Ok(Witness { runs: [run(programs[0])?, run(programs[1])?], initial, input })
    }

    /// Moves each variable as near to 0 as keeps the difference.
    fn simplest(&self, programs: [&Case; 2], mut witness: Witness) -> Result<Witness> {
        for index in 0..witness.initial.len().min(32) {
            let Value::Int(n) = witness.initial[index].1 else { continue };
            for smaller in [0, 1, -1, 2, -2, 3].into_iter().take_while(|smaller| *smaller != n) {
                let mut initial = witness.initial.clone();
                initial[index].1 = Value::Int(smaller);
                if let Some(simpler) =
                    Some(self.try_from(programs, initial, witness.input.clone(), self.fuel.min(FIRST_FUEL))?)
                        .filter(differs)
                {
                    witness = simpler;
                    break;
                }
            }
        }
        Ok(witness)
    }
}

pub fn differs(Witness { runs: [a, b], .. }: &Witness) -> bool {
    a.outcome.is_decided() && b.outcome.is_decided() && !a.same_result(b)
}

/// The numerals in the programs and what two or three of them add up or multiply to, around which their conditions are likely to turn.
fn constants(programs: [&Case; 2]) -> Vec<i64> {
    let numerals = programs.into_iter().flat_map(|case| case.source.text.split(|c: char| !c.is_ascii_digit()));
    let all: BTreeSet<_> =
        numerals.filter_map(|digits| digits.parse::<i32>().ok()).filter(|n| *n < i32::MAX).chain([0]).collect();
    let numerals: Vec<_> = all.into_iter().map(i64::from).collect();
    let combined = |these: &[i64]| {
        let pairs = these.iter().flat_map(|a| numerals.iter().rev().take(8).map(move |b| (*a, *b)));
        let results = pairs
            .flat_map(|(a, b)| [BinOp::Add, BinOp::Sub, BinOp::Mul, BinOp::Div].map(|op| op.on_small(a, b)))
            .flatten();
        results.filter(|n| n.abs() < 1 << 40).collect::<BTreeSet<_>>().into_iter().collect::<Vec<_>>()
    };
    let twos = combined(&numerals[numerals.len().saturating_sub(8)..]);
    let threes = if twos.len() < 40 { combined(&twos) } else { Vec::new() };
    [numerals.repeat(1 + threes.len() / numerals.len() / 2), twos.repeat(1 + threes.len() / twos.len().max(1)), threes]
        .concat()
}

/// Small numbers at first, then also larger ones.
fn value(rng: &mut Rng, number: u64, constants: &[i64]) -> Value {
    let within = |rng: &mut Rng, radius: u32| i64::from(rng.below(2 * radius + 1)) - i64::from(radius);
    Value::Int(match (number, rng.below(8)) {
        (0, _) => 0,
        (..32, _) | (_, 0..2) => within(rng, 2),
        (_, 2..4) => rng.below(12).into(),
        (_, 4) => within(rng, 100),
        _ => rng.pick(constants).saturating_mul(rng.pick(&[1, 1, 1, -1])).saturating_add(rng.pick(&[0, 0, 0, 1, -1])),
    })
}
