//! Languages and their programs, as the driver sees them.

use crate::{Dice, Production};
use opsem_core::{ArithError, BinOp, Cell, Datum, Diagnostic, Memory, Name, Span, Value};
use opsem_notation::{Notation, Style, Term};
use std::any::Any;

/// A program, or why the text is not one.
pub type Checked = Result<Box<dyn Program>, Diagnostic>;

/// A front end.
pub trait Language: Sync {
    fn name(&self) -> &'static str;

    fn extensions(&self) -> &'static [&'static str];

    /// The parts of the language that a machine may cover or not.
    fn features(&self) -> &'static [&'static str] {
        &["core"]
    }

    fn notation(&self) -> &'static Notation;

    /// Parses and checks a program.
    fn parse(&self, text: &str, setup: &Setup, warnings: &mut Vec<Diagnostic>) -> Checked;

    /// Checks a header, which [`Language::parse`] will read before the program.
    fn check_header(&self, _text: &str) -> Result<(), Diagnostic> {
        Ok(())
    }

    /// The extension of the header that belongs to a program with this extension.
    fn header_extension(&self, _extension: &str) -> Option<&'static str> {
        None
    }

    /// The text of a random whole program, of roughly `size` commands or operators.
    fn generate(&self, _dice: &mut Dice, _features: &[&str], _size: u32) -> Option<String> {
        None
    }

    /// About how many times longer than one of imp's it takes to make and run a random program.
    fn program_cost(&self) -> u64 {
        3
    }

    /// A grammar of all programs over a few names and constants. Its first sort is that of programs.
    fn grammar(&self) -> &'static [Production] {
        &[]
    }

    /// The text to give to somebody else's interpreter, which knows nothing of `--set`.
    fn standalone(&self, text: &str, _program: &dyn Program) -> String {
        text.into()
    }

    /// Whether a program ends with a value, as opposed to a memory alone.
    fn has_values(&self) -> bool {
        true
    }

    /// Whether a program means a set of results.
    fn has_sets(&self) -> bool {
        false
    }

    /// The value that a run ended with, as reports give it. It may refer to the `state` that the run ended in.
    fn show_value(&self, value: &Term, _state: &Term) -> String {
        self.notation().show(value, Style::Unicode)
    }

    /// What an operator on values, or a built-in function, means in this language's rule files.
    fn operator(&self, op: &str, args: &[Term]) -> Option<Result<Term, ArithError>> {
        let result = match (op, args) {
            ("addressed", [memory]) => {
                let cells = memory.entries()?.iter().map(|(x, v)| (Term::node("&", [x.clone()]), v.clone()));
                return Some(Ok(Term::map(cells)));
            }
            ("neg", [v]) => v.value()?.negated(),
            ("not", [v]) => Ok(Value::from(!v.value()?.is_true())),
            ("and", [a, b]) => Ok(Value::from(a.value()?.is_true() & b.value()?.is_true())),
            ("or", [a, b]) => Ok(Value::from(a.value()?.is_true() | b.value()?.is_true())),
            (_, [a, b]) => BinOp::from_symbol(op)?.apply(&a.value()?, &b.value()?),
            _ => return None,
        };
        Some(result.map(Term::from))
    }
}

/// A checked program together with its initial memory.
pub trait Program: Any + Send + Sync {
    fn term(&self) -> Term;

    /// The initial memory, as a map.
    fn memory(&self) -> Term;

    /// The functions that the program defines, as a map.
    fn definitions(&self) -> Term {
        Term::Empty
    }

    /// The first use of each feature.
    fn uses(&self) -> &[Use] {
        &[]
    }

    /// The variables that an initial memory could set.
    fn globals(&self) -> Vec<Name>;

    /// The number of commands and expressions.
    fn size(&self) -> usize;

    /// The texts of programs that are a little simpler, some of which may not parse. `text` is this one's.
    fn simpler(&self, _text: &str) -> Vec<String> {
        Vec::new()
    }

    /// Whether this is already machine code, which a translation leaves as it is.
    fn is_code(&self) -> bool {
        false
    }
}

/// A construct that belongs to a feature.
#[derive(Clone, Copy, Debug)]
pub struct Use {
    pub feature: &'static str,
    pub construct: &'static str,
    pub span: Span,
}

impl Use {
    /// Keeps the earliest use of each feature, in source order.
    pub fn note(uses: &mut Vec<Use>, feature: &'static str, construct: &'static str, span: Span) {
        match uses.iter_mut().find(|known| known.feature == feature) {
            Some(known) if known.span.start <= span.start => return,
            Some(known) => *known = Use { feature, construct, span },
            None => uses.push(Use { feature, construct, span }),
        }
        uses.sort_by_key(|known| known.span.start);
    }
}

/// A value given on the command line.
#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Number(Value),
    Truth(bool),
}

impl Literal {
    pub fn parse(text: &str) -> Option<Literal> {
        let text = text.trim().replace('−', "-").to_ascii_lowercase();
        text.parse().map(Literal::Truth).ok().or_else(|| Value::parse(&text).map(Literal::Number))
    }

    pub fn number(&self) -> Value {
        match self {
            Literal::Number(n) => n.clone(),
            Literal::Truth(truth) => Value::from(*truth),
        }
    }
}

/// What a front end is told besides the text.
#[derive(Clone, Debug, Default)]
pub struct Setup {
    pub set: Vec<(Name, Literal)>,
    /// The initial value of every other variable.
    pub default: Option<Literal>,
    pub unchecked: bool,
    pub extension: String,
    pub header: Option<String>,
}

impl Setup {
    /// The initial memory of a program with these free variables, sorted by name.
    pub fn numbers(&self, variables: impl FnOnce() -> Vec<Name>) -> Vec<(Name, Value)> {
        let others = self.default.as_ref().map(|default| variables().into_iter().map(move |x| (x, default)));
        let all = others.into_iter().flatten().chain(self.set.iter().map(|(x, literal)| (*x, literal)));
        let memory: std::collections::BTreeMap<_, _> = all.map(|(x, literal)| (x, literal.number())).collect();
        memory.into_iter().collect()
    }
}

/// `{x ↦ 1, …}`
pub fn memory_term<'a>(variables: impl IntoIterator<Item = &'a (Name, Value)>) -> Term {
    Term::map(variables.into_iter().map(|(x, v)| (Term::Name(*x), v.clone().into())))
}

/// Reads a map as a final memory. A global's key is its name `x`, or its address `&x`.
pub fn memory_of(map: &Term, notation: &Notation) -> Option<Memory> {
    let global = |term: &Term| match (term, term.args_of("&")) {
        (Term::Name(x), _) | (_, Some([Term::Name(x)])) => Some(*x),
        _ => None,
    };
    let datum = |term: &Term| match (term, term.shape()) {
        (Term::Addr(l), _) => Some(Datum::Pointer(Cell::Anonymous(*l))),
        (Term::Int(_) | Term::Big(_), _) => term.value().map(Datum::Number),
        (_, Some(("&", _))) => global(term).map(|x| Datum::Pointer(Cell::Global(x))),
        (_, Some(("?" | "nothing" | "delayed", _))) => None,
        _ => Some(Datum::Other(notation.show_short(term, 200))),
    };
    let globals = map.entries()?.iter().filter_map(|(key, value)| Some((global(key)?, datum(value)?)));
    Some(Memory::new(globals, |l| datum(map.get(&Value::Addr(l).into())?)))
}
