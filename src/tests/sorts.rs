//! The declared syntax of each built-in machine reads all that the machine prints, and reads it as format 1 does.

use super::{all_subjects, lang, programs, rounds};
use opsem_core::{Budget, Diagnostic, Name, Rng};
use opsem_machine::{Reader, Shape};
use opsem_notation::{Notation, SortedReader, TRANSLATION};
use opsem_rules::Semantics;
use opsem_signature::{Generator, Vocabulary};
use opsem_term::{Style, Term};
use opsem_views::text::{Layout, write};
use opsem_workbench::Subject;
use opsem_workbench::registry::Entry;
use rayon::prelude::*;

type Line = (Term, Option<Term>);

/// The reader by sort, without its way back to the compact reader, and that reader.
struct Readers<'s> {
    semantics: &'s Semantics,
    sorted: SortedReader<'s>,
    compact: Box<dyn Reader + 's>,
}

impl<'s> Readers<'s> {
    fn of(semantics: &'s Semantics) -> Self {
        let notation = Notation::of(semantics.language());
        let sorted = SortedReader::new(notation, semantics.machine_syntax().unwrap(), semantics.input_constructor);
        Readers { semantics, sorted, compact: semantics.syntax().reader(semantics.input_constructor) }
    }

    fn read(&mut self, text: &str) -> [Result<Line, Diagnostic>; 2] {
        let calls = &mut |call: &Term| self.semantics.core.evaluate_call(call);
        match self.semantics.shape {
            Shape::Derivation => [self.sorted.judgment_by_sort(text, calls), self.compact.judgment(text, calls)],
            _ => [self.sorted.configuration_by_sort(text, calls), self.compact.configuration(text, calls)]
                .map(|read| read.map(|term| (term, None))),
        }
    }

    fn show(&self, (input, output): &Line, style: Style) -> String {
        match self.semantics.shape {
            Shape::Derivation => self.semantics.syntax().show_judgment(input, output.as_ref(), style),
            _ => self.semantics.syntax().show(input, style),
        }
    }

    /// Whether format 1 takes the two for the same. It has some terms only as values: `delayed(-1)` holds a number there.
    fn agree(&mut self, sorted: &Line, compact: &Line) -> bool {
        sorted == compact
            || matches!(self.read(&self.show(sorted, Style::Unicode)), [_, Ok(again)] if again == *compact)
    }

    /// Whether a line is of the machine's sorts.
    fn admits(&self, (input, output): &Line) -> bool {
        let syntax = self.semantics.machine_syntax().unwrap();
        let results = || syntax.signature.metavariable("r").unwrap().0;
        syntax.signature.misfit(syntax.configuration, input).is_none()
            && output.iter().all(|output| syntax.signature.misfit(results(), output).is_none())
    }
}

/// Calls `check` with each configuration or judgment that `trace` prints for random programs, in Unicode and in ASCII.
fn for_each_line(entry: &Entry, subject: &Subject, count: u64, mut check: impl FnMut(&mut Readers, &str)) {
    for (number, case) in programs(&lang(entry.language.name()), &subject.features, count, 6).iter().enumerate() {
        let (mut readers, mut text) = (Readers::of(subject.semantics().unwrap()), Vec::new());
        let layout = Layout { style: [Style::Unicode, Style::Ascii][number % 2], ..Layout::plain(0..=u64::MAX) };
        write(&mut text, subject, case, Budget::steps(120), layout).unwrap();
        for line in String::from_utf8(text).unwrap().lines().map(str::trim) {
            let work = line.split("   by ").next().unwrap().trim_start_matches("→ ").trim_start_matches("-> ").trim();
            let work = work.split_once(": ").filter(|(label, _)| !label.contains(' ')).map_or(work, |(_, work)| work);
            if let Some((name, body)) = line.strip_prefix("where ").and_then(|rest| rest.split_once(" = ")) {
                readers.sorted.abbreviate(name, body).and(readers.compact.abbreviate(name, body)).unwrap();
            } else if !["#", "---", "...", "given "].iter().any(|start| work.starts_with(start)) && !work.is_empty() {
                check(&mut readers, work);
            }
        }
    }
}

#[test]
fn every_line_of_a_trace_is_read_by_sort() {
    all_subjects().into_par_iter().with_max_len(1).for_each(|(entry, subject)| {
        let (name, mut lines) = (format!("{} {}", entry.language.name(), subject.name), 0);
        for_each_line(entry, &subject, 60, |readers, text| {
            let [sorted, compact] = readers.read(text);
            let sorted = sorted.unwrap_or_else(|error| panic!("{name}: {text}\n{}", error.message));
            assert!(readers.admits(&sorted) && readers.agree(&sorted, &compact.unwrap()), "{name}: {text}");
            lines += 1;
        });
        assert!(lines > 100, "{name}: only {lines} lines");
    });
}

/// A stored answer keeps its meaning: where format 1 gave a line a reading of the right sort, there is no other.
#[test]
fn a_changed_line_is_read_by_sort_as_format_1_reads_it() {
    all_subjects().into_par_iter().with_max_len(1).for_each(|(entry, subject)| {
        let (name, mut rng, mut compared) = (format!("{} {}", entry.language.name(), subject.name), Rng::new(11, 0), 0);
        for_each_line(entry, &subject, rounds(24), |readers, text| {
            let text = changed(text, &mut rng);
            if let [Ok(sorted), Ok(compact)] = readers.read(&text) {
                let shown = [&sorted, &compact].map(|line| readers.show(line, Style::Unicode)).join("\n");
                assert!(readers.agree(&sorted, &compact) || !readers.admits(&compact), "{name}: {text}\n{shown}");
                compared += 1;
            }
        });
        assert!(compared > 10, "{name}: only {compared} lines");
    });
}

/// The text without a pair of brackets, with a word in capitals, or with one piece dropped or put in place of another.
fn changed(text: &str, rng: &mut Rng) -> String {
    let mut pieces: Vec<_> = text.split_inclusive([' ', '(', ')', '.', ',']).map(String::from).collect();
    let [at, other] = [(); 2].map(|()| rng.below(pieces.len() as u32) as usize);
    match rng.below(6) {
        0 => pieces[at] = pieces[at].to_uppercase(),
        1 => pieces[at].clear(),
        2 => pieces[at] = pieces[other].clone(),
        _ => {
            let (before, after) = (pieces[..at].concat(), pieces[at..].concat());
            let mut depth = 0;
            let closes = |c| {
                depth += i32::from(c == '(') - i32::from(c == ')');
                c == ')' && depth == 0
            };
            let Some((open, close)) = after.find('(').zip(after.find(closes)) else { return text.into() };
            return [&before, &after[..open], &after[open + 1..close], &after[close + 1..]].concat();
        }
    }
    pieces.concat()
}

#[test]
fn any_printed_configuration_reads_back() {
    all_subjects().into_par_iter().with_max_len(1).for_each(|(entry, subject)| {
        let (semantics, name) = (subject.semantics().unwrap(), format!("{} {}", entry.language.name(), subject.name));
        let (syntax, mut readers) = (semantics.machine_syntax().unwrap(), Readers::of(semantics));
        // `⟦…⟧` is read as its code, and in C0 the negation of a numeral as a number.
        let negation = (semantics.language().name() == "c0").then_some("neg");
        let excluded = [TRANSLATION].into_iter().chain(negation).map(Name::from).collect();
        let generator = Generator::new(&syntax.signature, Vocabulary { excluded, ..Vocabulary::default() });
        for number in 0..150 {
            let line =
                (generator.term(syntax.configuration, 1 + number as u32 % 24, &[], &mut Rng::new(12, number)), None);
            for text in [Style::Unicode, Style::Ascii].map(|style| readers.show(&line, style)) {
                let [sorted, _] = readers.read(&text);
                let sorted = sorted.unwrap_or_else(|error| panic!("{name}: {text}\n{}", error.message));
                assert!(sorted == line, "{name}: {text}\n{}", readers.show(&sorted, Style::Unicode));
            }
        }
    });
}
