//! Results for people and for scripts.

pub mod json;
pub mod text;

use anstyle::{AnsiColor, Style};
use tabled::builder::Builder;
use tabled::settings::object::Columns;
use tabled::settings::{Alignment, Padding};

pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const UNSURE: Style = AnsiColor::Yellow.on_default().bold();
pub const FAINT: Style = Style::new().dimmed();

#[derive(Clone, Copy, Default)]
pub struct Paint {
    pub is_on: bool,
}

impl Paint {
    pub fn with(self, style: Style, text: &str) -> String {
        if self.is_on { format!("{style}{text}{style:#}") } else { text.into() }
    }
}

/// A table without lines, whose first row is its head. The columns in `numeric` are aligned to the right.
pub fn table(rows: Vec<Vec<String>>, numeric: impl IntoIterator<Item = usize>, paint: Paint) -> String {
    let mut table = Builder::from_iter(rows).build();
    table.with(tabled::settings::Style::empty()).with(Padding::new(0, 2, 0, 0));
    numeric.into_iter().for_each(|column| _ = table.modify(Columns::one(column), Alignment::right()));
    let line = |(index, line): (usize, &str)| if index == 0 { paint.with(FAINT, line.trim_end()) } else { line.trim_end().into() } + "\n";
    table.to_string().lines().enumerate().map(line).collect()
}

/// `1,234,567`
pub fn grouped(n: u64) -> String {
    let digits = n.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// `1 step`, `2 steps`
pub fn counted(n: impl TryInto<u64>, noun: &str) -> String {
    let n = n.try_into().unwrap_or(u64::MAX);
    format!("{} {noun}{}", grouped(n), if n == 1 { "" } else { "s" })
}

pub fn clipped(text: &str, width: usize) -> String {
    if text.chars().nth(width).is_some() { text.chars().take(width - 1).chain(['…']).collect() } else { text.into() }
}

/// Other people's text, without the characters that would steer a terminal.
pub fn harmless(text: &str) -> String {
    let steers =
        |c: char| c.is_control() && c != '\n' || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars()
        .map(|c| {
            if c == '\t' {
                ' '
            } else if steers(c) {
                '\u{fffd}'
            } else {
                c
            }
        })
        .collect()
}
