//! The page that replays runs side by side. Its markup, style and script are in the files beside this one.

mod data;

use crate::Steps;
use minijinja::value::Value;
use opsem_core::{Budget, Outcome, Run, Verdict};
use opsem_workbench::Case;
use opsem_workbench::Subject;
use opsem_workbench::report::{self, text};
use serde_json::json;
use std::path::Path;

/// How many steps of a run the page holds.
const MOST_STEPS: u64 = 12_000;
const SCRIPT: [&str; 4] =
    [include_str!("terms.js"), include_str!("path.js"), include_str!("tree.js"), include_str!("page.js")];

/// `runs` are the results on `subjects`, which are run once more here to record them.
pub fn page(case: &Case, subjects: &[Subject], runs: &[Run], budget: Budget, steps: Option<Steps>) -> String {
    let (first, last) = steps.map_or((0, u64::MAX), Steps::into_inner);
    let steps = first..=last.min(first.saturating_add(MOST_STEPS));
    let results: Vec<_> = subjects.iter().map(|subject| subject.name.as_str()).zip(runs).collect();
    let ran = subjects.iter().zip(runs).filter(|(_, run)| !matches!(run.outcome, Outcome::NotApplicable(..)));
    let mut tables = data::Tables::new(case);
    let machines: Vec<_> =
        ran.filter_map(|(subject, run)| tables.machine(subject, run, budget, steps.clone())).collect();
    let (verdict, reason) = match runs {
        [only] => {
            (only.outcome.kind(), text::result(only).or(text::reason(&only.outcome, &case.source)).unwrap_or_default())
        }
        _ => (Verdict::of(runs.iter()).name(), text::verdict_reason(&results, Verdict::of(runs.iter()))),
    };
    let row = |(name, run): &text::Named| {
        let result = text::reason(&run.outcome, &case.source).or(text::result(run)).unwrap_or_default();
        [name.to_string(), text::outcome(run), report::grouped(run.steps), report::clipped(&result, 200)]
    };
    let shared = runs.iter().find(|run| run.outcome.is_decided()).and_then(text::result).filter(|_| verdict == "agree");
    let context = minijinja::context! {
        title => Path::new(&case.source.name).file_name().map_or("counterexample".into(), |name| name.to_string_lossy().into_owned()),
        verdict,
        reason => report::clipped(&shared.map_or(reason.clone(), |result| format!("{reason}: {result}")), 200),
        results => results.iter().map(row).collect::<Vec<_>>(),
        differences => text::differences(&results),
        style => Value::from_safe_string(include_str!("page.css").into()),
        script => Value::from_safe_string(SCRIPT.concat()),
        // In JSON `<` occurs only within strings, where this spelling cannot end the element.
        data => Value::from_safe_string(json!({"machines": machines, "tables": tables.json()}).to_string().replace('<', "\\u003c")),
    };
    minijinja::Environment::new()
        .render_named_str("page.html", include_str!("page.html"), context)
        .expect("the template is tested")
}
