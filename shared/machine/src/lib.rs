//! What a language, a machine and an observer are, and the loops that drive machines.

mod derive;
mod enumerate;
mod language;
mod machine;
mod observer;
mod random;
mod search;
mod shrink;
mod step;

pub use derive::{Derivation, Proof, Rounds, Unwind, on_more_stack};
pub use enumerate::{Enumeration, Production};
pub use language::{Checked, Language, Literal, Program, Setup, Use, memory_of, memory_term};
pub use machine::{Job, Machine, Native, Passing, Shape, Variant};
pub use observer::{Observer, Rule, View, Watch};
pub use random::Dice;
pub use search::{Branching, Explored, explore};
pub use shrink::smaller_terms;
pub use step::{SmallStep, Stop, drive, take};
