//! Sorts that are written with the forms of another, such as values and evaluation contexts.

use crate::declare::constructor_named;
use crate::{Alternative, Kind, Parser, Role, Signature, SortId, Text, op};
use opsem_core::Diagnostic;
use opsem_term::Term;

impl Signature {
    /// Makes each production whose alternatives are all phrases of another sort a part of that sort.
    pub(crate) fn find_parts(&mut self, alternatives: &[(SortId, Text)]) -> Result<(), Diagnostic> {
        let mut productions: Vec<_> = alternatives.iter().map(|(sort, _)| *sort).collect();
        productions.dedup();
        for &whole in &productions {
            let has_forms =
                |sort: &SortId| self.forms.iter().any(|form| form.sort == *sort && form.role == Role::Constructor);
            let names_a_constructor = |sort: &SortId| {
                alternatives.iter().any(|(own, text)| own == sort && constructor_named(*text).is_some())
            };
            let is_candidate = |sort: &SortId| {
                has_forms(sort)
                    && !names_a_constructor(sort)
                    && !self.listed(whole).contains(sort)
                    && !self.listed(*sort).contains(&whole)
            };
            let mut parts: Vec<_> =
                productions.iter().copied().filter(|sort| has_forms(&whole) && is_candidate(sort)).collect();
            if parts.is_empty() {
                continue;
            }
            // Parts may refer to each other, so all are assumed to be parts until one of their alternatives does not fit.
            let readings = loop {
                let mut parser = Parser::assuming(self, whole, parts.clone());
                let mut readings = Vec::new();
                let before = parts.len();
                let assumed = parts.clone();
                // A sort is not a part of another by virtue of its own forms.
                let is_borrowed = |term: &Term| {
                    let mut constructors = term
                        .subterms()
                        .filter_map(Term::shape)
                        .map(|(op, _)| op)
                        .filter(|op| *op != op::HOLE && !op.starts_with('$'));
                    constructors.all(|op| self.forms_of(op.into()).any(|form| !assumed.contains(&form.sort)))
                };
                parts.retain(|part| {
                    let texts = alternatives.iter().filter(|(sort, _)| sort == part);
                    texts.into_iter().all(|(_, text)| {
                        parser
                            .parse(*text, whole)
                            .ok()
                            .filter(is_borrowed)
                            .map(|term| readings.push((*part, term)))
                            .is_some()
                    })
                });
                if parts.len() == before {
                    break readings;
                }
            };
            for part in &parts {
                let terms: Vec<_> = readings.iter().filter(|(sort, _)| sort == part).map(|(_, term)| term).collect();
                let alternatives = terms.into_iter().map(|term| self.alternative(term, whole)).collect();
                (self.sorts[*part].kind, self.sorts[*part].parent) = (Kind::Union(alternatives), Some(whole));
                self.forms.retain(|form| form.sort != *part || form.role != Role::Constructor);
            }
            if !parts.is_empty() {
                self.finish();
            }
        }
        for &sort in &productions {
            match (self.hole_sort(sort), self.sorts[sort].parent) {
                (Some(hole), Some(whole)) => {
                    _ = self.add_template(op::PLUG, whole, &["_", "[", "_", "]"], &[sort, hole], Role::Meta)
                }
                (_, None) if self.forms.iter().any(|form| form.sort == sort && form.op == op::HOLE) => {
                    let (_, text) = alternatives.iter().find(|(own, _)| *own == sort).expect("it is a production");
                    let message = format!(
                        "{} has a hole, but its alternatives are not all phrases of one other sort",
                        self.sorts[sort].name
                    );
                    return Err(text
                        .error(message)
                        .help("write each as the grammar has that form, with the context in one slot"));
                }
                _ => {}
            }
        }
        self.finish();
        Ok(())
    }

    /// A phrase as an alternative. Each compound argument gets a sort of its own.
    fn alternative(&mut self, term: &Term, whole: SortId) -> Alternative {
        let sorts = self.child_sorts(term, whole).unwrap_or_default();
        match (term, term.shape()) {
            (_, Some((op::METAVARIABLE, [Term::Name(word)]))) => {
                Alternative::Sort(self.metavariable(word).map_or(whole, |(sort, ..)| sort))
            }
            (_, Some((op::DOTS, [first, _]))) => {
                let item = self.sort_of_phrase(first, self.item_sort(whole).unwrap_or(whole));
                let separator =
                    if let Kind::List { separator, .. } = self.sorts[whole].kind { separator } else { None };
                Alternative::Sort(self.add_part("a sequence", Kind::List { item, separator }, whole))
            }
            (Term::Node(node), _) => Alternative::Node(
                node.op,
                node.args.iter().zip(sorts).map(|(arg, slot)| self.sort_of_phrase(arg, slot)).collect(),
            ),
            _ => Alternative::Sort(Signature::INTEGER),
        }
    }

    fn sort_of_phrase(&mut self, term: &Term, slot: SortId) -> SortId {
        match self.alternative(term, slot) {
            Alternative::Sort(sort) => sort,
            node => self.add_part(&self.describe(slot), Kind::Union(vec![node]), slot),
        }
    }

    fn add_part(&mut self, name: &str, kind: Kind, whole: SortId) -> SortId {
        let sort = self.add_sort(name, kind);
        self.sorts[sort].parent = Some(self.written_as(whole));
        self.finish();
        sort
    }

    /// The sort of what fills the hole, if this is a sort of contexts.
    pub fn hole_sort(&self, context: SortId) -> Option<SortId> {
        self.sorts[context].parent?;
        let has_hole = |sort: &SortId| matches!(&self.sorts[*sort].kind, Kind::Union(all) if all.contains(&Alternative::Node(op::HOLE.into(), Vec::new())));
        (0..self.sorts.len())
            .filter(has_hole)
            .find(|sort| self.reaches(context, *sort) && !self.reaches(self.written_as(context), *sort))
            .map(|sort| self.written_as(sort))
    }
}
