use super::progress;
use crate::cli::Exit;
use crate::error::Result;
use crate::grade::{Assignment, Submission, sheet};
use crate::report::Out;
use rayon::prelude::*;
use std::io::Write;
use std::path::PathBuf;

/// Mark a class's submissions
#[derive(clap::Args)]
#[command(after_help = "Examples:
  opsem grade assignment.toml submissions --out marks
  opsem grade assignment.toml /autograder/submission --format gradescope")]
pub struct Grade {
    /// The assignment, as TOML
    assignment: PathBuf,
    /// A folder with one folder for each student; for gradescope, one student's folder
    submissions: PathBuf,
    /// Write marks.csv, marks.json and a feedback file for each student into this folder
    #[arg(long, value_name = "FOLDER")]
    out: Option<PathBuf>,
    /// Allow `interpreter` problems, which run students' code unconfined. Use a container
    #[arg(long)]
    allow_exec: bool,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
    Csv,
    Gradescope,
}

impl Grade {
    pub fn run(self, out: &mut Out) -> Result<Exit> {
        let assignment = Assignment::load(&self.assignment, self.allow_exec)?;
        let submissions = if self.format == Format::Gradescope {
            vec![Submission::single(&self.submissions)?]
        } else {
            Submission::all(&self.submissions)?
        };
        self.out.as_deref().map(sheet::prepare).transpose()?;
        let bar = progress(submissions.len() as u64);
        let marks = submissions
            .par_iter()
            .with_max_len(1)
            .map(|submission| assignment.mark(submission))
            .inspect(|_| bar.inc(1));
        let sheet = sheet::Sheet { assignment: &assignment, students: marks.collect() };
        bar.finish_and_clear();
        self.out.as_deref().map(|folder| sheet.save(folder)).transpose()?;
        match self.format {
            Format::Text => write!(out, "{}", sheet.table(out.paint))?,
            Format::Json => out.json(&sheet.json())?,
            Format::Csv => out.write_all(&sheet.csv()?)?,
            Format::Gradescope => out.json(&sheet.gradescope())?,
        }
        Ok(Exit::Yes)
    }
}
