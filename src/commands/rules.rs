use super::TypesetFormat;
use crate::exit::Exit;
use crate::options::LanguageArg;
use crate::output::Out;
use opsem_rules::Loaded;
use opsem_workbench::{Catalog, Error, Result, is_path};
use serde_json::json;
use std::io::Write;
use std::rc::Rc;

/// Print a machine's rules, or a whole language, as a rule file
#[derive(clap::Args)]
#[command(after_help = "Examples:
  opsem rules stack-exn > mine.rules
  opsem rules --lang nielson > mine.rules
  opsem rules cek+need --format latex --standalone")]
pub struct Rules {
    /// A machine, with any variants, or a .rules file to write out with all that it extends
    #[arg(required_unless_present = "lang")]
    machine: Option<String>,
    #[command(flatten)]
    language: LanguageArg,
    #[arg(long, value_enum, default_value_t)]
    format: TypesetFormat,
    /// With latex, print a whole document
    #[arg(long)]
    standalone: bool,
}

impl Rules {
    pub fn run(self, catalog: &Catalog, out: &mut Out) -> Result<Exit> {
        let language = self.language.of(catalog, None, self.machine.as_slice())?;
        let subject = match &self.machine {
            Some(name) if language.definition.is_none() || !is_path(name) => catalog.machine(name, &language)?,
            None if language.definition.is_none() => {
                return Err(Error::new(format!(
                    "{0} is built in: name one of the machines that `opsem machines --lang {0}` lists",
                    language.name()
                )));
            }
            _ => language.judgments()?,
        };
        let path = self.machine.as_deref().filter(|name| is_path(name)).unwrap_or(&language.given_as);
        let file =
            subject.builtin_rules().map_or_else(|| catalog.rules(path), |file| Ok(Rc::new(Loaded::Machine(file))))?;
        match self.format {
            TypesetFormat::Text => write!(out, "{}", file.text())?,
            TypesetFormat::Json => out.json(&json!({"machine": self.machine, "rules": subject.semantics().map(|semantics| semantics.rule_texts()), "text": file.text()}))?,
            TypesetFormat::Latex => out.latex(format!("% Needs amsmath, amssymb and mathpartir.\n\\begingroup\\small\n{}\\endgroup\n", file.latex()), self.standalone)?,
        }
        Ok(Exit::Yes)
    }
}
