//! The ways in which people lay work out on a page. Each is turned into plain lines, in which a conclusion comes before
//! its premises and those are indented. Every line keeps the number that it has in the student's file.

mod bars;
mod braces;
mod citations;
mod forest;
mod latex;
mod macros;
mod markup;

pub use markup::{cells, undecorated};

use forest::Forest;

/// A piece of the answer that should hold one thing.
#[derive(Clone, Default)]
pub struct Raw {
    pub number: usize,
    pub text: String,
    /// How deep it is in its tree, if that is known from more than the blanks before it.
    pub depth: Option<usize>,
}

/// Says whether a text reads as a judgment.
pub type Probe<'p> = dyn FnMut(&str) -> bool + 'p;

impl Raw {
    pub fn new(number: usize, text: &str) -> Raw {
        Raw { number, text: text.into(), depth: None }
    }

    /// `---`, which separates several traces or derivations.
    pub fn is_separator(&self) -> bool {
        let text = self.text.trim();
        text.len() >= 3 && text.chars().all(|c| c == '-')
    }
}

/// The lines of an answer that are not blank, without Markdown, LaTeX and what Word does to symbols. A curly
/// apostrophe is taken for a prime, unless it is to be kept.
pub fn lines(text: &str, keeps_apostrophes: bool) -> Vec<Raw> {
    let text = markup::plain_characters(text, keeps_apostrophes);
    let lines = match latex::is_latex(&text) {
        true => latex::lines(&text),
        false => {
            markup::without_markdown((1..).zip(text.split('\n')).map(|(number, line)| Raw::new(number, line)).collect())
        }
    };
    lines.into_iter().filter(|line| !line.text.trim_matches(opsem_syntax::is_blank).is_empty()).collect()
}

/// The layouts that a derivation may have, the likeliest first. Each one that checks is a derivation, so none is a guess.
pub fn arrangements(lines: Vec<Raw>, reads: &mut Probe) -> Vec<Vec<Raw>> {
    let trees = [braces::forest(&lines, reads), citations::forest(&lines), bars::forest(&lines, reads)];
    let mut all: Vec<_> = trees.into_iter().flatten().map(Forest::lines).collect();
    let indents: Vec<_> = lines
        .iter()
        .filter(|line| line.depth.is_none() && line.text.contains(['⊢', '⇒', '→', '⇓', '>']))
        .map(|line| markup::width(&line.text))
        .collect();
    let is_upside_down = indents.first().zip(indents.last()).is_some_and(|(first, last)| first > last);
    let reversed = is_upside_down.then(|| lines.iter().rev().cloned().collect());
    all.extend([Some(lines), reversed].into_iter().flatten());
    all
}
