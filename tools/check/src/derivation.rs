//! Checking a derivation, from the leaves to the root.

use super::answer::{Content, Line};
use super::{Checker, Mistake, Slip, is_named};
use opsem_notation::{Arrow, Style, Term};
use opsem_rules::{Application, Fact};
use rustc_hash::FxHashMap;

/// A line with its premises.
struct Node<'a> {
    line: &'a Line,
    premises: Vec<usize>,
    /// Whether a `...` stands for further premises.
    is_open: bool,
    /// The results to accept from it: the one written, and the one that follows from its premises.
    results: Vec<Term>,
    /// What judging it has found, on its own line and on those of its premises.
    mistakes: Vec<Mistake>,
}

/// Where the result of a premise comes from.
enum Source {
    /// This node, which is the premise that the rule needs.
    Written(usize),
    /// This node, which stands where the premise with this input should.
    Misfit(usize, Term),
    /// Nowhere: the premise with this input is left out.
    Missing(Term),
}

/// The ways in which the rules can use a node's premises. A fact's note is its place among the sources.
struct Attempts {
    applications: Vec<Application>,
    sources: Vec<Source>,
    /// The nodes that some rule asked for.
    asked: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Reading {
    Strict,
    /// Any branch may be taken.
    Loose,
    /// A premise may be wrong or missing.
    Forgiving,
}

impl Node<'_> {
    fn input(&self) -> Option<&Term> {
        if let Content::Judgment(input, _) = &self.line.content { Some(input) } else { None }
    }

    fn output(&self) -> Option<&Term> {
        if let Content::Judgment(_, output) = &self.line.content { output.as_ref() } else { None }
    }
}

impl Checker<'_> {
    pub(super) fn derivation(&mut self, lines: &[Line]) {
        let (mut nodes, references) = self.tree(lines);
        for index in (0..nodes.len()).rev() {
            if let Some(input) = nodes[index].input().filter(|_| !references.contains_key(&index)).cloned() {
                (nodes[index].results, nodes[index].mistakes) = self.judge(&mut nodes, index, &input);
            }
        }
        if let Some(start) = nodes.first().and_then(Node::input).and_then(|input| self.wrong_start(input)) {
            let found =
                self.misfit(&mut nodes, 0, &start, Slip::WrongStart, "this is not the judgment for the program");
            self.report.is_off_topic =
                self.judge(&mut nodes, 0, &start).1.iter().any(|mistake| mistake.slip != Slip::WrongResult);
            self.report.mistakes.push(found);
        }
        let mut mistakes: Vec<_> = nodes.iter().flat_map(|node| node.mistakes.iter().cloned()).collect();
        for (from, to) in &references {
            let (here, there) = (&nodes[*from], &nodes[*to]);
            let is_blamed = mistakes.iter().any(|mistake| mistake.line == there.line.number);
            if (here.input(), here.output()) != (there.input(), there.output()) && there.input().is_some() && !is_blamed
            {
                let mistake = Mistake::new(
                    here.line.number,
                    Slip::WrongPremise,
                    format!("this is not what line {} derives", there.line.number),
                );
                mistakes.push(Mistake {
                    expected: self.judgment(there.input(), there.output()),
                    found: self.judgment(here.input(), here.output()),
                    ..mistake
                });
            }
        }
        self.report.mistakes.extend(mistakes);
        let blamed: rustc_hash::FxHashSet<_> = self.report.mistakes.iter().map(|mistake| mistake.line).collect();
        let counted = nodes.iter().enumerate().filter(|(index, _)| !references.contains_key(index));
        self.report.written += counted.clone().count();
        self.report.right += counted.filter(|(_, node)| !blamed.contains(&node.line.number)).count();
    }

    /// The nodes in the order of their lines. A premise `by D1` is replaced by the tree labelled `D1` further down;
    /// the map goes from such a premise to that tree.
    fn tree<'a>(&mut self, lines: &'a [Line]) -> (Vec<Node<'a>>, FxHashMap<usize, usize>) {
        let (mut nodes, mut above) = (Vec::<Node>::new(), Vec::<usize>::new());
        // For each label, the premise that refers to it and that one's conclusion.
        let mut waiting = FxHashMap::<&str, (usize, usize)>::default();
        let mut references = FxHashMap::default();
        for line in lines {
            let referrer = line.label.as_deref().and_then(|label| waiting.remove(label));
            while above.pop_if(|parent| referrer.is_some() || nodes[*parent].line.indent >= line.indent).is_some() {}
            let (index, parent) = (nodes.len(), above.last().copied());
            match (&line.content, parent, referrer) {
                (Content::LeftOut, ..) => {
                    parent.into_iter().for_each(|parent| nodes[parent].is_open = true);
                    self.report.stops_early = self.report.stops_early.or(parent.map(|_| line.number));
                    continue;
                }
                (_, _, Some((parent, reference))) => {
                    nodes[parent]
                        .premises
                        .iter_mut()
                        .filter(|premise| **premise == reference)
                        .for_each(|premise| *premise = index);
                    references.insert(reference, index);
                }
                (_, Some(parent), _) => {
                    nodes[parent].premises.push(index);
                    waiting.extend(line.by.as_deref().map(|label| (label, (parent, index))));
                }
                _ if index > 0 => {
                    let message = "this is a premise of nothing: indent each premise below its conclusion";
                    self.report.mistakes.push(Mistake::new(line.number, Slip::ExtraPremise, message));
                }
                _ => {}
            }
            above.push(index);
            nodes.push(Node { line, premises: Vec::new(), is_open: false, results: Vec::new(), mistakes: Vec::new() });
        }
        (nodes, references)
    }

    fn judgment(&self, input: Option<&Term>, output: Option<&Term>) -> Option<String> {
        let is_small = input?.size().saturating_add(output.map_or(0, Term::size)) < 100_000;
        is_small.then(|| self.notation.show_judgment(input.unwrap_or(&Term::Empty), output, Style::Unicode))
    }

    /// Judges a node as if its input were `input`. Returns the results to accept from it, and the mistakes.
    fn judge(&mut self, nodes: &mut [Node], index: usize, input: &Term) -> (Vec<Term>, Vec<Mistake>) {
        let Some(written) = nodes[index].output().cloned() else {
            return (Vec::new(), self.judge_unfinished(nodes, index, input));
        };
        let line = nodes[index].line;
        let mistake = |slip, rule, message: String| Mistake { rule, ..Mistake::new(line.number, slip, message) };
        let fitting = |attempts: &Attempts, nodes: &[Node]| -> Vec<&'static str> {
            attempts
                .applications
                .iter()
                .filter(|application| attempts.slips(application, nodes, index) == Some(0))
                .map(|application| application.rule)
                .collect()
        };
        let mut rules = fitting(&self.attempts(nodes, index, input, Reading::Strict), nodes);
        let attempts = rules.is_empty().then(|| self.attempts(nodes, index, input, Reading::Forgiving));
        rules.extend(attempts.iter().flat_map(|attempts| fitting(attempts, nodes)));
        if let Some(rule) = rules.first() {
            let misnamed = line.by.iter().filter(|by| !rules.iter().any(|rule| is_named(rule, by))).map(|by| Mistake {
                expected: Some(rule.to_string()),
                found: Some(by.clone()),
                ..mistake(
                    Slip::WrongRuleName,
                    Some(*rule),
                    format!("the judgment is right, but its rule is [{rule}], not [{by}]"),
                )
            });
            return (vec![written], misnamed.collect());
        }
        let attempts = attempts.expect("there was no strict fit");
        let found = self.judgment(Some(input), Some(&written));
        let best = attempts
            .applications
            .iter()
            .filter_map(|application| Some((attempts.slips(application, nodes, index)?, application)))
            .min_by_key(|(slips, application)| {
                (
                    *slips,
                    !line.by.iter().any(|by| is_named(application.rule, by)),
                    attempts.remoteness(application, nodes),
                )
            });
        let Some((slips, best)) = best else {
            return (
                vec![written],
                vec![Mistake {
                    found,
                    ..mistake(Slip::NoRule, None, "no rule gives this a result: it is stuck".into())
                }],
            );
        };
        let (rule, results) = (
            best.rule,
            [written.clone()].into_iter().chain(best.output.clone().filter(|output| *output != written)).collect(),
        );
        let whole = |slip, message| Mistake {
            expected: self.judgment(Some(input), best.output.as_ref()),
            found: found.clone(),
            ..mistake(slip, Some(rule), message)
        };
        let wrong_result = whole(Slip::WrongResult, format!("[{rule}] gives another result"));
        let only_has_extras =
            slips + best.premises.len() == nodes[index].premises.len() && best.output.as_ref() == Some(&written);
        let wrong_premises =
            whole(Slip::WrongPremise, format!("the premises are not those that [{rule}] needs for this judgment"));
        if let Some(taken) = fitting(&self.attempts(nodes, index, input, Reading::Loose), nodes)
            .into_iter()
            .find(|taken| *taken != rule && !only_has_extras)
        {
            let message = format!("wrong branch: [{rule}] applies here, not [{taken}]");
            return (results, vec![Mistake { slip: Slip::WrongBranch, message, ..wrong_result }]);
        }
        // Nothing above the root can say that its input is the slip, but several premises that do not fit it do.
        let is_misfit = |premise: &Fact| matches!(attempts.sources[premise.note], Source::Misfit(..));
        if index == 0 && slips > 1 && best.premises.iter().any(is_misfit) && self.start.is_none() {
            return (results, vec![wrong_premises]);
        }
        let mut mistakes = self.premise_mistakes(nodes, index, best, &attempts.sources);
        mistakes.extend((best.output.as_ref() != Some(&written)).then_some(wrong_result));
        (results, mistakes)
    }

    fn premise_mistakes(
        &mut self,
        nodes: &mut [Node],
        index: usize,
        best: &Application,
        sources: &[Source],
    ) -> Vec<Mistake> {
        let (rule, mut unused, mut mistakes) = (best.rule, nodes[index].premises.clone(), Vec::new());
        for premise in &best.premises {
            match &sources[premise.note] {
                Source::Written(node) => unused.retain(|other| other != node),
                Source::Misfit(node, needed) => {
                    unused.retain(|other| other != node);
                    let message = format!("[{rule}] on line {} needs another premise here", nodes[index].line.number);
                    mistakes.push(self.misfit(nodes, *node, needed, Slip::WrongPremise, &message));
                }
                Source::Missing(_) if nodes[index].is_open => {}
                Source::Missing(needed) => mistakes.push(Mistake {
                    expected: self.judgment(Some(needed), Some(&premise.output)),
                    ..Mistake::new(
                        nodes[index].line.number,
                        Slip::MissingPremise,
                        format!("a premise of [{rule}] is missing"),
                    )
                }),
            }
        }
        mistakes.extend(unused.into_iter().map(|extra| Mistake {
            found: self.judgment(nodes[extra].input(), nodes[extra].output()),
            ..Mistake::new(
                nodes[extra].line.number,
                Slip::ExtraPremise,
                format!("this is an extra premise: [{rule}] on line {} does not have it", nodes[index].line.number),
            )
        }));
        mistakes.into_iter().map(|mistake| Mistake { rule: Some(rule), ..mistake }).collect()
    }

    /// The mistake of a node whose input should be `needed`. If its premises fit that better, they are judged by it.
    fn misfit(&mut self, nodes: &mut [Node], index: usize, needed: &Term, slip: Slip, message: &str) -> Mistake {
        if !nodes[index].mistakes.is_empty() && self.may_diagnose() {
            let (_, mistakes) = opsem_core::deep(|| self.judge(nodes, index, needed));
            let elsewhere = |mistakes: &[Mistake]| {
                mistakes.iter().filter(|mistake| mistake.line != nodes[index].line.number).cloned().collect::<Vec<_>>()
            };
            nodes[index].mistakes =
                std::cmp::min_by_key(elsewhere(&mistakes), elsewhere(&nodes[index].mistakes), Vec::len);
        }
        let found = nodes[index].input().and_then(|input| self.show(input));
        Mistake { expected: self.show(needed), found, ..Mistake::new(nodes[index].line.number, slip, message) }
    }

    /// A judgment with `?` for its result: the derivation is stuck here or above, or is left unfinished.
    fn judge_unfinished(&mut self, nodes: &[Node], index: usize, input: &Term) -> Vec<Mistake> {
        let is_stuck_above = nodes[index].premises.iter().any(|premise| nodes[*premise].output().is_none());
        let attempts =
            self.attempts(nodes, index, input, if is_stuck_above { Reading::Strict } else { Reading::Forgiving });
        if !is_stuck_above && attempts.applications.iter().any(|application| application.output.is_some()) {
            self.report.stops_early = Some(nodes[index].line.number);
        }
        let stray = nodes[index]
            .premises
            .iter()
            .find(|premise| nodes[**premise].input().is_some() && !attempts.asked.contains(premise));
        let mistake = |stray: &usize| Mistake {
            found: self.judgment(nodes[*stray].input(), nodes[*stray].output()),
            ..Mistake::new(
                nodes[*stray].line.number,
                Slip::WrongPremise,
                format!("no rule for line {} has this premise", nodes[index].line.number),
            )
        };
        stray.map(mistake).into_iter().collect()
    }

    /// Runs the rules for `input` with the node's premises in place of their own.
    fn attempts(&mut self, nodes: &[Node], index: usize, input: &Term, reading: Reading) -> Attempts {
        let premises = &nodes[index].premises;
        let written = premises.iter().filter_map(|premise| nodes[*premise].input()).chain(nodes[index].output());
        let mut engine = self.engine_between(input, written);
        engine.is_loose = reading == Reading::Loose;
        let (mut sources, mut asked, mut derived) = (Vec::new(), Vec::new(), FxHashMap::<Term, Vec<Term>>::default());
        let applications = engine.applications(input, &mut |_, needed, position| {
            let in_place = premises.get(position).copied();
            let fits = |premise: &usize| nodes[*premise].input() == Some(needed);
            let fitting: Vec<_> = in_place
                .filter(fits)
                .map_or_else(|| premises.iter().copied().filter(fits).take(2).collect(), |premise| vec![premise]);
            let mut offers: Vec<_> =
                fitting.iter().map(|premise| (Source::Written(*premise), nodes[*premise].results.clone())).collect();
            asked.extend(&fitting);
            if reading == Reading::Forgiving
                && (fitting.first() != in_place.as_ref() || offers.iter().all(|(_, results)| results.is_empty()))
            {
                let truth = derived.entry(needed.clone()).or_insert_with(|| self.true_results(needed)).clone();
                offers.extend(in_place.map(|other| match nodes[other].input() {
                    Some(input) if input != needed => {
                        (Source::Misfit(other, needed.clone()), [&nodes[other].results[..], &truth].concat())
                    }
                    _ => (Source::Written(other), truth.clone()),
                }));
                offers.push((Source::Missing(needed.clone()), truth));
            }
            let facts = offers.into_iter().flat_map(|(source, results)| {
                sources.push(source);
                let note = sources.len() - 1;
                results.into_iter().map(move |result| Fact::supplied(result, note))
            });
            Ok(facts.collect())
        });
        self.effort += if reading == Reading::Strict { 0 } else { engine.effort() + 100 };
        Attempts { applications: applications.unwrap_or_default(), sources, asked }
    }

    fn true_results(&mut self, input: &Term) -> Vec<Term> {
        let mut engine = self.engine();
        let facts = self.may_diagnose().then(|| engine.derive(Arrow::Evaluates, input).ok()).flatten();
        self.effort += engine.effort();
        facts.into_iter().flatten().map(|fact| fact.output).take(16).collect()
    }
}

impl Attempts {
    /// How unlike the premises that this needs are those that stand in their place.
    fn remoteness(&self, application: &Application, nodes: &[Node]) -> u32 {
        let misfits = application.premises.iter().filter_map(|premise| match &self.sources[premise.note] {
            Source::Misfit(node, needed) => Some(nodes[*node].input()?.size().abs_diff(needed.size())),
            _ => None,
        });
        misfits.fold(0, u32::saturating_add)
    }

    /// How many things are wrong if this is what the student meant. `None` if it concludes nothing.
    fn slips(&self, application: &Application, nodes: &[Node], index: usize) -> Option<usize> {
        let (node, mut used) = (&nodes[index], Vec::new());
        let mut slips = usize::from(application.output.as_ref()? != node.output()?);
        for source in application.premises.iter().map(|premise| &self.sources[premise.note]) {
            match source {
                Source::Written(premise) | Source::Misfit(premise, _) if used.contains(premise) => return None,
                Source::Written(premise) | Source::Misfit(premise, _) => used.push(*premise),
                Source::Missing(_) => slips += usize::from(!node.is_open),
            }
            slips += usize::from(matches!(source, Source::Misfit(..)));
        }
        Some(slips + node.premises.len() - used.len())
    }
}
