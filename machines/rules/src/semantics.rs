//! One machine of a rule file.

use crate::core::{Claim, Core, Kind, RelationId, Rule};
use crate::fast::Compiled;
use crate::plain::Interpreter;
use crate::syntaxes::BuiltIn;
use indexmap::{IndexMap, IndexSet};
use opsem_core::{Budget, Diagnostic, Name, Span};
use opsem_machine::{Language, Reader, Shape, Syntax};
use opsem_notation::{MachineSyntax, Notation, SortedReader};
use opsem_signature::Signature;
use opsem_term::Term;
use std::sync::{Arc, OnceLock};

pub struct Semantics {
    pub name: String,
    pub core: Arc<Core>,
    pub features: Vec<&'static str>,
    /// Those of them that a search uses unless it is told otherwise.
    pub tested_features: Vec<&'static str>,
    pub shape: Shape,
    pub is_nondeterministic: bool,
    pub entry_points: EntryPoints,
    /// The constructor of its configurations, or of the inputs of its judgment, if they all have the same one.
    pub input_constructor: Option<Name>,
    /// The built-in machine that a file of format 1 is, or extends.
    pub(crate) built_in: Option<BuiltIn>,
    /// Where the memory is among the parts of a configuration.
    pub memory_part: Option<usize>,
    /// What the rules call the parts of a configuration, for each number of parts.
    pub labels: Vec<Vec<String>>,
    /// What the prover may use, once it has proved it: that a judgment's input and a configuration behave alike.
    pub lemmas: Vec<Rule>,
    pub(crate) compiled: OnceLock<Option<Compiled>>,
}

/// The relations through which a machine is used.
#[derive(Clone, Copy)]
pub struct EntryPoints {
    /// From a program and its memory to the first configuration, or to the input of the judgment to derive.
    pub start: RelationId,
    /// The transition, or the judgment.
    pub main: RelationId,
    /// From the start and the last configuration or the output to `normal(M)`, `exception(e, M)` or `value(v, M)`.
    pub outcome: RelationId,
    /// From a program to its code.
    pub translation: Option<RelationId>,
    /// From an input and an output as it is written to the output as the rules have it.
    pub normalize: Option<RelationId>,
}

impl Semantics {
    pub(crate) fn new(name: &str, core: Arc<Core>, shape: Shape, entry_points: EntryPoints) -> Semantics {
        Semantics {
            name: name.into(),
            core,
            features: vec!["core"],
            tested_features: vec!["core"],
            shape,
            is_nondeterministic: false,
            entry_points,
            input_constructor: None,
            built_in: None,
            memory_part: None,
            labels: Vec::new(),
            lemmas: Vec::new(),
            compiled: OnceLock::new(),
        }
    }

    pub fn language(&self) -> &dyn Language {
        &*self.core.language
    }

    pub fn syntax(&self) -> &dyn Syntax {
        self.core.language.syntax()
    }

    /// The syntax of the language, with what a built-in machine adds to it.
    pub fn signature(&self) -> &Signature {
        match self.built_in {
            Some(built_in) => &built_in.syntax(self.language()).signature,
            None => self.language().signature(),
        }
    }

    /// The declared syntax of a built-in machine. A user's file of format 1 has none, since it may bring in any term.
    pub fn machine_syntax(&self) -> Option<&'static MachineSyntax> {
        self.built_in.filter(|built_in| !built_in.is_extended).map(|built_in| built_in.syntax(self.language()))
    }

    /// A reader for one answer.
    pub fn reader(&self) -> Box<dyn Reader + '_> {
        match self.machine_syntax() {
            Some(syntax) => Box::new(SortedReader::new(Notation::of(self.language()), syntax, self.input_constructor)),
            None => self.syntax().reader(self.input_constructor),
        }
    }

    /// The relations that a run can use.
    pub fn relations(&self) -> IndexSet<RelationId> {
        let EntryPoints { start, main, outcome, .. } = self.entry_points;
        self.core.reachable([start, main, outcome])
    }

    /// The rules of judgments, or the equations, that a run can use and that the file has written out.
    pub fn written(&self, kind: Kind) -> impl Iterator<Item = &Rule> {
        let mut relations: Vec<_> = self.relations().into_iter().collect();
        relations.sort();
        let relations =
            relations.into_iter().map(|id| &self.core.relations[id]).filter(move |relation| relation.kind == kind);
        relations.flat_map(|relation| &relation.rules).filter(|rule| !rule.name.is_empty())
    }

    /// Each rule's name with its text, in the order of the file.
    pub fn rule_texts(&self) -> IndexMap<&'static str, String> {
        self.written(Kind::Judgment).map(|rule| (rule.name, rule.text.clone())).collect()
    }

    /// The rules after which a step or a node can be named. The others only pass a step on, or serve as premises.
    pub fn naming_rules(&self) -> IndexSet<&'static str> {
        let relations = &self.core.relations;
        let passes_on = |rule: &Rule| {
            rule.claims().any(|claim| matches!(claim, Claim::Holds(premise, ..) if relations[*premise].is_step))
        };
        match self.shape {
            Shape::Derivation => self.rule_texts().into_keys().collect(),
            _ => relations[self.entry_points.main]
                .rules
                .iter()
                .filter(|rule| !passes_on(rule))
                .map(|rule| rule.name)
                .collect(),
        }
    }

    /// Whether some rule reads or prints.
    pub fn has_events(&self) -> bool {
        let rules = self.core.relations.iter().flat_map(|relation| &relation.rules);
        rules.flat_map(Rule::claims).any(|claim| matches!(claim, Claim::Reads(_) | Claim::Prints(_)))
    }

    /// The relation that a written judgment is about.
    pub fn relation_of(&self, input: &Term) -> RelationId {
        let named = input.shape().and_then(|(op, _)| self.core.relation_named(op.into()));
        named.filter(|id| self.core.relations[*id].kind == Kind::Judgment).unwrap_or(self.entry_points.main)
    }
}

impl Core {
    /// The value of a term that is a call of a function, as an answer may have. `None` if it is not a call.
    pub fn evaluate_call(&self, call: &Term) -> Option<Result<Term, Diagnostic>> {
        let (op, args) = call.shape()?;
        let function = self.relation_named(op.into()).filter(|id| self.relations[*id].kind == Kind::Function)?;
        let value = Interpreter::new(self, Budget::steps(20_000)).call(function, args.to_vec()).ok().flatten();
        Some(value.ok_or_else(|| {
            Diagnostic::new(Span::NONE, format!("{} has no value", self.language.syntax().show_short(call, 60)))
        }))
    }
}
