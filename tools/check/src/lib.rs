//! Checking a hand-written trace or derivation against a machine's rule file.
//!
//! Each line is judged from what the student wrote before it. Where that was wrong, what they should have written is
//! accepted too, so one slip is one mistake whether or not they carried it on.

mod answer;
mod derivation;
mod render;
mod trace;

pub use render::{json, text};

use crate::input::Case;
use crate::subject::Subject;
use crate::trace::Recorder;
use answer::Answer;
use opsem_core::{Budget, Source};
use opsem_machine::Shape;
use opsem_notation::{Notation, Term};
use opsem_rules::{Engine, Semantics};

/// The fuel for working out one line.
const LINE_FUEL: u64 = 20_000;
/// How much work all wrong lines of one answer may cause together, beyond judging each.
const DIAGNOSIS_EFFORT: u64 = 5_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Slip {
    Unreadable,
    WrongStart,
    WrongResult,
    SkippedSteps,
    WrongRuleName,
    WrongBranch,
    WrongPremise,
    MissingPremise,
    ExtraPremise,
    NoRule,
    AfterTheEnd,
}

#[derive(Clone, Debug)]
pub struct Mistake {
    pub line: usize,
    pub slip: Slip,
    pub message: String,
    pub rule: Option<&'static str>,
    pub expected: Option<String>,
    pub found: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Right,
    Wrong,
    Incomplete,
}

#[derive(Default)]
pub struct Report {
    /// By line, at most one for each.
    pub mistakes: Vec<Mistake>,
    /// What is counted: the steps of a trace, or the judgments of a derivation.
    pub noun: &'static str,
    pub written: usize,
    pub right: usize,
    /// The last line, if the answer stops before the run does. It is 0 for an empty answer.
    pub stops_early: Option<usize>,
    /// Whether `...` says that it does so on purpose.
    pub is_open_ended: bool,
    /// Whether the answer has nothing to do with the program that it had to start from.
    pub is_off_topic: bool,
}

/// The program that an answer must start from.
pub struct Start<'a> {
    pub subject: &'a Subject,
    pub case: &'a Case,
    /// Whether the student may choose the initial memory.
    pub any_memory: bool,
}

struct Checker<'s> {
    semantics: &'s Semantics,
    notation: &'static Notation,
    definitions: Term,
    /// The first configuration, in which `*` stands for anything.
    start: Option<Term>,
    effort: u64,
    report: Report,
}

impl Report {
    pub fn verdict(&self) -> Verdict {
        match (self.mistakes.is_empty(), self.stops_early) {
            (false, _) => Verdict::Wrong,
            (true, Some(line)) if !self.is_open_ended || line == 0 => Verdict::Incomplete,
            (true, _) => Verdict::Right,
        }
    }
}

impl Mistake {
    fn new(line: usize, slip: Slip, message: impl Into<String>) -> Mistake {
        Mistake { line, slip, message: message.into(), rule: None, expected: None, found: None }
    }
}

pub fn check(source: &Source, semantics: &Semantics, start: Option<Start>) -> Report {
    let notation = semantics.language.notation();
    let Answer { sections, mut definitions, is_open_ended, mistakes } =
        answer::read(source, notation, semantics.shape == Shape::Derivation);
    let mut checker = Checker {
        semantics,
        notation,
        definitions: Term::Empty,
        start: None,
        effort: 0,
        report: Report {
            noun: if semantics.shape == Shape::Derivation { "judgment" } else { "step" },
            mistakes,
            is_open_ended,
            ..Report::default()
        },
    };
    if let Some(Start { subject, case, any_memory }) = start {
        let mut recorder = Recorder::new(0..=1, true);
        subject.run(case, Budget::steps(if semantics.is_nondeterministic { 0 } else { 1 }), Some(&mut recorder));
        checker.start =
            recorder.first().map(|first| if any_memory { checker.with_any_memory(first) } else { first.clone() });
        definitions = case.program.definitions();
    }
    checker.definitions = definitions;
    for section in &sections {
        if semantics.shape == Shape::Derivation { checker.derivation(section) } else { checker.trace(section) }
    }
    let mut report = checker.report;
    report.stops_early = report.stops_early.or(sections.is_empty().then_some(0));
    report.mistakes.sort_by_key(|mistake| mistake.line);
    report.mistakes.dedup_by_key(|mistake| mistake.line);
    report
}

impl<'s> Checker<'s> {
    fn engine(&self) -> Engine<'s> {
        let mut engine = Engine::new(self.semantics, Budget::steps(LINE_FUEL));
        engine.definitions = self.definitions.clone();
        engine
    }

    /// An engine for going from `before` to what the student wrote as `after`, with their names for new addresses.
    fn engine_between<'t>(&self, before: &Term, after: impl IntoIterator<Item = &'t Term>) -> Engine<'s> {
        let mut engine = self.engine();
        let known = addresses([before]);
        engine.last_address = known.iter().filter_map(Term::address).max().unwrap_or(0);
        engine.fresh_names = Some(addresses(after).into_iter().filter(|name| !known.contains(name)).take(8).collect());
        engine
    }

    /// The memory may be anything, and so may an environment that gives the variables their addresses.
    fn with_any_memory(&self, first: &Term) -> Term {
        let is_state = |part: &Term| part.entries().is_some();
        if opsem_notation::parts(first).len() > 1 {
            first.map_children(|_, part| self.with_any_memory(part))
        } else if is_state(first) {
            Term::atom("*")
        } else {
            first.clone()
        }
    }

    /// The start that `written` should have been, if it is not.
    fn wrong_start(&self, written: &Term) -> Option<Term> {
        fn filled(pattern: &Term, written: &Term) -> Term {
            let is_state = |term: &Term| {
                term.entries().is_some()
                    || term.items().all(|item| {
                        item.args_of(opsem_notation::TUPLE).is_some_and(|pair| matches!(pair, [Term::Name(_), _]))
                    })
            };
            match pattern.args_of("*") {
                Some([]) => {
                    if is_state(written) {
                        written.clone()
                    } else {
                        Term::Empty
                    }
                }
                _ if opsem_notation::parts(pattern).len() > 1 => {
                    pattern.map_children(|i, part| filled(part, written.children().get(i).unwrap_or(&&Term::Empty)))
                }
                _ => pattern.clone(),
            }
        }
        self.start.as_ref().map(|start| filled(start, written)).filter(|start| start != written)
    }

    fn show(&self, term: &Term) -> Option<String> {
        Some(self.notation.show_short(term, 2000))
    }

    /// Whether there is effort left to find out more about a mistake.
    fn may_diagnose(&self) -> bool {
        self.effort < DIAGNOSIS_EFFORT
    }
}

fn is_named(rule: &str, written: &str) -> bool {
    let letters = |name: &str| name.chars().filter(|c| c.is_alphanumeric()).collect::<String>().to_lowercase();
    letters(rule) == letters(written)
}

/// What could be an address in these terms: the names in their maps and environments.
fn addresses<'t>(terms: impl IntoIterator<Item = &'t Term>) -> indexmap::IndexSet<Term> {
    let mut found = indexmap::IndexSet::new();
    for part in terms.into_iter().flat_map(opsem_notation::parts) {
        let pairs = part.items().map_while(|item| item.args_of(opsem_notation::TUPLE)).filter_map(<[_]>::last);
        let entries = part.entries().unwrap_or_default().iter().flat_map(|(key, value)| [value, key]);
        found.extend(pairs.chain(entries).filter(|term| matches!(term, Term::Name(_) | Term::Addr(_))).cloned());
    }
    found
}
