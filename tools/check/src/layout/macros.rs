//! LaTeX as tokens, with the file's own simple macros written out.

use rustc_hash::FxHashMap;

/// Macros may make at most this many tokens. Past that they stay as they are, and their lines cannot be read.
const MOST_EXPANDED: usize = 2_000_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Word<'t> {
    Command(&'t str),
    Char(char),
}

/// With the number of its line.
pub type Token<'t> = (Word<'t>, usize);

/// Tokens that are yet to be read. The next one is the last.
pub struct Input<'t>(Vec<Token<'t>>);

fn tokens(text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    for (number, mut rest) in (1..).zip(text.split_inclusive('\n')) {
        while let Some(c) = rest.chars().next().filter(|c| *c != '%') {
            rest = &rest[c.len_utf8()..];
            if c != '\\' {
                tokens.push((Word::Char(c), number));
                continue;
            }
            let letters = rest.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(rest.len());
            let (name, after) =
                rest.split_at(if letters > 0 { letters } else { rest.chars().next().map_or(0, char::len_utf8) });
            tokens.push((Word::Command(name), number));
            rest = after;
        }
    }
    tokens
}

impl<'t> Input<'t> {
    pub fn of(mut tokens: Vec<Token<'t>>) -> Self {
        tokens.reverse();
        Input(tokens)
    }

    pub fn expanded(text: &'t str) -> Self {
        let (mut input, mut output, mut made) = (Input::of(tokens(text)), Vec::new(), 0);
        let mut macros = FxHashMap::<&str, (usize, Vec<Token>)>::default();
        while let Some((word, line)) = input.next() {
            match word {
                Word::Command("newcommand" | "renewcommand" | "providecommand" | "def" | "DeclareMathOperator") => {
                    input.takes('*');
                    let name = input.argument();
                    let mut count = input.optional().iter().find_map(|(word, _)| digit(*word)).unwrap_or(0);
                    while input.takes('#') {
                        count = input.next().and_then(|(word, _)| digit(word)).unwrap_or(count);
                    }
                    input.optional();
                    let body = input.argument();
                    macros.extend(if let [(Word::Command(name), _)] = name[..] {
                        Some((name, (count, body)))
                    } else {
                        None
                    });
                }
                Word::Command(name) if let Some((count, body)) = macros.get(name).filter(|_| made < MOST_EXPANDED) => {
                    let args: Vec<_> = (0..*count).map(|_| input.argument()).collect();
                    let (mut body, mut written) = (body.iter(), Vec::new());
                    while let Some((word, _)) = body.next().filter(|_| made + written.len() < MOST_EXPANDED) {
                        match word {
                            Word::Char('#') => written.extend(
                                body.next()
                                    .and_then(|(word, _)| args.get(digit(*word)?.checked_sub(1)?))
                                    .into_iter()
                                    .flatten()
                                    .copied(),
                            ),
                            _ => written.push((*word, line)),
                        }
                    }
                    made += written.len() + 1;
                    input.0.extend(written.into_iter().rev());
                }
                _ => output.push((word, line)),
            }
        }
        Input::of(output)
    }

    pub fn next(&mut self) -> Option<Token<'t>> {
        self.0.pop()
    }

    pub fn peek(&self) -> Option<Word<'t>> {
        self.0.last().map(|(word, _)| *word)
    }

    pub fn skip_blanks(&mut self) {
        while self.0.pop_if(|(word, _)| matches!(word, Word::Char(' ' | '\n' | '\t'))).is_some() {}
    }

    pub fn takes(&mut self, c: char) -> bool {
        self.0.pop_if(|(word, _)| *word == Word::Char(c)).is_some()
    }

    /// What is in the next braces, or else the next token.
    pub fn argument(&mut self) -> Vec<Token<'t>> {
        self.skip_blanks();
        if self.takes('{') { self.until('}') } else { self.next().into_iter().collect() }
    }

    /// What is in square brackets, if they come next.
    pub fn optional(&mut self) -> Vec<Token<'t>> {
        if self.takes('[') { self.until(']') } else { Vec::new() }
    }

    fn until(&mut self, end: char) -> Vec<Token<'t>> {
        let (mut inside, mut depth) = (Vec::new(), 0);
        while let Some(token) = self.next().filter(|(word, _)| depth > 0 || *word != Word::Char(end)) {
            depth += i64::from(token.0 == Word::Char('{')) - i64::from(token.0 == Word::Char('}'));
            inside.push(token);
        }
        inside
    }
}

fn digit(word: Word) -> Option<usize> {
    if let Word::Char(c) = word { Some(c.to_digit(10)? as usize) } else { None }
}
