//! From the files of a language to their blocks: one for each declaration, rule or equation.

use crate::load::MOST_FILES;
use crate::{FileError, Loader};
use opsem_core::{Diagnostic, Source, Span};
use opsem_machine::Language;
use opsem_signature::{Section, Text};
use std::sync::Arc;

/// A line of more bytes than this was not written by hand.
const LONGEST_LINE: usize = 10_000;

/// A file after those that it extends. Places in them are counted as if they were one text.
pub struct Files {
    sources: Vec<Source>,
    /// All of them, with their comments blanked out.
    code: String,
    /// The file that the last one extends first.
    base: Option<usize>,
    /// The built-in language that one of them extends.
    pub host: Option<Arc<dyn Language>>,
}

pub struct Block<'t> {
    pub body: Body<'t>,
    pub text: Text<'t>,
    pub file: usize,
    /// Whether it is in the file that was asked for, and not in one that that extends.
    pub is_own: bool,
}

pub enum Body<'t> {
    Language(Text<'t>),
    Extensions(Text<'t>),
    Comments(Text<'t>),
    Features(Text<'t>),
    Nondeterministic,
    /// A keyword may also be a name, where it cannot be read as a keyword.
    SoftKeywords,
    Remove(Text<'t>),
    Lemma(Text<'t>),
    Entry(Section, Text<'t>),
    Function(Text<'t>),
    Judgment(Text<'t>),
    Equation,
    /// `conditions` is what follows the name on a bar.
    Rule {
        name: Text<'t>,
        premises: Vec<Text<'t>>,
        conditions: Option<Text<'t>>,
        conclusion: Text<'t>,
    },
    Machine {
        header: Text<'t>,
        clauses: Vec<Text<'t>>,
    },
    Property {
        name: Text<'t>,
        lines: Vec<Text<'t>>,
    },
}

struct Line<'t> {
    text: Text<'t>,
    indent: usize,
    follows_gap: bool,
}

/// `#` starts a comment at the start of a line, or between blanks. So `#1` and `"#"` can be syntax.
fn without_comment(line: &str) -> &str {
    let starts_comment = |(at, _): &(usize, &str)| {
        let (before, after) = (&line[..*at], &line[at + 1..]);
        let is_apart = before.ends_with(char::is_whitespace) && after.chars().next().is_none_or(char::is_whitespace);
        before.is_empty() && !after.starts_with(char::is_numeric)
            || (is_apart || before.trim().is_empty() && after.starts_with(' ')) && before.matches('"').count() % 2 == 0
    };
    line.match_indices('#').find(starts_comment).map_or(line, |(at, _)| &line[..at])
}

fn is_dash(c: char) -> bool {
    matches!(c, '-' | '─' | '—' | '–' | '━')
}

/// Three dashes or more, and then a blank, a name or nothing. `--->` is an arrow.
fn is_bar(line: &str) -> bool {
    line.chars().take_while(|c| is_dash(*c)).count() >= 3 && !line.trim_start_matches(is_dash).starts_with('>')
}

impl Files {
    pub fn read(source: Source, loader: &Loader) -> Result<Files, Box<FileError>> {
        let mut files = Files { sources: Vec::new(), code: String::new(), base: None, host: None };
        files.add(source, loader, &mut 0)?;
        Ok(files)
    }

    fn add(&mut self, source: Source, loader: &Loader, count: &mut usize) -> Result<(), Box<FileError>> {
        let mut base = None;
        let declares_syntax = source.text.lines().any(|line| without_comment(line).trim() == "syntax");
        let extends_any = source.text.lines().any(|line| line.starts_with("extends "));
        for (offset, line) in source.lines() {
            let name = match (Text { text: without_comment(line), offset }).first_word() {
                ("extends", name) => name,
                ("language", name)
                    if !declares_syntax && !extends_any && opsem_languages::source(name.text).is_some() =>
                {
                    name
                }
                _ => continue,
            };
            *count += 1;
            // A built-in language shows its values in its own way, so only its memories compare with a declared machine's.
            let built_in = loader.languages.iter().find(|host| host.name() == name.text && !host.has_values());
            let found = match opsem_languages::source(name.text) {
                _ if *count > MOST_FILES => Err("too many files extend one another, or one extends itself".into()),
                Some(library) => Ok(library),
                None if name.text.ends_with(".rules") => (loader.read)(&source, name.text),
                None if let Some((host, text)) = built_in.and_then(|host| Some((host, host.declared_programs()?))) => {
                    self.host = Some(host.clone());
                    Ok(Source::new(format!("<{}>", name.text), &format!("language {}\n{text}", name.text)))
                }
                None => Err(format!(
                    "a file with a syntax of its own can extend imp, a language of the library or a `.rules` file, but not `{}`",
                    name.text
                )),
            };
            let found = found
                .map_err(|message| Box::new(FileError { source: source.clone(), diagnostic: name.error(message) }))?;
            if self.sources.iter().all(|known| known.name != found.name) {
                self.add(found, loader, count)?;
                base = base.or(Some(self.sources.len() - 1));
            }
        }
        for line in source.text.split('\n') {
            let code = without_comment(line);
            self.code.extend([code, &" ".repeat(line.len() - code.len()), "\n"]);
        }
        self.sources.push(source);
        self.base = base;
        Ok(())
    }

    pub fn base(&self) -> Option<Source> {
        self.base.map(|index| self.sources[index].clone())
    }

    /// The text of the last file. What it extends by a path cannot be found from a copy, so that is written out before
    /// it, as are the parts that languages of the library share.
    pub fn written_out(&self) -> String {
        let is_inlined = |line: &&str| {
            line.starts_with("extends _") || line.starts_with("extends ") && line.trim_end().ends_with(".rules")
        };
        let own = self.sources.iter().enumerate().filter(|(index, source)| {
            !source.name.starts_with('<') || source.name.starts_with("<_") || index + 1 == self.sources.len()
        });
        own.flat_map(|(_, source)| source.text.split_inclusive('\n').filter(|line| !is_inlined(line))).collect()
    }

    /// Each file's start in the one text.
    fn starts(&self) -> impl Iterator<Item = (usize, &Source)> {
        self.sources
            .iter()
            .scan(0, |next, source| Some((std::mem::replace(next, *next + source.text.len() + 1), source)))
    }

    /// Puts a diagnostic into the file that it is about.
    pub fn locate(&self, mut diagnostic: Diagnostic) -> FileError {
        let at = diagnostic.span.range().map_or(self.code.len(), |range| range.start);
        let (start, source) =
            self.starts().filter(|(start, _)| *start <= at).last().expect("the first file starts at 0");
        let end = |end: usize| (end - start).min(source.text.len());
        diagnostic.span =
            diagnostic.span.range().map_or(Span::new(0..0), |range| Span::new(end(range.start)..end(range.end)));
        FileError { source: source.clone(), diagnostic }
    }

    pub fn blocks(&self) -> Result<Vec<Block<'_>>, Diagnostic> {
        let mut blocks = Vec::new();
        for (file, (start, source)) in self.starts().enumerate() {
            let lines = self.lines(start, source)?;
            let is_own = file + 1 == self.sources.len();
            blocks.extend(self.bodies(&lines)?.into_iter().map(|(body, text)| Block { body, text, file, is_own }));
        }
        Ok(blocks)
    }

    fn joined<'t>(&'t self, first: Text, last: Text) -> Text<'t> {
        Text { text: &self.code[first.offset..last.offset + last.text.len()], offset: first.offset }
    }

    /// A line goes on in the next if that is indented further, unless it is a heading, or if the next starts with `|`.
    fn lines(&self, start: usize, source: &Source) -> Result<Vec<Line<'_>>, Diagnostic> {
        let (mut lines, mut follows_gap) = (Vec::<Line>::new(), true);
        for (offset, whole) in source.lines() {
            let text = Text { text: &self.code[start + offset..][..whole.len()], offset: start + offset }.after(0);
            let indent = whole.chars().take_while(|c| c.is_whitespace()).map(|c| if c == '\t' { 4 } else { 1 }).sum();
            if text.text.len() > LONGEST_LINE {
                return Err(text.error(format!("a line may have at most {LONGEST_LINE} bytes")));
            } else if text.text.is_empty() {
                follows_gap |= whole.trim().is_empty();
                continue;
            }
            let takes_more = |last: &Line| {
                let is_named_or_inner = last.indent > 0 && !is_bar(last.text.text) || last.text.text.starts_with('[');
                let is_marked = ["| ", "if ", "→", "->", "⇒", "=>", "⇓", "▷", "= ", "gives "]
                    .iter()
                    .any(|mark| text.text.starts_with(mark));
                !is_bar(text.text)
                    && indent > last.indent
                    && is_marked
                    && (is_named_or_inner || !is_heading(last.text) && !is_bar(last.text.text))
            };
            match lines.last_mut().filter(|last| !follows_gap && takes_more(last)) {
                Some(last) => last.text = self.joined(last.text, text),
                None => lines.push(Line { text, indent, follows_gap }),
            }
            follows_gap = false;
        }
        Ok(lines)
    }

    fn bodies<'t>(&'t self, mut lines: &[Line<'t>]) -> Result<Vec<(Body<'t>, Text<'t>)>, Diagnostic> {
        let mut bodies = Vec::new();
        while let Some(first) = lines.first() {
            let (line, (word, rest)) = (first.text, first.text.first_word());
            let paragraph =
                1 + lines[1..].iter().take_while(|line| !line.follows_gap && !is_heading(line.text)).count();
            let indented: Vec<_> =
                lines[1..].iter().take_while(|line| line.indent > first.indent).map(|line| line.text).collect();
            let (body, used) = match word {
                _ if let Some(section) = Section::named(line.text) => {
                    bodies.extend(indented.iter().map(|entry| (Body::Entry(section, *entry), *entry)));
                    (None, 1 + indented.len())
                }
                "function" => {
                    bodies.push((Body::Function(rest), line));
                    bodies.extend(indented.iter().map(|equation| (Body::Equation, *equation)));
                    (None, 1 + indented.len())
                }
                "machine" => (Some(Body::Machine { header: rest, clauses: indented.clone() }), 1 + indented.len()),
                "property" => (Some(Body::Property { name: rest, lines: indented.clone() }), 1 + indented.len()),
                "extends" => (None, 1),
                "language" => (Some(Body::Language(rest)), 1),
                "extensions" => (Some(Body::Extensions(rest)), 1),
                "comments" => (Some(Body::Comments(rest)), 1),
                "features" => (Some(Body::Features(rest)), 1),
                "nondeterministic" => (Some(Body::Nondeterministic), 1),
                "keywords" if rest.text == "may be names" => (Some(Body::SoftKeywords), 1),
                "remove" => (Some(Body::Remove(rest)), 1),
                "lemma" => (Some(Body::Lemma(rest)), 1),
                "judgment" => (Some(Body::Judgment(rest)), 1),
                _ => self.rule(&lines[..paragraph]).map(|(body, used)| (Some(body), used))?,
            };
            bodies.extend(body.map(|body| (body, self.joined(line, lines[used - 1].text))));
            lines = &lines[used..];
        }
        Ok(bodies)
    }

    /// The rule or the equation at the start of a paragraph, and the number of its lines.
    fn rule<'t>(&'t self, lines: &[Line<'t>]) -> Result<(Body<'t>, usize), Diagnostic> {
        let named = |line: Text<'t>| {
            let end =
                line.text.strip_prefix('[')?.find("] ").filter(|end| !line.text[1..=*end].contains(['[', ' ', ',']))?;
            Some((line.slice(1, end + 1), line.after(end + 2)))
                .filter(|(name, _)| name.text.starts_with(char::is_alphanumeric))
        };
        if let Some((name, conclusion)) = named(lines[0].text) {
            return Ok((Body::Rule { name, premises: Vec::new(), conditions: None, conclusion }, 1));
        }
        let Some(bar) =
            lines.iter().take_while(|line| named(line.text).is_none()).position(|line| is_bar(line.text.text))
        else {
            return Ok((Body::Equation, 1));
        };
        let line = lines[bar].text;
        let conclusion = lines.get(bar + 1).ok_or(line.error("a conclusion must come right below this bar"))?.text;
        let label = line.after(line.text.len() - line.text.trim_start_matches(is_dash).len());
        let (word, conditions) = label.first_word();
        if word.is_empty() || word == "if" {
            return Err(line.error("expected the rule's name at the end of this bar"));
        }
        let name = Text { text: word.trim_matches(['[', ']', '(', ')']), offset: label.offset };
        let premises = lines[..bar].iter().flat_map(|line| pieces(line.text)).collect();
        Ok((
            Body::Rule {
                name,
                premises,
                conditions: Some(conditions).filter(|text| !text.text.is_empty()),
                conclusion,
            },
            bar + 2,
        ))
    }
}

fn is_heading(line: Text) -> bool {
    let words = [
        "language",
        "extends",
        "extensions",
        "comments",
        "features",
        "nondeterministic",
        "keywords",
        "remove",
        "lemma",
        "function",
        "judgment",
        "machine",
        "property",
    ];
    Section::named(line.text).is_some() || words.contains(&line.first_word().0)
}

/// The premises of a line, which three blanks or a tab set apart. `for each i` belongs to the premise before it.
fn pieces(line: Text) -> Vec<Text> {
    let gaps = line
        .text
        .char_indices()
        .filter(|(at, c)| *c == '\t' || line.text[*at..].starts_with("   ") && !line.text[..*at].ends_with(' '));
    let ends = gaps
        .map(|(at, _)| at)
        .filter(|at| !line.text[*at..].trim_start().starts_with("for each "))
        .chain([line.text.len()]);
    let mut start = 0;
    ends.map(|end| line.slice(std::mem::replace(&mut start, end), end)).filter(|piece| !piece.text.is_empty()).collect()
}
