//! The command line: its commands, the options that they share, and the exit codes.

use crate::commands;
use crate::error::{Error, Result};
use crate::input::{self, Case};
use crate::report::{self, Out};
use crate::{registry, subject};
use clap::{Args, Parser, Subcommand, ValueEnum};
use opsem_core::{Budget, Name, Outcome, Source, Verdict};
use opsem_machine::{Language, Literal, Setup};
use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

/// A workbench for operational semantics: run one program on many machines, and see where they part.
#[derive(Parser)]
#[command(name = "opsem", version, max_term_width = 110)]
#[command(after_help = "Example:\n  opsem compare -e 'x := 3; while x do x := x - 1'

Exit codes: 0 yes, 1 no, 2 bad input, 3 undecided.")]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Compare(commands::compare::Compare),
    Run(commands::run::Run),
    Trace(commands::trace::Trace),
    Translate(commands::translate::Translate),
    Test(commands::test::Test),
    Fuzz(commands::fuzz::Fuzz),
    Equiv(commands::equiv::Equiv),
    Check(commands::check::Check),
    Grade(commands::grade::Grade),
    Machines(commands::machines::Machines),
    Rules(commands::rules::Rules),
    Completions(commands::setup::Completions),
    Man(commands::setup::Man),
}

/// What a command found, as its exit code.
#[derive(Clone, Copy, PartialEq)]
pub enum Exit {
    Yes = 0,
    No = 1,
    BadInput = 2,
    Undecided = 3,
}

/// Does what the `opsem` command does with these arguments, of which the first is the command's own name.
pub fn run_command_line(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> ExitCode {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(usage) => {
            let _ = usage.print();
            return ExitCode::from(usage.exit_code() as u8);
        }
    };
    let out = &mut Out::stdout();
    let result = match cli.command {
        Command::Compare(command) => command.run(out),
        Command::Run(command) => command.run(out),
        Command::Trace(command) => command.run(out),
        Command::Translate(command) => command.run(out),
        Command::Test(command) => command.run(out),
        Command::Fuzz(command) => command.run(out),
        Command::Equiv(command) => command.run(out),
        Command::Check(command) => command.run(out),
        Command::Grade(command) => command.run(out),
        Command::Machines(command) => command.run(out),
        Command::Rules(command) => command.run(out),
        Command::Completions(command) => command.run(out),
        Command::Man(command) => command.run(out),
    };
    let flushed =
        out.flush().or_else(|error| if error.kind() == std::io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) });
    ExitCode::from(match result.and_then(|exit| Ok(flushed.map(|()| exit)?)) {
        Ok(exit) => exit,
        Err(error) if error.is_closed_pipe() => Exit::Yes,
        Err(error) => {
            report::tell(&error.render(&annotate_snippets::Renderer::styled()));
            Exit::BadInput
        }
    } as u8)
}

impl From<&Outcome> for Exit {
    fn from(outcome: &Outcome) -> Exit {
        match outcome {
            Outcome::Normal => Exit::Yes,
            Outcome::OutOfFuel(_) => Exit::Undecided,
            Outcome::NotApplicable(..) => Exit::BadInput,
            _ => Exit::No,
        }
    }
}

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Exit {
        match verdict {
            Verdict::Agree => Exit::Yes,
            Verdict::Differ => Exit::No,
            Verdict::Inconclusive => Exit::Undecided,
        }
    }
}

/// The formats of a command that only reports.
#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
}

/// The formats of a command that can also show runs side by side.
#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub enum PageFormat {
    #[default]
    Text,
    Json,
    Html,
}

#[derive(Args)]
pub struct ProgramArgs {
    /// The program, or `-` for standard input
    #[arg(required_unless_present = "text", conflicts_with = "text")]
    file: Option<PathBuf>,
    /// The program itself, instead of a file
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true)]
    text: Option<String>,
    #[command(flatten)]
    pub language: LanguageArg,
    #[command(flatten)]
    pub setup: SetupArgs,
}

#[derive(Args)]
pub struct LanguageArg {
    /// The language, if the extension does not say: imp (the default), c0, lambda, bits, nondet or stack
    #[arg(long, value_name = "LANGUAGE")]
    pub lang: Option<String>,
}

#[derive(Args)]
pub struct SetupArgs {
    /// Start a variable at a value, such as x=3 or x=1/2
    #[arg(long, value_name = "X=VALUE", value_parser = binding, value_delimiter = ',')]
    set: Vec<(Name, Literal)>,
    /// Start every other variable of the program at this value
    #[arg(long, value_name = "VALUE", value_parser = literal, allow_hyphen_values = true)]
    default: Option<Literal>,
    /// Skip C0's static checks, so that stuck states can be seen
    #[arg(long)]
    unchecked: bool,
}

#[derive(Args)]
pub struct BudgetArgs {
    /// The most steps for each run, or `none`
    #[arg(long, value_name = "N", value_parser = fuel, default_value = "100000000")]
    fuel: u64,
    /// The most seconds for each run
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
}

impl ProgramArgs {
    /// Reads and checks the program, and prints its warnings. The machines may settle its language.
    pub fn load(&self, machines: &[String]) -> Result<Case> {
        let language = self.language.of(self.file.as_deref(), machines)?;
        let case = match (&self.file, &self.text) {
            (Some(path), _) => Case::of_file(path, input::read(path)?, language, self.setup.setup())?,
            (None, text) => {
                Case::parse(Source::new("<text>", text.as_deref().unwrap_or_default()), language, self.setup.setup())?
            }
        };
        case.warnings.iter().for_each(|warning| crate::error::warn(&case.source, warning));
        Ok(case)
    }
}

impl LanguageArg {
    pub fn of(&self, file: Option<&Path>, machines: &[String]) -> Result<&'static dyn Language> {
        language_of(self.lang.as_deref(), file, machines)
    }
}

/// The language that is named, or else the one that the file or the machines point to.
pub fn language_of(name: Option<&str>, file: Option<&Path>, machines: &[String]) -> Result<&'static dyn Language> {
    match (name, file.and_then(|path| registry::language_of_extension(&input::extension(path)))) {
        (Some(name), _) => registry::language(name),
        (None, Some(language)) => Ok(language),
        (None, None) => subject::language_of(machines),
    }
}

impl SetupArgs {
    pub fn setup(&self) -> Setup {
        Setup { set: self.set.clone(), default: self.default.clone(), unchecked: self.unchecked, ..Setup::default() }
    }
}

impl BudgetArgs {
    pub fn budget(&self) -> Budget {
        Budget { fuel: self.fuel, timeout: self.timeout }
    }
}

pub fn binding(text: &str) -> std::result::Result<(Name, Literal), String> {
    let (name, value) =
        text.split_once(":=").or(text.split_once('=')).ok_or("expected a name and a value, as in x=3")?;
    match opsem_syntax::word(name.trim()) {
        Ok(("", name)) => Ok((name.into(), literal(value)?)),
        _ => Err(format!("`{name}` is not a name")),
    }
}

fn literal(text: &str) -> std::result::Result<Literal, String> {
    Literal::parse(text).ok_or(format!("`{text:.40}` is not an integer, a fraction, `true` or `false`"))
}

pub fn fuel(text: &str) -> std::result::Result<u64, String> {
    if text == "none" {
        Ok(u64::MAX)
    } else {
        text.replace(['_', ','], "").parse().or(Err("expected a number of steps, or `none`".into()))
    }
}

pub fn seconds(text: &str) -> std::result::Result<Duration, String> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds".into())
}

/// The features with these names, with the core.
pub fn features(names: &[String], language: &dyn Language) -> Result<Vec<&'static str>> {
    let known = language.features();
    match names.iter().find(|name| !known.contains(&name.as_str()) && *name != "all") {
        Some(unknown) => Err(Error::new(format!(
            "`{unknown}` is not a feature of {}: choose from {}",
            language.name(),
            known.join(", ")
        ))),
        None => Ok(known
            .iter()
            .copied()
            .filter(|feature| *feature == "core" || names.iter().any(|name| name == feature || name == "all"))
            .collect()),
    }
}
