//! Warnings about rules that can never fire, and forms that no equation covers.

use super::blocks::{Block, Body};
use super::grammar::Grammar;
use crate::core::{Claim, Core, Expr, Kind, Pattern, RelationId, Rule, Sorts};
use crate::plain::{Attempt, Interpreter};
use opsem_core::{Budget, Diagnostic, Span};
use opsem_defined::Defined;
use opsem_signature::{Generator, Vocabulary};
use opsem_term::{Style, Term};

/// A rule with where it was written.
pub struct Placed {
    pub relation: RelationId,
    pub rule: Rule,
    pub file: usize,
    pub span: Span,
}

pub fn warnings(
    core: &Core,
    rules: &[Placed],
    blocks: &[Block],
    grammar: &Grammar,
    language: &Defined,
) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    // The equations so far that apply to all that they match, by function.
    let mut total = vec![Vec::<&Placed>::new(); core.relations.len()];
    for placed @ Placed { relation, rule, span, .. } in rules {
        let never = |why: String| Diagnostic::new(*span, format!("this can never fire: {why}"));
        let earlier = total[*relation]
            .iter()
            .rev()
            .take(200)
            .find(|earlier| earlier.file == placed.file && covers(&earlier.rule.input, &rule.input));
        warnings.extend(
            earlier.map(|earlier| never(format!("the equation for {} comes first and covers it", earlier.rule.name))),
        );
        warnings.extend(
            rule.premises
                .iter()
                .find(|premise| is_false(core, rule, &premise.claim))
                .map(|premise| never(format!("`{}` is false", premise.text))),
        );
        let empty = rule
            .claims()
            .find(|claim| matches!(claim, Claim::Holds(asked, ..) if core.relations[*asked].rules.is_empty()));
        warnings.extend(empty.map(|_| never("one of its premises is a judgment that has no rules".into())));
        if core.relations[*relation].kind == Kind::Function && rule.premises.is_empty() {
            total[*relation].push(placed);
        }
    }
    if blocks.iter().any(|block| matches!(block.body, Body::Function(_))) {
        warnings.extend(uncovered(core, grammar, language));
    }
    warnings
}

/// Whether all that `special` matches is matched by `general`.
fn covers(general: &Pattern, special: &Pattern) -> bool {
    match (general, special) {
        (Pattern::Bind(_, Sorts::ANY), _) => true,
        (Pattern::Bind(_, a), Pattern::Bind(_, b)) => a == b,
        (Pattern::Constant(a), Pattern::Constant(b)) => a == b,
        (Pattern::Node(a, _), Pattern::Node(b, _)) if a != b => false,
        (Pattern::Node(..), Pattern::Node(..)) | (Pattern::Cons(_), Pattern::Cons(_)) => {
            general.parts().iter().zip(special.parts()).all(|(a, b)| covers(a, b))
        }
        _ => false,
    }
}

/// Whether a comparison has no metavariable, and does not hold.
fn is_false(core: &Core, rule: &Rule, claim: &Claim) -> bool {
    fn is_closed(expr: &Expr) -> bool {
        !matches!(expr, Expr::Var(_) | Expr::Call(..)) && expr.operands().iter().all(is_closed)
    }
    let attempt =
        || Attempt { bound: vec![Term::Empty; rule.variables.len()], now: Default::default(), premises: Vec::new() };
    matches!(claim, Claim::Compares(_, a, b) if is_closed(a) && is_closed(b))
        && Interpreter::new(core, Budget::steps(1)).satisfy(claim, attempt()).is_ok_and(|ways| ways.is_empty())
}

/// The forms of a function's first argument for which it has no equation.
fn uncovered(core: &Core, grammar: &Grammar, language: &Defined) -> Vec<Diagnostic> {
    let signature = core.language.signature();
    let generator = Generator::new(signature, Vocabulary::default());
    let is_in_use = |op: &str| language.host.as_ref().is_none_or(|host| language.covers.contains(&host.feature_of(op)));
    let of_function = |function: &super::grammar::Function| {
        let (sort, equations) = (*function.args.first()?, &core.relations[core.relation_named(function.op)?].rules);
        let takes = |example: &Term, pattern: &Pattern| match pattern {
            Pattern::Bind(_, test) => {
                core.sorts.admits(*test, example, &mut 0, u64::MAX) || *test != Sorts::ANY && example.size() > 1
            }
            Pattern::Node(op, _) => example.args_of(op).is_some(),
            _ => !matches!(example, Term::Node(_)),
        };
        let is_covered = |example: &Term| equations.iter().any(|equation| takes(example, &equation.input.parts()[0]));
        let example = |(op, args): (opsem_core::Name, &[usize])| {
            let simplest = Term::node(op, args.iter().map(|arg| generator.simplest(*arg).pop().unwrap_or_default()));
            let shown = Term::node(
                op,
                args.iter()
                    .map(|arg| Term::node(opsem_signature::op::METAVARIABLE, [Term::Name(signature.sorts[*arg].name)])),
            );
            (!is_covered(&simplest)).then(|| format!("`{}`", signature.show(&shown, Some(sort), Style::Unicode)))
        };
        let missing: Vec<_> = signature
            .constructors(sort)
            .filter(|(op, _)| signature.item_sort(sort).is_none() && is_in_use(op))
            .filter_map(example)
            .collect();
        (!missing.is_empty()).then(|| {
            Diagnostic::new(function.span, format!("no equation of this function covers {}", missing.join(", ")))
        })
    };
    grammar.functions.iter().filter_map(of_function).collect()
}
