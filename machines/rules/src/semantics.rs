//! A rule file, compiled.

use crate::compile::Declarations;
use crate::file::{FileError, Item, Kind, RuleFile};
use crate::index::Index;
use crate::pattern::{Pattern, Slot, Sort, Template};
use crate::shapes;
use indexmap::{IndexMap, IndexSet};
use opsem_core::{Diagnostic, Name, Span};
use opsem_machine::{Language, Shape};
use opsem_notation::{Arrow, TRANSLATION, Term};

pub struct Semantics {
    pub language: &'static dyn Language,
    pub features: Vec<&'static str>,
    pub shape: Shape,
    pub is_nondeterministic: bool,
    /// Whether an abrupt result of a premise becomes that of the conclusion, where no rule speaks of it.
    pub(crate) propagates: bool,
    pub(crate) rules: Vec<Rule>,
    /// For `→`, and for `⇒`.
    pub(crate) indexes: [Index; 2],
    /// The first three are `⟦·⟧`, `start` and `result`.
    pub(crate) functions: Vec<Function>,
    /// Where the memory is among the parts of a configuration.
    pub memory_part: Option<usize>,
    /// What the rules call the parts of a configuration, for each number of parts.
    pub labels: Vec<Vec<String>>,
}

pub(crate) const TRANSLATE: usize = 0;
pub(crate) const START: usize = 1;
pub(crate) const RESULT: usize = 2;

pub(crate) struct Function {
    pub name: Name,
    pub equations: Vec<Rule>,
    pub index: Index,
}

/// A rule or an equation: if the input matches and the steps go through, the output is built.
pub(crate) struct Rule {
    pub name: &'static str,
    pub arrow: Arrow,
    pub input: Pattern,
    pub steps: Vec<Step>,
    /// Whether no step is a premise.
    pub is_axiom: bool,
    pub output: Template,
    pub metavariables: Vec<Name>,
    pub text: String,
}

pub(crate) struct Step {
    pub action: Action,
    pub text: String,
}

#[repr(u8)]
pub(crate) enum Action {
    Premise(Arrow, Template, Pattern),
    Match(Template, Pattern),
    Compare(&'static str, Template, Template),
    /// Whether the term is of the sort is as the flag says.
    OfSort(Template, Sort, bool),
    Undefined(Template),
    /// An address that is not in the domain of the map, or with no map one that is new to the run.
    Fresh(Slot, Option<Template>),
}

impl Semantics {
    pub fn compile(file: &RuleFile) -> Result<Semantics, Box<FileError>> {
        let mut names: IndexSet<Name> = [TRANSLATION, "start", "result"].into_iter().map(Name::from).collect();
        let mut equations: IndexMap<usize, Vec<Rule>> = IndexMap::new();
        let function_of = |item: &Item| {
            if let Kind::Equation { left: Term::Node(left), .. } = &item.kind { Some(left.op) } else { None }
        };
        names.extend(file.items.iter().filter_map(function_of));
        let declarations = Declarations::new(file, &names)?;
        let mut rules = Vec::new();
        for item in &file.items {
            let compiled = declarations.compile(item).map_err(|diagnostic| item.error(diagnostic))?;
            match function_of(item).and_then(|f| names.get_index_of(&f)) {
                Some(function) => equations.entry(function).or_default().extend(compiled),
                None => rules.extend(compiled),
            }
        }
        for (function, example) in [(START, "start(C, M) = ⟨ε, M, ⟦C⟧⟩"), (RESULT, "result(⟨S, M, ε⟩) = normal(M)")]
        {
            if !equations.contains_key(&function) {
                let diagnostic =
                    Diagnostic::new(Span::new(0..0), format!("there is no equation for `{}`", names[function]));
                let help = format!("begin with `extends MACHINE`, or write one such as `{example}`");
                return Err(Box::new(FileError { source: (*file.source).clone(), diagnostic: diagnostic.help(help) }));
            }
        }
        shapes::check(file)?;
        let function = |(number, name)| {
            let equations = equations.swap_remove(&number).unwrap_or_default();
            Function {
                name,
                index: Index::new(equations.iter().map(|equation| &equation.input).enumerate()),
                equations,
            }
        };
        let has = |wanted: fn(&Kind) -> bool| file.items.iter().any(|item| wanted(&item.kind));
        let features = file
            .items
            .iter()
            .rev()
            .find_map(|item| if let Kind::Features(named) = &item.kind { Some(named.clone()) } else { None });
        let is_nondeterministic = has(|kind| matches!(kind, Kind::Nondeterministic));
        let index = |arrow| {
            Index::new(
                rules.iter().enumerate().filter(|(_, rule)| rule.arrow == arrow).map(|(i, rule)| (i, &rule.input)),
            )
        };
        Ok(Semantics {
            language: file.language,
            features: features.unwrap_or(vec!["core"]),
            shape: match rules.iter().any(|rule| rule.arrow == Arrow::Step) {
                true if is_nondeterministic => Shape::Graph,
                true => Shape::Path,
                false => Shape::Derivation,
            },
            is_nondeterministic,
            propagates: has(|kind| matches!(kind, Kind::Propagate)),
            indexes: [index(Arrow::Step), index(Arrow::Evaluates)],
            functions: names.into_iter().enumerate().map(function).collect(),
            memory_part: shapes::memory_part(file),
            labels: shapes::labels(file),
            rules,
        })
    }

    /// Each rule's name with its text, in the order of the file.
    pub fn rule_texts(&self) -> IndexMap<&'static str, String> {
        let mut texts: IndexMap<_, _> = self.rules.iter().map(|rule| (rule.name, rule.text.clone())).collect();
        texts
            .extend(self.propagates.then(|| ("abrupt", "A premise ends abruptly, and so does the conclusion.".into())));
        texts
    }

    /// The rules after which a step or a node can be named. The others only pass a step on, or serve as premises.
    pub fn naming_rules(&self) -> IndexSet<&'static str> {
        let names_itself = |rule: &&Rule| {
            let passes_on = rule.steps.iter().any(|step| matches!(step.action, Action::Premise(Arrow::Step, ..)));
            self.shape == Shape::Derivation || rule.arrow == Arrow::Step && !passes_on
        };
        self.rules
            .iter()
            .filter(names_itself)
            .map(|rule| rule.name)
            .chain(self.propagates.then_some("abrupt"))
            .collect()
    }

    /// Whether some rule's left side has this constructor and number of components. A stuck configuration has too.
    pub fn could_be_configuration(&self, term: &Term) -> bool {
        self.rules.iter().any(|rule| rule.arrow == Arrow::Step && rule.input.parts(term).is_some())
    }

    pub fn translates(&self) -> bool {
        !self.functions[TRANSLATE].equations.is_empty()
    }
}
