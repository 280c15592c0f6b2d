//! Searching for an initial memory on which two programs differ.

use crate::error::Result;
use crate::input::Case;
use crate::report::{Paint, table, text};
use crate::subject::Subject;
use opsem_core::{Budget, Cell, Memory, Name, Run, Value};
use opsem_machine::{Dice, Literal, Setup};
use std::collections::BTreeSet;

/// A run gets this many steps at first. The few that need more get the full fuel, if the other program has ended.
const FIRST_FUEL: u64 = 20_000;
const LONG_RUNS: u32 = 8;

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
        lines.collect::<String>()
            + &if differences.is_empty() { String::new() } else { format!("\n{}", table(differences, [], paint)) }
    }
}

impl Search<'_> {
    /// Both programs start with all variables of either set. `--set` fixes a variable, and the others vary.
    pub fn run(&self, programs: [&Case; 2]) -> Result<Findings> {
        let mut free: BTreeSet<_> = programs.iter().flat_map(|case| case.program.globals()).collect();
        programs[0].setup.set.iter().for_each(|(fixed, _)| _ = free.remove(fixed));
        let constants = constants(programs);
        let (mut findings, mut long_runs) = (Findings::default(), 0);
        for number in 0..if free.is_empty() { 1 } else { self.tests } {
            let mut dice = Dice::new(self.seed, number);
            let initial = free.iter().map(|x| (*x, value(&mut dice, number, &constants))).collect();
            let mut witness = self.try_from(programs, initial, self.fuel.min(FIRST_FUEL))?;
            let decided = |witness: &Witness| witness.runs.iter().filter(|run| run.outcome.is_decided()).count();
            let is_retried =
                decided(&witness) < 2 && (decided(&witness) == 1 || free.is_empty()) && long_runs < LONG_RUNS;
            if is_retried {
                (witness, long_runs) = (self.try_from(programs, witness.initial, self.fuel)?, long_runs + 1);
            }
            findings.tested += 1;
            findings.undecided += u64::from(decided(&witness) < 2);
            if differs(&witness) {
                return Ok(Findings { difference: Some(self.simplest(programs, witness)?), ..findings });
            } else if is_retried && decided(&witness) == 1 {
                findings.unfinished.get_or_insert(witness);
            }
        }
        Ok(findings)
    }

    fn try_from(&self, programs: [&Case; 2], initial: Vec<(Name, Value)>, fuel: u64) -> Result<Witness> {
        let run = |case: &Case| -> Result<Run> {
            let set = initial
                .iter()
                .map(|(x, n)| (*x, Literal::Number(n.clone())))
                .chain(programs[0].setup.set.iter().cloned());
            let case =
                Case::parse(case.source.clone(), case.language, Setup { set: set.collect(), ..case.setup.clone() })?;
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
        Ok(Witness { runs: [run(programs[0])?, run(programs[1])?], initial })
    }

    /// Moves each variable as near to 0 as keeps the difference.
    fn simplest(&self, programs: [&Case; 2], mut witness: Witness) -> Result<Witness> {
        for index in 0..witness.initial.len().min(32) {
            let Value::Int(n) = witness.initial[index].1 else { continue };
            for smaller in [0, 1, -1, 2, -2, 3].into_iter().take_while(|smaller| *smaller != n) {
                let mut initial = witness.initial.clone();
                initial[index].1 = Value::Int(smaller);
                if let Some(simpler) =
                    Some(self.try_from(programs, initial, self.fuel.min(FIRST_FUEL))?).filter(differs)
                {
                    witness = simpler;
                    break;
                }
            }
        }
        Ok(witness)
    }
}

fn differs(Witness { runs: [a, b], .. }: &Witness) -> bool {
    a.outcome.is_decided() && b.outcome.is_decided() && !a.same_result(b)
}

/// The numerals in the programs, around which their conditions are likely to turn.
fn constants(programs: [&Case; 2]) -> Vec<i64> {
    let numerals = programs.into_iter().flat_map(|case| case.source.text.split(|c: char| !c.is_ascii_digit()));
    let all: BTreeSet<_> =
        numerals.filter_map(|digits| digits.parse::<i32>().ok()).filter(|n| *n < i32::MAX).chain([0]).collect();
    all.into_iter().map(i64::from).collect()
}

/// Small numbers at first, then also larger ones.
fn value(dice: &mut Dice, number: u64, constants: &[i64]) -> Value {
    let within = |dice: &mut Dice, radius: u32| i64::from(dice.below(2 * radius + 1)) - i64::from(radius);
    Value::Int(match (number, dice.below(8)) {
        (0, _) => 0,
        (..32, _) | (_, 0..3) => within(dice, 2),
        (_, 3..5) => dice.below(12).into(),
        (_, 5) => within(dice, 100),
        _ => dice.pick(constants) * dice.pick(&[1, 1, 1, -1]) + within(dice, 1),
    })
}
