//! Seeded choices for program generators.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg32;

/// A stream of random choices that depends on nothing but its two seeds.
pub struct Rng(Pcg32);

impl Rng {
    /// The stream for test number `index` of a run with this seed.
    pub fn new(seed: u64, index: u64) -> Rng {
        Rng(Pcg32::seed_from_u64(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32) ^ index))
    }

    pub fn below(&mut self, bound: u32) -> u32 {
        self.0.random_range(0..bound.max(1))
    }

    pub fn one_in(&mut self, n: u32) -> bool {
        self.below(n) == 0
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u32) as usize].clone()
    }

    /// One of the choices, each as likely as its weight says. At least one weight must be positive.
    pub fn weighted<T: Copy>(&mut self, choices: &[(u32, T)]) -> T {
        let mut ticket = self.below(choices.iter().map(|(weight, _)| weight).sum());
        for (weight, choice) in choices {
            match ticket.checked_sub(*weight) {
                Some(rest) => ticket = rest,
                None => return *choice,
            }
        }
        unreachable!("the ticket is below the sum of the weights")
    }

    /// Splits `size` into two parts at random.
    pub fn split(&mut self, size: u32) -> (u32, u32) {
        let first = self.below(size + 1);
        (first, size - first)
    }
}
