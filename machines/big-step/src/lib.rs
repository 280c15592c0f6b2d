//! The big-step evaluators.
//!
//! Each is a recursive function with one arm for each rule. It opens a judgment, derives the premises and concludes, and an
//! observer may record that as a derivation. The last premise of a loop's rule is the next round of a Rust loop, so it needs
//! no stack. For imp and C0, a `fast_path` gives the same results and counts when nobody watches.

pub mod bits;
pub mod c0;
pub mod imp;
pub mod lambda;
pub mod nondet;
