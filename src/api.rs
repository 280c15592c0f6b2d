//! The library's public face.

use crate::cores::Cores;
use opsem_core::{Budget, Source};
use opsem_machine::Setup;
use opsem_workbench::report::json::RunJson;
use opsem_workbench::{Case, run_all, values};
use std::{fmt, io};

/// Bad input or usage. It displays as the message that the command would print.
#[derive(Debug)]
pub struct Error(opsem_workbench::Error);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Error {
        Error(error.into())
    }
}

/// What to run a program on, and from which memory.
#[derive(Clone, Debug)]
pub struct Options {
    language: String,
    machines: Vec<String>,
    memory: Vec<String>,
    fuel: u64,
}

impl Options {
    /// All machines of `language`: `imp`, `c0`, `lambda`, `bits`, `nondet`, `stack`, one of the library, or the
    /// path of a `.rules` file that defines one.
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
pub fn compare(text: &str, options: &Options) -> Result<Comparison, Error> {
    comparison(text, options).map_err(Error)
}

fn comparison(text: &str, options: &Options) -> opsem_workbench::Result<Comparison> {
    let catalog = crate::files::catalog();
    let language = catalog.language_for(Some(&options.language), "", &options.machines)?;
    let set = options
        .memory
        .iter()
        .map(|binding| values::binding(binding))
        .collect::<Result<_, _>>()
        .map_err(opsem_workbench::Error::new)?;
    let case = Case::parse(Source::new("<program>", text), &language, Setup { set, ..Setup::default() })?;
    let subjects = catalog.machines(&options.machines, &language)?;
    let runs = run_all(&subjects, &case, Budget::steps(options.fuel), &Cores);
    let verdict = match opsem_core::Verdict::of(runs.iter()) {
        opsem_core::Verdict::Agree => Verdict::Agree,
        opsem_core::Verdict::Differ => Verdict::Differ,
        opsem_core::Verdict::Inconclusive => Verdict::Inconclusive,
    };
    let results =
        subjects.iter().zip(&runs).map(|(subject, run)| MachineResult(RunJson::new(&subject.name, run, &case.source)));
    Ok(Comparison { verdict, results: results.collect() })
}
