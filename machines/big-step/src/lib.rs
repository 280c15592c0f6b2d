//! The big-step evaluators.

pub mod bits;
pub mod c0;
pub mod imp;
pub mod lambda;
pub mod nondet;
