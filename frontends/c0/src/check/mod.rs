//! The static semantics, which elaborates a program as it checks it. This file has the top level.

mod expressions;
mod scope;
mod statements;
mod types;

use crate::runtime::Value;
use crate::surface::{self, Binder, Contents, File, Item, T};
use crate::{Body, Entry, Expr, Function, Program, Stmt, Type};
use indexmap::IndexMap;
use opsem_core::{Diagnostic, Id, Name, Span};
use opsem_machine::{Literal, Setup};
use rustc_hash::{FxHashMap, FxHashSet};
use scope::Scope;
use types::Layout;

type Checked<T> = Result<T, Diagnostic>;

struct Checker<'f> {
    nodes: &'f surface::Nodes,
    /// Whether to let through what breaks the static rules, as far as it can be elaborated at all.
    unchecked: bool,
    program: Program,
    signatures: IndexMap<Name, Signature>,
    structs: FxHashMap<Name, Layout>,
    scope: Scope,
}

#[derive(Clone)]
struct Signature {
    function: Id<Function>,
    result: T,
    parameters: Vec<T>,
    first_call: Option<Span>,
}

pub fn header(file: &File) -> Checked<()> {
    Checker::new(file, false).map(drop)
}

pub fn elaborate(file: &File, setup: &Setup) -> Checked<Program> {
    let mut checker = Checker::new(file, setup.unchecked)?;
    checker.program.entry = match &file.contents {
        Contents::Items(_) if !setup.set.is_empty() => {
            return Err(Diagnostic::new(
                Span::NONE,
                "`--set` is for bare statements and expressions, not for a whole program",
            ));
        }
        Contents::Items(items) => Entry::Expression(checker.whole_program(items)?),
        Contents::Statements(s) => {
            checker.declare_initial(setup)?;
            Entry::Statements(checker.block(&[*s])?.0)
        }
        Contents::Expression(e) => {
            checker.declare_initial(setup)?;
            Entry::Expression(checker.value(*e)?.0)
        }
    };
    let mut program = checker.program;
    program.initial.resize(program.functions[program.outermost].locals.len(), Value::Absent);
    program.size = file.nodes.exprs.count() + file.nodes.stmts.count();
    Ok(program)
}

impl<'f> Checker<'f> {
    /// A checker that has read the header.
    fn new(file: &'f File, unchecked: bool) -> Checked<Self> {
        let mut program = Program::default();
        for (ty, span) in (0..file.nodes.types.count()).map(|index| file.nodes.types.get(T::new(index))) {
            program.types.add(*ty, span);
        }
        let scope = Scope::new(program.outermost, None);
        let mut checker = Checker {
            nodes: &file.nodes,
            unchecked,
            program,
            signatures: IndexMap::new(),
            structs: FxHashMap::default(),
            scope,
        };
        for item in &file.header {
            if let Item::Function(head, _, body) = item {
                checker.require(body.is_none(), head.span, || "a header cannot define a function".into())?;
            }
            checker.item(item, Body::External)?;
        }
        Ok(checker)
    }

    /// A premise of the static semantics.
    fn require(&self, holds: bool, span: Span, message: impl FnOnce() -> String) -> Checked<()> {
        if holds || self.unchecked { Ok(()) } else { Err(Diagnostic::new(span, message())) }
    }

    /// Returns the call of `main`.
    fn whole_program(&mut self, items: &[Item]) -> Checked<crate::E> {
        let main = Binder { ty: self.ty(Type::Int), name: "main".into(), span: Span::new(0..0) };
        let function = self.declare_function(main, &[], Body::Missing)?;
        items.iter().try_for_each(|item| self.item(item, Body::Missing))?;
        let is_defined = matches!(self.program.functions[function].body, Body::Defined(_));
        self.require(is_defined, main.span, || "the program does not define `int main()`".into())?;
        for (name, signature) in &self.signatures {
            let is_missing = matches!(self.program.functions[signature.function].body, Body::Missing);
            if let Some(call) = signature.first_call {
                self.require(!is_missing, call, || format!("`{name}` is called, but never defined"))?;
            }
        }
        Ok(self.program.exprs.add(Expr::Call(function, 0, 0), Span::NONE))
    }

    /// Declares the variables of `--set`, and with `--default` all others that the input does not declare itself.
    fn declare_initial(&mut self, setup: &Setup) -> Checked<()> {
        let mut initial: IndexMap<Name, &Literal> = IndexMap::new();
        if let Some(default) = &setup.default {
            initial.extend(
                self.nodes
                    .exprs
                    .iter()
                    .filter_map(|(e, _)| if let surface::Expr::Var(x) = e { Some((*x, default)) } else { None }),
            );
            for (stmt, _) in self.nodes.stmts.iter() {
                if let surface::Stmt::Declare(x, _) = stmt {
                    initial.swap_remove(&x.name);
                }
            }
        }
        initial.extend(setup.set.iter().map(|(x, literal)| (*x, literal)));
        for (name, literal) in initial {
            let (ty, value) = match literal {
                Literal::Truth(truth) => (Type::Bool, Some(Value::from(*truth))),
                Literal::Number(n) => (Type::Int, n.to_string().parse().ok().map(Value::Int)),
            };
            let too_large =
                || Diagnostic::new(Span::NONE, format!("the value given for `{name}` is not a 32-bit integer"));
            self.program.initial.push(value.ok_or_else(too_large)?);
            let ty = self.ty(ty);
            self.declare_variable(Binder { ty, name, span: Span::NONE }, true)?;
        }
        Ok(())
    }

    /// `undefined` is what a function is that is declared here and not defined.
    fn item(&mut self, item: &Item, undefined: Body) -> Checked<()> {
        match item {
            Item::Typedef(alias) => {
                let is_free = !self.signatures.contains_key(&alias.name);
                self.require(is_free, alias.span, || format!("`{}` is already the name of a function", alias.name))?;
                self.require(self.kind(alias.ty) != Type::Void, alias.span, || {
                    "`void` cannot be given another name".into()
                })
            }
            Item::Struct(tag, fields, span) => self.define_struct(*tag, fields, *span),
            Item::Function(head, parameters, body) => {
                let function = self.declare_function(*head, parameters, undefined)?;
                body.map_or(Ok(()), |body| self.define_function(function, *head, parameters, body))
            }
        }
    }

    fn declare_function(&mut self, head: Binder, parameters: &[Binder], body: Body) -> Checked<Id<Function>> {
        if self.kind(head.ty) != Type::Void {
            self.require_small(head.ty, head.span, "a result")?;
        }
        self.require_distinct(parameters, "parameter")?;
        parameters.iter().try_for_each(|x| self.require_small(x.ty, x.span, "a parameter"))?;
        let types: Vec<_> = parameters.iter().map(|x| x.ty).collect();
        if let Some(known) = self.signatures.get(&head.name) {
            let agrees = known.result == head.ty && known.parameters == types;
            self.require(agrees, head.span, || format!("`{}` was declared with other types before", head.name))?;
            return Ok(known.function);
        }
        let function = self.program.functions.add(Function::new(head.name, types.len(), body), head.span);
        self.signatures.insert(head.name, Signature { function, result: head.ty, parameters: types, first_call: None });
        Ok(function)
    }

    fn define_function(
        &mut self,
        function: Id<Function>,
        head: Binder,
        parameters: &[Binder],
        body: surface::S,
    ) -> Checked<()> {
        let before = self.program.functions[function].body;
        self.require(!matches!(before, Body::Defined(_)), head.span, || format!("`{}` is defined twice", head.name))?;
        self.require(!matches!(before, Body::External), head.span, || {
            format!("`{}` belongs to the header, and cannot be defined", head.name)
        })?;
        self.program.functions[function] = Function::new(head.name, parameters.len(), Body::Missing);
        self.scope = Scope::new(function, Some(head.ty));
        for x in parameters {
            self.scope.slots.remove(&x.name);
            self.declare_variable(*x, true)?;
        }
        let (mut s, returns) = self.block(&[body])?;
        if self.kind(head.ty) == Type::Void {
            let end = self.return_nothing(head.span);
            s = self.program.stmts.add(Stmt::Seq(s, end), self.nodes.stmts.span(body));
        } else {
            self.require(returns, head.span, || format!("`{}` can reach its end without a `return`", head.name))?;
        }
        self.program.functions[function].body = Body::Defined(s);
        Ok(())
    }

    fn require_distinct(&self, binders: &[Binder], what: &str) -> Checked<()> {
        let mut seen = FxHashSet::default();
        binders.iter().try_for_each(|x| {
            self.require(seen.insert(x.name), x.span, || format!("there is already a {what} `{}`", x.name))
        })
    }
}
