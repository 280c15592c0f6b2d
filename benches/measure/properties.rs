//! The nine bugs that the Redex benchmark plants in its typed λ-calculus with lists, for opsem and for Redex.

use crate::{OPSEM, ROOT, command};
use std::path::Path;
use std::time::Instant;

/// What each bug does, and the change to the library's `stlc` that plants it.
const BUGS: [(&str, &str, &str); 9] = [
    ("An argument is checked against the result type", "Γ ⊢ N : σ", "Γ ⊢ N : τ"),
    ("A full `cons` is no value", " | cons v v", ""),
    ("A function's two types are swapped", "Γ ⊢ M : σ → τ     Γ", "Γ ⊢ M : τ → σ     Γ"),
    ("`cons` gives an integer", "int → list → list", "int → list → int"),
    ("`tl` gives the head", "E[v2]", "E[v1]"),
    ("`hd` takes half a `cons`", "hd (cons v1 v2)", "hd (cons v1)"),
    ("An argument is not evaluated", " | v E", ""),
    ("Every variable is an integer", "[here] x:σ ∈", "[here] x:int ∈"),
    ("A lookup ignores the name", "[here] x:σ ∈ Γ, x:σ", "[here] x:σ ∈ Γ, y:σ"),
];
const SEEDS: u64 = 5;
const REDEX_SECONDS: &str = "10";

pub fn run(scratch: &Path) {
    let (text, file) =
        (std::fs::read_to_string(format!("{ROOT}/languages/stlc.rules")).unwrap(), scratch.join("stlc.rules"));
    println!("| Bug | opsem, median seconds | Slowest seed | Size found | Redex, seconds |\n|---|---|---|---|---|");
    for (number, (what, old, new)) in (1..).zip(BUGS) {
        assert!(text.contains(old), "{old}");
        std::fs::write(&file, text.replacen(old, new, 1)).unwrap();
        let search = |seed: u64| {
            let mut fuzz = command(
                OPSEM,
                &["fuzz", "--lang", file.to_str().unwrap(), "--seed", &seed.to_string(), "--format", "json"],
            );
            let started = Instant::now();
            let output = fuzz.env("RAYON_NUM_THREADS", "1").output().unwrap();
            let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
            (started.elapsed().as_secs_f64(), report["counterexample"]["size"].as_u64())
        };
        let mut found: Vec<_> = (0..SEEDS).map(search).collect();
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        let size =
            found.iter().map(|(_, size)| *size).collect::<Option<Vec<_>>>().and_then(|sizes| sizes.into_iter().max());
        let redex = command(
            "racket",
            &[&format!("{ROOT}/benches/measure/models/stlc.rkt"), &number.to_string(), REDEX_SECONDS],
        )
        .output();
        let redex =
            redex.map_or("not installed".into(), |output| String::from_utf8_lossy(&output.stdout).trim().to_owned());
        let size = size.map_or("missed".into(), |size| size.to_string());
        println!(
            "| {number}. {what} | {:.2} | {:.2} | {size} | {redex} |",
            found[found.len() / 2].0,
            found[found.len() - 1].0
        );
    }
}
