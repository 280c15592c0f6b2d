//! Mangled input never causes a panic, and every refusal can be shown. `OPSEM_FUZZ_ROUNDS` asks for a longer run.

use super::{all_subjects, programs};
use crate::check;
use crate::expect::{Expectation, scattered_memory};
use crate::input::Case;
use crate::registry::LANGUAGES;
use crate::subject::Subject;
use crate::trace::text::{Layout, write};
use opsem_core::{Budget, Source};
use opsem_machine::{Dice, Setup};
use opsem_rules::{Loader, RuleFile};
use rayon::prelude::*;

const SPLINTERS: &[&str] = &[
    "(",
    ")",
    "{",
    "}",
    "[",
    "]",
    "⟨",
    "⟩",
    "<",
    ">",
    "⟦",
    "⟧",
    ";",
    ",",
    ".",
    ":=",
    "=",
    "-",
    "*",
    "&",
    "_",
    "?",
    "↑",
    "⊢",
    "⇒",
    "→",
    "↦",
    "▷",
    "ε",
    "λ",
    "$",
    "`",
    "#",
    "/*",
    "(*",
    "\n",
    "\n  ",
    "\t",
    "\u{a0}",
    "é",
    "0",
    "99999999999999999999",
    "x",
    "C1",
    "M",
    " end ",
    " od ",
    " fi ",
    " else ",
    " do ",
    " begin ",
    " if ",
    " by ",
    "\nwhere C1 = ",
    "\n...\n",
    "\n--- r\n",
    " fresh",
    " ∉ dom ",
];

fn rounds(usual: u64) -> u64 {
    std::env::var("OPSEM_FUZZ_ROUNDS").ok().and_then(|factor| factor.parse().ok()).unwrap_or(1) * usual
}

/// `text` with a few pieces cut out, copied, moved or put in.
fn mangled(text: &str, dice: &mut Dice) -> String {
    let mut text = text.to_owned();
    for _ in 0..=dice.below(3) {
        let [from, other] = [(); 2].map(|()| text.floor_char_boundary(dice.below(text.len() as u32 + 1) as usize));
        let to = text.ceil_char_boundary(from + dice.pick(&[1, 1, 2, 5, 20]));
        let piece = text[from..to].to_owned();
        match dice.below(4) {
            0 => text.replace_range(from..to, ""),
            1 => text.insert_str(other, &piece),
            2 => text.replace_range(from..to, dice.pick(SPLINTERS)),
            _ => text.insert_str(from, dice.pick(SPLINTERS)),
        }
    }
    text
}

/// Counts how many of the inputs were accepted, and wants both kinds to occur.
fn assert_mixed(what: &str, accepted: impl ParallelIterator<Item = bool>) {
    let (yes, no): (Vec<bool>, Vec<bool>) = accepted.partition(|accepted| *accepted);
    assert!(!yes.is_empty() && !no.is_empty(), "{what}: {} accepted and {} refused", yes.len(), no.len());
}

#[test]
fn mangled_programs() {
    for language in LANGUAGES.iter().copied() {
        let mut texts: Vec<_> =
            programs(language, language.features(), 200, 6).into_iter().map(|case| case.source.text).collect();
        if texts.is_empty() {
            let (imp, full) = (LANGUAGES[0], Subject::named("stack-full", LANGUAGES[0]).unwrap());
            let code = |case: Case| {
                imp.notation().show_short(&full.machine().unwrap().translate(&*case.program).unwrap().unwrap(), 5000)
            };
            texts = programs(imp, imp.features(), 200, 4).into_iter().map(code).collect();
        }
        let machines = Subject::named_or_all(&[], language).unwrap();
        let accepted = (0..rounds(6_000)).into_par_iter().map(|round| {
            let mut dice = Dice::new(8, round);
            let source = Source::new("mangled", &mangled(&dice.pick(&texts), &mut dice));
            let case = Case::parse(source, language, Setup { unchecked: dice.one_in(2), ..Setup::default() });
            for (case, machine) in case.iter().flat_map(|case| machines.iter().map(move |machine| (case, machine))) {
                machine.run(case, Budget::steps(500), None);
                write(
                    &mut Vec::new(),
                    machine,
                    case,
                    Budget::steps(if round % 8 == 0 { 200 } else { 0 }),
                    Layout::plain(0..=u64::MAX),
                )
                .unwrap();
            }
            case.map_err(|error| assert!(error.to_string().contains("mangled"), "{error}")).is_ok()
        });
        assert_mixed(language.name(), accepted);
    }
}

#[test]
fn mangled_rule_files() {
    let originals: Vec<_> = all_subjects()
        .into_iter()
        .filter(|(_, subject)| !subject.name.contains("norec"))
        .map(|(entry, subject)| (entry.rules_language, subject.builtin_rules().unwrap().text()))
        .collect();
    let accepted = (0..rounds(1_500)).into_par_iter().map(|round| {
        let mut dice = Dice::new(9, round);
        let (language, text) = dice.pick(&originals);
        let loaded = RuleFile::load(
            Source::new("mangled", &mangled(&text, &mut dice)),
            &Loader { languages: &[language], read: &|_, _| Err("no".into()) },
        );
        let subject = loaded
            .map_err(crate::error::Error::from)
            .and_then(|file| Subject::of_rules("mangled", &file, language).inspect(|_| _ = file.latex()));
        for subject in subject.iter() {
            programs(language, &subject.features, 6, 3)
                .iter()
                .for_each(|case| _ = subject.run(case, Budget::steps(300), None));
        }
        subject.map_err(|error| assert!(error.to_string().contains("mangled"), "{error}")).is_ok()
    });
    assert_mixed("rule files", accepted);
}

#[test]
fn mangled_answers() {
    let verdicts = all_subjects().into_par_iter().flat_map_iter(|(entry, subject)| {
        let (semantics, cases) = (subject.semantics().unwrap(), programs(entry.language, &subject.features, 10, 2));
        (0..rounds(60)).map(move |round| {
            let (mut dice, mut text) = (Dice::new(10, round), Vec::new());
            write(
                &mut text,
                &subject,
                &cases[round as usize % cases.len()],
                Budget::steps(40),
                Layout::plain(0..=u64::MAX),
            )
            .unwrap();
            let report = check::check(
                &Source::new("mangled", &mangled(&String::from_utf8_lossy(&text), &mut dice)),
                &semantics,
                None,
            );
            assert!(check::text(&report, "mangled", false, Default::default()).ends_with("right\n"));
            report.verdict() == check::Verdict::Right
        })
    });
    assert_mixed("answers", verdicts);
}

#[test]
fn mangled_predictions() {
    let originals = ["exception throw 3 {x ↦ -1/2, p ↦ &#1, #1 ↦ 5}", "results 2 {x ↦ 1}; 4 {x = 2}", r#"{"x": "1"}"#];
    let accepted = (0..rounds(5_000)).into_par_iter().map(|round| {
        let mut dice = Dice::new(11, round);
        let text = mangled(dice.pick(&originals), &mut dice);
        scattered_memory(&text);
        Expectation::parse(&text).is_ok()
    });
    assert_mixed("predictions", accepted);
}
