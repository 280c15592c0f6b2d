//! Marking a class: the assignment, the submissions, each kind of problem, and the sheet of marks.

mod assignment;
mod problems;
pub mod sheet;
mod submission;

pub use assignment::Assignment;
pub use submission::Submission;

/// One student's marks, in the order of the problems.
pub struct Student {
    pub name: String,
    pub marks: Vec<Mark>,
}

pub struct Mark {
    pub score: f64,
    pub is_right: bool,
    pub feedback: String,
}

impl Assignment {
    pub fn mark(&self, submission: &Submission) -> Student {
        let mark = |problem: &assignment::Problem| {
            let (share, feedback) = problem.mark(submission).unwrap_or_else(|error| (0.0, error.to_string()));
            // Rounding down keeps a nearly right answer below full marks.
            let score =
                if share >= 1.0 { problem.points } else { (problem.points * share * 100.0 + 1e-6).floor() / 100.0 };
            Mark { score, is_right: share >= 1.0, feedback: crate::report::harmless(feedback.trim_end()) }
        };
        Student { name: submission.name.clone(), marks: self.problems.iter().map(mark).collect() }
    }
}
