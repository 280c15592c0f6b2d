//! Checking a trace.

use super::answer::{Content, Line};
use super::{Checker, Mistake, Slip, is_named};
use crate::report::counted;
use opsem_machine::Proof;
use opsem_notation::{Arrow, CONTEXT, Term};
use opsem_rules::Fact;
use rustc_hash::FxHashSet;

/// How far ahead to look for a configuration that the student jumped to.
const MOST_SKIPPED: usize = 300;

impl Checker<'_> {
    pub(super) fn trace(&mut self, lines: &[Line]) {
        // Where the student may be: at what they wrote, or at what they should have written.
        let mut places: Vec<Term> = Vec::new();
        let mut follows_gap = false;
        for (index, line) in lines.iter().enumerate() {
            self.report.written += usize::from(index > 0 && !matches!(line.content, Content::LeftOut));
            places = match &line.content {
                Content::LeftOut => {
                    (follows_gap, self.report.stops_early) =
                        (true, self.report.stops_early.or((index + 1 < lines.len()).then_some(line.number)));
                    continue;
                }
                Content::Configuration(written) if index == 0 => self.first(line, written),
                Content::Configuration(written) => self.next(line, &places, written, follows_gap),
                _ if index == 0 => self
                    .start
                    .iter()
                    .filter(|start| start.subterms().all(|term| term.args_of("*") != Some(&[])))
                    .cloned()
                    .collect(),
                _ => places
                    .iter()
                    .flat_map(|place| self.successors(place, place, false))
                    .map(|fact| fact.output)
                    .take(8)
                    .collect(),
            };
            follows_gap = false;
            // Nothing but a wrong first line has been seen if the second one goes on from it alone.
            if index == 1 && self.report.is_off_topic {
                let true_start = lines[0].configuration().and_then(|written| self.wrong_start(written));
                self.report.is_off_topic = !true_start.zip(line.configuration()).is_some_and(|(start, second)| {
                    self.successors(&start, second, false).iter().any(|fact| fact.output == *second)
                });
            }
        }
        let goes_on = |place: &Term| !self.successors(place, place, false).is_empty();
        if !places.is_empty() && places.iter().all(goes_on) {
            self.report.stops_early =
                lines.iter().rfind(|line| !matches!(line.content, Content::LeftOut)).map(|line| line.number);
        }
    }

    fn first(&mut self, line: &Line, written: &Term) -> Vec<Term> {
        if let Some(start) = self.wrong_start(written) {
            let mistake = Mistake::new(line.number, Slip::WrongStart, "this is not where the program starts");
            self.report.mistakes.push(Mistake { expected: self.show(&start), found: self.show(written), ..mistake });
            self.report.is_off_topic = true;
            return vec![written.clone(), start];
        }
        if self.successors(written, written, false).is_empty()
            && !self.is_final(written)
            && !self.semantics.could_be_configuration(written)
        {
            let mistake = Mistake::new(line.number, Slip::Unreadable, "this is not a configuration of this machine");
            self.report.mistakes.push(Mistake { found: self.show(written), ..mistake });
            return Vec::new();
        }
        vec![written.clone()]
    }

    /// Judges one step, and returns where the student may be after it.
    fn next(&mut self, line: &Line, places: &[Term], written: &Term, follows_gap: bool) -> Vec<Term> {
        let Some(last) = places.first() else { return vec![written.clone()] };
        // `ρ ⊢ e → e'` need not repeat its context.
        let written = &match (last.args_of(CONTEXT), written.args_of(CONTEXT)) {
            (Some([context, _]), None) => Term::node(CONTEXT, [context.clone(), written.clone()]),
            _ => written.clone(),
        };
        let successors: Vec<_> = places.iter().flat_map(|place| self.successors(place, written, false)).collect();
        let mut fitting = successors.iter().filter(|fact| fact.output == *written).peekable();
        let mistake = |slip, message: String| Mistake::new(line.number, slip, message);
        if let Some(rule) = fitting.peek().map(|fact| fact.rule) {
            match line
                .by
                .as_ref()
                .filter(|by| !fitting.any(|fact| fact.proof.as_deref().is_some_and(|proof| uses(proof, by))))
            {
                None => self.report.right += 1,
                Some(by) => {
                    let mistake = mistake(
                        Slip::WrongRuleName,
                        format!("the step is right, but its rule is [{rule}], not [{by}]"),
                    );
                    self.report.mistakes.push(Mistake {
                        rule: Some(rule),
                        expected: Some(rule.into()),
                        found: Some(by.clone()),
                        ..mistake
                    });
                }
            }
            return vec![written.clone()];
        }
        // Of several permitted steps, the student probably meant the one that looks most like theirs.
        let text = self.show(written).unwrap_or_default();
        let nearest = successors
            .iter()
            .take(16)
            .min_by_key(|fact| super::render::distance(&self.show(&fact.output).unwrap_or_default(), &text));
        let Some(expected) = nearest else {
            let mistake = match self.is_final(last) {
                true => mistake(
                    Slip::AfterTheEnd,
                    "the configuration before this one is final, so the trace ends there".into(),
                ),
                false => mistake(
                    Slip::NoRule,
                    "no rule applies to the configuration before this one, so the trace ends there".into(),
                ),
            };
            self.report.mistakes.push(Mistake { found: Some(text), ..mistake });
            return vec![written.clone()];
        };
        let rule = expected.rule;
        let other_branch = places
            .iter()
            .flat_map(|place| self.successors(place, written, true))
            .find(|fact| fact.output == *written && fact.rule != rule);
        let mistake = match (other_branch, self.distance(&successors, written)) {
            (_, Some(_)) if follows_gap => return vec![written.clone()],
            (Some(taken), _) => {
                mistake(Slip::WrongBranch, format!("wrong branch: [{rule}] applies here, not [{}]", taken.rule))
            }
            (None, Some(skipped)) => mistake(
                Slip::SkippedSteps,
                format!("this skips {}; the next one is by [{rule}]", counted(skipped, "step")),
            ),
            (None, None) => mistake(Slip::WrongResult, format!("[{rule}] gives another configuration")),
        };
        self.report.mistakes.push(Mistake {
            rule: Some(rule),
            expected: self.show(&expected.output),
            found: Some(text),
            ..mistake
        });
        vec![written.clone(), expected.output.clone()]
    }

    fn successors(&self, place: &Term, written: &Term, is_loose: bool) -> Vec<Fact> {
        let mut engine = self.engine_between(place, [written]);
        (engine.records, engine.is_loose) = (true, is_loose);
        engine.solve(Arrow::Step, place).map(|facts| facts.into_vec()).unwrap_or_default()
    }

    fn is_final(&self, configuration: &Term) -> bool {
        matches!(self.engine().result(configuration), Ok(Some(_)))
    }

    /// How many configurations lie on the shortest way from the last line to `written`, if there is a way.
    fn distance(&mut self, successors: &[Fact], written: &Term) -> Option<usize> {
        let mut frontier: Vec<_> = successors.iter().map(|fact| fact.output.clone()).collect();
        let mut seen = FxHashSet::default();
        for skipped in 1..=MOST_SKIPPED {
            self.effort += frontier.iter().map(|place| u64::from(place.size().min(1000))).sum::<u64>();
            let next = frontier
                .iter()
                .filter(|_| self.may_diagnose())
                .flat_map(|place| self.successors(place, written, false));
            frontier = next.map(|fact| fact.output).filter(|place| seen.insert(place.clone())).take(200).collect();
            if frontier.contains(written) {
                return Some(skipped);
            }
        }
        None
    }
}

impl Line {
    fn configuration(&self) -> Option<&Term> {
        if let Content::Configuration(term) = &self.content { Some(term) } else { None }
    }
}

/// Whether a step is by the rule `name`, or passes on a step that is.
fn uses(proof: &Proof, name: &str) -> bool {
    let is_step = |premise: &&std::rc::Rc<Proof>| {
        premise.input.term.args_of(CONTEXT).is_some() == proof.input.term.args_of(CONTEXT).is_some()
    };
    proof.conclusion.as_ref().is_some_and(|(rule, _)| is_named(rule, name))
        || proof.premises.iter().filter(is_step).any(|premise| opsem_core::deep(|| uses(premise, name)))
}
