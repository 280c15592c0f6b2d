use crate::cli::{BudgetArgs, Exit, PageFormat, ProgramArgs};
use crate::error::Result;
use crate::exec::Command;
use crate::html;
use crate::report::json::RunJson;
use crate::report::{Out, text};
use crate::subject::{Subject, run_all};
use opsem_core::Verdict;
use serde_json::json;
use std::io::Write;

/// Run a program on every machine, and diff the results
#[derive(clap::Args)]
#[command(after_help = "Examples:
  opsem compare sum.imp
  opsem compare -e 'y := x * x' --set x=1/2 -m big -m stack
  opsem compare scope.lam --variants")]
pub struct Compare {
    #[command(flatten)]
    program: ProgramArgs,
    /// A machine, with any variants (big-store+need), or a .rules file. Repeat it for several
    #[arg(short, long = "machine", value_name = "MACHINE")]
    machines: Vec<String>,
    /// Run each machine in all its variants, and group them by result
    #[arg(long)]
    variants: bool,
    /// Also run this command, with {} for the program's file
    #[arg(long, value_name = "COMMAND")]
    exec: Option<String>,
    #[command(flatten)]
    budget: BudgetArgs,
    #[arg(long, value_enum, default_value_t)]
    format: PageFormat,
    /// Show the runs side by side in the browser
    #[arg(long)]
    open: bool,
}

impl Compare {
    pub fn run(self, out: &mut Out) -> Result<Exit> {
        let case = self.program.load(&self.machines)?;
        let mut subjects = Subject::named_or_all(&self.machines, case.language)?;
        if self.variants {
            let families: Vec<_> = subjects.iter().map(Subject::variants).collect();
            let only_varied = self.machines.is_empty() && families.iter().any(|family| family.len() > 1);
            subjects = families.into_iter().filter(|family| family.len() > 1 || !only_varied).flatten().collect();
        }
        if let Some(line) = &self.exec {
            subjects.push(Subject::command(Command::existing(line)?, case.language.features()));
        }
        let runs = run_all(&subjects, &case, self.budget.budget());
        let results: Vec<_> = subjects.iter().map(|subject| subject.name.as_str()).zip(&runs).collect();
        let verdict = Verdict::of(runs.iter());
        match self.format {
            _ if self.open || self.format == PageFormat::Html => {
                html::deliver(&html::page(&case, &subjects, &runs, self.budget.budget(), None), self.open, out)?;
            }
            PageFormat::Json => {
                out.json(&json!({"verdict": verdict.name(), "results": RunJson::all(&results, &case.source)}))?
            }
            _ => {
                let table = if self.variants { text::by_result } else { text::comparison };
                write!(
                    out,
                    "{}\n{}",
                    table(&results, &case.source, out.paint),
                    text::verdict(&results, verdict, out.paint)
                )?;
            }
        }
        Ok(verdict.into())
    }
}
