//! From the terms of a rule to patterns and templates, checking that each metavariable is bound before it is used.

use crate::file::{Claim, Clause, FileError, Item, Kind, RuleFile};
use crate::pattern::{Constant, Pattern, Slot, Sort, Template};
use crate::semantics::{Action, Rule, Step};
use indexmap::{IndexMap, IndexSet};
use opsem_core::{Diagnostic, Name, Span};
use opsem_notation::{Arrow, CONTEXT, Notation, OPERATOR_VARIABLES, QUOTE, TRANSLATION, Term, UPDATE, is_metavariable};

type Compiled<T> = Result<T, Diagnostic>;

const ARITHMETIC: &[&str] = &[
    "+", "-", "*", "/", "%", "<", "<=", "=", "==", "!=", ">", ">=", "<<", ">>", "&", "|", "^", "neg", "not", "!", "~",
    "and", "or",
];
/// A term in a rule may be this deep.
const DEEPEST: usize = 200;

/// What holds for the whole file.
pub struct Declarations<'f> {
    notation: &'static Notation,
    functions: &'f IndexSet<Name>,
    sorts: IndexMap<char, Sort>,
    operators: IndexMap<Name, &'f [Name]>,
}

/// Where a term stands. `v1 + v2` is a sum in the place of a value, and a piece of program in that of a phrase.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Phrase,
    Value,
    /// A side of a condition, where every operator computes.
    Condition,
}

struct Compiler<'c> {
    file: &'c Declarations<'c>,
    item: &'c Item,
    /// The operator that `⊕` stands for in this copy of the rule.
    operator: Option<(Name, Name)>,
    bound: IndexSet<Name>,
    depth: usize,
}

impl<'f> Declarations<'f> {
    pub fn new(file: &'f RuleFile, functions: &'f IndexSet<Name>) -> Result<Self, Box<FileError>> {
        let mut declarations = Declarations {
            notation: file.language.notation(),
            functions,
            sorts: IndexMap::new(),
            operators: IndexMap::new(),
        };
        for item in &file.items {
            match &item.kind {
                Kind::Operator(symbol, operators) => drop(declarations.operators.insert(*symbol, operators)),
                Kind::Metavariable(letter, sorts) => {
                    let mut sorts: Vec<_> = sorts.iter().map(|sort| declarations.sort(sort)).collect();
                    let sort = if sorts.len() == 1 { sorts.remove(0) } else { Sort::OneOf(sorts) };
                    if format!("{sort:?}").len() > 100_000 {
                        return Err(item.error(Diagnostic::new(item.span, "this sort is too large")));
                    }
                    declarations.sorts.insert(*letter, sort);
                }
                _ => {}
            }
        }
        Ok(declarations)
    }

    fn sort_of(&self, metavariable: Name) -> Sort {
        let letter = metavariable.chars().next().unwrap_or('_');
        self.sorts.get(&letter).cloned().unwrap_or_else(|| Sort::usual(letter))
    }

    /// A sort's name, or a pattern whose metavariables only stand for their sorts.
    fn sort(&self, term: &Term) -> Sort {
        match (term, constant(term)) {
            (Term::Name(name), None) => self.sort_of(*name),
            (Term::Name(word), Some(other)) => Sort::named(word).unwrap_or(Sort::Is(other)),
            (_, Some(constant)) => Sort::Is(constant),
            (Term::Node(node), _) => {
                Sort::Node(node.op, node.args.iter().map(|arg| opsem_core::deep(|| self.sort(arg))).collect())
            }
            _ => Sort::Any,
        }
    }

    /// The rules that an item stands for: one, or one for each operator if it has `⊕`.
    pub fn compile(&self, item: &Item) -> Compiled<Vec<Rule>> {
        let (Kind::Equation { left: input, .. } | Kind::Rule { conclusion: crate::file::Judgment { input, .. }, .. }) =
            &item.kind
        else {
            return Ok(Vec::new());
        };
        let variable =
            input.subterms().filter_map(Term::shape).map(|(op, _)| op).find(|op| OPERATOR_VARIABLES.contains(op));
        let choices = match variable.map(Name::from) {
            None => vec![None],
            Some(symbol) => {
                let undeclared = || {
                    Diagnostic::new(item.span, format!("`{symbol}` is not declared"))
                        .help(format!("write `operator {symbol}: +, -`"))
                };
                self.operators
                    .get(&symbol)
                    .ok_or_else(undeclared)?
                    .iter()
                    .take(64)
                    .map(|op| Some((symbol, *op)))
                    .collect()
            }
        };
        choices
            .into_iter()
            .map(|operator| Compiler { file: self, item, operator, bound: IndexSet::new(), depth: 0 }.rule())
            .collect()
    }
}

fn constant(term: &Term) -> Option<Constant> {
    Some(match (term, term.args_of(QUOTE)) {
        (Term::Empty, _) => Constant::Empty,
        (Term::Map(_), _) => Constant::EmptyMap,
        _ if term.is_value() => Constant::Value(term.value()?),
        (Term::Name(name), _) if !is_metavariable(name) => Constant::Name(*name),
        (_, Some([Term::Name(name)])) => Constant::Name(*name),
        _ => return None,
    })
}

impl Compiler<'_> {
    fn rule(mut self) -> Compiled<Rule> {
        let (name, arrow, input, premises, conditions, output) = match &self.item.kind {
            Kind::Rule { name, premises, conclusion: judgment, conditions } => {
                (name.as_str(), judgment.arrow, &judgment.input, &premises[..], conditions, &judgment.output)
            }
            Kind::Equation { left, right, conditions } => ("", Arrow::Evaluates, left, &[][..], conditions, right),
            _ => unreachable!("only rules and equations are compiled"),
        };
        let input = self.pattern(input)?;
        // Premises keep their order. A side condition comes as soon as it can, so that no premise is derived in vain.
        let (mut steps, mut waiting): (_, Vec<_>) = (Vec::new(), conditions.iter().collect());
        for premise in premises.iter().map(Some).chain([None]) {
            while let Some(ready) = waiting.iter().position(|condition| self.is_ready(&condition.claim)) {
                steps.push(self.step(waiting.remove(ready))?);
            }
            steps.extend(premise.or(waiting.first().copied()).map(|clause| self.step(clause)).transpose()?);
        }
        let output = self.template(output, Place::Value)?;
        Ok(Rule {
            name,
            arrow,
            input,
            is_axiom: !steps.iter().any(|step| matches!(step.action, Action::Premise(..))),
            steps,
            output,
            metavariables: self.bound.into_iter().collect(),
            text: self.item.text().into(),
        })
    }

    fn is_known(&self, term: &Term) -> bool {
        match term {
            Term::Name(name) => !is_metavariable(name) || self.bound.contains(name),
            Term::Node(node) if node.op == QUOTE => true,
            Term::Node(node) if !self.is_known(&Term::Name(node.op)) && self.is_lookup(node.op, term) => false,
            _ => term.children().into_iter().all(|child| opsem_core::deep(|| self.is_known(child))),
        }
    }

    fn is_lookup(&self, op: Name, term: &Term) -> bool {
        is_metavariable(&op) && !self.file.functions.contains(&op) && !self.file.notation.is_phrase(term)
    }

    fn is_ready(&self, claim: &Claim) -> bool {
        match claim {
            Claim::Relation("=", left, right) => {
                self.is_known(right) && self.may_be_pattern(left) || self.is_known(left) && self.may_be_pattern(right)
            }
            Claim::Relation("∉", Term::Name(l), map) if self.is_address(*l) => self.is_known(map),
            Claim::Relation("is" | "is not", term, _) | Claim::Undefined(term) => self.is_known(term),
            Claim::Relation(_, left, right) => self.is_known(left) && self.is_known(right),
            Claim::Fresh(_) | Claim::Holds(_) => true,
        }
    }

    /// Whether the term is known, or could be learnt by matching.
    fn may_be_pattern(&self, term: &Term) -> bool {
        let computes = |inner: &Term| inner.shape().is_some_and(|(op, _)| self.is_function(op.into(), inner));
        self.is_known(term)
            || !term.subterms().any(computes) && term.shape().is_none_or(|(op, _)| !ARITHMETIC.contains(&op))
    }

    fn is_function(&self, op: Name, term: &Term) -> bool {
        op == UPDATE || self.file.functions.contains(&op) || self.is_lookup(op, term)
    }

    fn is_address(&self, metavariable: Name) -> bool {
        matches!(self.file.sort_of(metavariable), Sort::Address | Sort::Location)
    }

    fn step(&mut self, clause: &Clause) -> Compiled<Step> {
        let action = match &clause.claim {
            Claim::Holds(judgment) => Action::Premise(
                judgment.arrow,
                self.template(&judgment.input, Place::Value)?,
                self.pattern(&judgment.output)?,
            ),
            Claim::Undefined(term) => Action::Undefined(self.template(term, Place::Condition)?),
            Claim::Fresh(Term::Name(l)) if !self.bound.contains(l) => Action::Fresh(self.bound.insert_full(*l).0, None),
            Claim::Fresh(_) => {
                return Err(Diagnostic::new(clause.span, "only a metavariable that is not bound yet can be `fresh`"));
            }
            Claim::Relation("∉", Term::Name(l), map) if self.is_address(*l) && !self.bound.contains(l) => {
                let map = self.template(map, Place::Condition)?;
                Action::Fresh(self.bound.insert_full(*l).0, Some(map))
            }
            Claim::Relation(relation @ ("is" | "is not"), term, sort) => {
                Action::OfSort(self.template(term, Place::Condition)?, self.file.sort(sort), *relation == "is")
            }
            Claim::Relation("=", left, right) if !self.is_known(left) && self.may_be_pattern(left) => {
                Action::Match(self.template(right, Place::Condition)?, self.pattern(left)?)
            }
            Claim::Relation("=", left, right) if !self.is_known(right) && self.may_be_pattern(right) => {
                Action::Match(self.template(left, Place::Condition)?, self.pattern(right)?)
            }
            Claim::Relation(relation, left, right) => Action::Compare(
                relation,
                self.template(left, Place::Condition)?,
                self.template(right, Place::Condition)?,
            ),
        };
        Ok(Step { action, text: clause.span.range().map_or("", |range| &self.item.source.text[range]).into() })
    }

    fn constructor(&self, op: Name) -> Name {
        self.operator.filter(|(symbol, _)| *symbol == op).map_or(op, |(_, chosen)| chosen)
    }

    fn descend<T>(&mut self, compile: impl FnOnce(&mut Self) -> Compiled<T>) -> Compiled<T> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(Diagnostic::new(
                self.item.span,
                format!("a term in this rule is nested more than {DEEPEST} levels deep"),
            ));
        }
        compile(self).inspect(|_| self.depth -= 1)
    }

    fn pattern(&mut self, term: &Term) -> Compiled<Pattern> {
        let is_head = self.depth == 0 && self.bound.is_empty() && matches!(self.item.kind, Kind::Equation { .. });
        self.descend(|this| {
            Ok(match (term, constant(term)) {
                (_, Some(constant)) => Pattern::Constant(constant),
                (Term::Name(name), _) => match this.bound.insert_full(*name) {
                    (slot, true) => Pattern::Bind(slot, this.file.sort_of(*name)),
                    (slot, false) => Pattern::Same(slot),
                },
                (Term::Node(node), _) if node.op == "." => this.list_pattern(&node.args)?,
                (Term::Node(node), _) if is_head || !this.is_function(node.op, term) => Pattern::Node(
                    this.constructor(node.op),
                    node.args.iter().map(|arg| this.pattern(arg)).collect::<Compiled<_>>()?,
                ),
                _ => {
                    let message = format!(
                        "`{}` computes something, so it cannot be matched",
                        this.file.notation.show_short(term, 40)
                    );
                    return Err(Diagnostic::new(this.item.span, message)
                        .help("put a metavariable here, and say what it equals after `if`"));
                }
            })
        })
    }

    fn list_pattern(&mut self, items: &[Term]) -> Compiled<Pattern> {
        let is_variable = |term: &Term| matches!(term, Term::Name(name) if is_metavariable(name));
        self.descend(|this| match items {
            [] => Ok(Pattern::Constant(Constant::Empty)),
            [last] => this.pattern(last),
            [Term::Empty, rest @ ..] => this.list_pattern(rest),
            [first @ Term::Name(name), next, ..]
                if is_variable(first)
                    && name.starts_with(char::is_uppercase)
                    && !is_variable(next)
                    && !this.bound.contains(name) =>
            {
                Ok(Pattern::Segment(this.bound.insert_full(*name).0, Box::new(this.list_pattern(&items[1..])?)))
            }
            [first, rest @ ..] => Ok(Pattern::Cons(Box::new([this.pattern(first)?, this.list_pattern(rest)?]))),
        })
    }

    fn slot(&self, name: Name) -> Compiled<Slot> {
        self.bound.get_index_of(&name).ok_or_else(|| {
            let text = self.item.text();
            let is_whole_word = |(at, _): &(usize, &str)| {
                let is_inner = |c: char| c.is_alphanumeric() || "_'′".contains(c);
                !text[..*at].ends_with(is_inner) && !text[at + name.len()..].starts_with(is_inner)
            };
            let start =
                text.match_indices(name.as_str()).find(is_whole_word).map(|(at, _)| self.item.span.start as usize + at);
            Diagnostic::new(
                start.map_or(self.item.span, |start| Span::new(start..start + name.len())),
                format!("the metavariable `{name}` is not bound"),
            )
            .help("it must first appear on the left side, in the result of a premise, or on one side of an `=`")
        })
    }

    fn is_value(&self, term: &Term) -> bool {
        match term {
            _ if term.is_value() => true,
            Term::Name(name) => {
                is_metavariable(name)
                    && (name.starts_with('v')
                        || matches!(self.file.sort_of(*name), Sort::Number | Sort::Integer | Sort::Value))
            }
            Term::Node(node) => {
                self.is_lookup(node.op, term)
                    || self.is_arithmetic(term) && node.args.iter().all(|arg| opsem_core::deep(|| self.is_value(arg)))
            }
            _ => false,
        }
    }

    fn is_arithmetic(&self, term: &Term) -> bool {
        term.shape().is_some_and(|(op, args)| {
            ARITHMETIC.contains(&self.constructor(op.into()).as_str()) && (op != "&" || args.len() == 2)
        })
    }

    fn template(&mut self, term: &Term, place: Place) -> Compiled<Template> {
        let node = match (term, constant(term)) {
            (_, Some(constant)) => return Ok(Template::Constant(constant)),
            (Term::Name(name), _) => return self.slot(*name).map(Template::Var),
            (Term::Node(node), _) => node,
            _ => unreachable!("the lists of a pattern are nodes"),
        };
        let computes =
            self.is_arithmetic(term) && (place == Place::Condition || place == Place::Value && self.is_value(term));
        let notation = self.file.notation;
        let place_of = |index| match node.op.as_str() {
            _ if computes => Place::Condition,
            CONTEXT | TRANSLATION if index + 1 == node.args.len() => Place::Phrase,
            _ if notation.holds_phrase(term, index) => Place::Phrase,
            _ => Place::Value,
        };
        let mut args: Vec<_> = self
            .descend(|this| node.args.iter().enumerate().map(|(i, arg)| this.template(arg, place_of(i))).collect())?;
        Ok(match (node.op.as_str(), args.len(), self.file.functions.get_index_of(&node.op)) {
            (.., Some(function)) => Template::Call(function, args),
            _ if computes => Template::Operator(self.constructor(node.op), args),
            (".", ..) => Template::List(args),
            (UPDATE, ..) | ("without", 2, _) => Template::Update(args),
            ("external", 2, _) | ("addressed", 1, _) => Template::Operator(node.op, args),
            ("given", 1, _) => Template::Given(Box::new(args.remove(0))),
            (_, 1, _) if self.is_lookup(node.op, term) => {
                Template::Lookup(self.slot(node.op)?, Box::new(args.remove(0)))
            }
            _ => Template::Node(self.constructor(node.op), args),
        })
    }
}
