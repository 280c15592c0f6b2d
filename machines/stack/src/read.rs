//! Hand-written machine code.

use crate::code::{Code, END, Instr, Pc, Tag, op_name};
use opsem_core::{BinOp, Diagnostic, Span, deep};
use opsem_imp::{NOTATION, Variables};
use opsem_machine::{Checked, Language, Program, Setup, Syntax};
use opsem_notation::{Definitions, Term};
use opsem_signature::Signature;

/// The front end for `.stack` files.
pub struct StackCode;

impl Language for StackCode {
    fn name(&self) -> &'static str {
        "stack"
    }

    fn summary(&self) -> &'static str {
        "Code for imp's stack machines, written by hand"
    }

    fn extensions(&self) -> &[&'static str] {
        &["stack"]
    }

    fn signature(&self) -> &Signature {
        opsem_imp::Imp.signature()
    }

    fn syntax(&self) -> &dyn Syntax {
        &*NOTATION
    }

    fn sample_setup(&self) -> Setup {
        opsem_imp::Imp.sample_setup()
    }

    fn parse(&self, text: &str, setup: &Setup, _: &mut Vec<Diagnostic>) -> Checked {
        // The notation has only `#` comments. This keeps every offset.
        let text = text.replace("//", "##");
        let raw = NOTATION.read(&text, 0, |reader, i| reader.term(i))?;
        let mut reader = CodeReader { code: Code::new(Variables::default()), text: &text };
        reader.code.start = reader.list(&raw, END, Span::new(0..0))?;
        let mut code = reader.code;
        let initial = setup.numbers(|| code.globals());
        code.variables.initialize(initial);
        code.variables.input = setup.input.clone();
        Ok(Box::new(code))
    }
}

struct CodeReader<'t> {
    code: Code,
    text: &'t str,
}

impl CodeReader<'_> {
    /// `raw.next`. The list starts somewhere after `after`.
    fn list(&mut self, raw: &Term, next: Pc, mut after: Span) -> Result<Pc, Diagnostic> {
        let mut placed = Vec::new();
        for item in raw.args_of(".").unwrap_or(std::slice::from_ref(raw)) {
            // The parser keeps no place for a bare word, so look for it after the instruction before.
            let word = if let Term::Name(word) = item { word.as_str() } else { "" };
            let nearby = self.text.get(after.end as usize..).and_then(|rest| rest.find(word));
            let found =
                nearby.map_or(after, |at| Span::new(after.end as usize + at..after.end as usize + at + word.len()));
            after = item.span().or(found);
            placed.push((item, after));
        }
        deep(|| placed.into_iter().rev().try_fold(next, |next, (item, span)| self.instruction(item, next, span)))
    }

    fn instruction(&mut self, raw: &Term, next: Pc, span: Span) -> Result<Pc, Diagnostic> {
        let unknown = || {
            let message = format!("`{}` is not an instruction", NOTATION.show_short(raw, 40));
            Diagnostic::new(span, message).help("`opsem rules stack` shows the instructions of a machine")
        };
        let (op, args) = match raw {
            Term::Empty => return Ok(next),
            Term::Name(word) => (word.as_str(), &[][..]),
            _ => raw.shape().ok_or_else(unknown)?,
        };
        let first = args
            .first()
            .filter(|first| first.size() < 5)
            .map(|first| NOTATION.normalize(first, &Definitions::default()));
        let tag = Tag::ALL.into_iter().find(|tag| first.as_ref() == Some(&tag.term()));
        let x = if let (Some(Term::Name(x)), "push" | "load" | "store" | "bind" | "invoke" | "define") = (&first, op) {
            Some(self.code.variables.add(*x))
        } else {
            None
        };
        let (here, inside) = (self.code.reserve(next, span), Span { end: span.start, ..span });
        self.code.lines[here].instr = match (op, args, x, first.as_ref().and_then(Term::value)) {
            (".", ..) => return self.list(raw, next, inside),
            ("push", [_], _, Some(n)) if n.is_number() => Instr::Push(n),
            ("push", [_], Some(x), _) => Instr::PushAddress(x),
            ("load", [_], Some(x), _) => Instr::LoadVar(x),
            ("store", [_], Some(x), _) => Instr::StoreVar(x),
            ("bind", [_], Some(x), _) => Instr::Bind(x),
            ("invoke", [_], Some(p), _) => Instr::Invoke(p),
            ("jmpz", [c1, c2], ..) => Instr::Jmpz(self.list(c1, next, inside)?, self.list(c2, next, inside)?),
            ("range", [c1, c2], ..) => Instr::Range(self.list(c1, next, inside)?, self.list(c2, next, inside)?),
            ("loop", [c1, c2], ..) => {
                let test = self.list(c1, here, inside)?;
                Instr::Loop(test, self.list(c2, test, inside)?)
            }
            ("upto", [body], ..) => {
                let again = self.code.add_next_round(here, span);
                Instr::Upto(self.list(body, again, inside)?, again)
            }
            ("define", [_, body], Some(p), _) => {
                let end = self.code.add(Instr::Return, END, span);
                Instr::Define(p, self.list(body, end, inside)?, end)
            }
            ("sethndlr", [.., c1, c2], ..) if args.len() == 2 + usize::from(tag.is_some()) => {
                Instr::SetHandler(tag, self.list(c1, next, inside)?, self.list(c2, next, inside)?)
            }
            ("gethndlr", ..) if args.len() == usize::from(tag.is_some()) => Instr::GetHandler(tag),
            (word, [], ..) => plain(word).ok_or_else(unknown)?,
            _ => return Err(unknown()),
        };
        Ok(here)
    }
}

/// The instruction without operands that has this name.
fn plain(word: &str) -> Option<Instr> {
    Some(match word {
        "neg" => Instr::Neg,
        "load" => Instr::Load,
        "store" => Instr::Store,
        "unbind" => Instr::Unbind,
        "pop" => Instr::Pop,
        "get" => Instr::Get,
        "put" => Instr::Put,
        "dup" => Instr::Dup,
        "number" => Instr::Number,
        "save" => Instr::Save,
        "restore" => Instr::Restore,
        "freehndlr" => Instr::FreeHandler,
        _ => Instr::Op(BinOp::ALL.into_iter().find(|op| op_name(*op) == word)?),
    })
}
