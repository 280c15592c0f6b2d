use crate::check::{self, Start, Verdict};
use crate::cli::{Exit, Format, LanguageArg, SetupArgs};
use crate::error::Result;
use crate::input::{self, Case};
use crate::report::Out;
use crate::subject::Subject;
use std::io::Write;
use std::path::PathBuf;

/// Check a hand-written trace or derivation
#[derive(clap::Args)]
#[command(after_help = "Examples:
  opsem check answer.txt -m stack
  opsem check answer.txt -m big --program sum.imp --hints")]
pub struct Check {
    /// The answer, or `-` for standard input
    answer: PathBuf,
    /// The machine that it is for, with any variants, or a .rules file
    #[arg(short, long)]
    machine: String,
    /// Also require that it starts from this program; from any memory, unless --set or --default gives one
    #[arg(long, value_name = "FILE")]
    program: Option<PathBuf>,
    /// Say where each mistake is and of what kind, but not what is right
    #[arg(long)]
    hints: bool,
    #[command(flatten)]
    language: LanguageArg,
    #[command(flatten)]
    setup: SetupArgs,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Check {
    pub fn run(self, out: &mut Out) -> Result<Exit> {
        let language = self.language.of(self.program.as_deref(), std::slice::from_ref(&self.machine))?;
        let (subject, answer) = (Subject::named(&self.machine, language)?, input::read(&self.answer)?);
        let semantics = subject.semantics().expect("only `--exec` has no rules");
        let case = self
            .program
            .as_ref()
            .map(|path| Case::of_file(path, input::read(path)?, language, self.setup.setup()))
            .transpose()?;
        if let Some((case, objection)) = case.as_ref().and_then(|case| Some((case, subject.objection(case)?))) {
            super::applicable(&subject, &objection, case)?;
        }
        let start = case.as_ref().map(|case| Start {
            subject: &subject,
            case,
            any_memory: case.setup.set.is_empty() && case.setup.default.is_none(),
        });
        let report = check::check(&answer, &semantics, start);
        match self.format {
            Format::Json => out.json(&check::json(&report, self.hints))?,
            Format::Text => write!(out, "{}", check::text(&report, &answer.name, self.hints, out.paint))?,
        }
        Ok(if report.verdict() == Verdict::Right { Exit::Yes } else { Exit::No })
    }
}
