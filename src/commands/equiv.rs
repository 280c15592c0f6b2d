use super::applicable;
use crate::cli::{self, Exit, Format, LanguageArg, SetupArgs};
use crate::error::{Error, Result};
use crate::fuzz::equiv::{Search, Witness};
use crate::input::{self, Case};
use crate::report::json::RunJson;
use crate::report::{Out, counted, grouped, text};
use crate::subject::Subject;
use opsem_core::{Source, Verdict};
use opsem_machine::{Literal, Setup};
use serde_json::json;
use std::io::Write;
use std::path::PathBuf;

/// Search for an initial memory on which two programs differ
#[derive(clap::Args)]
#[command(after_help = "Examples:
  opsem equiv swap.imp swap-by-sums.imp --observe x,y
  opsem equiv -e 'y := x / 2 * 2' -e 'y := x'")]
pub struct Equiv {
    /// The two programs
    files: Vec<PathBuf>,
    /// A program itself, instead of a file
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true)]
    texts: Vec<String>,
    /// The machine to run both on [default: big-store for imp, and otherwise big]
    #[arg(short, long)]
    machine: Option<String>,
    /// Compare only these variables of the final memories
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    observe: Vec<String>,
    #[command(flatten)]
    language: LanguageArg,
    #[command(flatten)]
    setup: SetupArgs,
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many initial memories to try
    #[arg(long, value_name = "N", default_value_t = 2000)]
    tests: u64,
    /// The most steps for one program after the other has ended
    #[arg(long, value_name = "N", value_parser = cli::fuel, default_value = "10000000")]
    fuel: u64,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Equiv {
    pub fn run(self, out: &mut Out) -> Result<Exit> {
        let language = self.language.of(self.files.first().map(|path| &**path), self.machine.as_slice())?;
        let setup = || Setup { default: Some(Literal::Number(opsem_core::Value::ZERO)), ..self.setup.setup() };
        let files = self.files.iter().map(|path| Case::of_file(path, input::read(path)?, language, setup()));
        let texts = self
            .texts
            .iter()
            .zip(["first", "second", "third"])
            .map(|(text, name)| Case::parse(Source::new(name, text), language, setup()));
        let Ok([a, b]) = <[Case; 2]>::try_from(files.chain(texts).collect::<Result<Vec<_>>>()?) else {
            return Err(Error::new("`equiv` takes two programs, as files or after -e"));
        };
        let machine = self
            .machine
            .as_ref()
            .map_or_else(|| Ok(Subject::reference(language)), |name| Subject::named(name, language))?;
        [&a, &b].into_iter().try_for_each(|case| {
            machine.objection(case).map_or(Ok(()), |objection| applicable(&machine, &objection, case))
        })?;
        let findings =
            Search { machine: &machine, seed: self.seed, tests: self.tests, fuel: self.fuel, observed: &self.observe }
                .run([&a, &b])?;
        let verdict = match (&findings.difference, &findings.unfinished) {
            (Some(_), _) => Verdict::Differ,
            (None, None) if findings.undecided < findings.tested => Verdict::Agree,
            _ => Verdict::Inconclusive,
        };
        let witness = findings.difference.as_ref().or(findings.unfinished.as_ref());
        if self.format == Format::Json {
            let described = witness.map(|witness: &Witness| {
                let memory: indexmap::IndexMap<_, _> =
                    witness.initial.iter().map(|(x, n)| (x.as_str(), n.to_string())).collect();
                let results = [&a, &b]
                    .into_iter()
                    .zip(&witness.runs)
                    .map(|(case, run)| RunJson::new(&machine.name, run, &case.source));
                json!({"memory": memory, "results": results.collect::<Vec<_>>()})
            });
            out.json(&json!({"verdict": verdict.name(), "tested": findings.tested, "undecided": findings.undecided, "counterexample": described}))?;
            return Ok(verdict.into());
        }
        write!(out, "{}: ", out.paint.with(text::verdict_style(verdict), verdict.name()))?;
        match witness {
            Some(witness) => {
                let what = if verdict == Verdict::Differ {
                    "the programs give different results"
                } else {
                    "one program is still running long after the other ended"
                };
                write!(out, "from {}, {what}\n\n{}", witness.memory(), witness.account([&a, &b], out.paint))?;
            }
            None => {
                let tried = if findings.tested == 1 {
                    "1 initial memory".into()
                } else {
                    format!("{} initial memories", grouped(findings.tested))
                };
                writeln!(out, "no difference on {tried}, with {} undecided", counted(findings.undecided, "run"))?;
                writeln!(out, "This is evidence, not proof, that the programs are equivalent.")?;
            }
        }
        Ok(verdict.into())
    }
}
