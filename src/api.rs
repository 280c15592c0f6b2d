//! The library's public face.

use crate::error::{Error, Result};
use crate::input::Case;
use crate::report::json::RunJson;
use crate::subject::{self, Subject};
use crate::{cli, registry};
use opsem_core::{Budget, Source};
use opsem_machine::Setup;

/// What to run a program on, and from which memory.
#[derive(Clone, Debug)]
pub struct Options {
    language: String,
    machines: Vec<String>,
    memory: Vec<String>,
    fuel: u64,
}

impl Options {
    /// All machines of `language`: `imp`, `c0`, `lambda`, `bits`, `nondet` or `stack`.
    pub fn new(language: &str) -> Options {
        Options { language: language.into(), machines: Vec::new(), memory: Vec::new(), fuel: Budget::DEFAULT_FUEL }
    }

    /// Runs only the machines named this way: `stack`, `big-store+need`, or the path of a `.rules` file.
    pub fn machine(mut self, name: &str) -> Options {
        self.machines.push(name.into());
        self
    }

    /// Starts `variable` at `value`, such as `3`, `-1/2` or `true`.
    pub fn set(mut self, variable: &str, value: &str) -> Options {
        self.memory.push(format!("{variable}={value}"));
        self
    }

    /// Bounds each run to this many steps, instead of 100,000,000.
    pub fn fuel(self, fuel: u64) -> Options {
        Options { fuel, ..self }
    }
}

/// What the runs of one program show together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// At least two runs were decided, all alike, and none ran out of fuel.
    Agree,
    /// Two decided runs have different results.
    Differ,
    /// Neither of those.
    Inconclusive,
}

/// The runs of one program.
#[derive(Debug)]
pub struct Comparison {
    verdict: Verdict,
    results: Vec<MachineResult>,
}

impl Comparison {
    /// Whether the machines agree.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// One result for each machine, also for those that do not apply.
    pub fn results(&self) -> &[MachineResult] {
        &self.results
    }
}

/// One run. It serializes to the JSON that `opsem run` prints.
#[derive(Debug, serde::Serialize)]
#[serde(transparent)]
pub struct MachineResult(RunJson);

impl MachineResult {
    /// The machine's name.
    pub fn machine(&self) -> &str {
        &self.0.machine
    }

    /// `normal`, `exception`, `stuck`, `diverges`, `out-of-fuel` or `not-applicable`.
    pub fn outcome(&self) -> &str {
        self.0.outcome
    }

    /// The transitions taken, or the rules applied by a big-step machine.
    pub fn steps(&self) -> u64 {
        self.0.steps
    }

    /// What a variable holds in the final memory.
    pub fn variable(&self, name: &str) -> Option<&str> {
        self.0.memory.as_ref()?.get(name).map(String::as_str)
    }

    /// The value of an expression, or of C0's `main`.
    pub fn value(&self) -> Option<&str> {
        self.0.value.as_deref()
    }

    /// Why a run that did not reach a final configuration ended.
    pub fn reason(&self) -> Option<&str> {
        self.0.reason.as_deref()
    }
}

/// Runs the program `text` on each machine.
///
/// # Errors
///
/// If the program does not parse or check, or the options name something that does not exist.
pub fn compare(text: &str, options: &Options) -> Result<Comparison> {
    let language = registry::language(&options.language)?;
    let set = options.memory.iter().map(|binding| cli::binding(binding).map_err(Error::new)).collect::<Result<_>>()?;
    let case = Case::parse(Source::new("<program>", text), language, Setup { set, ..Setup::default() })?;
    let subjects = Subject::named_or_all(&options.machines, language)?;
    let runs = subject::run_all(&subjects, &case, Budget::steps(options.fuel));
    let verdict = match opsem_core::Verdict::of(runs.iter()) {
        opsem_core::Verdict::Agree => Verdict::Agree,
        opsem_core::Verdict::Differ => Verdict::Differ,
        opsem_core::Verdict::Inconclusive => Verdict::Inconclusive,
    };
    let results =
        subjects.iter().zip(&runs).map(|(subject, run)| MachineResult(RunJson::new(&subject.name, run, &case.source)));
    Ok(Comparison { verdict, results: results.collect() })
}
