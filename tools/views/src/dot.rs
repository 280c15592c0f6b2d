//! The graph of a run's transitions, for Graphviz.

use opsem_machine::Syntax;
use opsem_machine::{Observer, Rule, View};
use std::fmt::Write;

/// Graphviz takes minutes over many more, and nobody could read them.
const MOST_NODES: usize = 300;
const WIDEST_LABEL: usize = 90;

pub struct Graph<'s> {
    syntax: &'s dyn Syntax,
    /// Each label, and whether the configuration is final.
    nodes: Vec<(String, bool)>,
    edges: Vec<(usize, Rule, usize)>,
    is_search: bool,
}

impl<'s> Graph<'s> {
    pub fn new(syntax: &'s dyn Syntax) -> Self {
        Graph { syntax, nodes: Vec::new(), edges: Vec::new(), is_search: false }
    }

    /// `ends` says that the last configuration of a deterministic run is final.
    pub fn dot(mut self, ends: bool) -> String {
        self.nodes.last_mut().filter(|_| !self.is_search).into_iter().for_each(|(_, is_final)| *is_final = ends);
        let mut text = String::from("digraph run {\n  node [shape=box, style=rounded, fontname=\"DejaVu Sans\"];\n");
        text += "  edge [fontname=\"DejaVu Sans\", fontsize=10, color=gray40];\n";
        let mut goes_on = vec![false; self.nodes.len()];
        self.edges.iter().for_each(|(from, ..)| goes_on[*from] = true);
        for (number, (label, is_final)) in self.nodes.iter().enumerate() {
            let look = match (is_final, goes_on[number]) {
                (true, _) => ", peripheries=2, style=\"rounded,filled\", fillcolor=\"#d8f3dc\"",
                (false, false) => ", style=\"rounded,dashed\", fontcolor=gray40",
                (false, true) => {
                    if number == 0 {
                        ", penwidth=2"
                    } else {
                        ""
                    }
                }
            };
            let _ = writeln!(text, "  {number} [label={}{look}];", quoted(label));
        }
        for (from, rule, to) in &self.edges {
            let _ =
                writeln!(text, "  {from} -> {} [label={}];", to.min(&self.nodes.len()), quoted(&format!(" {rule} ")));
        }
        if self.edges.iter().any(|(.., to)| *to >= self.nodes.len()) {
            let _ =
                writeln!(text, "  {0} [label=\"cut after {0} configurations\", shape=plaintext];", self.nodes.len());
        }
        text + "}\n"
    }
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"))
}

impl Observer for Graph<'_> {
    fn has_enough(&self) -> bool {
        self.nodes.len() >= MOST_NODES
    }

    fn discovered(&mut self, _: usize, is_final: bool, view: &dyn Fn() -> View) {
        self.is_search = true;
        self.nodes.push((self.syntax.show_short(&view().term, WIDEST_LABEL), is_final));
    }

    fn transition(&mut self, from: usize, rule: Rule, to: usize) {
        self.edges.push((from, rule, to));
    }

    fn reached(&mut self, rule: Option<Rule>, view: &dyn Fn() -> View) {
        if !self.is_search {
            self.edges.extend(rule.map(|rule| (self.nodes.len() - 1, rule, self.nodes.len())));
            self.nodes.push((self.syntax.show_short(&view().term, WIDEST_LABEL), false));
        }
    }
}
