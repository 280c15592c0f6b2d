//! Recursion that the host stack does not limit.

use crate::Limit;
use crate::limits::DERIVATION_BYTES;

/// A browser keeps the real stack to itself. It stops a recursion that is too deep, and the playground reports that.
pub const CAN_GROW: bool = cfg!(not(target_family = "wasm"));
const RED_ZONE: usize = 256 << 10;
const SEGMENT: usize = 32 << 20;
/// An evaluator leaves this much more of a segment unused at first. Each time that it comes back from the next segment, it
/// takes a part of that. Otherwise a loop at the very edge would map a new segment for each call that it makes.
const RESERVE: usize = 512 << 10;
const PART: usize = RESERVE / 16;

/// Runs one level of a recursion over a tree whose size is already bounded, on a new stack segment if need be.
#[inline]
pub fn deep<R>(level: impl FnOnce() -> R) -> R {
    if CAN_GROW { stacker::maybe_grow(RED_ZONE, SEGMENT, level) } else { level() }
}

/// The stack left to an evaluator, whose recursion follows the user's program and so needs a bound.
/// Asking [`Headroom::is_low`] costs one comparison.
#[derive(Clone, Copy)]
pub struct Headroom {
    floor: usize,
    reserve: usize,
    segments: usize,
}

impl Default for Headroom {
    fn default() -> Self {
        Headroom::measure(0)
    }
}

impl Headroom {
    fn measure(segments: usize) -> Self {
        let left = if CAN_GROW { stacker::remaining_stack().unwrap_or(0) } else { usize::MAX };
        Headroom { floor: stack_pointer().saturating_sub(left) + RED_ZONE + RESERVE, reserve: RESERVE, segments }
    }

    #[inline(always)]
    pub fn is_low(&self) -> bool {
        stack_pointer() < self.floor
    }

    /// Goes on with `rest` on a new segment. `set` tells `owner` its headroom, on the way in and out.
    #[cold]
    #[inline(never)]
    pub fn grow<O, R>(
        self,
        owner: &mut O,
        set: impl Fn(&mut O, Headroom),
        rest: impl FnOnce(&mut O) -> R,
    ) -> Result<R, Limit> {
        // `stacker` panics when the system refuses it memory, so ask first.
        if self.segments * SEGMENT >= DERIVATION_BYTES || Vec::<u8>::new().try_reserve_exact(4 * SEGMENT).is_err() {
            return Err(Limit::Depth);
        }
        let result = stacker::grow(SEGMENT, || {
            set(owner, Headroom::measure(self.segments + 1));
            rest(owner)
        });
        let part = PART.min(self.reserve);
        set(owner, Headroom { floor: self.floor - part, reserve: self.reserve - part, ..self });
        Ok(result)
    }
}

#[inline(always)]
fn stack_pointer() -> usize {
    let marker = std::mem::MaybeUninit::<u8>::uninit();
    marker.as_ptr() as usize
}
