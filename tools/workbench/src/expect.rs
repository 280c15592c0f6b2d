//! A result as people write it down: in a `//test` line, in a prediction, or as an interpreter's output.

use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::{digit1, multispace0};
use nom::combinator::{opt, recognize};
use nom::sequence::{delimited, preceded, separated_pair};
use nom::{IResult, Parser};
use opsem_core::{Cell, Datum, Final, Memory, Outcome, Run, Value};
use opsem_machine::Literal;
use opsem_syntax::{is_blank, word};

/// What is said of a run. A part that is `None` is left open.
#[derive(Debug, Default, PartialEq)]
pub struct Expectation {
    pub outcome: &'static str,
    pub exception: Option<String>,
    pub value: Option<String>,
    pub memory: Option<Memory>,
    pub finals: Option<Vec<Final>>,
}

impl Expectation {
    /// Reads `normal`, `memory {x ↦ 1}`, `value 17`, `exception throw 3 {x ↦ 1}`, `stuck`, `diverges`, or
    /// `results 2 {x ↦ 1}; 4 {x ↦ 2}`. A memory or a value alone means a normal end.
    pub fn parse(text: &str) -> Result<Expectation, String> {
        let text = text.trim_matches(is_blank);
        let (first, rest) = text.split_at(text.find(|c: char| !c.is_alphabetic()).unwrap_or(text.len()));
        let is_variable = entry(text).is_ok() && !rest.starts_with(':');
        let rest = rest.trim_start_matches(|c| is_blank(c) || ":,".contains(c));
        let of = |outcome| Expectation { outcome, ..Expectation::default() };
        Ok(match if is_variable { String::new() } else { first.to_lowercase() }.as_str() {
            "outcome" | "memory" => Expectation::parse(rest)?,
            "normal" if rest.is_empty() => of("normal"),
            "normal" => Expectation::parse(rest)?,
            "stuck" => of("stuck"),
            "diverges" => of("diverges"),
            "value" => Expectation { value: Some(rest.replace('−', "-")), ..of("normal") },
            "results" => Expectation { finals: Some(finals(rest)?), ..of("normal") },
            "exception" => {
                let starts_memory = |(at, c): &(usize, char)| "{[\n,".contains(*c) || entry(&rest[*at..]).is_ok();
                let (name, memory) =
                    rest.split_at(rest.char_indices().take(200).find(starts_memory).map_or(rest.len(), |(at, _)| at));
                let name =
                    name.replace(['(', ')'], " ").split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
                let memory = memory.trim_start_matches(|c| is_blank(c) || c == ',');
                let memory = if memory.is_empty() { None } else { Expectation::parse(memory)?.memory };
                Expectation { exception: (!name.is_empty()).then_some(name), memory, ..of("exception") }
            }
            _ if text.starts_with('$') || Literal::parse(text).is_some() => {
                Expectation { value: Some(text.replace('−', "-")), ..of("normal") }
            }
            _ => Expectation { memory: Some(whole_memory(text)?), ..of("normal") },
        })
    }

    pub fn fits_outcome(&self, run: &Run) -> bool {
        let exception = if let Outcome::Exception(name) = &run.outcome { Some(name) } else { None };
        self.outcome == run.outcome.kind() && (self.exception.is_none() || self.exception.as_ref() == exception)
    }

    pub fn fits(&self, run: &Run) -> bool {
        fn agrees<T: PartialEq>(said: &Option<T>, found: &Option<T>) -> bool {
            said.is_none() || said == found
        }
        self.fits_outcome(run)
            && agrees(&self.value, &run.value)
            && agrees(&self.memory, &run.memory)
            && agrees(&self.finals, &run.finals)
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

/// Entries with nothing but brackets and separators around them.
fn whole_memory(text: &str) -> Result<Memory, String> {
    let (mut entries, mut rest) = (Vec::new(), text);
    loop {
        rest = rest.trim_start_matches(|c| is_blank(c) || "{}[](),;".contains(c));
        if rest.is_empty() {
            return Ok(memory(entries));
        }
        let line = rest.lines().next().unwrap_or(rest);
        let (after, found) =
            entry(rest).map_err(|_| format!("expected an outcome, or an entry such as `x ↦ 1`, found `{line:.40}`"))?;
        entries.push(found);
        rest = after;
    }
}

/// Every entry that is anywhere in `text`.
pub fn scattered_memory(text: &str) -> Memory {
    let (mut entries, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        rest = match entry(rest) {
            Ok((after, found)) => {
                entries.push(found);
                after
            }
            Err(_) => word(rest).map_or(&rest[first.len_utf8()..], |(after, _)| after),
        };
    }
    memory(entries)
}

fn memory(entries: Vec<(Cell, Datum)>) -> Memory {
    let cells: std::collections::BTreeMap<_, _> = entries.into_iter().collect();
    let globals = cells
        .iter()
        .filter_map(|(cell, datum)| if let Cell::Global(x) = cell { Some((*x, datum.clone())) } else { None });
    Memory::new(globals, |number| cells.get(&Cell::Anonymous(number)).cloned())
}

/// `x ↦ 1`, `x = -1/2`, `"p": "&x"`, `#1 |-> &#2` and the like.
fn entry(input: &str) -> IResult<&str, (Cell, Datum)> {
    let quote = || opt(alt((tag("\""), tag("'"))));
    let named = || word.map(|name| Cell::Global(name.trim_end_matches('\'').into()));
    let numbered = || preceded(tag("#"), digit1).map_res(str::parse).map(Cell::Anonymous);
    let key = alt((
        delimited(tag("'"), named(), multispace0),
        delimited(quote(), alt((word.map(|x| Cell::Global(x.into())), numbered())), quote()),
    ));
    let maps_to = delimited(
        multispace0,
        alt((tag("↦"), tag("|->"), tag("→"), tag("->"), tag(":="), tag("="), tag(":"))),
        multispace0,
    );
    let numeral = recognize((opt(alt((tag("-"), tag("−")))), digit1, opt((tag("/"), digit1))));
    let number = alt((
        numeral.map_opt(|text: &str| Value::parse(&text.replace('−', "-"))),
        tag("true").map(|_| Value::ONE),
        tag("false").map(|_| Value::ZERO),
    ));
    let datum = alt((number.map(Datum::Number), preceded(tag("&"), alt((named(), numbered()))).map(Datum::Pointer)));
    separated_pair(key, maps_to, delimited(quote(), datum, quote())).parse(input)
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
        for text in [r#"done: {"x": "-1", "p": "&x"}"#, "{'x': -1, 'p': '&x'}"] {
            assert_eq!(scattered_memory(text).to_string(), "{p ↦ &x, x ↦ -1}", "{text}");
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
