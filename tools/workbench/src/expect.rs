//! A result as people write it down: in a `//test` line, in a prediction, or as an interpreter's output.

use crate::memories::{entry, whole_memory};
use opsem_core::{Final, Memory, Outcome, Run};
use opsem_machine::Literal;
use opsem_syntax::is_blank;

/// What is said of a run. A part that is `None` is left open.
#[derive(Debug, Default, PartialEq)]
pub struct Expectation {
    pub outcome: Ending,
    pub exception: Option<String>,
    pub value: Option<String>,
    pub memory: Option<Memory>,
    pub finals: Option<Vec<Final>>,
    pub output: Option<Vec<String>>,
}

/// The kinds of outcome that can be expected.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Ending {
    #[default]
    Normal,
    Exception,
    Stuck,
    Diverges,
}

impl Ending {
    /// `None` for a run that is not decided.
    pub fn of(outcome: &Outcome) -> Option<Ending> {
        match outcome {
            Outcome::Normal => Some(Ending::Normal),
            Outcome::Exception(_) => Some(Ending::Exception),
            Outcome::Stuck(..) | Outcome::Ambiguous(_) => Some(Ending::Stuck),
            Outcome::Diverges => Some(Ending::Diverges),
            Outcome::OutOfFuel(_) | Outcome::NotApplicable(..) => None,
        }
    }
}

impl Expectation {
    /// Reads `normal`, `memory {x ↦ 1}`, `value 17`, `exception throw 3 {x ↦ 1}`, `stuck`, `diverges`, `output 1, 2`, or
    /// `results 2 {x ↦ 1}; 4 {x ↦ 2}`. A memory or a value alone means a normal end.
    pub fn parse(text: &str) -> Result<Expectation, String> {
        let text = text.trim_matches(is_blank);
        let (first, rest) = text.split_at(text.find(|c: char| !c.is_alphabetic()).unwrap_or(text.len()));
        let is_variable = entry(text).is_ok() && !rest.starts_with(':');
        let rest = rest.trim_start_matches(|c| is_blank(c) || ":,".contains(c));
        let of = |outcome| Expectation { outcome, ..Expectation::default() };
        Ok(match if is_variable { String::new() } else { first.to_lowercase() }.as_str() {
            "outcome" | "memory" => Expectation::parse(rest)?,
            "normal" if rest.is_empty() => of(Ending::Normal),
            "normal" => Expectation::parse(rest)?,
            "stuck" => of(Ending::Stuck),
            "diverges" => of(Ending::Diverges),
            "value" => Expectation { value: Some(rest.replace('−', "-")), ..of(Ending::Normal) },
            "output" | "prints" => Expectation {
                output: Some(rest.split([',', ' ', '\n']).filter(|line| !line.is_empty()).map(String::from).collect()),
                ..of(Ending::Normal)
            },
            "results" => Expectation { finals: Some(finals(rest)?), ..of(Ending::Normal) },
            "exception" => {
                let starts_memory = |(at, c): &(usize, char)| "{[\n,".contains(*c) || entry(&rest[*at..]).is_ok();
                let (name, memory) =
                    rest.split_at(rest.char_indices().take(200).find(starts_memory).map_or(rest.len(), |(at, _)| at));
                let name =
                    name.replace(['(', ')'], " ").split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
                let memory = memory.trim_start_matches(|c| is_blank(c) || c == ',');
                let memory = if memory.is_empty() { None } else { Expectation::parse(memory)?.memory };
                Expectation { exception: (!name.is_empty()).then_some(name), memory, ..of(Ending::Exception) }
            }
            _ if text.starts_with('$') || Literal::parse(text).is_some() => {
                Expectation { value: Some(text.replace('−', "-")), ..of(Ending::Normal) }
            }
            _ => Expectation { memory: Some(whole_memory(text)?), ..of(Ending::Normal) },
        })
    }

    pub fn fits_outcome(&self, run: &Run) -> bool {
        let exception = if let Outcome::Exception(name) = &run.outcome { Some(name) } else { None };
        Some(self.outcome) == Ending::of(&run.outcome)
            && (self.exception.is_none() || self.exception.as_ref() == exception)
    }

    pub fn fits(&self, run: &Run) -> bool {
        fn agrees<T: PartialEq>(said: &Option<T>, found: &Option<T>) -> bool {
            said.is_none() || said == found
        }
        self.fits_outcome(run)
            && agrees(&self.value, &run.value)
            && agrees(&self.memory, &run.memory)
            && agrees(&self.finals, &run.finals)
            && self.output.as_ref().is_none_or(|lines| lines[..] == *run.output.as_deref().unwrap_or_default())
    }
}

fn finals(text: &str) -> Result<Vec<Final>, String> {
    let one = |result: &str| {
        let (value, memory) = result.split_at(result.find(['{', '[']).unwrap_or(result.len()));
        Ok(Final { value: value.trim().into(), memory: whole_memory(memory)? })
    };
    let mut finals = text
        .split([';', '\n'])
        .filter(|result| !result.trim().is_empty())
        .map(one)
        .collect::<Result<Vec<_>, String>>()?;
    finals.sort();
    Ok(finals)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memories_are_read_in_the_usual_spellings() {
        let spellings = [
            "{x ↦ -1, p ↦ &x}",
            "memory p = &x, x = -1",
            "normal\nx |-> −1\np |-> &x",
            "outcome: normal\nmemory: [x -> -1; p -> &x]",
        ];
        for text in spellings {
            assert_eq!(Expectation::parse(text).unwrap().memory.unwrap().to_string(), "{p ↦ &x, x ↦ -1}", "{text}");
        }
    }

    #[test]
    fn an_exception_may_have_a_name_and_a_memory() {
        let said = Expectation::parse("exception throw 3 {y ↦ 2}").unwrap();
        assert_eq!(
            (said.exception.unwrap().as_str(), said.memory.unwrap().to_string().as_str()),
            ("throw 3", "{y ↦ 2}")
        );
        assert!(Expectation::parse("it crashes").is_err());
    }
}
