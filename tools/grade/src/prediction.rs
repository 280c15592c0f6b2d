//! Marking a prediction of how a program ends.

use opsem_core::{Memory, Run, Source};
use opsem_workbench::expect::{Ending, Expectation};
use opsem_workbench::memories::whole_memory;
use opsem_workbench::report::text;
use regex_lite::Regex;

/// The share of the points with feedback. `for_kind` is the share for the kind of outcome alone, and the rest is for the
/// value or, in equal parts, for the variables.
pub fn mark(said: &Expectation, run: &Run, for_kind: f64, hints: bool) -> (f64, String) {
    let truth = text::summary(run, &Source::new("", ""));
    let verdict =
        |hint: &str| if hints { format!("wrong: {hint}") } else { format!("wrong: {hint}; the result is {truth}") };
    if !said.fits_outcome(run) {
        return (0.0, verdict("the outcome is another one"));
    }
    let share = match (&run.memory, &said.memory) {
        _ if !run.outcome.is_final() => 1.0,
        _ if said.outcome == Ending::Exception && said.exception.is_none() => 0.0,
        (Some(_), _) if run.value.is_some() && said.value.is_some() && said.memory.is_none() => {
            f64::from(said.value == run.value)
        }
        (Some(_), _) if said.value.is_some() && run.value.is_some() && said.value != run.value => 0.0,
        (Some(right), Some(written)) => {
            let wrong = Memory::differences(&[right, written]).len();
            let extra =
                written.cells().iter().filter(|(cell, _)| right.cells().iter().all(|(other, _)| other != cell)).count();
            1.0 - wrong as f64 / (right.cells().len() + extra).max(1) as f64
        }
        (Some(_), None) => 0.0,
        (None, _) => f64::from(said.value == run.value && said.finals == run.finals),
    };
    let printed = run.output.as_deref().unwrap_or_default();
    let has_output = said.output.as_deref().unwrap_or_default() == printed;
    let share = if printed.is_empty() && has_output { share } else { (share + f64::from(has_output)) / 2.0 };
    let parts = format!("{:.0}% for the outcome, and {:.0}% of the rest", 100.0 * for_kind, (100.0 * share).floor());
    if share >= 1.0 {
        (1.0, "right".into())
    } else {
        (
            for_kind + share * (1.0 - for_kind),
            format!("{}\n{parts}", verdict("the outcome is right, but not all that it ends with")),
        )
    }
}

/// Reads a prediction, on its own or within sentences. One that says two different things is not read.
pub fn read(text: &str) -> Result<Expectation, String> {
    let uncommented = text.lines().map(|line| line.trim().strip_prefix("//test ").unwrap_or(line));
    let lines: Vec<_> = uncommented
        .filter(|line| !["# ", "//", "```"].iter().any(|mark| line.trim_start().starts_with(mark)))
        .collect();
    let (output, rest): (Vec<&str>, Vec<&str>) =
        lines.iter().partition(|line| Expectation::parse(line).is_ok_and(|said| said.output.is_some()));
    let output = output.first().and_then(|line| Expectation::parse(line).ok()?.output);
    let text = rest.join("\n").replace(
        ['`', '$'],
        if rest.iter().any(|line| line.trim_start().starts_with('$') && !line.contains('\\')) { "$" } else { "" },
    );
    let text = [(r"\mapsto", "↦"), (r"\{", "{"), (r"\}", "}"), ("**", ""), ("\u{f0e0}", "→"), ("|→", "↦")]
        .iter()
        .fold(text, |text, (old, new)| text.replace(old, new));
    let plain = Expectation::parse(&text).or_else(|reason| in_sentences(&text).unwrap_or(Err(reason)))?;
    Ok(Expectation { output, ..plain })
}

/// `None` if the text says nothing about how the program ends.
fn in_sentences(text: &str) -> Option<Result<Expectation, String>> {
    let regex = |pattern: &str| Regex::new(&format!("(?i){pattern}")).expect("it is well formed");
    let endless = regex(r"diverg|(?:never|not|n't) (?:terminat|end|halt|stop)|(?:infinite|endless) loop|loops forever");
    let kinds = [
        (Ending::Diverges, &endless),
        (Ending::Stuck, &regex(r"\bstuck\b")),
        (Ending::Exception, &regex(r"\bexception\b")),
        (Ending::Normal, &regex(r"\bnormal")),
    ];
    let said: Vec<_> = kinds.iter().filter(|(_, words)| words.is_match(text)).map(|(kind, _)| *kind).collect();
    let maps = regex(r"\{[^{}]*\}");
    let is_initial = |start: usize| {
        regex(r"\b(?:initial|start|starting|starts|from)\b[^.{]*$")
            .is_match(text[..start].rsplit('\n').next().unwrap_or_default())
    };
    let mut memories: Vec<_> = maps
        .find_iter(text)
        .take(50)
        .filter(|map| !is_initial(map.start()))
        .filter_map(|map| whole_memory(map.as_str()).ok())
        .collect();
    let entries: Vec<_> = text
        .lines()
        .map(|line| line.trim_matches(['-', '*', ' ', '.']))
        .filter(|line| !line.is_empty() && whole_memory(line).is_ok())
        .collect();
    if memories.is_empty() && !entries.is_empty() {
        memories.extend(whole_memory(&entries.join("\n")).ok());
    }
    let mut values: Vec<_> = regex(r"\b(?:value|returns?|result|evaluates to)(?: is)?:?\s+(-?\d+|true|false)\b")
        .captures_iter(text)
        .map(|parts| parts[1].to_owned())
        .collect();
    memories.dedup();
    values.dedup();
    let is_denied = regex(r"(?:\bnot|n't|\bno|\bnever|\bwithout)\b[^.\n]*\b(?:stuck|exception|diverg|normal)")
        .is_match(&endless.replace_all(text, "diverges"));
    if said.len() > 1 || memories.len() > 1 || values.len() > 1 || is_denied {
        return Some(Err("it says more than one thing: give one outcome, and one final memory or value".into()));
    }
    let exception = regex(r"exception:?\s+(raise|fail|arith|mem|abort|throw\s*\(?-?\d+\)?)")
        .captures(text)
        .and_then(|parts| Expectation::parse(&format!("exception {}", &parts[1])).ok()?.exception);
    let is_silent = said.is_empty() && memories.is_empty() && values.is_empty();
    (!is_silent).then(|| {
        Ok(Expectation {
            outcome: said.first().copied().unwrap_or_default(),
            exception,
            memory: memories.pop(),
            value: values.pop(),
            ..Expectation::default()
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prediction_is_found_in_prose_unless_it_hedges() {
        let said = read("Name: A. Student\nStarting from {x ↦ 0}, the final memory is {x ↦ 1}.").unwrap();
        assert_eq!(said.memory.unwrap().to_string(), "{x ↦ 1}");
        assert_eq!(read("The program does not terminate.").unwrap().outcome, Ending::Diverges);
        for hedge in
            ["It is {x ↦ 1} or {x ↦ 2}.", "It gets stuck, or it diverges.", "It does not get stuck.", "No idea."]
        {
            assert!(read(hedge).is_err(), "{hedge}");
        }
    }
}
