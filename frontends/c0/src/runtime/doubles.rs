//! The doubles that the default header passes around as pointers. Equal ones share a number, and dead ones are freed.

use rustc_hash::{FxHashMap, FxHashSet};

/// Up to this many are kept without looking whether they are dead.
const FEW: usize = 1 << 16;

#[derive(Clone, Default, PartialEq)]
pub struct Doubles {
    bits: Vec<u64>,
    numbers: FxHashMap<u64, u32>,
    free: Vec<u32>,
    /// How many more than [`FEW`] there may be before the next collection.
    room: usize,
}

impl Doubles {
    pub fn count(&self) -> usize {
        self.numbers.len()
    }

    pub fn get(&self, number: u32) -> f64 {
        f64::from_bits(self.bits[number as usize])
    }

    pub fn add(&mut self, x: f64) -> u32 {
        *self.numbers.entry(x.to_bits()).or_insert_with(|| {
            let number = self.free.pop().unwrap_or(self.bits.len() as u32);
            self.bits.resize(self.bits.len().max(number as usize + 1), 0);
            self.bits[number as usize] = x.to_bits();
            number
        })
    }

    pub fn are_many(&self) -> bool {
        self.count() > FEW + self.room
    }

    /// Frees all others. Finding the live ones took `work`, which sets how long it is until the next time.
    pub fn keep(&mut self, live: &FxHashSet<u32>, work: usize) {
        self.free.extend(self.numbers.extract_if(|_, number| !live.contains(number)).map(|(_, number)| number));
        self.room = 2 * live.len() + work / 8;
    }
}
