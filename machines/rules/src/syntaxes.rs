//! The syntax that each built-in machine adds to its language's.

use opsem_machine::Language;
use opsem_notation::MachineSyntax;
use std::sync::OnceLock;

struct Declared {
    /// `language/machine`
    path: &'static str,
    /// The texts of the parts that it shares with other machines, and its own.
    texts: &'static [&'static str],
    syntax: OnceLock<MachineSyntax>,
}

macro_rules! declared {
    ($path:literal $(, $part:literal)*) => {
        Declared {
            path: $path,
            texts: &[
                $(include_str!(concat!("../builtin/", $part, ".syntax")),)*
                include_str!(concat!("../builtin/", $path, ".syntax")),
            ],
            syntax: OnceLock::new(),
        }
    };
}

static MACHINES: [Declared; 17] = [
    declared!("imp/big", "_judgments", "imp/_values", "imp/_control"),
    declared!("imp/big-store", "_judgments", "imp/_values", "imp/_control"),
    declared!("imp/small", "imp/_values", "imp/_control"),
    declared!("imp/stack", "imp/_values", "imp/_code"),
    declared!("imp/stack-env", "imp/_values", "imp/_code"),
    declared!("imp/stack-exn", "imp/_values", "imp/_code"),
    declared!("imp/stack-full", "imp/_values", "imp/_code"),
    declared!("c0/big", "_judgments", "c0/_values"),
    declared!("c0/c0", "c0/_values"),
    declared!("lambda/big", "_judgments", "lambda/_closures"),
    declared!("lambda/cek", "lambda/_closures"),
    declared!("lambda/small"),
    declared!("lambda/small-local"),
    declared!("bits/big", "_judgments"),
    declared!("bits/small"),
    declared!("nondet/big", "_judgments"),
    declared!("nondet/small"),
];

/// The built-in machine that a file starts from.
#[derive(Clone, Copy)]
pub struct BuiltIn {
    declared: &'static Declared,
    /// Whether a user's file adds to it or changes it.
    pub is_extended: bool,
}

impl BuiltIn {
    /// `None` if the language has no such machine.
    pub fn named(language: &str, machine: &str, is_extended: bool) -> Option<BuiltIn> {
        let declared = MACHINES.iter().find(|declared| declared.path.split_once('/') == Some((language, machine)))?;
        Some(BuiltIn { declared, is_extended })
    }

    pub fn syntax(self, language: &dyn Language) -> &'static MachineSyntax {
        let Declared { texts, syntax, .. } = self.declared;
        let programs = language.declared_programs().expect("a built-in language declares its programs");
        syntax.get_or_init(|| MachineSyntax::declared(&[&[programs], *texts].concat().join("\n")))
    }
}
