//! Running compiled rules, with the goals in progress on a stack.

use super::compile::{Compiled, Instruction, Register};
use super::heap::{Heap, Word};
use super::operations::{Exit, Registers, Runtime};
use crate::core::{Core, History, Moment, RelationId};
use opsem_core::limits::{CALL_DEPTH, TERM_NODES};
use opsem_core::{Budget, Limit, Meter};
use opsem_term::Term;

/// The heap is collected when it has this many words, or twice as many as were live the last time.
const NURSERY: usize = 1 << 15;
/// Cycles are looked for from this depth on, and in chains of last premises from this length on.
const FIRST_CHECKPOINT: usize = 32;
/// How many applications of rules are logged in order. After that, only rules that are new to the log are.
const LOGGED: usize = 512;
/// The most work that can be saved up for looking for cycles.
const PATIENCE: u64 = 1 << 16;

/// Why the engine has no answer.
pub enum Stop {
    Limit(Limit),
    /// Only the plain interpreter can tell.
    Undecided,
}

impl From<Limit> for Stop {
    fn from(limit: Limit) -> Stop {
        Stop::Limit(limit)
    }
}

/// How a goal without an output ended.
#[derive(Clone, Copy)]
pub struct Failure {
    pub diverges: bool,
    pub furthest: Moment,
}

type Answer = Result<(Word, Moment), Failure>;

/// A premise: its relation, its input, and the moment at which it is asked.
#[derive(Clone, Copy)]
struct Question {
    relation: u32,
    input: Word,
    moment: Moment,
}

/// A goal in progress.
struct Frame<'c> {
    question: Question,
    /// Where its registers start, and its entries among the answers.
    base: usize,
    answers: usize,
    /// The rules that are yet to be tried.
    candidates: &'c [u32],
    /// The instruction that waits for a premise, and the moment that the rule has got to.
    pc: usize,
    now: Moment,
    output: Option<(Word, Moment)>,
    /// A last premise that is put off until the other rules have failed, so that it can take over this frame.
    last_premise: Option<(Question, u32)>,
    furthest: Moment,
    met_cycle: bool,
    met_stuck: bool,
    /// How many goals have had this frame, and an earlier one of them. Brent's method finds a cycle among them.
    chain: usize,
    checkpoint: Question,
}

pub struct Engine<'c> {
    compiled: &'c Compiled,
    pub runtime: Runtime<'c>,
    pub meter: Meter,
    pub counts_judgments: bool,
    /// The rules that have been applied, if anyone wants to know.
    pub fired: Option<Vec<u32>>,
    /// Words that the caller wants kept and kept up to date.
    pub roots: [Word; 2],
    registers: Vec<Word>,
    callers: Vec<Frame<'c>>,
    /// The premises that the goals in progress have asked, with their answers.
    answers: Vec<(Question, Answer)>,
    /// The innermost judgment among those that failed last.
    stuck_goal: Option<(usize, Question)>,
    /// The rules whose last premises have taken over their frames. They have been applied if those hold.
    pending_rules: Vec<u32>,
    collect_at: usize,
    next_check: u64,
    patience: u64,
}

impl<'c> Engine<'c> {
    pub fn new(core: &'c Core, compiled: &'c Compiled, budget: Budget, history: History, given: Term) -> Self {
        Engine {
            compiled,
            runtime: Runtime { core, compiled, heap: Heap::new(&compiled.symbols), history, given, last_address: 0 },
            meter: Meter::new(budget),
            counts_judgments: false,
            fired: None,
            roots: [Word::NIL; 2],
            registers: vec![Word::NIL; 512],
            callers: Vec::new(),
            answers: Vec::new(),
            stuck_goal: None,
            pending_rules: Vec::new(),
            collect_at: NURSERY,
            next_check: 4096,
            patience: PATIENCE,
        }
    }

    /// The innermost goal that the last failure went back to.
    pub fn stuck_goal(&self) -> Option<(RelationId, Term, Moment)> {
        self.stuck_goal.map(|(_, goal)| (goal.relation as usize, self.runtime.heap.export(goal.input), goal.moment))
    }

    /// The output of a relation that has only axioms, which need no frame. `None` if [`Engine::solve`] must be asked: when
    /// no rule applies or two do, when rules are logged, and when there is housekeeping to do.
    #[inline(always)]
    pub fn by_axiom(&mut self, relation: RelationId, input: Word, moment: Moment) -> Option<(Word, Moment)> {
        let (entry, heap) = (&self.compiled.entries[relation], &mut self.runtime.heap);
        if !entry.has_only_axioms
            || self.fired.is_some()
            || heap.work + 2 >= self.next_check
            || heap.load() >= self.collect_at
        {
            return None;
        }
        heap.work += 2;
        let (registers, mut found): (&mut Registers, _) = (self.registers.first_chunk_mut()?, None);
        registers[0] = input;
        for start in entry.index.candidates(input, heap) {
            let (mut pc, mut now) = (*start as usize, moment);
            if self.runtime.run(&mut pc, registers, &mut now).ok()? == Exit::Control
                && let Instruction::Conclude { from, .. } = self.compiled.code[pc]
                && found.replace((registers[usize::from(from)], now)).is_some()
            {
                return None;
            }
        }
        found
    }

    /// The one output of `input`, or how it fails.
    pub fn solve(&mut self, relation: RelationId, input: Word, moment: Moment) -> Result<Answer, Stop> {
        self.stuck_goal = None;
        let question = Question { relation: relation as u32, input, moment };
        let mut frame = self.frame(question, 0);
        self.begin(&mut frame)?;
        let mut goes_on = false;
        loop {
            // Runs the rules of the goal until one needs a premise, or none is left.
            if !goes_on {
                let Some(&start) = frame.candidates.split_off_first() else {
                    let Some(answer) = self.finish(&mut frame)? else { continue };
                    self.answers.truncate(frame.answers);
                    let Some(caller) = self.callers.pop() else { return Ok(answer) };
                    frame = caller;
                    goes_on = self.resume(&mut frame, answer)?;
                    continue;
                };
                (frame.pc, frame.now) = (start as usize, frame.question.moment);
            }
            let registers: &mut Registers =
                self.registers[frame.base..].first_chunk_mut().expect("`begin` has made room");
            let exit = self.runtime.run(&mut frame.pc, registers, &mut frame.now)?;
            if frame.now != frame.question.moment {
                frame.furthest = self.runtime.history.later(frame.furthest, frame.now);
            }
            goes_on = exit == Exit::Control && self.control(&mut frame)?;
        }
    }

    /// Carries out an instruction that concerns goals, and says whether the rule goes on.
    #[inline(always)]
    fn control(&mut self, frame: &mut Frame<'c>) -> Result<bool, Stop> {
        let register = |register: Register| self.registers[frame.base + usize::from(register)];
        let ask = |relation, input| Question { relation, input: register(input), moment: frame.now };
        // As in `Runtime::run`, this is meant to compile to branches.
        match self.compiled.code[frame.pc] {
            Instruction::Conclude { from, rule } => {
                return self.conclude(frame, (register(from), frame.now), rule).map(|()| false);
            }
            Instruction::Commit => {
                (frame.candidates, frame.pc) = (&[], frame.pc + 1);
                return Ok(true);
            }
            _ => {}
        }
        let question = match *std::hint::black_box(&self.compiled.code[frame.pc]) {
            Instruction::Fallback => {
                frame.pc += 1;
                return Ok(frame.output.is_none());
            }
            Instruction::Call { function, input, .. } => ask(function, input),
            Instruction::Derive { relation, input, .. } | Instruction::DeriveLast { relation, input, .. } => {
                let question = ask(relation, input);
                if let Some(index) =
                    (frame.answers..self.answers.len()).find(|index| self.is_same(self.answers[*index].0, question))
                {
                    return self.take_answer(frame, self.answers[index].1);
                }
                if let (Instruction::DeriveLast { rule, .. }, None, None) =
                    (self.compiled.code[frame.pc], frame.last_premise, frame.output)
                {
                    frame.last_premise = Some((question, rule));
                    return Ok(false);
                }
                question
            }
            _ => unreachable!("the runtime carries out the others"),
        };
        let inner =
            self.frame(question, frame.base + self.compiled.entries[frame.question.relation as usize].registers);
        self.callers.push(std::mem::replace(frame, inner));
        if self.callers.len() >= FIRST_CHECKPOINT {
            self.check_depth(question)?;
        }
        self.begin(frame).map(|()| false)
    }

    #[inline(always)]
    fn frame(&self, question: Question, base: usize) -> Frame<'c> {
        Frame {
            question,
            base,
            answers: self.answers.len(),
            candidates: &[],
            pc: 0,
            now: question.moment,
            output: None,
            last_premise: None,
            furthest: question.moment,
            met_cycle: false,
            met_stuck: false,
            chain: 0,
            checkpoint: question,
        }
    }

    /// Starts on the goal of a frame.
    #[inline(always)]
    fn begin(&mut self, frame: &mut Frame<'c>) -> Result<(), Stop> {
        let entry = &self.compiled.entries[frame.question.relation as usize];
        if self.counts_judgments && entry.is_judgment {
            self.meter.tick()?;
        }
        self.runtime.heap.work += 2;
        if self.runtime.heap.work >= self.next_check
            || self.runtime.heap.load() >= self.collect_at
            || self.registers.len() < frame.base + 256
        {
            self.housekeeping(frame)?;
        }
        self.registers[frame.base] = frame.question.input;
        frame.candidates = entry.index.candidates(frame.question.input, &self.runtime.heap);
        Ok(())
    }

    /// All rules have been tried. Gives the answer, unless a last premise now takes over the frame.
    #[inline(always)]
    fn finish(&mut self, frame: &mut Frame<'c>) -> Result<Option<Answer>, Stop> {
        match (frame.output, frame.last_premise.take()) {
            (Some(output), None) => {
                if frame.chain > 0 {
                    std::mem::take(&mut self.pending_rules).into_iter().for_each(|rule| self.log(rule));
                }
                Ok(Some(Ok(output)))
            }
            (Some(_), Some(_)) => Err(Stop::Undecided),
            (None, Some((next, rule))) => {
                if self.fired.is_some() && !self.pending_rules.contains(&rule) {
                    self.pending_rules.push(rule);
                }
                frame.chain += 1;
                if frame.chain > FIRST_CHECKPOINT && self.is_repeat(frame.checkpoint, next) {
                    return Ok(Some(Err(Failure { diverges: !frame.met_stuck, furthest: frame.furthest })));
                } else if frame.chain.is_power_of_two() {
                    frame.checkpoint = next;
                }
                self.answers.truncate(frame.answers);
                (frame.question, frame.furthest) = (next, self.runtime.history.later(frame.furthest, next.moment));
                self.begin(frame).map(|()| None)
            }
            (None, None) => {
                let is_cause =
                    !(frame.met_stuck && self.stuck_goal.is_some_and(|(depth, _)| depth > self.callers.len()));
                if is_cause && self.compiled.entries[frame.question.relation as usize].is_judgment {
                    self.stuck_goal = Some((self.callers.len(), frame.question));
                }
                self.pending_rules.clear();
                Ok(Some(Err(Failure { diverges: frame.met_cycle && !frame.met_stuck, furthest: frame.furthest })))
            }
        }
    }

    /// Gives a goal the answer to what it asked, and says whether its rule goes on.
    #[inline(always)]
    fn resume(&mut self, frame: &mut Frame<'c>, answer: Answer) -> Result<bool, Stop> {
        let input = match self.compiled.code[frame.pc] {
            Instruction::Derive { relation, input, .. } | Instruction::DeriveLast { relation, input, .. } => {
                Some((relation, input))
            }
            _ => None,
        };
        // A function leaves no mark on the goal: it has no events, and having no value only fails the rule.
        let Some((relation, input)) = input else {
            return answer.map_or(Ok(false), |(value, _)| self.take_answer(frame, Ok((value, frame.now))));
        };
        let question = Question { relation, input: self.registers[frame.base + usize::from(input)], moment: frame.now };
        self.answers.push((question, answer));
        self.take_answer(frame, answer)
    }

    #[inline(always)]
    fn take_answer(&mut self, frame: &mut Frame<'c>, answer: Answer) -> Result<bool, Stop> {
        match (answer, self.compiled.code[frame.pc]) {
            (Ok((output, now)), Instruction::Derive { to, .. } | Instruction::Call { to, .. }) => {
                self.registers[frame.base + usize::from(to)] = output;
                (frame.pc, frame.now) = (frame.pc + 1, now);
                Ok(true)
            }
            (Ok(output), Instruction::DeriveLast { rule, .. }) => self.conclude(frame, output, rule).map(|()| false),
            (Ok(_), _) => unreachable!("no other instruction asks"),
            (Err(failure), _) => {
                frame.furthest = self.runtime.history.later(frame.furthest, failure.furthest);
                *if failure.diverges { &mut frame.met_cycle } else { &mut frame.met_stuck } = true;
                Ok(false)
            }
        }
    }

    #[inline(always)]
    fn conclude(&mut self, frame: &mut Frame<'c>, (output, now): (Word, Moment), rule: u32) -> Result<(), Stop> {
        if self.fired.is_some() {
            self.log(rule);
        }
        match frame.output.replace((output, now)) {
            Some((other, then)) if then != now || !self.runtime.equal(other, output)? => Err(Stop::Undecided),
            _ => Ok(()),
        }
    }

    fn log(&mut self, rule: u32) {
        if let Some(fired) =
            self.fired.as_mut().filter(|fired| fired.len() < LOGGED || !fired[LOGGED..].contains(&rule))
        {
            fired.push(rule);
        }
    }

    /// The names of the rules that have been applied.
    pub fn fired_rules(&self) -> impl Iterator<Item = &'static str> {
        self.fired.iter().flatten().map(|rule| self.compiled.rule_names[*rule as usize])
    }

    #[inline]
    fn is_same(&mut self, a: Question, b: Question) -> bool {
        (a.relation, a.moment) == (b.relation, b.moment)
            && self.runtime.heap.equal(a.input, b.input, self.runtime.heap.work + u64::from(TERM_NODES))
    }

    /// Whether a goal has come back. What has been printed in between does not matter.
    fn is_repeat(&mut self, a: Question, b: Question) -> bool {
        a.relation == b.relation
            && self.runtime.history.reads(a.moment) == self.runtime.history.reads(b.moment)
            && self.has_come_back(a.input, b.input)
    }

    /// Equality, for finding cycles. Looking is no work of the run's own, and gives up on terms that are alike for too
    /// long, so that it costs a bounded amount for each step.
    pub fn has_come_back(&mut self, a: Word, b: Word) -> bool {
        let (heap, patience) = (&mut self.runtime.heap, PATIENCE.min(self.patience + 32));
        let work = heap.work;
        let is_equal = heap.equal(a, b, work + patience.min(8192));
        (self.patience, heap.work) = (patience.saturating_sub(heap.work - work), work);
        is_equal
    }

    /// Compares a deep goal with the one in progress at the last depth that is a power of two.
    fn check_depth(&mut self, question: Question) -> Result<(), Stop> {
        let depth = self.callers.len();
        let checkpoint = self.callers[(1 << depth.ilog2()) - 1].question;
        match depth {
            _ if depth > 2 * CALL_DEPTH => Err(Limit::Depth.into()),
            _ if self.is_repeat(checkpoint, question) => Err(Stop::Undecided),
            _ => Ok(()),
        }
    }

    /// Checks the budget, makes room for a frame, and collects the heap if it is due.
    #[cold]
    fn housekeeping(&mut self, frame: &mut Frame<'c>) -> Result<(), Stop> {
        self.next_check = self.runtime.heap.work + 4096;
        self.meter.check(self.runtime.heap.work)?;
        if self.registers.len() < frame.base + 256 {
            self.registers.resize(2 * (frame.base + 256), Word::NIL);
        }
        if self.runtime.heap.load() < self.collect_at {
            return Ok(());
        }
        // The registers above the frames in use still hold words from before, which must not be followed later.
        self.registers[frame.base..].fill(Word::NIL);
        let in_frames = self.callers.iter_mut().chain([&mut *frame]).flat_map(|frame| {
            let outputs = frame
                .output
                .iter_mut()
                .map(|(output, _)| output)
                .chain(frame.last_premise.iter_mut().map(|(last, _)| &mut last.input));
            [&mut frame.question.input, &mut frame.checkpoint.input].into_iter().chain(outputs)
        });
        let in_answers = self.answers.iter_mut().flat_map(|(question, answer)| {
            [&mut question.input].into_iter().chain(answer.iter_mut().map(|(output, _)| output))
        });
        let others = self.roots.iter_mut().chain(self.stuck_goal.iter_mut().map(|(_, goal)| &mut goal.input));
        self.runtime.heap.collect(in_frames.chain(in_answers).chain(others).chain(&mut self.registers));
        self.collect_at = NURSERY.max(2 * self.runtime.heap.load() + self.registers.len());
        if self.runtime.heap.words.len() > 2 * TERM_NODES as usize { Err(Limit::TermSize.into()) } else { Ok(()) }
    }
}
