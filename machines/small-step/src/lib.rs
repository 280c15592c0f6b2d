//! The structural operational semantics of imp, lambda, bits and nondet, and the CEK machine.
//!
//! Each machine says how to take one step, and names the rule that does its work. The loops of `opsem-machine` do the rest:
//! they follow the one path of a deterministic machine, or search the graph of another.

pub mod bits;
pub mod cek;
pub mod imp;
pub mod lambda;
pub mod nondet;
