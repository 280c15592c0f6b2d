//! Reading the answers for a built-in machine by sort.
//!
//! A line gets the standard spelling of each of its words and symbols, and is then parsed by the machine's declared syntax.
//! What that cannot read goes to the compact reader, for two reasons. Format 1 allows looser layouts, such as `if b c d`,
//! and a line with a part of the wrong sort is better judged against what it should have been than refused.

use crate::reader::{AnswerReader, Read, TOO_LARGE, narrowed, refused};
use crate::{Notation, TRANSLATION};
use opsem_core::limits::TERM_NODES;
use opsem_core::{CAN_GROW, Name, deep};
use opsem_machine::{Calls, Reader, Syntax};
use opsem_signature::{Meaning, Parser, Scope, Signature, SortId, Text, ground};
use opsem_syntax::Kind;
use opsem_term::Term;
use rustc_hash::FxHashMap;

/// A browser's stack holds a few hundred open phrases. Longer code goes to the compact reader, which needs less of it.
const DEEPEST_IN_A_BROWSER: u32 = 150;

/// The syntax of one built-in machine, with that of its language's programs.
pub struct MachineSyntax {
    pub signature: Signature,
    /// `κ`: its configurations, or what stands before the arrow of its judgments.
    pub configuration: SortId,
    /// `J`: its judgments, each of which is a node of an input and an output.
    judgment: Option<SortId>,
    /// `G`: what a `given` line defines.
    pub definition: Option<SortId>,
}

impl MachineSyntax {
    pub fn declared(text: &str) -> MachineSyntax {
        let signature = Signature::built_in(text);
        let sort = |letter| signature.metavariable(letter).map(|(sort, ..)| sort);
        let (configuration, judgment, definition) =
            (sort("κ").expect("the built-in signatures are tested"), sort("J"), sort("G"));
        MachineSyntax { signature, configuration, judgment, definition }
    }

    /// Says that a part is not of the sort that belongs in its place.
    pub fn explain(&self, (part, sort): (&Term, SortId), syntax: &dyn Syntax) -> String {
        format!("`{}` is not {}", syntax.show_short(part, 60), self.signature.describe(sort))
    }
}

pub struct SortedReader<'s> {
    notation: &'s Notation,
    syntax: &'s MachineSyntax,
    parser: Parser<'s>,
    abbreviations: FxHashMap<Name, Abbreviation>,
    compact: AnswerReader<'s>,
}

enum Abbreviation {
    /// Its text is parsed when it is first used, since it may use those that are defined after it.
    Waiting(String),
    Parsed,
    /// Its text is of no sort.
    Unsorted,
}

impl<'s> SortedReader<'s> {
    pub fn new(notation: &'s Notation, syntax: &'s MachineSyntax, like: Option<Name>) -> Self {
        let (mut parser, compact) = (Parser::new(&syntax.signature, Scope::Literal), AnswerReader::new(notation, like));
        if !CAN_GROW {
            parser.deepest = DEEPEST_IN_A_BROWSER;
        }
        SortedReader { notation, syntax, parser, abbreviations: FxHashMap::default(), compact }
    }

    /// A configuration, by the declared syntax alone.
    pub fn configuration_by_sort(&mut self, text: &str, calls: &mut Calls) -> Read<Term> {
        self.read(text, self.syntax.configuration, calls)
    }

    /// A judgment, by the declared syntax alone.
    pub fn judgment_by_sort(&mut self, text: &str, calls: &mut Calls) -> Read<(Term, Option<Term>)> {
        let whole = self.read(text, self.syntax.judgment.ok_or(refused("this machine has no judgments"))?, calls)?;
        let Some((_, [input, output])) = whole.shape() else { return Err(refused("expected a judgment")) };
        Ok(narrowed(input.clone(), output.clone()))
    }

    fn read(&mut self, text: &str, sort: SortId, calls: &mut Calls) -> Read<Term> {
        let text = self.respelled(text, calls)?;
        grounded(&self.parser.parse(Text { text: &text, offset: 0 }, sort)?, self.notation, calls)
    }

    fn meanings(&mut self, text: &str, calls: &mut Calls) -> Vec<Meaning> {
        let (Ok(text), notation) = (self.respelled(text, calls), self.notation) else { return Vec::new() };
        self.parser.meanings(Text { text: &text, offset: 0 }, |raw| grounded(raw, notation, calls))
    }

    /// The text with `true` for `TRUE`, `·` for `nil` and so on. The parser then knows the abbreviations in it.
    fn respelled(&mut self, text: &str, calls: &mut Calls) -> Read<String> {
        let (tokens, mut out, mut end) = (self.notation.lex(text, 0)?, String::new(), 0);
        for (token, next) in tokens.iter().zip(&tokens[1..]) {
            let is_abbreviation = token.kind == Kind::Word && self.prepare_abbreviation(token.text, calls)?;
            // A constructor has a bracket after it, so a bare `load` is a variable's name.
            let around = match token.kind {
                Kind::Word if !is_abbreviation && !next.is("(") && self.syntax.signature.is_keyword(token.text) => "`",
                Kind::Symbol if token.text.starts_with(|c: char| c.is_ascii_alphabetic()) => " ",
                _ => "",
            };
            out.extend([if token.span.start > end { " " } else { "" }, around, token.text, around]);
            end = token.span.end;
        }
        Ok(out)
    }

    /// Tells the parser what a word stands for, and says whether it is an abbreviation at all.
    fn prepare_abbreviation(&mut self, word: &str, calls: &mut Calls) -> Read<bool> {
        let known = Name::from_existing(word).and_then(|name| Some((name, self.abbreviations.get_mut(&name)?)));
        let Some((name, state)) = known else { return Ok(false) };
        if let Abbreviation::Waiting(text) = state {
            // Within its own definition, an abbreviation's name is just a name.
            let text = std::mem::take(text);
            *state = Abbreviation::Parsed;
            match deep(|| self.meanings(&text, calls)) {
                meanings if meanings.is_empty() => _ = self.abbreviations.insert(name, Abbreviation::Unsorted),
                meanings => self.parser.abbreviate(name, meanings),
            }
        }
        match self.abbreviations[&name] {
            Abbreviation::Unsorted => Err(refused("an abbreviation in it is of no sort")),
            _ => Ok(true),
        }
    }
}

/// The term that has been parsed, with the code of each `⟦…⟧` in its place.
fn grounded(raw: &Term, notation: &Notation, calls: &mut Calls) -> Read<Term> {
    if raw.size() > TERM_NODES {
        return Err(refused(TOO_LARGE));
    }
    ground(raw, &mut |term| match term.shape()? {
        (TRANSLATION, _) => calls(term),
        ("neg", [n]) if !notation.literals_are_phrases() => n.value()?.negated().ok().map(|n| Ok(n.into())),
        _ => None,
    })
}

impl Reader for SortedReader<'_> {
    fn abbreviate(&mut self, name: &str, text: &str) -> Read<()> {
        self.compact.abbreviate(name, text)?;
        self.abbreviations.insert(name.into(), Abbreviation::Waiting(text.into()));
        Ok(())
    }

    fn term(&mut self, text: &str, calls: &mut Calls) -> Read<Term> {
        match &self.meanings(text, calls)[..] {
            [first, others @ ..] if others.iter().all(|other| other.term == first.term) => Ok(first.term.clone()),
            _ => self.compact.term(text, calls),
        }
    }

    fn configuration(&mut self, text: &str, calls: &mut Calls) -> Read<Term> {
        self.configuration_by_sort(text, calls).or_else(|_| self.compact.configuration(text, calls))
    }

    fn judgment(&mut self, text: &str, calls: &mut Calls) -> Read<(Term, Option<Term>)> {
        self.judgment_by_sort(text, calls).or_else(|_| self.compact.judgment(text, calls))
    }

    fn condition(&mut self, text: &str, calls: &mut Calls) -> Option<bool> {
        self.compact.condition(text, calls)
    }
}
