//! The core's instructions on small numbers, many at a time, for a run that nobody watches.
//!
//! This adds no rule. It keeps `C` and the top of `S` in registers, and stops before any step that it is not sure of.

use crate::code::{Instr, Line, Pc};
use crate::machine::{Meaning, StackMachine, State};
use opsem_core::Value;
use opsem_machine::{SmallStep, Stop};
use std::hint::black_box;

/// How many numbers it can hold. A power of two, so that no index needs a check.
const ROOM: usize = 16;

/// The small numbers at the top of `S`.
struct Numbers<'a> {
    depth: usize,
    top: i64,
    /// From 1 on, those under the top.
    under: &'a mut [i64; ROOM],
}

impl Numbers<'_> {
    #[inline(always)]
    fn push(&mut self, n: i64) {
        self.under[self.depth % ROOM] = self.top;
        (self.top, self.depth) = (n, self.depth + 1);
    }

    #[inline(always)]
    fn second(&self) -> i64 {
        self.under[self.depth.wrapping_sub(1) % ROOM]
    }

    #[inline(always)]
    fn pop(&mut self) -> i64 {
        let n = self.top;
        (self.top, self.depth) = (self.second(), self.depth - 1);
        n
    }
}

impl StackMachine<'_> {
    pub fn run_fast(&mut self, count: u64) -> (u64, Option<Stop>) {
        let mut taken = if count > 1 { core_steps(&mut self.state, self.lines, count) } else { 0 };
        while taken < count {
            if taken + 2 <= count && self.access_variable().is_some() {
                taken += 2;
            } else if self.arithmetic().is_some() {
                taken += 1;
            } else if let Err(stop) = self.step() {
                return (taken, Some(stop));
            } else {
                taken += 1;
            }
        }
        (count, None)
    }

    /// The two steps of `push(x).load` or `push(x).store`.
    #[inline(always)]
    fn access_variable(&mut self) -> Option<()> {
        let State { control, stack, memory, env, .. } = &mut self.state;
        let Line { instr: Instr::PushAddress(x), next, .. } = &self.lines[control.pc.index()] else { return None };
        let (Meaning::Cell(l), second) = (
            env.iter().find(|(y, _)| y == x).map_or(Meaning::Cell(x.index()), |(_, meaning)| *meaning),
            &self.lines[next.index()],
        ) else {
            return None;
        };
        match second.instr {
            Instr::Load => stack.push(memory[l].clone()?),
            Instr::Store => stack.pop()?.store_in(&mut memory[l]),
            _ => return None,
        }
        control.pc = second.next;
        Some(())
    }

    #[inline(always)]
    fn arithmetic(&mut self) -> Option<()> {
        let (line, stack) = (&self.lines[self.state.control.pc.index()], &mut self.state.stack);
        match (&line.instr, &mut stack[..]) {
            (Instr::Push(Value::Int(n)), _) => stack.push(Value::Int(*n)),
            (Instr::Op(op), [.., Value::Int(n1), Value::Int(n2)]) => {
                *n1 = op.on_small_inline(*n1, *n2)?;
                stack.pop();
            }
            _ => return None,
        }
        self.state.control.pc = line.next;
        Some(())
    }
}

/// Takes up to `most` steps, and says how many it took.
fn core_steps(state: &mut State, lines: &[Line], most: u64) -> u64 {
    let State { control, stack, memory, .. } = state;
    let mut numbers = Numbers { depth: 0, top: 0, under: &mut [0; ROOM] };
    let small = stack.iter().rev().take(ROOM / 2).take_while(|v| matches!(v, Value::Int(_))).count();
    for v in stack.drain(stack.len() - small..) {
        if let Value::Int(n) = v {
            numbers.push(n);
        }
    }
    let left = run(lines, memory, &mut control.pc, &mut numbers, most);
    let under = numbers.under.iter().take(numbers.depth).skip(1);
    stack.extend(under.chain((numbers.depth > 0).then_some(&numbers.top)).map(|n| Value::Int(*n)));
    most - left
}

#[inline(never)]
fn run(lines: &[Line], memory: &mut [Option<Value>], at: &mut Pc, held: &mut Numbers, mut left: u64) -> u64 {
    let (mut pc, mut numbers) = (at.index(), Numbers { under: held.under, ..*held });
    while let (1.., Some(line)) = (left, lines.get(pc)) {
        // Three arms at a time compile to branches, and not to a jump through a table.
        match line.instr {
            Instr::LoadVar(x) => match memory.get(x.index()) {
                Some(&Some(Value::Int(n))) if numbers.depth < ROOM => numbers.push(n),
                _ => break,
            },
            Instr::Op(op) => match op.on_small_inline(numbers.second(), numbers.top) {
                Some(n) if numbers.depth >= 2 => (numbers.top, numbers.depth) = (n, numbers.depth - 1),
                _ => break,
            },
            Instr::StoreVar(x) => match memory.get_mut(x.index()) {
                Some(Some(Value::Int(old))) if numbers.depth > 0 => *old = numbers.pop(),
                _ => break,
            },
            _ => match *black_box(&line.instr) {
                Instr::Push(Value::Int(n)) if numbers.depth < ROOM => numbers.push(n),
                _ if numbers.depth == 0 => break,
                Instr::Neg if numbers.top != i64::MIN => numbers.top = -numbers.top,
                Instr::Loop(_, body) => {
                    (pc, left) = (if numbers.pop() == 0 { line.next } else { body }.index(), left - 1);
                    continue;
                }
                Instr::Jmpz(c1, c2) => {
                    (pc, left) = (if numbers.pop() == 0 { c1 } else { c2 }.index(), left - 1);
                    continue;
                }
                _ => break,
            },
        }
        // A branch, unlike a read of `next`, lets the processor start on the next instruction at once.
        if line.next_is_adjacent {
            pc -= 1;
        } else {
            pc = black_box(line.next).index();
        }
        left -= 1;
    }
    (*at, held.depth, held.top) = (Pc::new(pc), numbers.depth, numbers.top);
    left
}
