//! [`Term`], the tree that programs, configurations and judgments are all made of.
//!
//! A term is a number, a name, a location, a list, a map, or a constructor with arguments. What the constructors are,
//! and how they are written, is for a language to say. Terms share their parts and stay on one thread; a [`Frozen`] copy
//! can be kept in data that threads share. A [`Style`] says in which alphabet a term is printed.

mod compare;
mod frozen;
pub mod latex;
mod ownership;
mod style;
mod term;

pub use frozen::Frozen;
pub use style::{Style, spellings};
pub use term::{Node, TUPLE, Term};
