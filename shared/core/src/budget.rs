//! Fuel and time.

use crate::limits::NUMBER_BYTES;
use crate::{Limit, value};
use std::time::{Duration, Instant};

/// How much one run may use.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub fuel: u64,
    pub timeout: Option<Duration>,
}

impl Budget {
    pub const DEFAULT_FUEL: u64 = 100_000_000;

    /// A bound on steps alone, which gives the same result on any computer.
    pub fn steps(fuel: u64) -> Self {
        Budget { fuel, timeout: None }
    }
}

/// Counts steps. Fuel is handed out in slices, so that the clock is read only between them.
#[derive(Clone)]
pub struct Meter {
    left: u64,
    granted: u64,
    fuel: u64,
    deadline: Option<Instant>,
    usage_at_start: (u64, i64),
}

const SLICE: u64 = 4096;

impl Meter {
    pub fn new(budget: Budget) -> Self {
        let deadline = budget.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        Meter { left: 0, granted: 0, fuel: budget.fuel, deadline, usage_at_start: value::usage() }
    }

    pub fn steps(&self) -> u64 {
        self.granted - self.left
    }

    /// Counts one step.
    #[inline(always)]
    pub fn tick(&mut self) -> Result<(), Limit> {
        if self.left == 0 {
            self.refill()?;
        }
        self.left -= 1;
        Ok(())
    }

    /// How many steps may be taken now, at least one. Report those taken with [`Meter::spend`].
    pub fn allowance(&mut self) -> Result<u64, Limit> {
        if self.left == 0 {
            self.refill()?;
        }
        Ok(self.left)
    }

    pub fn spend(&mut self, steps: u64) {
        self.left -= steps;
    }

    /// Counts these steps if that needs no look at the clock or the fuel, and otherwise none.
    #[inline(always)]
    pub fn try_spend(&mut self, steps: u64) -> bool {
        self.left.checked_sub(steps).map(|left| self.left = left).is_some()
    }

    /// Checks the clock, and that `work`, which steps do not count, stays in proportion to the fuel.
    pub fn check(&self, work: u64) -> Result<(), Limit> {
        let (arithmetic, bytes) = value::usage();
        if work + (arithmetic - self.usage_at_start.0) > self.fuel.saturating_mul(64).max(1_000_000) {
            Err(Limit::Work)
        } else if bytes - self.usage_at_start.1 > NUMBER_BYTES as i64 {
            Err(Limit::Number)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Limit::Time)
        } else {
            Ok(())
        }
    }

    #[cold]
    #[inline(never)]
    fn refill(&mut self) -> Result<(), Limit> {
        if self.granted == self.fuel {
            return Err(Limit::Fuel);
        }
        self.check(0)?;
        self.left = SLICE.min(self.fuel - self.granted);
        self.granted += self.left;
        Ok(())
    }
}
