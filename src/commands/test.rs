use super::progress;
use crate::cli::{self, Exit, Format, LanguageArg};
use crate::error::{Error, Result};
use crate::exec::Command;
use crate::report::{BAD, GOOD, Out, UNSURE, harmless};
use crate::suite::{Status, Suite};
use crate::{input, registry};
use opsem_core::Budget;
use rayon::prelude::*;
use serde_json::json;
use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

/// Check programs against their //test line
#[derive(clap::Args)]
#[command(after_help = "Examples:
  opsem test tests/programs
  opsem test l3-basic --exec './compile-and-run {}'")]
pub struct Test {
    /// Files, or folders to search
    #[arg(required = true)]
    paths: Vec<PathBuf>,
    /// A machine or a .rules file. Repeat it for several [default: all that apply]
    #[arg(short, long = "machine", value_name = "MACHINE")]
    machines: Vec<String>,
    /// Test this command instead, with {} for the program's file
    #[arg(long, value_name = "COMMAND")]
    exec: Option<String>,
    #[command(flatten)]
    language: LanguageArg,
    /// The most steps for each run, or `none`
    #[arg(long, value_name = "N", value_parser = cli::fuel, default_value = "none")]
    fuel: u64,
    /// The most seconds for each file, shared evenly among its machines
    #[arg(long, value_name = "SECONDS", value_parser = cli::seconds, default_value = "10")]
    timeout: Duration,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Test {
    pub fn run(self, out: &mut Out) -> Result<Exit> {
        let language = self.language.lang.as_deref().map(registry::language).transpose()?;
        let mut files = Vec::new();
        for entry in self.paths.iter().flat_map(|path| walkdir::WalkDir::new(path).sort_by_file_name()) {
            let entry = entry.map_err(|error| Error::new(format!("cannot read the tests: {error}")))?;
            let by_extension = registry::language_of_extension(&input::extension(entry.path()));
            if entry.path().is_file() && (entry.depth() == 0 || by_extension.is_some()) {
                files.push((entry.into_path(), language.or(by_extension).unwrap_or(registry::LANGUAGES[0])));
            }
        }
        let command = self.exec.as_deref().map(Command::existing).transpose()?;
        let suite = Suite::new(
            &self.machines,
            command,
            files.iter().map(|(_, language)| *language),
            Budget { fuel: self.fuel, timeout: Some(self.timeout) },
        )?;
        let bar = progress(files.len() as u64);
        let results: Vec<_> = files
            .par_iter()
            .with_max_len(1)
            .map(|(path, language)| (path, suite.test(path, *language)))
            .inspect(|_| bar.inc(1))
            .collect();
        bar.finish_and_clear();
        let count = |wanted| results.iter().filter(|(_, (status, _))| *status == wanted).count();
        let [passed, failed, timed_out, skipped] =
            [Status::Passed, Status::Failed, Status::TimedOut, Status::Skipped].map(count);
        if skipped == results.len() {
            let why = results.first().map_or("no program was found", |(_, (_, reason))| reason);
            return Err(Error::new(format!("there is nothing to test: {why}")));
        }
        if self.format == Format::Json {
            let files: Vec<_> = results.iter().map(|(path, (status, reason))| json!({"file": path.to_string_lossy(), "status": status.name(), "reason": reason})).collect();
            out.json(&json!({"passed": passed, "failed": failed, "timed_out": timed_out, "skipped": skipped, "files": files}))?;
        } else {
            for (wanted, style) in [(Status::TimedOut, UNSURE), (Status::Failed, BAD)] {
                for (path, (_, reason)) in results.iter().filter(|(_, (status, _))| *status == wanted) {
                    writeln!(
                        out,
                        "{} {}",
                        out.paint.with(style, wanted.name()),
                        harmless(&format!("{}: {reason}", path.display()))
                    )?;
                }
            }
            let summary = format!("{passed} passed, {failed} failed, {timed_out} timed out, {skipped} skipped");
            writeln!(
                out,
                "{}",
                out.paint.with(
                    if failed > 0 {
                        BAD
                    } else if timed_out > 0 {
                        UNSURE
                    } else {
                        GOOD
                    },
                    &summary
                )
            )?;
        }
        Ok(if failed > 0 {
            Exit::No
        } else if timed_out > 0 {
            Exit::Undecided
        } else {
            Exit::Yes
        })
    }
}
