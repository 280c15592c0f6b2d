//! The three small calculi: lambda, bits and nondet.
//!
//! Each has one module, with its parser, its generator and the table by which its phrases are printed in rules and traces.

pub mod bits;
pub mod lambda;
pub mod nondet;

use nom::Parser;
use nom::branch::alt;
use opsem_machine::Rng;
use opsem_syntax::{Lexed, block_comment, line_comment};

/// The comments of imp, which these languages share.
fn comment(input: &str) -> Lexed<'_> {
    let nested = block_comment("(*", "*)", |_| true);
    alt((line_comment("//"), line_comment("#"), block_comment("/*", "*/", |_| false), nested)).parse(input)
}

/// Writes one of `templates` with `size` shared out among its capital letters, which `hole` fills in.
fn fill(
    rng: &mut Rng,
    templates: &[(u32, &str)],
    size: u32,
    mut hole: impl FnMut(&mut Rng, char, u32) -> String,
) -> String {
    let template = rng.weighted(templates);
    let (mut left, mut holes) = (size.saturating_sub(1), template.matches(char::is_uppercase).count());
    let mut piece = |c: char| {
        if !c.is_uppercase() {
            return c.to_string();
        }
        holes -= 1;
        let share;
        (share, left) = if holes == 0 { (left, 0) } else { rng.split(left) };
        hole(rng, c, share)
    };
    template.chars().map(&mut piece).collect()
}
