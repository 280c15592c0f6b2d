//! A trace as JSON: the run's own fields, with `trace` or `derivation` before them.

use super::text::Layout;
use super::{MOST_RESULTS, Recorder};
use crate::input::Case;
use crate::report::json::RunJson;
use crate::subject::Subject;
use opsem_core::{Budget, Run};
use opsem_machine::{Observer, Rule, Shape, View};
use opsem_notation::Notation;
use serde_json::{Value, json};
use std::io::{self, Write};

struct Writer<'w> {
    out: &'w mut dyn Write,
    case: &'w Case,
    notation: &'static Notation,
    layout: Layout,
    step: u64,
    paths: usize,
    is_path: bool,
    written: io::Result<usize>,
    /// The offset at which each line of the source starts.
    lines: Vec<usize>,
}

pub fn write(out: &mut dyn Write, subject: &Subject, case: &Case, budget: Budget, layout: Layout) -> io::Result<Run> {
    let Some((shape, notation)) = subject.shape() else { return Ok(subject.run(case, budget, None)) };
    write!(out, "{{\"{}\": [", if shape == Shape::Derivation { "derivation" } else { "trace" })?;
    let lines = case.source.lines().map(|(offset, _)| offset).collect();
    let mut writer =
        Writer { out, case, notation, layout, step: 0, paths: 0, is_path: shape == Shape::Path, written: Ok(0), lines };
    let run = if shape == Shape::Derivation {
        writer.derivation(subject, budget)
    } else {
        subject.run(case, budget, Some(&mut writer))
    };
    writer.written?;
    let fields = serde_json::to_string(&RunJson::new(&subject.name, &run, &case.source))?;
    writeln!(out, "\n], {}", &fields[1..]).map(|()| run)
}

impl Writer<'_> {
    fn item(&mut self, mut item: Value, view: &View) {
        item["line"] = view.span.range().map(|range| self.lines.partition_point(|start| *start <= range.start)).into();
        if let Ok(count) = self.written {
            self.written = write!(self.out, "{}\n  {item}", if count > 0 { "," } else { "" }).map(|()| count + 1);
        }
    }

    fn derivation(&mut self, subject: &Subject, budget: Budget) -> Run {
        let mut recorder = Recorder::new(self.layout.judgments(), false);
        let (run, notation, style) =
            (subject.run(self.case, budget, Some(&mut recorder)), self.notation, self.layout.style);
        for (index, depth) in recorder.roots.iter().flat_map(|root| recorder.walk(*root, |_, _| false)) {
            let node = &recorder.nodes[index];
            let (rule, output) =
                node.conclusion.as_ref().map(|(rule, output)| (rule, notation.show_bare(output, style))).unzip();
            self.item(json!({"depth": depth, "rule": rule, "input": notation.show(&node.input.term, style), "output": output}), &node.input);
        }
        run
    }
}

impl Observer for Writer<'_> {
    fn has_enough(&self) -> bool {
        self.written.is_err() || self.is_path && self.step > *self.layout.steps.end() || self.paths >= MOST_RESULTS
    }

    fn reached(&mut self, rule: Option<Rule>, view: &dyn Fn() -> View) {
        (self.step, self.paths) = if rule.is_some() { (self.step + 1, self.paths) } else { (0, self.paths + 1) };
        if self.layout.steps.contains(&self.step) {
            let view = view();
            self.item(json!({"step": self.step, "rule": rule, "configuration": self.notation.show(&view.term, self.layout.style)}), &view);
        }
    }
}
