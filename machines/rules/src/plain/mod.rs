//! The plain interpreter, which says what core rules mean. Everything else is tested against it.
//!
//! To solve a goal, it tries every rule of the relation. A rule starts as one attempt, and each premise turns an attempt
//! into as many as there are ways for the premise to hold. The outputs of a goal are the least set that its rules are
//! closed under: a goal that meets itself gets the outputs found so far, and is then tried again.

mod explain;
mod terms;

pub use explain::Miss;
pub(crate) use terms::fresh_address;

use crate::core::{Claim, Core, History, Kind, Moment, Pattern, RelationId, Rule};
use indexmap::IndexMap;
use opsem_core::limits::{STATES, TERM_NODES};
use opsem_core::{Budget, Event, Headroom, Limit, Meter, Outcome, Span, Value, deep};
use opsem_term::{Style, Term};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::rc::Rc;

/// Why the interpreter gave up.
pub type Halt = Box<Outcome>;

/// A judgment that holds, with its derivation if the interpreter records them.
#[derive(Clone, Default)]
pub struct Fact {
    pub relation: RelationId,
    pub input: Term,
    pub output: Term,
    pub rule: &'static str,
    /// For a step, the innermost rule, which does its work.
    pub step_rule: &'static str,
    pub end: Moment,
    pub premises: Vec<Rc<Fact>>,
    /// Free for whoever supplies premises, to recognize them by.
    pub note: usize,
}

/// What is known of a goal.
#[derive(Clone, Default)]
pub struct Solution {
    pub facts: Vec<Rc<Fact>>,
    /// Whether some premise had no output, because it led back to a goal in progress, or for another reason.
    pub met_cycle: bool,
    pub met_stuck: bool,
    /// The most that any attempt read and printed.
    pub furthest: Moment,
    /// How far the best attempt got, if the interpreter explains.
    pub miss: Option<Rc<Miss>>,
    /// Whether it rests on a goal that is still in progress, and so may yet grow.
    is_provisional: bool,
}

/// The facts of a goal that is in progress, and whether a goal inside it has needed them.
type SoFar = (Vec<Rc<Fact>>, bool);

/// Supplies the facts for a premise, given its relation, its input if that is known, and its position in the rule.
pub type Supplier<'s> = dyn FnMut(RelationId, Option<&Term>, usize) -> Vec<Rc<Fact>> + 's;

/// What an answer may have chosen where the rules leave a choice.
#[derive(Clone, Default)]
pub struct Choices {
    pub addresses: Vec<Term>,
    pub inputs: Vec<Value>,
}

pub struct Interpreter<'c> {
    pub core: &'c Core,
    pub meter: Meter,
    pub history: History,
    /// The program's definitions.
    pub given: Term,
    /// The highest location in use.
    pub last_address: u64,
    /// Whether each judgment is a step.
    pub counts_judgments: bool,
    /// Whether facts keep their premises, and a goal without any says how far it got.
    pub records: bool,
    pub explains: bool,
    /// The rules that have been applied, if anyone wants to know.
    pub fired: Option<indexmap::IndexSet<&'static str, FxBuildHasher>>,
    /// Set while an answer is checked. Then rules may also disagree.
    pub choices: Option<Choices>,
    /// Whether to take a branch whatever its condition says, as a student might.
    pub ignores_guards: bool,
    /// How far the goal had got that was in progress when the interpreter gave up.
    pub interrupted: Option<Rc<Miss>>,
    /// Whether some rule has wanted a number when the input was used up.
    pub has_lacked_input: bool,
    in_progress: FxHashMap<(RelationId, Term, u32), SoFar>,
    /// The phrase of the program that is being translated.
    span: Span,
    /// How many calls of functions are in progress, and some of them.
    call_depth: usize,
    checkpoints: Vec<Term>,
    work: u64,
    next_check: u64,
    headroom: Headroom,
}

/// One way to have got through some premises of a rule.
#[derive(Clone)]
pub struct Attempt {
    pub bound: Vec<Term>,
    pub now: Moment,
    pub premises: Vec<Rc<Fact>>,
}

struct Goal<'g, 's> {
    relation: RelationId,
    input: &'g Term,
    start: Moment,
    found: Solution,
    /// The rules for one input share the premises that they have in common.
    asked: IndexMap<(RelationId, Term, Moment), Solution, FxBuildHasher>,
    /// Where premises come from when an answer is checked, and how many the rule has had before this goal.
    supplier: Option<(&'g mut Supplier<'s>, usize)>,
}

pub fn halt(outcome: impl Into<Outcome>) -> Halt {
    Box::new(outcome.into())
}

impl<'c> Interpreter<'c> {
    pub fn new(core: &'c Core, budget: Budget) -> Self {
        Interpreter {
            core,
            meter: Meter::new(budget),
            history: History::default(),
            given: Term::Empty,
            last_address: 0,
            counts_judgments: false,
            records: false,
            explains: false,
            fired: None,
            choices: None,
            ignores_guards: false,
            interrupted: None,
            has_lacked_input: false,
            in_progress: FxHashMap::default(),
            span: Span::NONE,
            call_depth: 0,
            checkpoints: Vec::new(),
            work: 0,
            next_check: 0,
            headroom: Headroom::default(),
        }
    }

    /// The work done so far, in steps and nodes.
    pub fn effort(&self) -> u64 {
        self.work + self.meter.steps()
    }

    /// All that follows about `input`, from the moment `start`.
    pub fn solve(&mut self, relation: RelationId, input: &Term, start: Moment) -> Result<Solution, Halt> {
        let key = (relation, input.clone(), self.history.reads(start));
        if self.counts_judgments
            && self.core.relations[relation].kind == Kind::Judgment
            && !self.in_progress.contains_key(&key)
        {
            self.meter.tick().map_err(halt)?;
        }
        if let Some((so_far, is_needed)) = self.in_progress.get_mut(&key) {
            *is_needed = true;
            return Ok(Solution {
                facts: so_far.clone(),
                met_cycle: true,
                is_provisional: true,
                furthest: start,
                ..Solution::default()
            });
        }
        let mut goal = Goal::new(relation, input, start, None);
        let result = loop {
            let known = goal.found.facts.len();
            self.in_progress.insert(key.clone(), (goal.found.facts.clone(), false));
            match self.try_rules(&mut goal, false) {
                Ok(()) if self.in_progress[&key].1 && goal.found.facts.len() > known => {
                    goal.asked.retain(|_, asked| !asked.is_provisional)
                }
                result => break result,
            }
        };
        self.in_progress.remove(&key);
        if self.explains && goal.found.facts.is_empty() {
            goal.found.miss.get_or_insert_with(|| Miss::without_rule(relation, input));
        }
        result.map(|()| goal.found)
    }

    /// Each way in which a rule applies to `input`, if its premises are those that `supplier` gives.
    pub fn applications(
        &mut self,
        relation: RelationId,
        input: &Term,
        supplier: &mut Supplier,
        with_fallbacks: bool,
    ) -> Result<Vec<Rc<Fact>>, Halt> {
        let mut goal = Goal::new(relation, input, Moment::default(), Some((supplier, 0)));
        self.try_rules(&mut goal, with_fallbacks).map(|()| goal.found.facts)
    }

    fn try_rules(&mut self, goal: &mut Goal, with_fallbacks: bool) -> Result<(), Halt> {
        if self.headroom.is_low() {
            return self
                .headroom
                .grow(self, |this, headroom| this.headroom = headroom, |this| this.try_rules(goal, with_fallbacks))
                .map_err(halt)?;
        }
        self.charge(4)?;
        let (relation, mut bound) = (&self.core.relations[goal.relation], Vec::new());
        let mut has_ordinary_output = false;
        for (number, rule) in
            relation.rules.iter().enumerate().filter(|(_, rule)| terms::could_match(&rule.input, goal.input))
        {
            bound.resize(rule.variables.len(), Term::Empty);
            if rule.is_fallback && has_ordinary_output && !with_fallbacks
                || !self.matches(&rule.input, goal.input, &mut bound)
            {
                continue;
            }
            let attempts = self.through_premises(
                goal,
                number,
                Attempt { bound: std::mem::take(&mut bound), now: goal.start, premises: Vec::new() },
            )?;
            for attempt in attempts {
                match self.evaluate(&rule.output, &attempt.bound)? {
                    Some(output) => self.conclude(goal, rule, attempt, output)?,
                    None => self.missed(goal, number, rule.premises.len(), &attempt, None),
                }
                if relation.kind == Kind::Function {
                    return Ok(());
                }
            }
            has_ordinary_output |= !rule.is_fallback && !goal.found.facts.is_empty();
        }
        Ok(())
    }

    fn through_premises(&mut self, goal: &mut Goal, number: usize, first: Attempt) -> Result<Vec<Attempt>, Halt> {
        let mut attempts = vec![first];
        for (index, premise) in self.core.relations[goal.relation].rules[number].premises.iter().enumerate() {
            for attempt in std::mem::take(&mut attempts) {
                let (before, kept) = (attempts.len(), self.explains.then(|| attempt.clone()));
                let inner = self.premise(goal, &premise.claim, attempt, &mut attempts).inspect_err(|_| {
                    let inner = self.interrupted.take();
                    self.interrupted = kept
                        .as_ref()
                        .map(|attempt| Miss::new(goal.relation, goal.input, number, index, attempt, inner));
                })?;
                if let Some(attempt) = kept.filter(|_| attempts.len() == before) {
                    self.missed(goal, number, index, &attempt, inner);
                }
            }
            attempts
                .iter()
                .for_each(|attempt| goal.found.furthest = self.history.later(goal.found.furthest, attempt.now));
        }
        Ok(attempts)
    }

    /// The ways in which premises hold that belong to no rule, such as those of a property.
    pub fn satisfy(&mut self, claim: &Claim, attempt: Attempt) -> Result<Vec<Attempt>, Halt> {
        let mut attempts = Vec::new();
        self.premise(&mut Goal::new(0, &Term::Empty, attempt.now, None), claim, attempt, &mut attempts)
            .map(|_| attempts)
    }

    /// Adds each way in which `attempt` goes on past `claim`. Says how far a judgment got that has no output.
    fn premise(
        &mut self,
        goal: &mut Goal,
        claim: &Claim,
        mut attempt: Attempt,
        next: &mut Vec<Attempt>,
    ) -> Result<Option<Rc<Miss>>, Halt> {
        self.charge(1)?;
        let operands: Option<Vec<Term>> =
            claim.operands().into_iter().map(|expr| self.evaluate(expr, &attempt.bound)).collect::<Result<_, _>>()?;
        let Some(operands) = operands else { return Ok(None) };
        let holds = match (claim, &operands[..]) {
            (Claim::Holds(relation, _, pattern), [input]) => {
                let Solution { facts, miss, .. } = self.ask(goal, *relation, input, &attempt)?;
                let has_output = !facts.is_empty();
                next.extend(facts.into_iter().filter_map(|fact| self.past(&attempt, fact, None, pattern)));
                return Ok(miss.filter(|_| !has_output));
            }
            (Claim::Exists(relation, input, output), []) => {
                let unrunnable = || {
                    halt(Outcome::NotApplicable(
                        "a rule has a premise that can be checked but not run".into(),
                        Span::NONE,
                    ))
                };
                let (supplier, before) = goal.supplier.as_mut().ok_or_else(unrunnable)?;
                let facts = supplier(*relation, None, *before + attempt.premises.len());
                next.extend(facts.into_iter().filter_map(|fact| self.past(&attempt, fact, Some(input), output)));
                false
            }
            (Claim::Matches(_, pattern), [term]) => self.matches(pattern, term, &mut attempt.bound),
            (Claim::Compares(relation, ..), [a, b]) => {
                self.compares(*relation, a, b) || self.ignores_guards && b.is_value()
            }
            (Claim::OfSort(_, sort, wanted), [term]) => self.admits(*sort, term) == *wanted,
            (Claim::HasKey(.., wanted), [map, key]) => map.get(key).is_some() == *wanted,
            (Claim::Fresh(slot, _), outside) => {
                let first = Term::Addr(terms::fresh_address(outside.first(), &mut self.last_address));
                let others =
                    self.choices.iter().flat_map(|choices| &choices.addresses).filter(|other| **other != first);
                for address in [&first].into_iter().chain(others) {
                    attempt.bound[*slot] = address.clone();
                    next.push(attempt.clone());
                }
                false
            }
            (Claim::Reads(pattern), []) => {
                self.has_lacked_input |= self.history.next_input(attempt.now).is_none();
                let chosen = self.choices.iter().flat_map(|choices| choices.inputs.clone());
                for n in self.history.next_input(attempt.now).into_iter().chain(chosen).collect::<Vec<_>>() {
                    let mut attempt = Attempt {
                        now: self.history.after(attempt.now, Event::Reads(n.clone())).map_err(halt)?,
                        ..attempt.clone()
                    };
                    next.extend(self.matches(pattern, &n.into(), &mut attempt.bound).then_some(attempt));
                }
                false
            }
            (Claim::Prints(_), [term]) => {
                let line = self.core.language.syntax().show(term, Style::Source);
                attempt.now = self.history.after(attempt.now, Event::Prints(line)).map_err(halt)?;
                true
            }
            _ => unreachable!("each claim has its number of operands"),
        };
        next.extend(holds.then_some(attempt));
        Ok(None)
    }

    fn ask(
        &mut self,
        goal: &mut Goal,
        relation: RelationId,
        input: &Term,
        attempt: &Attempt,
    ) -> Result<Solution, Halt> {
        if let Some((supplier, before)) = &mut goal.supplier {
            let position = *before + attempt.premises.len();
            if self.core.relations[relation].kind == Kind::Judgment {
                return Ok(Solution { facts: supplier(relation, Some(input), position), ..Solution::default() });
            }
            let mut inner = Goal::new(relation, input, attempt.now, Some((&mut **supplier, position)));
            return self.try_rules(&mut inner, false).map(|()| inner.found);
        }
        let key = (relation, input.clone(), attempt.now);
        let solution = match goal.asked.get(&key) {
            Some(known) => known.clone(),
            None => self.solve(relation, input, attempt.now)?,
        };
        goal.found.is_provisional |= solution.is_provisional;
        if solution.facts.is_empty() {
            goal.found.furthest = self.history.later(goal.found.furthest, solution.furthest);
            *if solution.diverges() { &mut goal.found.met_cycle } else { &mut goal.found.met_stuck } = true;
        }
        goal.asked.insert(key, solution.clone());
        Ok(solution)
    }

    /// The attempt with one more premise, if that matches.
    fn past(
        &mut self,
        attempt: &Attempt,
        fact: Rc<Fact>,
        input: Option<&Pattern>,
        output: &Pattern,
    ) -> Option<Attempt> {
        let mut next = Attempt { now: self.history.later(fact.end, attempt.now), ..attempt.clone() };
        let fits = input.is_none_or(|input| self.matches(input, &fact.input, &mut next.bound))
            && self.matches(output, &fact.output, &mut next.bound);
        match self.core.relations[fact.relation].kind {
            Kind::Judgment => next.premises.push(fact),
            _ => next.premises.extend(fact.premises.iter().cloned()),
        }
        fits.then_some(next)
    }

    fn conclude(&mut self, goal: &mut Goal, rule: &Rule, attempt: Attempt, output: Term) -> Result<(), Halt> {
        let (core, relation) = (self.core, &self.core.relations[goal.relation]);
        self.charge(goal.found.facts.len() as u64 / 4)?;
        self.fired.iter_mut().for_each(|fired| _ = fired.insert(rule.name));
        let inner_step =
            attempt.premises.iter().find(|premise| relation.is_step && core.relations[premise.relation].is_step);
        let step_rule = inner_step.map_or(rule.name, |premise| premise.step_rule);
        let premises = if self.records || goal.supplier.is_some() { attempt.premises } else { Vec::new() };
        let fact = Fact {
            relation: goal.relation,
            input: goal.input.clone(),
            output,
            rule: rule.name,
            step_rule,
            end: attempt.now,
            premises,
            note: 0,
        };
        let may_branch = !relation.is_deterministic || self.choices.is_some();
        // Two rules may give one output. Where there is a choice, both are transitions.
        let is_same = |other: &Rc<Fact>| {
            other.end == fact.end
                && core.equal(&other.output, &fact.output)
                && !(relation.is_step && may_branch && other.step_rule != step_rule)
        };
        match goal.found.facts.first() {
            _ if fact.output.size() > TERM_NODES => return Err(halt(Limit::TermSize)),
            _ if goal.found.facts.len() >= STATES => return Err(halt(Limit::States)),
            _ if goal.supplier.is_none() && goal.found.facts.iter().any(is_same) => {}
            Some(other) if !may_branch => return Err(self.disagreement(other, &fact)),
            _ => goal.found.facts.push(Rc::new(fact)),
        }
        Ok(())
    }

    /// Notes that a rule stops at a premise, if no other rule has got further.
    fn missed(&mut self, goal: &mut Goal, rule: usize, premise: usize, attempt: &Attempt, inner: Option<Rc<Miss>>) {
        let progress = |miss: &Miss| 2 * miss.attempt.premises.len() + usize::from(miss.inner.is_some());
        let miss = Miss::new(goal.relation, goal.input, rule, premise, attempt, inner);
        if !self.core.relations[goal.relation].rules[rule].is_fallback
            && goal.found.miss.as_ref().is_none_or(|best| progress(best) < progress(&miss))
        {
            goal.found.miss = Some(miss);
        }
    }

    fn charge(&mut self, work: u64) -> Result<(), Halt> {
        self.work += work;
        if self.work >= self.next_check {
            self.next_check = self.work + 4096;
            self.meter.check(self.work).map_err(halt)?;
        }
        Ok(())
    }
}

impl Fact {
    /// A premise that is taken on trust while a rule is tried.
    pub fn supplied(relation: RelationId, input: Term, output: Term, note: usize) -> Fact {
        Fact { relation, input, output, rule: "", step_rule: "", end: Moment::default(), premises: Vec::new(), note }
    }
}

impl Solution {
    /// Whether the goal has no output only because it needs itself. A cycle beside a stuck premise is just a failed search.
    pub fn diverges(&self) -> bool {
        self.facts.is_empty() && self.met_cycle && !self.met_stuck
    }
}

impl<'g, 's> Goal<'g, 's> {
    fn new(
        relation: RelationId,
        input: &'g Term,
        start: Moment,
        supplier: Option<(&'g mut Supplier<'s>, usize)>,
    ) -> Self {
        Goal {
            relation,
            input,
            start,
            found: Solution { furthest: start, ..Solution::default() },
            asked: IndexMap::default(),
            supplier,
        }
    }
}

impl Drop for Fact {
    fn drop(&mut self) {
        if !self.premises.is_empty() {
            deep(|| self.premises.clear());
        }
    }
}
