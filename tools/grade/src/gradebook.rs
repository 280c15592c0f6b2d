//! Filling in one column of a gradebook's own CSV. Every other byte stays as it is, so that the file imports back.

use crate::Student;
use std::ops::Range;

pub struct Gradebook {
    bytes: Vec<u8>,
    /// Where each cell is, with its quotes.
    rows: Vec<Vec<Range<usize>>>,
    column: usize,
}

impl Gradebook {
    /// `column` is the heading of the column for the marks, or the start of it.
    pub fn new(bytes: Vec<u8>, column: &str) -> Result<Gradebook, String> {
        if bytes.contains(&0) {
            return Err("it is not in UTF-8: export it as comma-separated text".into());
        }
        let mut book = Gradebook { rows: cells(&bytes), bytes, column: 0 };
        let headings: Vec<_> = book.rows.first().into_iter().flatten().map(|cell| book.text(cell)).collect();
        let matching = |fits: &dyn Fn(&str) -> bool| {
            (0..headings.len())
                .filter(|index| !column.is_empty() && fits(&headings[*index].to_lowercase()))
                .collect::<Vec<_>>()
        };
        let wanted = column.to_lowercase();
        let is_with_suffix = |heading: &str| {
            heading
                .trim_start_matches("assignment: ")
                .strip_prefix(&wanted)
                .is_some_and(|rest| rest.trim_start().starts_with(['(', '[']))
        };
        match (&matching(&|heading| heading == wanted)[..], &matching(&is_with_suffix)[..]) {
            ([only], _) | ([], [only]) => book.column = *only,
            _ => {
                return Err(format!(
                    "it has no single column `{column}`: give one of these after --column: {}",
                    headings.join(", ")
                ));
            }
        }
        Ok(book)
    }

    fn text(&self, cell: &Range<usize>) -> String {
        String::from_utf8_lossy(&self.bytes[cell.clone()])
            .trim_start_matches('\u{feff}')
            .trim()
            .trim_matches('"')
            .replace("\"\"", "\"")
    }

    /// The file with the totals in it, and the students who have no row of their own.
    pub fn filled<'s>(&self, students: &'s [Student]) -> (Vec<u8>, Vec<&'s Student>) {
        let rows_of = |student: &Student, column: usize| -> Vec<usize> {
            let id = student.id.as_ref().unwrap_or(&student.name).to_lowercase();
            let is_theirs =
                |cell: &Range<usize>| self.text(cell).to_lowercase().trim_start_matches("participant ") == id;
            (1..self.rows.len())
                .filter(|row| self.rows[*row].len() > self.column && self.rows[*row].get(column).is_some_and(is_theirs))
                .collect()
        };
        // The ids are in the column that has the most of them.
        let columns = (0..self.rows[0].len().min(12)).rev().filter(|column| *column != self.column);
        let ids = columns
            .max_by_key(|column| students.iter().filter(|student| rows_of(student, *column).len() == 1).count())
            .unwrap_or(0);
        let (mut marks, mut unmatched) = (std::collections::BTreeMap::new(), Vec::new());
        for student in students {
            match rows_of(student, ids)[..] {
                [row] if !marks.contains_key(&row) => drop(marks.insert(row, student.total().to_string())),
                _ => unmatched.push(student),
            }
        }
        let (mut filled, mut copied) = (Vec::new(), 0);
        for (row, mark) in marks {
            let cell = &self.rows[row][self.column];
            let quote = if self.bytes[cell.clone()].starts_with(b"\"") { "\"" } else { "" };
            filled.extend([&self.bytes[copied..cell.start], format!("{quote}{mark}{quote}").as_bytes()].concat());
            copied = cell.end;
        }
        ([&filled, &self.bytes[copied..]].concat(), unmatched)
    }
}

/// The csv crate does not say where a cell is, which is what keeping the other bytes needs.
fn cells(bytes: &[u8]) -> Vec<Vec<Range<usize>>> {
    let head = bytes.split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    let separator = [b'\t', b';', b',']
        .into_iter()
        .max_by_key(|separator| head.iter().filter(|byte| *byte == separator).count())
        .unwrap_or(b',');
    let (mut rows, mut row, mut start, mut is_quoted) = (Vec::new(), Vec::new(), 0, false);
    for (at, byte) in bytes.iter().copied().chain([b'\n']).enumerate() {
        is_quoted ^= byte == b'"';
        let ends_row = byte == b'\n' || byte == b'\r' && bytes.get(at + 1) != Some(&b'\n');
        if !is_quoted && (byte == separator || ends_row) {
            row.push(start..at - usize::from(at > start && bytes[at - 1] == b'\r'));
            start = at + 1;
            rows.extend(ends_row.then(|| std::mem::take(&mut row)));
        }
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_may_end_in_any_of_the_three_ways() {
        for end in ["\n", "\r\n", "\r"] {
            let book = Gradebook::new(["id,\"a\rb\",hw", "7,x,"].join(end).into(), "hw").unwrap();
            let rows: Vec<Vec<_>> =
                book.rows.iter().map(|row| row.iter().map(|cell| book.text(cell)).collect()).collect();
            assert_eq!(rows, [["id", "a\rb", "hw"], ["7", "x", ""]], "{end:?}");
        }
    }
}
