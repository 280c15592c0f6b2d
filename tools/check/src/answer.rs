//! Reading an answer file. What cannot be read is a mistake on its line, and the rest is still read.

use super::{Mistake, Slip};
use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::{digit1, one_of, satisfy};
use nom::combinator::{peek, recognize};
use nom::sequence::terminated;
use opsem_core::limits::TERM_NODES;
use opsem_core::{Diagnostic, Name, Source, Span, Value, deep};
use opsem_notation::{CONTEXT, Definitions, Notation, Term};
use opsem_syntax::{Lexed, is_blank, wanted};
use rustc_hash::FxHashMap;

pub struct Answer {
    /// The traces or derivations, of which `---` separates several.
    pub sections: Vec<Vec<Line>>,
    /// What the `given` lines define.
    pub definitions: Term,
    pub is_open_ended: bool,
    pub mistakes: Vec<Mistake>,
}

pub struct Line {
    pub number: usize,
    pub indent: usize,
    /// The `D1` of `D1: …`.
    pub label: Option<String>,
    /// What follows `by`.
    pub by: Option<String>,
    pub content: Content,
}

pub enum Content {
    Configuration(Term),
    /// The result is `None` for `?`.
    Judgment(Term, Option<Term>),
    /// `...`
    LeftOut,
    Unreadable,
}

struct Reading<'a> {
    notation: &'a Notation,
    /// Each abbreviation that is not settled yet, with its line.
    waiting: FxHashMap<Name, (usize, Term)>,
    abbreviations: Definitions,
    /// The student's names for C0's addresses.
    addresses: FxHashMap<Name, u64>,
    mistakes: Vec<Mistake>,
}

pub fn read(source: &Source, notation: &Notation, is_derivation: bool) -> Answer {
    let (waiting, abbreviations, addresses, mistakes) = Default::default();
    let mut reading = Reading { notation, waiting, abbreviations, addresses, mistakes };
    let (mut given, mut others) = (Vec::new(), Vec::new());
    for (number, whole) in (1..).zip(source.text.split('\n')) {
        let code = whole.split('#').next().unwrap_or(whole).trim_end_matches(is_blank);
        let text = code.trim_start_matches(is_blank);
        match text
            .split_once(is_blank)
            .filter(|(_, rest)| rest.contains(['=', '≡']))
            .map(|(word, rest)| (word.to_lowercase(), rest))
        {
            Some((word, rest)) if word == "where" => {
                let definition = reading.definition(number, rest);
                reading.waiting.extend(definition.map(|(name, term)| (name, (number, term))));
            }
            Some((word, rest)) if word == "given" => given.extend(reading.definition(number, rest)),
            _ if text.is_empty() || text.starts_with("//") || text.starts_with("```") => {}
            _ => others.push((number, code)),
        }
    }
    let mut names: Vec<_> = reading.waiting.iter().map(|(name, (number, _))| (*number, *name)).collect();
    names.sort();
    names.into_iter().for_each(|(_, name)| reading.settle_abbreviation(name));
    let definitions =
        Term::map(given.iter().map(|(name, raw)| (Term::Name(*name), notation.settle(raw, &reading.abbreviations))));
    let is_open_ended = others.last().is_some_and(|(_, code)| is_dots(code));
    let numbering = Numbering::of(others.first().map_or("", |(_, code)| code));
    let sections = others.split(|(_, code)| code.trim().len() >= 3 && code.trim().chars().all(|c| c == '-'));
    let section = |lines: &[(usize, &str)]| {
        lines.iter().map(|(number, code)| reading.line(*number, code, &numbering, is_derivation)).collect::<Vec<_>>()
    };
    let sections = sections
        .map(section)
        .filter(|lines| lines.iter().any(|line| !matches!(line.content, Content::LeftOut)))
        .collect();
    Answer { sections, definitions, is_open_ended, mistakes: reading.mistakes }
}

fn is_dots(code: &str) -> bool {
    matches!(without_arrow(code.trim_matches(is_blank)), "..." | "…" | "⋮")
}

fn without_arrow(text: &str) -> &str {
    ["→", "⟶", "-->", "->", "⇒", "=>"]
        .iter()
        .find_map(|arrow| text.strip_prefix(arrow))
        .unwrap_or(text)
        .trim_start_matches(is_blank)
}

fn width(blanks: &str) -> usize {
    blanks.chars().take_while(|c| is_blank(*c)).map(|c| if c == '\t' { 4 } else { 1 }).sum()
}

/// `12.`, `12)`, `12:`, `(12)` or `[12]` before a blank, or `12` before an arrow or a bracket.
fn line_number(input: &str) -> Lexed<'_> {
    let marked = alt((recognize((digit1, one_of(".):"))), recognize((one_of("(["), digit1, one_of(")]")))));
    let starts_line = alt((tag("→"), tag("->"), tag("⟨"), tag("{")));
    let bare = terminated(digit1, peek((nom::character::complete::space1, starts_line)));
    alt((terminated(marked, peek(satisfy(is_blank))), bare)).parse(input)
}

/// How the first line is numbered. Where numbers are padded to one width, that width is not indentation.
struct Numbering {
    is_padded: bool,
}

impl Numbering {
    fn of(first: &str) -> Numbering {
        let after = line_number(first.trim_start_matches(is_blank)).map_or("", |(after, _)| after);
        Numbering { is_padded: width(first) > 0 || width(after) > 1 }
    }

    /// The indentation, and the text after the number.
    fn strip<'t>(&self, code: &'t str) -> (usize, &'t str) {
        let text = code.trim_start_matches(is_blank);
        match line_number(text) {
            Ok((after, number)) => (
                width(code) + width(after) + if self.is_padded { number.len() } else { 0 },
                after.trim_start_matches(is_blank),
            ),
            Err(_) => (width(code), text),
        }
    }
}

impl Reading<'_> {
    fn unreadable(&mut self, number: usize, text: &str, diagnostic: Diagnostic) {
        let mistake = Mistake::new(number, Slip::Unreadable, format!("cannot read this line: {}", diagnostic.message));
        self.mistakes.push(Mistake { found: Some(crate::report::clipped(text.trim(), 300)), ..mistake });
    }

    /// `name = term`
    fn definition(&mut self, number: usize, text: &str) -> Option<(Name, Term)> {
        let (name, body) = text.split_once(['=', '≡'])?;
        let raw = self.notation.read(body, 0, |reader, i| reader.side(i));
        let raw = raw.map_err(|diagnostic| self.unreadable(number, text, diagnostic)).ok()?;
        Some((name.trim_matches(|c| is_blank(c) || c == '`').into(), raw))
    }

    /// Settles an abbreviation, after those that it uses. Within its own definition its name is just a name.
    fn settle_abbreviation(&mut self, name: Name) {
        let Some((number, raw)) = self.waiting.remove(&name) else { return };
        for inner in raw.subterms() {
            if let Term::Name(used) = inner {
                deep(|| self.settle_abbreviation(*used));
            }
        }
        match self.bounded(&raw).map(|()| self.notation.settle_phrase(&raw, &self.abbreviations)) {
            Ok(term) => drop(self.abbreviations.insert(name, term)),
            Err(diagnostic) => self.unreadable(number, &name, diagnostic),
        }
    }

    /// Refuses a term that its abbreviations would blow up.
    fn bounded(&self, raw: &Term) -> Result<(), Diagnostic> {
        let size = |term: &Term| {
            if let Term::Name(name) = term { self.abbreviations.get(name).map_or(1, Term::size) } else { 1 }
        };
        // A list before a dot is copied, and any other abbreviation is shared.
        let lists = raw.subterms().filter_map(|term| term.args_of(".")?.split_last()).flat_map(|(_, front)| front);
        let copied =
            lists.filter_map(|term| if let Term::Name(name) = term { self.abbreviations.get(name) } else { None });
        match raw.subterms().map(size).fold(0, u32::saturating_add) > TERM_NODES
            || copied.flat_map(Term::items).nth(10_000).is_some()
        {
            true => Err(Diagnostic::new(Span::NONE, "it is too large once its abbreviations are written out")),
            false => Ok(()),
        }
    }

    fn line(&mut self, number: usize, code: &str, numbering: &Numbering, is_derivation: bool) -> Line {
        let (indent, text) = numbering.strip(code);
        let is_label = |word: &str| {
            word.len() > 1 && word.starts_with(char::is_uppercase) && word.chars().skip(1).all(|c| c.is_ascii_digit())
        };
        let (label, text) = text
            .split_once(": ")
            .filter(|(word, _)| is_label(word))
            .map_or((None, text), |(word, rest)| (Some(word.into()), rest));
        let (text, by) = split_rule(text);
        let content = if is_dots(text) {
            Ok(Content::LeftOut)
        } else if is_derivation {
            self.judgment(text)
        } else {
            self.configuration(text)
        };
        let content = content.unwrap_or_else(|diagnostic| {
            self.unreadable(number, text, diagnostic);
            Content::Unreadable
        });
        Line { number, indent, label, by: by.map(String::from), content }
    }

    fn configuration(&mut self, text: &str) -> Result<Content, Diagnostic> {
        let text = without_arrow(text);
        let read =
            |text: &str| self.notation.read(text.trim_end_matches(['→', '⟶']), 0, |reader, i| reader.side(i));
        let unnumbered = || {
            text.split_once(is_blank)
                .filter(|(number, _)| number.parse::<u32>().is_ok())
                .and_then(|(_, rest)| read(rest).ok())
        };
        let raw = read(text).or_else(|diagnostic| unnumbered().ok_or(diagnostic))?;
        self.settled(&raw).map(Content::Configuration)
    }

    fn judgment(&mut self, text: &str) -> Result<Content, Diagnostic> {
        let (input, output) = self.notation.read(text, 0, |reader, i| {
            let (i, left) = reader.side(i)?;
            if !matches!(i.peek().symbol(), "⇒" | "⇓" | "→") {
                return wanted(i, "`⇒`");
            }
            reader.side(i.skip(1)).map(|(i, right)| {
                (i, (if left.args_of(CONTEXT).is_some() { left } else { Notation::as_context(&left) }, right))
            })
        })?;
        let is_bare = input.args_of(CONTEXT).is_none();
        let input = if is_bare {
            self.bounded(&input).map(|()| self.notation.settle_phrase(&input, &self.abbreviations))?
        } else {
            self.settled(&input)?
        };
        let output = opsem_notation::narrow(&input, self.settled(&output)?);
        Ok(Content::Judgment(input, Some(output).filter(|output| output.args_of("?").is_none())))
    }

    fn settled(&mut self, raw: &Term) -> Result<Term, Diagnostic> {
        self.bounded(raw)?;
        let term = self.notation.settle(raw, &self.abbreviations);
        // In C0 a bare name is a variable, so what the heap has objects for must be told apart here.
        let heaps = opsem_notation::parts(&term).into_iter().filter_map(Term::entries).flatten();
        for name in
            heaps.filter_map(
                |(key, object)| {
                    if let (Term::Name(name), Some(_)) = (key, object.entries()) { Some(*name) } else { None }
                },
            )
        {
            let next = self.addresses.len() as u64 + 1;
            self.abbreviations.insert(name, Value::Addr(*self.addresses.entry(name).or_insert(next)).into());
        }
        Ok(if self.addresses.is_empty() {
            term
        } else {
            self.with_addresses(&self.notation.settle(raw, &self.abbreviations))
        })
    }

    fn with_addresses(&self, term: &Term) -> Term {
        match term {
            Term::Name(name) => self.addresses.get(name).map_or(term.clone(), |l| Value::Addr(*l).into()),
            _ if opsem_notation::parts(term).len() > 1 || term.entries().is_some() => {
                term.map_children(|_, part| self.with_addresses(part))
            }
            _ => term.clone(),
        }
    }
}

/// Takes `by RULE`, `(by RULE)` or `[RULE]` off the end.
fn split_rule(text: &str) -> (&str, Option<&str>) {
    let is_name = |name: &str| {
        name.starts_with(char::is_alphabetic) && name.chars().all(|c| c.is_alphanumeric() || "-_'+".contains(c))
    };
    let Some((before, last)) = text.rsplit_once(is_blank) else { return (text, None) };
    let (before, name) = (before.trim_end_matches(is_blank), last.trim_matches(['[', ']', '(', ')']));
    match before.rsplit_once(is_blank) {
        Some((rest, word)) if word.trim_start_matches(['(', '[']).eq_ignore_ascii_case("by") && is_name(name) => {
            (rest.trim_end_matches(is_blank), Some(name))
        }
        _ if last.starts_with('[') && last.ends_with(']') && is_name(name) => (before, Some(name)),
        _ => (text, None),
    }
}
