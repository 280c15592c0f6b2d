//! The structural operational semantics of imp, lambda, bits and nondet, and the CEK machine.

pub mod bits;
pub mod cek;
pub mod imp;
pub mod lambda;
pub mod nondet;
