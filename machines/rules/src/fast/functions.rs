//! Calls of functions that ask no judgment, such as a translation.
//!
//! Such a call has nothing to remember, so it needs no frame, only the host's stack. That is for short calls. A deep
//! or a long one is given up, and made again with frames.

use super::code::{Control, Registers};
use super::engine::Engine;
use super::operations::Cursor;
use super::word::Word;
use crate::core::Moment;

/// How many calls may be in progress.
const DEPTH: usize = 24;

/// The call needs a frame.
pub struct GivenUp;

impl Engine<'_> {
    /// The value of a function, if it has one. The registers from `base` on are free.
    pub(super) fn call_without_frame(
        &mut self,
        function: u32,
        input: Word,
        base: usize,
    ) -> Result<Option<Word>, GivenUp> {
        let logged = self.fired.as_ref().map_or(0, Vec::len);
        self.evaluate(function, input, base, DEPTH)
            .inspect_err(|_| self.fired.iter_mut().for_each(|log| log.truncate(logged)))
    }

    fn evaluate(&mut self, function: u32, input: Word, base: usize, depth: usize) -> Result<Option<Word>, GivenUp> {
        let entry = &self.runtime.compiled.entries[function as usize];
        self.runtime.heap.work += 2;
        if depth == 0 || self.needs_housekeeping() {
            return Err(GivenUp);
        }
        self.make_room(base);
        self.registers[base] = input;
        let mut cursor = Cursor::new(entry.start, Moment::default());
        loop {
            let registers: &mut Registers = self.registers[base..].first_chunk_mut().ok_or(GivenUp)?;
            match self.runtime.run(&mut cursor, registers).map_err(|_| GivenUp)? {
                None => return Ok(None),
                Some(&Control::Conclude { from, rule }) => {
                    let value = registers[usize::from(from)];
                    self.log(rule);
                    return Ok(Some(value));
                }
                Some(&Control::Call { to, function, input }) => {
                    let input = registers[usize::from(input)];
                    match self.evaluate(function, input, base + entry.registers, depth - 1)? {
                        Some(value) => self.registers[base + usize::from(to)] = value,
                        None => cursor.next_rule(),
                    }
                }
                Some(_) => return Err(GivenUp),
            }
        }
    }
}
