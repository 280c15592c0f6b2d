//! How the terms of a language's machines are shown and read.

use opsem_core::{Diagnostic, Memory, Name, Span};
use opsem_term::{Style, Term};
use std::any::Any;

/// A judgment is an input, which is what is given, with an output, which is what the rules find.
pub trait Syntax: Any + Send + Sync {
    fn show(&self, term: &Term, style: Style) -> String;

    /// At most `width` characters, for a message.
    fn show_short(&self, term: &Term, width: usize) -> String;

    /// With `?` for an output that was never reached.
    fn show_judgment(&self, input: &Term, output: Option<&Term>, style: Style) -> String;

    fn show_output(&self, output: &Term, style: Style) -> String;

    /// Whether a rule file has declared it, so that its judgments may have any notation.
    fn is_declared(&self) -> bool {
        false
    }

    /// The arrow between configurations that have this constructor.
    fn arrow(&self, _constructor: Option<Name>) -> &'static str {
        "→"
    }

    /// The output as it is written after this input, without what goes without saying.
    fn shorthand(&self, _input: &Term, output: Term) -> Term {
        output
    }

    /// A term that is equal for all the ways to write one configuration or judgment.
    fn canonical(&self, input: &Term, output: Option<&Term>) -> Term {
        Term::tuple([input.clone()].into_iter().chain(output.map(|output| self.shorthand(input, output.clone()))))
    }

    /// Whether the text of a term might be read as this other term.
    fn may_be_read_as(&self, _term: &Term, _other: &Term) -> bool {
        false
    }

    /// A written configuration, with what it need not repeat of the one before.
    fn completed(&self, _before: &Term, written: &Term) -> Term {
        written.clone()
    }

    /// The components of a configuration, an input or an output, from left to right.
    fn parts<'t>(&self, term: &'t Term) -> Vec<&'t Term>;

    /// The phrase of the program that a configuration or an input is about to work on.
    fn focus(&self, term: &Term) -> Span;

    /// A map as a final memory. `None` if it is not a map.
    fn memory(&self, map: &Term) -> Option<Memory>;

    /// Looks for code in `programs` that is long enough to be given a name.
    fn abbreviations(&self, _programs: Vec<&Term>) -> Option<Box<dyn Abbreviations>> {
        None
    }

    /// A reader for one answer. The configurations, or the input of the root, have the constructor `like`.
    fn reader(&self, like: Option<Name>) -> Box<dyn Reader + '_>;
}

/// Short names for long code.
pub trait Abbreviations {
    /// A configuration or a judgment's side with names in it. Its components themselves stay written out.
    fn shorten(&mut self, whole: &Term) -> Term;

    /// The names used for the first time since the last call, each after those that it mentions.
    fn take_definitions(&mut self) -> Vec<(Name, Term)>;
}

/// Gives the value of a term that is a call of one of the rule file's functions, and `None` for any other.
pub type Calls<'c> = dyn FnMut(&Term) -> Option<Result<Term, Diagnostic>> + 'c;

/// Reads the lines of one answer.
pub trait Reader {
    /// Lets `name` stand for `text`. Abbreviations may refer to each other in any order.
    fn abbreviate(&mut self, name: &str, text: &str) -> Result<(), Diagnostic>;

    /// A term that need not be a configuration, such as code or what a `given` line defines.
    fn term(&mut self, text: &str, calls: &mut Calls) -> Result<Term, Diagnostic> {
        self.configuration(text, calls)
    }

    fn configuration(&mut self, text: &str, calls: &mut Calls) -> Result<Term, Diagnostic>;

    /// The output is `None` where the text has `?`.
    fn judgment(&mut self, text: &str, calls: &mut Calls) -> Result<(Term, Option<Term>), Diagnostic>;

    /// Whether a claim about numbers or maps, such as `3 = 2 + 1` or `M(x) = 2`, is true. `None` if it is no such claim.
    fn condition(&mut self, text: &str, calls: &mut Calls) -> Option<bool>;
}
