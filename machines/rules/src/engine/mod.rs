//! Applying rules to a term.
//!
//! Every rule that matches is tried, so that two which disagree are noticed. The rules tried on one input share the
//! premises that they have in common.

mod build;
mod explain;

use crate::Semantics;
use crate::pattern::Pattern;
use crate::semantics::{Action, Rule};
use build::Why;
use opsem_core::limits::{STATES, TERM_NODES};
use opsem_core::{Budget, Headroom, Limit, Meter, Outcome, Span, Value, deep};
use opsem_machine::{Proof, View};
use opsem_notation::{Arrow, CONTEXT, TUPLE, Term, is_abrupt, narrow, widen};
use smallvec::SmallVec;
use std::rc::Rc;

/// Why the engine gave up.
pub type Halt = Box<Outcome>;

/// A result for some input.
#[derive(Clone)]
pub struct Fact {
    pub output: Term,
    /// The rule that gave it. For a step, that is the innermost one.
    pub rule: &'static str,
    /// The derivation, if the engine records them.
    pub proof: Option<Rc<Proof>>,
    /// Free for whoever supplies premises, to recognize them by.
    pub note: usize,
    is_step: bool,
}

impl Fact {
    pub fn supplied(output: Term, note: usize) -> Fact {
        Fact { output, rule: "", proof: None, note, is_step: false }
    }
}

pub type Facts = SmallVec<[Fact; 1]>;

/// One way in which a rule applies.
pub struct Application {
    pub rule: &'static str,
    /// `None` if the rule gets no further than these premises.
    pub output: Option<Term>,
    pub premises: Vec<Fact>,
    /// Whether the last premise has a result that the rule cannot use.
    ends_in_mismatch: bool,
}

/// Supplies the results of a premise, given its input and its position in the rule.
pub type Premises<'p, 's> = dyn FnMut(&mut Engine<'s>, &Term, usize) -> Result<Vec<Fact>, Halt> + 'p;

/// The rest of a rule, given the result of a premise.
type Then<'t, 's> = dyn FnMut(&mut Engine<'s>, &mut Goal<'_, '_, 's>, Term) -> Result<(), Halt> + 't;

pub struct Engine<'s> {
    semantics: &'s Semantics,
    /// What `given(f)` looks up.
    pub definitions: Term,
    /// Whether facts come with derivations.
    pub records: bool,
    /// When checking an answer, the names that it may be using for a fresh address. Then rules may also disagree.
    pub fresh_names: Option<Vec<Term>>,
    /// Whether to take a branch whatever its condition says.
    pub is_loose: bool,
    /// The highest address in use.
    pub last_address: u64,
    pub(crate) meter: Meter,
    /// The rules that have been applied, if anyone wants to know.
    pub(crate) fired: Option<Vec<&'static str>>,
    /// Whether the program is machine code already, so that `⟦·⟧` changes nothing.
    pub(crate) is_code: bool,
    /// How far the last input without a result got.
    failure: Option<Rc<Failure>>,
    /// The metavariables of all rules being tried, up to `top`. What lies above is left to be overwritten.
    slots: Vec<Term>,
    top: usize,
    why: Why,
    /// The source phrase that is being translated.
    span: Span,
    work: u64,
    next_check: u64,
    headroom: Headroom,
    /// An input further up in the derivation. Meeting it again means that there is no derivation.
    landmark: Term,
    depth: u64,
}

/// An input without a result.
struct Failure {
    input: Term,
    arrow: Arrow,
    miss: Option<Miss>,
}

/// How far a rule got.
struct Miss {
    rule: usize,
    step: usize,
    /// Twice the number of premises that hold, and one more if a condition failed after them.
    progress: usize,
    premises: Vec<Fact>,
    why: Why,
    inner: Option<Rc<Failure>>,
}

/// The search for the results of one input.
struct Goal<'g, 'p, 's> {
    input: &'g Term,
    arrow: Arrow,
    facts: Facts,
    /// The premises that hold so far, of the rule being tried.
    trail: Vec<Fact>,
    asked: Vec<(Arrow, Term, Facts, Option<Rc<Failure>>)>,
    miss: Option<Miss>,
    /// Whether some rule has this very judgment as a premise.
    is_recursive: bool,
    /// When checking an answer: where premises come from, and each way in which a rule applies.
    outside: Option<(&'g mut Premises<'p, 's>, &'g mut Vec<Application>)>,
}

impl<'s> Engine<'s> {
    pub fn new(semantics: &'s Semantics, budget: Budget) -> Self {
        Engine {
            semantics,
            definitions: Term::Empty,
            records: false,
            fresh_names: None,
            is_loose: false,
            last_address: 0,
            meter: Meter::new(budget),
            fired: None,
            is_code: false,
            failure: None,
            slots: Vec::new(),
            top: 0,
            why: Why::False,
            span: Span::NONE,
            work: 0,
            next_check: 0,
            headroom: Headroom::default(),
            landmark: Term::Empty,
            depth: 0,
        }
    }

    /// The work done so far, in steps and nodes.
    pub fn effort(&self) -> u64 {
        self.work + self.meter.steps()
    }

    /// All results of `input`.
    #[inline]
    pub fn solve(&mut self, arrow: Arrow, input: &Term) -> Result<Facts, Halt> {
        let mut goal = Goal::new(arrow, input);
        let mut result = self.try_rules(&mut goal);
        let mut known = 0;
        // The least fixed point, for a judgment that is its own premise.
        while goal.is_recursive && result.is_ok() && std::mem::replace(&mut known, goal.facts.len()) < goal.facts.len()
        {
            result = self.try_rules(&mut goal);
        }
        if result.is_err() || goal.facts.is_empty() {
            self.failure = Some(Rc::new(Failure { input: input.clone(), arrow, miss: goal.miss }));
        }
        result.map(|()| goal.facts)
    }

    /// Each way in which a rule concludes something about `input`, if its premises have the results that `premises`
    /// gives. Also each way in which a rule is stuck.
    pub fn applications(&mut self, input: &Term, premises: &mut Premises<'_, 's>) -> Result<Vec<Application>, Halt> {
        let mut applications = Vec::new();
        self.try_rules(&mut Goal {
            outside: Some((premises, &mut applications)),
            ..Goal::new(Arrow::Evaluates, input)
        })?;
        Ok(applications)
    }

    #[inline(always)]
    fn try_rules(&mut self, goal: &mut Goal<'_, '_, 's>) -> Result<(), Halt> {
        let (semantics, base) = (self.semantics, self.top);
        self.charge(1)?;
        let index = &semantics.indexes[goal.arrow as usize];
        let all = self.is_loose.then(|| {
            (0..semantics.rules.len()).filter(|rule| semantics.rules[*rule].arrow == goal.arrow).collect::<Vec<_>>()
        });
        for &number in all.as_deref().unwrap_or_else(|| index.candidates(goal.input)) {
            let rule = &semantics.rules[number];
            self.make_room(base, rule);
            if self.matches(&rule.input, goal.input, base) {
                self.go_on(goal, number, 0, base)?;
            }
        }
        self.top = base;
        if semantics.propagates && (goal.facts.is_empty() || goal.outside.is_some()) {
            self.propagate(goal)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn make_room(&mut self, base: usize, rule: &Rule) {
        self.top = base + rule.metavariables.len();
        if self.slots.len() < self.top {
            self.slots.resize(self.top + 16, Term::Empty);
        }
    }

    #[inline(always)]
    fn matches(&mut self, pattern: &Pattern, term: &Term, base: usize) -> bool {
        if self.is_loose {
            pattern.matches_loosely(term, &mut self.slots[base..])
        } else {
            pattern.matches(term, &mut self.slots[base..])
        }
    }

    /// Goes through a rule from step `from` to its conclusion.
    fn go_on(&mut self, goal: &mut Goal<'_, '_, 's>, number: usize, from: usize, base: usize) -> Result<(), Halt> {
        let rule = &self.semantics.rules[number];
        for (at, step) in rule.steps.iter().enumerate().skip(from) {
            match &step.action {
                Action::Premise(..) => return self.premise(goal, number, at, base),
                Action::Fresh(..) => return self.fresh(goal, number, at, base),
                condition if self.holds(condition, base)? => {}
                _ => return self.missed(goal, (number, at), 1, None),
            }
        }
        match self.build(&rule.output, base)? {
            Some(output) => self.conclude(goal, Some(rule), output),
            None => self.missed(goal, (number, rule.steps.len()), 1, None),
        }
    }

    #[inline(never)]
    fn premise(&mut self, goal: &mut Goal<'_, '_, 's>, number: usize, at: usize, base: usize) -> Result<(), Halt> {
        let Action::Premise(arrow, input, pattern) = &self.semantics.rules[number].steps[at].action else {
            unreachable!("the caller looked")
        };
        let Some(input) = self.build(input, base)? else { return self.missed(goal, (number, at), 1, None) };
        let mut then = |this: &mut Self, goal: &mut Goal<'_, '_, 's>, output: Term| {
            if this.matches(pattern, &output, base) {
                return this.go_on(goal, number, at + 1, base);
            }
            this.why = Why::Mismatch(output);
            this.missed(goal, (number, at), 0, None)
        };
        if let Some([context, subject]) = input.args_of(CONTEXT)
            && let Some([phrases]) = subject.args_of("each")
        {
            return self.each(goal, (number, at), (context, phrases, Term::Empty), &mut then);
        }
        let wants_state = *arrow == Arrow::Evaluates
            && matches!(pattern, Pattern::Node(op, parts) if *op == TUPLE && parts.len() == 2);
        self.with_results(goal, (number, at), (*arrow, &input, wants_state), &mut then)
    }

    /// Goes on by `then` with each result of one premise. A result without a state gets that of the input, if wanted.
    #[inline(always)]
    fn with_results(
        &mut self,
        goal: &mut Goal<'_, '_, 's>,
        place: (usize, usize),
        (arrow, input, wants_state): (Arrow, &Term, bool),
        then: &mut Then<'_, 's>,
    ) -> Result<(), Halt> {
        let (facts, failure) = self.ask(goal, arrow, input).inspect_err(|_| {
            let (premises, inner) = (goal.trail.clone(), self.failure.take());
            goal.miss = Some(Miss { rule: place.0, step: place.1, progress: 0, premises, why: Why::False, inner });
        })?;
        if facts.is_empty() {
            return self.missed(goal, place, 1, failure);
        }
        for fact in facts {
            let output = if wants_state { widen(input, &fact.output) } else { fact.output.clone() };
            goal.trail.push(Fact { is_step: arrow == Arrow::Step, ..fact });
            then(self, goal, output)?;
            goal.trail.pop();
        }
        Ok(())
    }

    /// `…, M ⊢ each(A) ⇒ V, M'`: one premise for each phrase of a list, each in the state that the one before left.
    fn each(
        &mut self,
        goal: &mut Goal<'_, '_, 's>,
        place: (usize, usize),
        (context, phrases, done): (&Term, &Term, Term),
        then: &mut Then<'_, 's>,
    ) -> Result<(), Halt> {
        let input =
            Term::node(CONTEXT, [context.clone(), phrases.split().map_or(Term::Empty, |(first, _)| first.clone())]);
        let Some((_, rest)) = phrases.split() else {
            return then(
                self,
                goal,
                widen(&input, &Term::list(done.items().cloned().collect::<Vec<_>>().into_iter().rev())),
            );
        };
        self.with_results(goal, place, (Arrow::Evaluates, &input, true), &mut |this, goal, output| match output
            .args_of(TUPLE)
        {
            Some([value, state]) if !is_abrupt(value) => {
                let last = context.children().len().saturating_sub(1);
                let context = context.args_of(TUPLE).map_or(state.clone(), |_| {
                    context.map_children(|i, part| if i == last { state } else { part }.clone())
                });
                let next = (&context, rest.unwrap_or(&Term::Empty), Term::concat(value.clone(), done.clone()));
                if this.headroom.is_low() {
                    this.on_more_stack(|this| this.each(goal, place, next, then))
                } else {
                    this.each(goal, place, next, then)
                }
            }
            _ => {
                this.why = Why::Mismatch(output);
                this.missed(goal, place, 0, None)
            }
        })
    }

    fn ask(
        &mut self,
        goal: &mut Goal<'_, '_, 's>,
        arrow: Arrow,
        input: &Term,
    ) -> Result<(Facts, Option<Rc<Failure>>), Halt> {
        if let Some((premises, _)) = &mut goal.outside {
            return Ok((premises(self, input, goal.trail.len())?.into(), None));
        } else if self.semantics.is_nondeterministic && arrow == goal.arrow && input == goal.input {
            goal.is_recursive = true;
            return Ok((goal.facts.clone(), None));
        } else if let Some((.., facts, failure)) =
            goal.asked.iter().rev().take(16).find(|(a, asked, ..)| *a == arrow && asked == input)
        {
            return Ok((facts.clone(), failure.clone()));
        }
        let facts = self.derive(arrow, input)?;
        let failure = self.failure.take().filter(|_| facts.is_empty());
        goal.asked.push((arrow, input.clone(), facts.clone(), failure.clone()));
        Ok((facts, failure))
    }

    /// Like [`Engine::solve`], for a judgment of a derivation: it costs fuel, and may go deep.
    pub fn derive(&mut self, arrow: Arrow, input: &Term) -> Result<Facts, Halt> {
        if self.headroom.is_low() {
            return self.on_more_stack(|this| this.derive(arrow, input));
        }
        self.failure = None;
        if self.semantics.shape == opsem_machine::Shape::Derivation {
            self.meter.tick().map_err(halt)?;
        }
        self.depth += 1;
        let outer = self.depth.is_power_of_two().then(|| std::mem::replace(&mut self.landmark, input.clone()));
        let result = match outer.is_none() && self.landmark == *input {
            true => Err(halt(Outcome::Diverges)),
            false => self.solve(arrow, input),
        };
        if let Some(outer) = outer {
            self.landmark = outer;
        }
        self.depth -= 1;
        result
    }

    #[cold]
    fn on_more_stack<T>(&mut self, rest: impl FnOnce(&mut Self) -> Result<T, Halt>) -> Result<T, Halt> {
        self.headroom.grow(self, |this, headroom| this.headroom = headroom, rest).map_err(halt)?
    }

    #[inline(never)]
    fn fresh(&mut self, goal: &mut Goal<'_, '_, 's>, number: usize, at: usize, base: usize) -> Result<(), Halt> {
        let Action::Fresh(slot, map) = &self.semantics.rules[number].steps[at].action else {
            unreachable!("the caller looked")
        };
        let Some(first) = self.fresh_address(map.as_ref(), base)? else {
            return self.missed(goal, (number, at), 1, None);
        };
        let others = self.fresh_names.iter().flatten().filter(|name| **name != first).cloned();
        for address in std::iter::once(first.clone()).chain(others).collect::<Vec<_>>() {
            self.slots[base + slot] = address;
            self.go_on(goal, number, at + 1, base)?;
        }
        Ok(())
    }

    fn fresh_address(
        &mut self,
        outside_of: Option<&crate::pattern::Template>,
        base: usize,
    ) -> Result<Option<Term>, Halt> {
        let last = match outside_of {
            None => self.last_address,
            Some(map) => {
                let Some(map) = self.build(map, base)? else { return Ok(None) };
                let address = |term: &Term| if let Term::Val(Value::Addr(l)) = term { Some(*l) } else { None };
                // Keys are sorted, so in a memory the last is the highest. Otherwise the addresses are what is mapped to.
                let in_keys = map.entries().and_then(|entries| address(&entries.last()?.0));
                in_keys.or_else(|| map.subterms().take(10_000).filter_map(address).max()).unwrap_or(0)
            }
        };
        self.last_address = self.last_address.max(last + 1);
        Ok(Some(Value::Addr(last + 1).into()))
    }

    #[inline(always)]
    fn conclude(&mut self, goal: &mut Goal<'_, '_, 's>, rule: Option<&Rule>, output: Term) -> Result<(), Halt> {
        let name = rule.map_or("abrupt", |rule| rule.name);
        let output = if goal.arrow == Arrow::Evaluates { narrow(goal.input, output) } else { output };
        if output.size() > TERM_NODES {
            return Err(halt(Limit::TermSize));
        } else if let Some(fired) = &mut self.fired {
            fired.push(name);
        }
        if let Some((_, applications)) = &mut goal.outside {
            applications.push(Application {
                rule: name,
                output: Some(output),
                premises: goal.trail.clone(),
                ends_in_mismatch: false,
            });
        } else if goal.facts.is_empty() && goal.trail.is_empty() && !self.records {
            goal.facts.push(Fact { output, rule: name, proof: None, note: 0, is_step: false });
        } else {
            self.add_fact(goal, name, output)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn add_fact(&mut self, goal: &mut Goal<'_, '_, 's>, name: &'static str, output: Term) -> Result<(), Halt> {
        self.charge(goal.facts.len() as u64)?;
        let inner_step = goal.trail.iter().find(|premise| premise.is_step);
        let rule = inner_step.filter(|_| goal.arrow == Arrow::Step).map_or(name, |premise| premise.rule);
        // Two rules may give one result. Where there is a choice, both are transitions.
        let counts_twice = goal.arrow == Arrow::Step && self.may_branch();
        let is_known = goal.facts.iter().any(|fact| fact.output == output && (fact.rule == rule || !counts_twice));
        match goal.facts.first() {
            _ if is_known => return Ok(()),
            Some(other) if !self.may_branch() => return Err(self.disagreement(goal.input, other, (rule, &output))),
            _ if goal.facts.len() >= STATES => return Err(halt(Limit::States)),
            _ => {}
        }
        let premises = || goal.trail.iter().filter_map(|premise| premise.proof.clone()).collect();
        let proof = self.records.then(|| {
            Rc::new(Proof { input: view(goal.input), conclusion: Some((name, output.clone())), premises: premises() })
        });
        goal.facts.push(Fact { output, rule, proof, note: 0, is_step: false });
        Ok(())
    }

    fn may_branch(&self) -> bool {
        self.semantics.is_nondeterministic || self.fresh_names.is_some()
    }

    /// Notes that a rule stops at a step, if no other rule has got further.
    #[inline(never)]
    fn missed(
        &mut self,
        goal: &mut Goal<'_, '_, 's>,
        (rule, step): (usize, usize),
        beyond: usize,
        inner: Option<Rc<Failure>>,
    ) -> Result<(), Halt> {
        let progress = 2 * goal.trail.len() + beyond + usize::from(inner.is_some());
        if goal.miss.as_ref().is_none_or(|miss| miss.progress < progress) && goal.facts.is_empty() {
            let why = std::mem::replace(&mut self.why, Why::False);
            goal.miss = Some(Miss { rule, step, progress, premises: goal.trail.clone(), why, inner });
        }
        if let Some((_, applications)) = &mut goal.outside {
            applications.push(Application {
                rule: self.semantics.rules[rule].name,
                output: None,
                premises: goal.trail.clone(),
                ends_in_mismatch: beyond == 0,
            });
        }
        self.charge(1)
    }

    /// The rule `abrupt`: the rule that got furthest stopped at a premise that ended abruptly.
    #[inline(never)]
    fn propagate(&mut self, goal: &mut Goal<'_, '_, 's>) -> Result<(), Halt> {
        let stuck: Vec<Vec<Fact>> = match (&goal.outside, &goal.miss) {
            (Some((_, all)), _) => {
                let same = |a: &[Fact], b: &[Fact]| {
                    a.len() <= b.len() && a.iter().zip(b).all(|(a, b)| a.note == b.note && a.output == b.output)
                };
                let goes_further = |stuck: &Application| {
                    all.iter().any(|other| {
                        same(&stuck.premises, &other.premises)
                            && (!other.ends_in_mismatch || other.premises.len() > stuck.premises.len())
                    })
                };
                all.iter().take(256).filter(|stuck| !goes_further(stuck)).map(|stuck| stuck.premises.clone()).collect()
            }
            (None, Some(Miss { why: Why::Mismatch(_), progress, premises, .. })) if *progress == 2 * premises.len() => {
                vec![premises.clone()]
            }
            _ => Vec::new(),
        };
        for premises in stuck {
            if let Some(output) = premises.last().map(|last| last.output.clone()).filter(is_abrupt) {
                goal.trail = premises;
                self.conclude(goal, None, output)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn charge(&mut self, work: u64) -> Result<(), Halt> {
        self.work += work;
        if self.work >= self.next_check {
            self.next_check = self.work + 4096;
            self.meter.check(self.work).map_err(halt)?;
        }
        Ok(())
    }
}

impl<'g> Goal<'g, '_, '_> {
    #[inline(always)]
    fn new(arrow: Arrow, input: &'g Term) -> Self {
        Goal {
            input,
            arrow,
            facts: Facts::new(),
            trail: Vec::new(),
            asked: Vec::new(),
            miss: None,
            is_recursive: false,
            outside: None,
        }
    }
}

impl Drop for Failure {
    fn drop(&mut self) {
        deep(|| self.miss = None);
    }
}

#[cold]
fn halt(outcome: impl Into<Outcome>) -> Halt {
    Box::new(outcome.into())
}

/// A term, with the first phrase of the program that is in it.
pub(crate) fn view(term: &Term) -> View {
    let is_around = |term: &Term| matches!(term.shape(), Some((";" | "seq", _)));
    let parts = opsem_notation::parts(term).into_iter().filter(|part| part.entries().is_none());
    let is_judgment = term.args_of(CONTEXT).is_some();
    let mut phrases = parts.flat_map(|part| part.subterms().take(8)).filter(|inner| is_judgment || !is_around(inner));
    View { term: term.clone(), span: phrases.find(|phrase| phrase.span() != Span::NONE).map_or(Span::NONE, Term::span) }
}
