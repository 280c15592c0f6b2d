//! Rule files that declare a language: its syntax, functions, judgments, machines and properties.
//!
//! `load` cuts the files into blocks, builds the signature, and adds to it a form for each judgment, function and kind
//! of condition. After that a rule is a text like any other, which the signature's parser reads by sort. The elaborator
//! turns what it reads into core rules: sequences, contexts and `→*` become relations of their own.

mod blocks;
mod contexts;
mod elaborate;
mod grammar;
mod lint;
mod machines;
mod patterns;
mod sequences;
mod sorts;
mod typeset;

use crate::core::{Core, Kind, Premise, Rule, Variable};
use crate::{FileError, Loader, Semantics};
use blocks::{Body, Files};
use elaborate::{Elaborator, Shared};
use grammar::Grammar;
use opsem_core::{Diagnostic, Source};
use opsem_defined::Defined;
use opsem_signature::{Parser, Scope};
use std::sync::Arc;

/// A language with all that its file declares.
pub struct Definition {
    pub language: Arc<Defined>,
    pub core: Arc<Core>,
    /// The first is the reference.
    pub machines: Vec<Arc<Semantics>>,
    pub properties: Vec<Property>,
    /// The machine that the file itself adds or changes. That is the one meant where the file is given as a machine.
    pub own_machine: Option<usize>,
    /// The file that it extends first.
    pub base: Option<Source>,
    pub warnings: Vec<FileError>,
    /// The file, with all that it extends written out.
    pub text: String,
    typeset: Vec<typeset::Item>,
}

/// For all terms that satisfy the hypotheses, one of the conclusions holds.
pub struct Property {
    pub name: String,
    pub variables: Vec<Variable>,
    /// The slots that no hypothesis binds. A test chooses terms for them.
    pub chosen: Vec<usize>,
    pub hypotheses: Vec<Premise>,
    pub conclusions: Vec<Vec<Premise>>,
}

pub(crate) fn load(source: Source, loader: &Loader) -> Result<Definition, Box<FileError>> {
    let files = Files::read(source, loader)?;
    define(&files).map_err(|diagnostic| Box::new(files.locate(diagnostic)))
}

fn define(files: &Files) -> Result<Definition, Diagnostic> {
    let blocks = files.blocks()?;
    let (language, grammar) = Grammar::declare(&blocks, files.host.clone())?;
    let language = Arc::new(language);
    let mut shared = Shared::new(&language, &grammar);
    let mut parser = Parser::new(&language.signature, Scope::Rule);
    let (mut typeset, mut properties, mut machines) = (Vec::new(), Vec::new(), Vec::new());
    // Each rule with its relation, the file that it is from, and its place.
    let mut rules: Vec<lint::Placed> = Vec::new();
    for block in &blocks {
        match &block.body {
            Body::Rule { .. } | Body::Equation => {
                let written = grammar.read(block, &mut parser)?;
                let (relation, rule) = Elaborator::new(&mut shared).rule(&written, block)?;
                typeset.push(typeset::Item::new(&written));
                add(
                    &mut rules,
                    lint::Placed { relation, rule, file: block.file, span: block.text.span() },
                    &shared.core,
                );
            }
            Body::Remove(name) => {
                let before = rules.len();
                rules.retain(|placed| placed.rule.name != name.text.trim_matches(['[', ']']));
                (rules.len() < before).then_some(()).ok_or(name.error("there is no rule of this name to remove"))?;
            }
            Body::Property { name, lines } => {
                properties.push(Elaborator::new(&mut shared).property(name.text, lines, &mut parser)?)
            }
            Body::Machine { header, clauses } => {
                machines.push((block, machines::declare(&mut shared, *header, clauses, &mut parser)?))
            }
            _ => {}
        }
    }
    let lemmas = blocks.iter().filter_map(|block| if let Body::Lemma(text) = block.body { Some(text) } else { None });
    let lemmas: Vec<_> =
        lemmas.map(|text| Elaborator::new(&mut shared).lemma(text, &mut parser)).collect::<Result<_, _>>()?;
    let mut core = shared.core;
    rules.iter().for_each(|placed| core.relations[placed.relation].rules.push(placed.rule.clone()));
    let warnings =
        lint::warnings(&core, &rules, &blocks, &grammar, &language).into_iter().map(|warning| files.locate(warning));
    let warnings = warnings.filter(|warning| !warning.source.name.starts_with('<')).collect();
    let core = Arc::new(core);
    let (machines, own_machine) = machines::finish(machines, &core, &language, &lemmas)?;
    Ok(Definition {
        language,
        core,
        machines,
        properties,
        own_machine,
        base: files.base(),
        warnings,
        text: files.written_out(),
        typeset,
    })
}

/// A rule takes the place of those of its name and its judgment in the files that its own extends. An equation goes before theirs, and
/// takes the place of one with the same left side unless it has conditions.
fn add(rules: &mut Vec<lint::Placed>, new: lint::Placed, core: &Core) {
    let is_function = core.relations[new.relation].kind == Kind::Function;
    let is_inherited = |old: &lint::Placed| old.file != new.file && old.relation == new.relation;
    if rules.first().is_none_or(|first| first.file == new.file) {
        return rules.push(new);
    }
    let is_replaced = |old: &lint::Placed| match is_function {
        true => old.rule.input == new.rule.input && new.rule.premises.is_empty(),
        false => old.rule.name == new.rule.name,
    };
    let place =
        rules.iter().position(|old| is_inherited(old) && (is_function || is_replaced(old))).unwrap_or(rules.len());
    rules.retain(|old| !(is_inherited(old) && is_replaced(old)));
    rules.insert(place.min(rules.len()), new);
}

impl Definition {
    /// A machine that stands for the language's judgments as a whole, for deriving and checking them.
    pub fn judgments(&self) -> Option<Semantics> {
        machines::of_judgments(&self.core, self.language.name)
    }

    /// The names under which the rule `[name]`, or the equations with this left side, fire. Only the file's own count.
    pub fn own_names(&self, head: &str) -> Vec<&'static str> {
        let letters = |text: &str| {
            text.replace("[[", "⟦")
                .replace("]]", "⟧")
                .chars()
                .filter(|c| !c.is_whitespace() && !c.is_numeric() && !"[]'".contains(*c))
                .collect::<String>()
        };
        let rules = self.core.relations.iter().flat_map(|relation| &relation.rules);
        rules.filter(|rule: &&Rule| rule.is_own && letters(rule.name) == letters(head)).map(|rule| rule.name).collect()
    }
}
