//! The marks of a class, in each format.

use super::{Assignment, Student};
use crate::error::{Error, Result};
use crate::report::{Paint, table};
use serde_json::{Value, json};
use std::io::{self, Write};
use std::path::Path;

pub struct Sheet<'a> {
    pub assignment: &'a Assignment,
    pub students: Vec<Student>,
}

fn sum(scores: impl Iterator<Item = f64>) -> f64 {
    (scores.fold(0.0, |sum, score| sum + score) * 100.0).round() / 100.0
}

impl Student {
    fn total(&self) -> f64 {
        sum(self.marks.iter().map(|mark| mark.score))
    }
}

impl Sheet<'_> {
    fn points(&self) -> f64 {
        sum(self.assignment.problems.iter().map(|problem| problem.points))
    }

    /// The head, then each student. `text` is applied to the cells that are not numbers.
    fn rows(&self, text: impl Fn(&str) -> String) -> Vec<Vec<String>> {
        let head = ["student"]
            .into_iter()
            .chain(self.assignment.problems.iter().map(|problem| problem.name.as_str()))
            .chain(["total"]);
        let row = |student: &Student| {
            let scores = student.marks.iter().map(|mark| mark.score).chain([student.total()]);
            [text(&student.name)].into_iter().chain(scores.map(|score| score.to_string())).collect()
        };
        [head.map(&text).collect()].into_iter().chain(self.students.iter().map(row)).collect()
    }

    pub fn table(&self, paint: Paint) -> String {
        let points = self.assignment.problems.iter().map(|problem| problem.points).chain([self.points()]);
        let mut rows = self.rows(str::to_owned);
        rows.push(["out of".into()].into_iter().chain(points.map(|points| points.to_string())).collect());
        table(rows, 1..self.assignment.problems.len() + 2, paint)
    }

    /// A spreadsheet takes a cell that starts with one of `=+-@` for a formula, unless an apostrophe comes first.
    pub fn csv(&self) -> io::Result<Vec<u8>> {
        let as_text = |cell: &str| {
            if cell.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{cell}") } else { cell.into() }
        };
        let mut writer = csv::Writer::from_writer(Vec::new());
        self.rows(as_text).iter().try_for_each(|row| writer.write_record(row))?;
        writer.into_inner().map_err(|error| error.into_error())
    }

    pub fn json(&self) -> Value {
        let student = |student: &Student| {
            let problems = self.assignment.problems.iter().zip(&student.marks).map(|(problem, mark)| {
                json!({"name": problem.name, "score": mark.score, "max_score": problem.points, "feedback": mark.feedback})
            });
            json!({"student": student.name, "score": student.total(), "problems": problems.collect::<Vec<_>>()})
        };
        json!({"title": self.assignment.title, "max_score": self.points(), "students": self.students.iter().map(student).collect::<Vec<_>>()})
    }

    /// The `results.json` of the first student.
    pub fn gradescope(&self) -> Value {
        let tests = self.assignment.problems.iter().zip(self.students.iter().flat_map(|student| &student.marks)).map(|(problem, mark)| {
            let status = if mark.is_right { "passed" } else { "failed" };
            json!({"name": problem.name, "score": mark.score, "max_score": problem.points, "status": status, "output": mark.feedback, "visibility": problem.visibility})
        });
        json!({"output_format": "text", "test_output_format": "text", "tests": tests.collect::<Vec<_>>()})
    }

    fn feedback(&self, student: &Student) -> String {
        let head =
            format!("{}\n{}: {} of {} points\n", self.assignment.title, student.name, student.total(), self.points());
        let problems = self.assignment.problems.iter().zip(&student.marks);
        let sections = problems.map(|(problem, mark)| {
            format!("\n== {}: {} of {} ==\n{}\n", problem.name, mark.score, problem.points, mark.feedback)
        });
        head.trim_start().to_owned() + &sections.collect::<String>()
    }

    /// Writes into a folder that [`prepare`] has made.
    pub fn save(&self, folder: &Path) -> Result<()> {
        let mut names = std::collections::HashSet::new();
        for student in &self.students {
            // Two folders' names may be the same once they are made printable, or on a disk that ignores case.
            let mut stem: String = student.name.chars().take(60).collect();
            while !names.insert(stem.to_lowercase()) {
                stem.push('_');
            }
            write_whole(&folder.join("feedback").join(stem + ".txt"), self.feedback(student).as_bytes())?;
        }
        write_whole(&folder.join("marks.csv"), &self.csv()?)?;
        write_whole(&folder.join("marks.json"), format!("{:#}\n", self.json()).as_bytes())
    }
}

pub fn prepare(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder.join("feedback"))
        .map_err(|error| Error::new(format!("cannot make the folder {}: {error}", folder.display())))
}

/// Writes a new file beside the old one, which it then replaces in one step.
fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        let mut file =
            tempfile::Builder::new().make_in(path.parent().unwrap_or(path), |new| std::fs::File::create_new(new))?;
        file.write_all(bytes)?;
        file.persist(path).map(drop).map_err(|error| error.error)
    };
    write().map_err(|error: io::Error| Error::new(format!("cannot write {}: {error}", path.display())))
}
