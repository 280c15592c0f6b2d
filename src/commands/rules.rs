use crate::cli::{Exit, LanguageArg};
use crate::error::Result;
use crate::report::Out;
use crate::subject::{Subject, read_rules};
use crate::trace::latex;
use serde_json::json;
use std::io::Write;
use std::path::Path;

/// Print a machine's rules as a rule file
#[derive(clap::Args)]
#[command(after_help = "Examples:
  opsem rules stack-exn > mine.rules
  opsem rules cek+need --format latex --standalone")]
pub struct Rules {
    /// A machine, with any variants, or a .rules file to write out with all that it extends
    machine: String,
    #[command(flatten)]
    language: LanguageArg,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// With latex, print a whole document
    #[arg(long)]
    standalone: bool,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
    Latex,
}

impl Rules {
    pub fn run(self, out: &mut Out) -> Result<Exit> {
        let subject = Subject::named(&self.machine, self.language.of(None, std::slice::from_ref(&self.machine))?)?;
        let file = subject.builtin_rules().map_or_else(|| read_rules(Path::new(&self.machine)), Ok)?;
        match self.format {
            Format::Text => write!(out, "{}", file.text())?,
            Format::Json => out.json(&json!({"machine": self.machine, "rules": subject.semantics().map(|semantics| semantics.rule_texts()), "text": file.text()}))?,
            Format::Latex => {
                let fragment = format!("% Needs amsmath, amssymb and mathpartir.\n\\begingroup\\small\n{}\\endgroup\n", file.latex());
                write!(out, "{}", if self.standalone { latex::standalone(&fragment) } else { fragment })?;
            }
        }
        Ok(Exit::Yes)
    }
}
