//! LaTeX as the text that it shows, with the trees of bussproofs, mathpartir, `\infer` and `\frac`.
//!
//! A command that is not known stays as it is, so a line of work that has one cannot be read.

use super::macros::{Input, Token, Word};
use super::{Forest, Raw};
use opsem_term::latex::GREEK;
use regex_lite::Regex;
use std::sync::LazyLock;

/// How deep trees and arguments may be nested.
const DEEPEST: usize = 200;

/// Each text, with the commands that show it.
const SYMBOLS: &[(&str, &str)] = &[
    ("⟨", "langle lang"),
    ("⟩", "rangle rang"),
    ("⟦", "llbracket lBrack"),
    ("⟧", "rrbracket rBrack"),
    ("⊢", "vdash"),
    ("↦", "mapsto longmapsto"),
    ("→", "to rightarrow longrightarrow leadsto rightsquigarrow hookrightarrow"),
    ("⇒", "Rightarrow Longrightarrow implies"),
    ("⇓", "Downarrow"),
    ("▷", "rhd triangleright vartriangleright"),
    ("◁", "lhd triangleleft vartriangleleft"),
    ("▶", "blacktriangleright"),
    ("ε", "epsilon varepsilon"),
    ("·", "cdot bullet"),
    ("↑", "uparrow"),
    ("λ", "lambda"),
    ("Λ", "Lambda"),
    ("μ", "mu"),
    ("φ", "varphi"),
    ("⊕", "oplus"),
    ("⊙", "odot"),
    ("⊘", "oslash"),
    ("∈", "in"),
    ("∉", "notin"),
    ("∅", "emptyset varnothing"),
    ("∧", "land wedge"),
    ("∨", "lor vee"),
    ("¬", "neg lnot"),
    ("×", "times"),
    ("∀", "forall"),
    ("∃", "exists"),
    ("⊥", "bot"),
    ("⊤", "top"),
    ("□", "square Box"),
    ("…", "ldots dots cdots"),
    ("⋮", "vdots"),
    ("≤", "le leq leqslant"),
    ("≥", "ge geq geqslant"),
    ("≠", "ne neq"),
    ("<<", "ll"),
    (">>", "gg"),
    ("<", "lt textless"),
    (">", "gt textgreater"),
    ("^", "textasciicircum"),
    ("~", "sim"),
    ("\\", "backslash textbackslash"),
    (":=", "coloneqq coloneq"),
    ("≡", "equiv triangleq"),
    ("*", "ast star"),
    ("|", "mid vert"),
    (":", "colon"),
    ("{", "lbrace"),
    ("}", "rbrace"),
    ("[", "lbrack"),
    ("]", "rbrack"),
    ("'", "prime"),
    ("%", "bmod"),
    ("/", "div"),
];

/// Commands that show nothing, or just their argument.
const SILENT: &str = "left right big Big bigg Bigg bigl bigr Bigl Bigr displaystyle textstyle scriptstyle small footnotesize \
    scriptsize tiny normalsize large Large noindent medskip smallskip bigskip centering raggedright begingroup endgroup \
    allowbreak nobreak hfill nonumber notag hline toprule midrule bottomrule maketitle newpage clearpage limits bf it tt sf \
    rm sc em text textsf texttt textit textbf textrm textnormal textup emph mathsf mathtt mathit mathbf mathrm mathcal \
    mathbb mathord mathbin mathrel mathop operatorname mbox hbox boldsymbol ensuremath underline boxed fbox noLine \
    singleLine doubleLine fCenter allowdisplaybreaks";

/// Commands that show nothing of their first argument.
const HIDING: &str = "documentclass usepackage hspace vspace phantom hphantom vphantom label color textcolor title author \
    date pagestyle thispagestyle geometry scalebox tag cline";

static MARKS: LazyLock<Regex> = LazyLock::new(|| {
    let commands = "vdash|langle|mapsto|rightarrow|longrightarrow|Rightarrow|Downarrow|epsilon|begin\\{|begingroup|infer|frac|AxiomC|to ";
    Regex::new(&format!(r"\\(?:{commands})")).expect("it is well formed")
});

pub fn is_latex(text: &str) -> bool {
    text.contains('\\') && MARKS.is_match(text)
}

#[derive(Default)]
struct Page {
    forest: Forest,
    /// The line that is being written.
    line: Raw,
    /// The lines and trees so far that are nobody's premise.
    loose: Vec<usize>,
    /// For bussproofs, the name of the next rule.
    label: String,
    /// Within math a line break means nothing, and within an argument `\quad` separates premises.
    in_math: bool,
    depth: usize,
}

pub fn lines(text: &str) -> Vec<Raw> {
    let mut page = Page::default();
    page.read(Input::expanded(text));
    page.end_line();
    // `J1 is …` spells out a judgment that was too wide for its tree.
    let spelled = |node: &Raw| {
        node.text
            .trim()
            .split_once(" is ")
            .filter(|(name, _)| crate::lines::is_label(name))
            .map(|(name, judgment)| (name.to_owned(), judgment.to_owned()))
    };
    let judgments: rustc_hash::FxHashMap<_, _> = page.forest.nodes.iter().filter_map(spelled).collect();
    for node in &mut page.forest.nodes {
        let written = |word: &str| judgments.get(word).map_or(word.into(), String::clone);
        node.text = if spelled(node).is_some() {
            String::new()
        } else {
            node.text.split(' ').map(written).collect::<Vec<_>>().join(" ")
        };
    }
    if page.forest.premises.iter().all(Vec::is_empty) { page.forest.nodes } else { page.forest.lines() }
}

impl Page {
    fn write(&mut self, text: &str, number: usize) {
        if self.line.text.trim().is_empty() {
            self.line.number = number;
        }
        self.line.text += text;
    }

    fn end_line(&mut self) {
        let line = std::mem::take(&mut self.line);
        let text = line.text.replace("[![", "⟦").replace("]!]", "⟧");
        if !text.trim().is_empty() {
            self.loose.push(
                self.forest.add(Raw { text: text.trim_start_matches('\t').trim_end().into(), ..line }, Vec::new()),
            );
        }
    }

    /// The lines and trees in an argument.
    fn parts(&mut self, tokens: Vec<Token>) -> Vec<usize> {
        let outer = (
            std::mem::take(&mut self.line),
            std::mem::take(&mut self.loose),
            std::mem::replace(&mut self.in_math, true),
        );
        self.depth += 1;
        if self.depth < DEEPEST {
            opsem_core::deep(|| self.read(Input::of(tokens)))
        } else {
            self.write("{ nested too deeply", tokens.first().map_or(0, |token| token.1))
        }
        self.end_line();
        self.depth -= 1;
        (self.line, self.in_math) = (outer.0, outer.2);
        std::mem::replace(&mut self.loose, outer.1)
    }

    /// An argument as one line.
    fn text(&mut self, tokens: Vec<Token>) -> Raw {
        let parts: Vec<_> =
            self.parts(tokens).into_iter().map(|part| std::mem::take(&mut self.forest.nodes[part])).collect();
        Raw::new(
            parts.first().map_or(0, |part| part.number),
            &parts.iter().map(|part| part.text.trim()).collect::<Vec<_>>().join(" "),
        )
    }

    fn conclude(&mut self, conclusion: Vec<Token>, premises: Vec<usize>, rule: &str) {
        let mut node = self.text(conclusion);
        // What comes just before a tree may be its name, as in `D1 = …`.
        let name = self.line.text.trim().trim_end_matches(['=', ':']).trim().to_owned();
        if crate::lines::is_label(&name) && name != self.line.text.trim() {
            (node.text, self.line) = (format!("{name}: {}", node.text), Raw::default());
        }
        self.end_line();
        let rule = rule.rsplit('=').next().unwrap_or(rule).trim().trim_matches(['(', ')', '[', ']']);
        node.text += &if rule.is_empty() || rule == "?" { String::new() } else { format!("   ({rule})") };
        self.loose.push(self.forest.add(node, premises));
    }

    fn read(&mut self, mut input: Input) {
        while let Some((word, number)) = input.next() {
            match word {
                Word::Command(name) => self.command(name, number, &mut input),
                Word::Char('$') => {
                    let is_display = input.takes('$');
                    self.in_math ^= self.depth == 0;
                    is_display.then(|| self.end_line());
                }
                Word::Char('\n') if !self.in_math => self.end_line(),
                Word::Char('&') if self.depth > 0 => self.end_line(),
                Word::Char('&') => self.write("\t", number),
                Word::Char('\n' | '\t' | ' ')
                    if self.line.text.trim().is_empty() && self.in_math
                        || self.line.text.ends_with(' ') && !self.line.text.trim().is_empty() => {}
                Word::Char('\n' | '\t' | '~') => self.write(" ", number),
                // What is below an arrow names the machine or the rule.
                Word::Char('_') if self.line.text.trim_end().ends_with(['→', '⇒', '⇓']) => drop(input.argument()),
                Word::Char('}')
                    if self.line.text.ends_with(char::is_alphabetic)
                        && matches!(input.peek(), Some(Word::Char('a'..='z' | 'A'..='Z'))) =>
                {
                    self.write(" ", number)
                }
                Word::Char('{' | '}' | '_' | '^') => {}
                Word::Char(c) => self.write(c.encode_utf8(&mut [0; 4]), number),
            }
        }
    }

    fn command(&mut self, name: &str, number: usize, input: &mut Input) {
        let is_in = |list: &str| list.split_whitespace().any(|known| known == name);
        let symbol = SYMBOLS.iter().find(|(_, names)| is_in(names)).map(|(text, _)| text.to_string());
        if let Some(text) =
            symbol.or(GREEK.iter().find(|(_, known)| *known == name).map(|(letter, _)| letter.to_string()))
        {
            return self.write(&text, number);
        }
        match name {
            "\\" | "par" | "item" | "newline" | "and" | "DisplayProof" | "cr" => {
                input.optional();
                self.end_line();
            }
            "quad" | "qquad" if self.depth > 0 => self.end_line(),
            "quad" | "qquad" => self.write(if name == "quad" { "  " } else { "    " }, number),
            "," | ";" | ":" | " " | "\n" | "enspace" | "thinspace" => {
                self.write(if self.line.text.trim().is_empty() { "" } else { " " }, number)
            }
            "!" if self.line.text.ends_with(['[', ']']) => self.write("!", number),
            "!" | "/" | "-" => {}
            "(" | ")" => self.in_math = name == "(" || self.depth > 0,
            "[" | "]" | "begin" | "end" => self.environment(name, input),
            "{" | "}" | "%" | "&" | "#" | "$" | "_" | "^" | "~" | "|" => self.write(name, number),
            "allowbreak" => input.skip_blanks(),
            "hangindent" | "penalty" => {
                while matches!(input.peek(), Some(Word::Char('=' | '0'..='9' | 'e' | 'm'))) && input.next().is_some() {}
            }
            "setlength" | "resizebox" | "setcounter" | "multicolumn" => drop([input.argument(), input.argument()]),
            "section" | "subsection" | "subsubsection" | "paragraph" | "caption" => {
                input.takes('*');
                input.argument();
            }
            "textsc" if self.depth == 0 && self.line.text.ends_with([' ', '\t']) => {
                let rule = self.text(input.argument()).text;
                self.write(&format!("({rule})"), number);
            }
            "textsc" => {}
            "xrightarrow" | "xRightarrow" | "overset" | "stackrel" => {
                let above = self.text(input.argument()).text;
                let arrow = if name.starts_with('x') {
                    (if name == "xrightarrow" { "→" } else { "⇒" }).into()
                } else {
                    self.text(input.argument()).text
                };
                self.write(&(arrow + if above == "*" { "*" } else { "" }), number);
            }
            _ if is_in(SILENT) => {}
            _ if is_in(HIDING) => {
                input.takes('*');
                input.optional();
                input.argument();
            }
            _ => self.tree(name, number, input),
        }
    }

    fn environment(&mut self, command: &str, input: &mut Input) {
        let name = if command.len() > 1 { self.text(input.argument()).text } else { "equation".into() };
        if command == "begin" && ["array", "tabular", "alignat", "minipage"].contains(&name.trim_end_matches('*')) {
            input.optional();
            input.argument();
        }
        if !["document", "center", "itemize", "enumerate", "verbatim", "figure", "proof", "solution", "minipage"]
            .contains(&&*name)
        {
            let is_inner = ["array", "aligned", "gathered", "split"].contains(&&*name);
            self.in_math = matches!(command, "[" | "begin") || is_inner || self.depth > 0;
        }
        self.end_line();
    }

    fn tree(&mut self, name: &str, number: usize, input: &mut Input) {
        let arity = ["AxiomC", "UnaryInfC", "BinaryInfC", "TrinaryInfC", "QuaternaryInfC", "QuinaryInfC"]
            .iter()
            .position(|known| *known == name);
        match (name, arity.or(["AXC", "UIC", "BIC", "TIC"].iter().position(|known| *known == name))) {
            (_, Some(arity)) => {
                self.end_line();
                let (premises, label) =
                    (self.loose.split_off(self.loose.len().saturating_sub(arity)), std::mem::take(&mut self.label));
                self.conclude(input.argument(), premises, &label);
            }
            ("RightLabel" | "LeftLabel" | "RL" | "LL", _) => self.label = self.text(input.argument()).text,
            ("inferrule" | "infer" | "inference" | "frac" | "dfrac" | "cfrac" | "tfrac", _) => {
                let is_starred = input.takes('*');
                input.skip_blanks();
                let mut rule = self.text(input.optional()).text;
                let (mut above, mut below) = (input.argument(), input.argument());
                if name == "infer" && !is_starred {
                    std::mem::swap(&mut above, &mut below);
                } else if name == "inference" && rule.is_empty() {
                    rule = self.text(input.optional()).text;
                }
                let is_number = |tokens: &[Token]| {
                    !tokens.is_empty() && tokens.iter().all(|(word, _)| matches!(word, Word::Char('0'..='9' | '-')))
                };
                if is_number(&above) && is_number(&below) {
                    let fraction = format!("{}/{}", self.text(above).text, self.text(below).text);
                    return self.write(&fraction, number);
                }
                let premises = self.parts(above);
                self.conclude(below, premises, &rule);
            }
            _ => self.write(&format!("\\{name}"), number),
        }
    }
}
