//! Other conventions and misprints that an answer may follow. Each is a change to a built-in machine's rules.

use opsem_core::Source;
use opsem_rules::released::RuleFile;
use opsem_rules::{Loader, Semantics};
use opsem_workbench::registry::LANGUAGES;
use opsem_workbench::{Kind, Subject};

/// The machines of imp that it is for, what to tell the student, and the rules that differ.
const CONVENTIONS: &[(&[&str], &str, &str)] = &[
    (
        &["small"],
        "this answer ends a command in ⟨skip, s⟩, as some books do; here a finished command leaves just the state s",
        "remove skip\nresult(⟨skip, s⟩) = normal(s)\ns ⊢ e ⇒ v\n--- assign\n⟨x := e, s⟩ → ⟨skip, s{x ↦ v}⟩\n\n\
         [seq-done] ⟨skip; d, s⟩ → ⟨d, s⟩\n\ns ⊢ b ⇒ 0\n--- while-false\n⟨while b do c, s⟩ → ⟨skip, s⟩\n",
    ),
    (
        &["small"],
        "this answer unfolds `while` into an `if`, as some books do; here `while` tests its condition in one step",
        "remove while-false\n[while-true] ⟨while b do c, s⟩ → ⟨if b then (c; while b do c) else skip, s⟩\n",
    ),
    (
        &["stack", "stack-env", "stack-exn"],
        "this answer follows a misprint in the handout: `jmpz` takes its first arm on 0, so the `else` branch comes first",
        "⟦if E then C1 else C2⟧ = ⟦E⟧.jmpz(⟦C1⟧, ⟦C2⟧)\n",
    ),
    (
        &["stack-env"],
        "this answer follows a misprint in the handout: the expression of `local` is evaluated before `bind`",
        "⟦local x := E in C⟧ = bind(x).⟦E⟧.push(x).store.⟦C⟧.unbind\n",
    ),
    (
        &["stack-exn"],
        "this answer follows a misprint in the handout: `freehndlr` belongs at the end of the first arm of `sethndlr`",
        "⟦try C1 handle C2⟧ = sethndlr(⟦C1⟧, ⟦C2⟧).freehndlr\n",
    ),
    (
        &["big"],
        "this answer follows a misprint in the handout: a handler starts from the memory in which the exception was raised",
        "M ⊢ C1 ⇒ t, M1     M ⊢ C2 ⇒ r\n--- handle\nM ⊢ try C1 handle C2 ⇒ r\n",
    ),
];

/// The machine under each convention that is known for it.
pub fn of(subject: &Subject) -> impl Iterator<Item = (&'static str, Semantics)> {
    let is_imp = matches!(&subject.kind, Kind::BuiltIn { entry, .. } if entry.language.name() == "imp");
    CONVENTIONS.iter().filter(move |(machines, ..)| is_imp && machines.contains(&&*subject.name)).map(
        |(_, note, rules)| {
            let source = Source::new("<convention>", &format!("extends {}\n{rules}", subject.name));
            let file = RuleFile::load(source, &Loader { languages: &*LANGUAGES, read: &|_, name| Err(name.into()) });
            (*note, file.and_then(|file| file.semantics()).expect("the conventions are tested").0)
        },
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_convention_loads_for_each_of_its_machines() {
        for machine in super::CONVENTIONS.iter().flat_map(|(machines, ..)| *machines) {
            assert!(super::of(&opsem_workbench::Lang::usual().machine(machine).unwrap()).count() > 0, "{machine}");
        }
    }
}
