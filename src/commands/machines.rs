use crate::cli::{Exit, Format, LanguageArg};
use crate::error::Result;
use crate::registry::{self, Entry, MACHINES};
use crate::report::{Out, table};
use serde_json::json;
use std::io::Write;

/// List the built-in machines
#[derive(clap::Args)]
#[command(after_help = "Example:\n  opsem machines --lang imp")]
pub struct Machines {
    #[command(flatten)]
    language: LanguageArg,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Machines {
    pub fn run(self, out: &mut Out) -> Result<Exit> {
        let only = self.language.lang.as_deref().map(registry::language).transpose()?;
        let entries =
            MACHINES.iter().filter(|entry| only.is_none_or(|language| language.name() == entry.language.name()));
        if self.format == Format::Json {
            let describe = |entry: &Entry| json!({"language": entry.language.name(), "machine": entry.name, "configuration": entry.configuration, "features": entry.features(), "variants": entry.variants});
            out.json(&json!({"machines": entries.map(describe).collect::<Vec<_>>()}))?;
            return Ok(Exit::Yes);
        }
        let head = ["language", "machine", "configuration", "runs", "variants"].map(String::from).to_vec();
        let row = |entry: &Entry| {
            let variants = entry.variants.iter().map(|variant| format!("+{variant}")).collect::<Vec<_>>().join(" ");
            vec![entry.language.name().into(), entry.name.into(), entry.configuration.into(), runs(entry), variants]
        };
        write!(out, "{}", table([head].into_iter().chain(entries.map(row)).collect(), [], out.paint))?;
        Ok(Exit::Yes)
    }
}

/// The features that a machine has, or those that it lacks if they are fewer.
fn runs(entry: &Entry) -> String {
    let lacking: Vec<_> =
        entry.language.features().iter().copied().filter(|feature| !entry.features().contains(feature)).collect();
    match lacking.len() {
        0 => "everything".into(),
        count if count <= entry.features().len() => format!("all but {}", lacking.join(", ")),
        _ => entry.features().join(", "),
    }
}
