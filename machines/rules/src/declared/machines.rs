//! `machine` blocks: how a program and its memory become a judgment, and which results mean what.

use super::blocks::Block;
use super::elaborate::{Elaborated, Elaborator, Obligation, Shared};
use super::grammar::{Meaning, items};
use crate::Semantics;
use crate::core::{Claim, Core, Expr, Kind, Pattern, Rule};
use crate::semantics::EntryPoints;
use opsem_core::{Diagnostic, Name};
use opsem_defined::Defined;
use opsem_machine::{Shape, Syntax};
use opsem_signature::{Parser, SortId, Text, op};
use opsem_term::Term;
use std::sync::Arc;

pub struct Machine {
    name: String,
    program: SortId,
    is_small_step: bool,
    entry_points: EntryPoints,
    judgment: Name,
    memory_part: Option<usize>,
}

/// The name in `natural(S, s)`, and the metavariables for the program and its memory.
pub fn header(text: Text) -> Elaborated<(Text, Vec<Text>)> {
    let inside = text.split_once("(").filter(|(name, rest)| !name.text.is_empty() && rest.text.ends_with(')'));
    let parts = inside
        .map(|(name, rest)| (name, rest.slice(0, rest.text.len() - 1).split(",")))
        .filter(|(_, parameters)| parameters.len() <= 2);
    parts.ok_or_else(|| text.error("expected `machine name(program)` or `machine name(program, memory)`"))
}

pub fn declare(shared: &mut Shared, text: Text, clauses: &[Text], parser: &mut Parser) -> Elaborated<Machine> {
    let (language, (name, parameters)) = (shared.language, header(text)?);
    let sorts: Vec<_> =
        parameters.iter().map(|name| language.signature.sort_named(*name)).collect::<Elaborated<_>>()?;
    if sorts.get(1).is_some_and(|memory| language.signature.map_sorts(*memory).is_none()) {
        return Err(parameters[1].error("a machine's memory is a map"));
    }
    let [start, outcome, translation] = ["start", "outcome", "translation"]
        .map(|what| shared.core.add_relation(&format!("${what} of {}", name.text), Kind::Function));
    let mut first: Option<(Meaning, Term)> = None;
    for clause in clauses {
        let (judgment, result) = clause
            .split_once("gives")
            .ok_or(clause.error("expected a judgment, `gives`, and a result such as `normal(s')`"))?;
        let judgment_term = parser.parse(judgment, shared.grammar.premise)?;
        let mut elaborator = Elaborator::new(shared);
        let (meaning, parts) =
            (elaborator.meaning(&judgment_term), judgment_term.children().into_iter().cloned().collect::<Vec<_>>());
        let (Meaning::Holds(number) | Meaning::Steps(number)) = meaning else {
            return Err(judgment.error("expected a judgment"));
        };
        let declared = &language.judgments[number];
        let (input, last) = match meaning {
            Meaning::Holds(_) => {
                let [input, output] = declared.split(&judgment_term);
                let found = elaborator.patterns(
                    &output.children().into_iter().cloned().collect::<Vec<_>>(),
                    &declared.sorts(true).collect::<Vec<_>>(),
                )?;
                (input, Pattern::Node(declared.op, found))
            }
            _ => {
                let (given, found) = parts.split_at(declared.sorts(false).count());
                (Term::node(declared.op, given.to_vec()), elaborator.last_configuration(number, found)?)
            }
        };
        // What stays the same in every step, such as the code in `P ⊢ …`, may be mentioned again in the result.
        let unchanged = if meaning == Meaning::Holds(number) {
            0
        } else {
            2 * input.children().len() - parts.len().min(2 * input.children().len())
        };
        if *first.get_or_insert((meaning, input.clone())) != (meaning, input) {
            return Err(
                judgment.error("all the lines of a machine start from the same judgment, with the same left side")
            );
        }
        let output = self::result(&mut elaborator, result, &parts[..unchanged], parser)?;
        let input = Pattern::Node(
            elaborator.shared.core.relations[outcome].name,
            vec![Pattern::any(elaborator.temporary(None)), last],
        );
        let rule = elaborator.finish(input, output);
        shared.core.relations[outcome].rules.push(rule);
    }
    let Some((meaning @ (Meaning::Holds(number) | Meaning::Steps(number)), input)) = first else {
        return Err(text.error("a machine needs a line that says what it `gives`"));
    };

    let mut elaborator = Elaborator::new(shared);
    for (parameter, sort) in parameters.iter().zip(&sorts) {
        elaborator.bound.insert(parameter.text.into(), Some(*sort));
    }
    (elaborator.bound.len() < 2).then(|| elaborator.temporary(None));
    let first_configuration = elaborator.expr(&input)?;
    let start_rule = elaborator.finish(
        Pattern::Node(function_name(name, "start"), vec![Pattern::any(0), Pattern::any(1)]),
        first_configuration,
    );
    let is_translation = |expr: &&Expr| matches!(expr, Expr::Call(_, args) if matches!(args[..], [Expr::Var(0)] | [Expr::Var(0), Expr::Constant(_)]));
    let code = start_rule.expressions().into_iter().find(is_translation).cloned();
    shared.core.relations[translation].rules.extend(code.clone().map(|code| {
        Rule::made(1, Pattern::Node(function_name(name, "translation"), vec![Pattern::any(0)]), Vec::new(), code)
    }));
    shared.core.relations[start].rules.push(start_rule);

    let is_small_step = meaning == Meaning::Steps(number);
    let main = if is_small_step { shared.transition(number) } else { number };
    let is_memory = |part: &&Term| {
        parameters.get(1).is_some_and(|memory| part.args_of(op::METAVARIABLE) == Some(&[Term::name(memory.text)]))
    };
    Ok(Machine {
        name: name.text.into(),
        program: sorts[0],
        is_small_step,
        entry_points: EntryPoints { start, main, outcome, translation: code.map(|_| translation), normalize: None },
        judgment: language.judgments[number].op,
        memory_part: language.parts(&input).iter().position(is_memory),
    })
}

fn function_name(machine: Text, what: &str) -> Name {
    format!("${what} of {}", machine.text).as_str().into()
}

/// `normal(s)`, `value(v, s)` or `exception(e, s)`, with any conditions. The memory may be left out, and an exception
/// may be any word.
fn result(elaborator: &mut Elaborator, text: Text, context: &[Term], parser: &mut Parser) -> Elaborated<Expr> {
    let (shared, usage) = (&*elaborator.shared, || {
        text.error("expected `normal`, `normal(s)`, `value(v)`, `value(v, s)` or `exception(e, s)`")
    });
    let (text, conditions) = text
        .find("if")
        .find(|at| text.text[..*at].trim_end().ends_with([')', 'l']))
        .map_or((text, None), |at| (text.slice(0, at), Some(text.after(at + 2))));
    let (kind, inside) = text.split_once("(").map_or((text, None), |(kind, rest)| {
        (kind, Some(rest.slice(0, rest.text.trim_end_matches(' ').len().saturating_sub(1))))
    });
    let sorts = shared.language.signature.declared_sorts();
    let mut phrase = |text: Text| {
        let readings = sorts
            .iter()
            .filter_map(|sort| Some((shared.language.signature.breadth(*sort), parser.parse(text, *sort).ok()?)));
        let word = (kind.text == "exception" && text.text.chars().all(|c| c.is_alphanumeric() || c == '-'))
            .then(|| Term::name(text.text));
        readings.min_by_key(|(breadth, _)| *breadth).map(|(_, term)| term).or(word)
    };
    let args = match inside {
        None => Vec::new(),
        Some(inside) => {
            let mut pairs =
                inside.find(",").map(|at| vec![inside.slice(0, at), inside.after(at + 1)]).chain([vec![inside]]);
            pairs
                .find_map(|texts| texts.into_iter().map(&mut phrase).collect::<Option<Vec<_>>>())
                .ok_or(inside.error("this is not a phrase of any sort"))?
        }
    };
    if !matches!((kind.text, args.len()), ("normal", 0 | 1) | ("value" | "exception", 1 | 2))
        || inside.is_some() && !text.text.ends_with(')')
    {
        return Err(usage());
    }
    let conditions = conditions.map(|list| parser.parse(list, shared.grammar.premises)).transpose()?;
    elaborator.waiting.extend(
        conditions.iter().flat_map(items).map(|condition| Obligation::Written(with_context(&condition, context))),
    );
    elaborator.in_order(&[])?;
    elaborator.expr(&with_context(&Term::node(kind.text, args), context))
}

/// The parts of the context are the first metavariables that the last configuration binds.
fn with_context(term: &Term, context: &[Term]) -> Term {
    match context.iter().position(|part| part == term) {
        Some(slot) => Term::node(op::METAVARIABLE, [Term::name(format!("${slot}").as_str())]),
        None => term.map_children(|_, child| with_context(child, context)),
    }
}

/// The machines for the language's programs, and the one that the last file adds or changes. A machine takes the place
/// of an inherited one of its name.
pub fn finish(
    all: Vec<(&Block, Machine)>,
    core: &Arc<Core>,
    language: &Defined,
    lemmas: &[Rule],
) -> Result<(Vec<Arc<Semantics>>, Option<usize>), Diagnostic> {
    let (mut machines, mut declared) = (indexmap::IndexMap::new(), None);
    for (block, machine) in
        all.into_iter().filter(|(block, machine)| block.is_own || Some(machine.program) == language.signature.program)
    {
        let shape = match machine.is_small_step {
            true if language.has_sets => Shape::Graph,
            true => Shape::Path,
            false => Shape::Derivation,
        };
        let semantics = Semantics {
            features: language.covers.clone(),
            tested_features: language.covers.clone(),
            is_nondeterministic: language.has_sets,
            input_constructor: Some(machine.judgment),
            memory_part: machine.memory_part,
            lemmas: lemmas.to_vec(),
            ..Semantics::new(&machine.name, core.clone(), shape, machine.entry_points)
        };
        let mut rules = semantics.relations().into_iter().flat_map(|id| &core.relations[id].rules);
        if Some(machine.program) != language.signature.program {
            return Err(block.text.error("this machine takes programs of another sort than the first machine does"));
        } else if let Some(rule) = rules.find(|rule| rule.claims().any(|claim| matches!(claim, Claim::Exists(..)))) {
            return Err(block
                .text
                .error(format!("this machine needs the rule [{}], which can be checked but not run", rule.name)));
        }
        let index = machines.insert_full(machine.name, Arc::new(semantics)).0;
        declared = declared.filter(|_| !block.is_own).or(block.is_own.then_some(index));
    }
    let is_changed = |machine: &Arc<Semantics>| {
        machine.relations().into_iter().any(|id| core.relations[id].rules.iter().any(|rule| rule.is_own))
    };
    let machines: Vec<_> = machines.into_values().collect();
    let own = declared.or_else(|| machines.iter().rposition(is_changed));
    Ok((machines, own))
}

/// A machine that runs no program, and only carries the judgments.
pub fn of_judgments(core: &Arc<Core>, name: &str) -> Option<Semantics> {
    let main = core.relations.iter().position(|relation| relation.kind == Kind::Judgment)?;
    let entry_points = EntryPoints { start: main, main, outcome: main, translation: None, normalize: None };
    Some(Semantics { is_nondeterministic: true, ..Semantics::new(name, core.clone(), Shape::Derivation, entry_points) })
}
