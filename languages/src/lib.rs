//! The library of languages: rule files from courses and textbooks, compiled into the program.
//!
//! This crate has only their texts. A language costs nothing until it is used, when its file is loaded like any other.
//! The table repeats each file's extensions, so that a program's language can be found without loading them all.

use opsem_core::Source;

pub struct Entry {
    pub name: &'static str,
    pub extensions: &'static [&'static str],
    pub text: &'static str,
}

macro_rules! library {
    ($($name:literal: [$($extension:literal),*]),* $(,)?) => {
        &[$(Entry { name: $name, extensions: &[$($extension),*], text: include_str!(concat!("../", $name, ".rules")) }),*]
    };
}

/// A name that starts with `_` is a part that several languages share.
const FILES: &[Entry] = library! {
    "nielson": ["nielson"],
    "stlc": ["stlc"],
    "snu-k": ["k-", "k--"],
    "snu-sm5": ["sm5"],
    "cornell-imp": [],
    "ucsc-while": [],
    "concrete-imp": [],
    "cambridge-l2": [],
    "tapl-arith": [],
    "tapl-stlc": [],
    "pfpl-pcf": [],
    "copl-nat": [],
    "copl-comparenat1": [],
    "copl-comparenat2": [],
    "copl-comparenat3": [],
    "copl-evalnatexp": [],
    "copl-reducenatexp": [],
    "copl-evalml1": [],
    "copl-evalml1err": [],
    "copl-evalml2": [],
    "copl-evalml3": [],
    "copl-namelessml3": [],
    "copl-evalnamelessml3": [],
    "copl-evalml4": [],
    "_copl-arithmetic": [],
    "_copl-functions": [],
    "_copl-ml1": [],
    "_copl-operators": [],
    "_snu-common": [],
    "_snu-procedures": [],
};

impl Entry {
    /// The first sentence of the comment that the file starts with.
    pub fn summary(&self) -> &'static str {
        let line = self.text.lines().next().unwrap_or_default().trim_start_matches("# ");
        line.split(": ").next().unwrap_or(line).trim_end_matches('.')
    }
}

pub fn languages() -> impl Iterator<Item = &'static Entry> {
    FILES.iter().filter(|entry| !entry.name.starts_with('_'))
}

/// The file of a language or of a part.
pub fn source(name: &str) -> Option<Source> {
    FILES
        .iter()
        .find(|entry| entry.name.eq_ignore_ascii_case(name))
        .map(|entry| Source::new(format!("<{}>", entry.name), entry.text))
}
