//! Applying rules to a term.
//!
//! Every rule that matches is tried, so that two which disagree are noticed. The rules tried on one input share the
//! premises that they have in common.

mod build;
mod conclude;
mod explain;
mod premises;
mod transition;

use crate::Semantics;
use crate::bindings::{Bindings, Kept};
use crate::pattern::Pattern;
use crate::semantics::Action;
use build::Why;
use opsem_core::{Budget, Headroom, Meter, Outcome, Span, deep};
use opsem_machine::{Proof, View};
use opsem_notation::{Arrow, CONTEXT, Term};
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
    /// Why the term that was being built is not, if the engine must give up.
    halt: Option<Halt>,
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
            halt: None,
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
        let semantics = self.semantics;
        self.charge(1)?;
        let index = &semantics.indexes[goal.arrow as usize];
        let all = self.is_loose.then(|| {
            (0..semantics.rules.len()).filter(|rule| semantics.rules[*rule].arrow == goal.arrow).collect::<Vec<_>>()
        });
        for &number in all.as_deref().unwrap_or_else(|| index.candidates(goal.input)) {
            let (rule, kept) = (&semantics.rules[number], Kept::default());
            let mut bound = Bindings::new(rule.metavariables.len(), &kept);
            if self.matches(&rule.input, goal.input, &mut bound) {
                self.go_on(goal, number, 0, &mut bound)?;
            }
        }
        if semantics.propagates && (goal.facts.is_empty() || goal.outside.is_some()) {
            self.propagate(goal)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn matches<'t>(&self, pattern: &Pattern, term: &'t Term, bound: &mut Bindings<'t>) -> bool {
        if self.is_loose { pattern.matches_loosely(term, bound) } else { pattern.matches(term, bound) }
    }

    /// Goes through a rule from step `from` to its conclusion.
    fn go_on(
        &mut self,
        goal: &mut Goal<'_, '_, 's>,
        number: usize,
        from: usize,
        bound: &mut Bindings,
    ) -> Result<(), Halt> {
        let rule = &self.semantics.rules[number];
        for (at, step) in rule.steps.iter().enumerate().skip(from) {
            match &step.action {
                Action::Premise(arrow, input, result) => {
                    return self.premise(goal, (number, at), (*arrow, input, result), bound);
                }
                Action::Fresh(slot, map) => return self.fresh(goal, (number, at), (*slot, map.as_ref()), bound),
                condition if self.holds(condition, bound)? => {}
                _ => return self.missed(goal, (number, at), 1, None),
            }
        }
        match self.build(&rule.output, bound)? {
            Some(output) => self.conclude(goal, Some(rule), output),
            None => self.missed(goal, (number, rule.steps.len()), 1, None),
        }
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
