//! Keeping a run in memory, for the views that need all of it.

use super::{MOST_RESULTS, Steps};
use opsem_machine::{Observer, Rule, View};
use opsem_notation::{Term, narrow};

/// A judgment of a derivation.
pub struct Node {
    pub input: View,
    /// `None` if the derivation stopped before this had a result.
    pub conclusion: Option<(Rule, Term)>,
    pub premises: Vec<usize>,
    /// Whether it has premises beyond the steps that were asked for.
    pub is_cut: bool,
}

enum Open {
    /// With the rule, once it is known that the next premise gives the result.
    Kept(usize, Option<Rule>),
    Skipped,
}

pub struct Recorder {
    steps: Steps,
    /// How many steps or judgments have gone by.
    seen: u64,
    open: Vec<Open>,
    pub definitions: Vec<(Term, Term)>,
    /// For a small-step machine: each configuration, with the rule that led to it.
    pub paths: Vec<Vec<(Option<Rule>, View)>>,
    /// For a big-step machine: the judgments, each before its premises, and those that are no premise.
    pub nodes: Vec<Node>,
    pub roots: Vec<usize>,
    /// Whether the run went on after the last step that was kept.
    pub is_cut: bool,
    /// Whether a small-step run should stop there.
    stops: bool,
}

impl Recorder {
    pub fn new(steps: Steps, stops: bool) -> Recorder {
        let (open, definitions, paths, nodes, roots) = Default::default();
        Recorder { steps, seen: 0, open, definitions, paths, nodes, roots, is_cut: false, stops }
    }

    /// The first configuration, or the input of the first judgment.
    pub fn first(&self) -> Option<&Term> {
        let view = self.paths.first().and_then(|path| path.first()).map(|(_, view)| view);
        view.or(self.nodes.first().map(|root| &root.input)).map(|view| &view.term)
    }

    /// The terms in which to look for code to abbreviate.
    pub fn programs(&self) -> impl Iterator<Item = &Term> {
        self.definitions.iter().map(|(_, definition)| definition).chain(self.first())
    }

    /// The judgments from `root` on, each before its premises and with its depth. The premises of a judgment for
    /// which `stops` holds are left out.
    pub fn walk(&self, root: usize, stops: impl Fn(usize, usize) -> bool) -> impl Iterator<Item = (usize, usize)> {
        let mut pending = vec![(root, 0)];
        std::iter::from_fn(move || {
            let (node, depth) = pending.pop()?;
            pending.extend(
                self.nodes[node]
                    .premises
                    .iter()
                    .rev()
                    .filter(|_| !stops(node, depth))
                    .map(|premise| (*premise, depth + 1)),
            );
            Some((node, depth))
        })
    }
}

impl Observer for Recorder {
    fn has_enough(&self) -> bool {
        self.stops && self.is_cut && self.nodes.is_empty() || self.paths.len() + self.roots.len() >= MOST_RESULTS
    }

    fn given(&mut self, name: &Term, definition: &Term) {
        self.definitions.push((name.clone(), definition.clone()));
    }

    fn reached(&mut self, rule: Option<Rule>, view: &dyn Fn() -> View) {
        self.seen = if rule.is_some() { self.seen + 1 } else { 0 };
        self.is_cut |= self.seen > *self.steps.end();
        if self.seen == *self.steps.start() {
            self.paths.push(vec![(None, view())]);
        } else if let Some(path) = self.paths.last_mut().filter(|_| self.steps.contains(&self.seen)) {
            path.push((rule, view()));
        }
    }

    fn open(&mut self, view: &dyn Fn() -> View) {
        self.seen += 1;
        let parent = if let Some(Open::Kept(parent, _)) = self.open.last() { Some(*parent) } else { None };
        if !self.steps.contains(&self.seen) {
            parent.into_iter().for_each(|parent| self.nodes[parent].is_cut = true);
            self.is_cut |= self.seen > *self.steps.end();
            return self.open.push(Open::Skipped);
        }
        let index = self.nodes.len();
        parent.map_or(&mut self.roots, |parent| &mut self.nodes[parent].premises).push(index);
        self.nodes.push(Node { input: view(), conclusion: None, premises: Vec::new(), is_cut: false });
        self.open.push(Open::Kept(index, None));
    }

    fn close(&mut self, rule: Rule, result: &dyn Fn() -> Term) {
        let mut built = None;
        let mut closing = self.open.pop();
        while let Some(open) = closing {
            if let Open::Kept(index, own_rule) = open {
                let node = &mut self.nodes[index];
                node.conclusion = Some((
                    own_rule.unwrap_or(rule),
                    narrow(&node.input.term, built.get_or_insert_with(result).clone()),
                ));
            }
            closing = self.open.pop_if(|open| matches!(open, Open::Kept(_, Some(_))));
        }
    }

    fn close_with_next(&mut self, rule: Rule) {
        match self.open.last_mut() {
            Some(Open::Kept(_, waiting)) => *waiting = Some(rule),
            _ => drop(self.open.pop()),
        }
    }
}
