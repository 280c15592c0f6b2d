use super::TypesetFormat;
use crate::cores::Cores;
use crate::exit::Exit;
use crate::options::LanguageArg;
use crate::output::Out;
use opsem_prove::{Request, Verdict};
use opsem_term::Style;
use opsem_workbench::{Catalog, Result, values};
use std::io::Write;

/// Prove that a machine agrees with a big-step reference on all programs
#[derive(clap::Args)]
#[command(after_help = "Examples:
  opsem prove -m mine.rules --features operators
  opsem prove --lang nielson -m am --format latex --standalone")]
pub struct Prove {
    /// A machine or a .rules file
    #[arg(short, long)]
    machine: String,
    /// The reference [default: the first big-step machine that covers the features]
    #[arg(long, value_name = "MACHINE")]
    against: Option<String>,
    /// What programs may use besides the core [default: what both sides cover]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    features: Vec<String>,
    #[command(flatten)]
    language: LanguageArg,
    #[arg(long, value_enum, default_value_t)]
    format: TypesetFormat,
    /// With --format latex, write a whole document
    #[arg(long)]
    standalone: bool,
}

impl Prove {
    pub fn run(self, catalog: &Catalog, out: &mut Out) -> Result<Exit> {
        let language = self.language.of(
            catalog,
            None,
            &[self.against.as_slice(), std::slice::from_ref(&self.machine)].concat(),
        )?;
        let subject = catalog.machine(&self.machine, &language)?;
        let against = self.against.as_ref().map(|name| catalog.machine(name, &language)).transpose()?;
        let features =
            if self.features.is_empty() { Vec::new() } else { values::features(&self.features, &*language)? };
        let style = if matches!(self.format, TypesetFormat::Latex) { Style::Latex } else { Style::Unicode };
        let request = Request {
            language: &language,
            subject: &subject,
            against: against.as_ref(),
            features,
            solver: crate::z3::installed(),
            style,
        };
        let proof = request.prove(&Cores)?;
        match self.format {
            TypesetFormat::Text => write!(out, "{}", proof.text(out.paint))?,
            TypesetFormat::Json => out.json(&proof.json())?,
            TypesetFormat::Latex => out.latex(proof.latex(), self.standalone)?,
        }
        Ok(match proof.verdict() {
            Verdict::Proved => Exit::Yes,
            Verdict::Differ => Exit::No,
            Verdict::Unknown => Exit::Undecided,
        })
    }
}
