//! opsem beside whichever of Maude, PLT Redex, CPython and Lua are installed.

use crate::{OPSEM, ROOT, command, seconds, sum_loop};
use std::path::Path;
use std::process::Command;

const FIB_CALLS: f64 = 18_454_929.0;

/// A shared computer's speed drifts. So each pass measures everything once, and the best rate of each counts.
const PASSES: usize = 3;

/// The work, opsem's rate, the peer, and its rate.
type Row = (&'static str, Option<f64>, &'static str, Option<f64>);

/// Rounds a second, without the time that one round and starting up take.
fn rounds(n: u64, make: impl Fn(u64) -> Command) -> Option<f64> {
    let time = |n: u64, runs| seconds(make(n), &(n * (n + 1) / 2).to_string(), runs);
    Some(n as f64 / (time(n, 1)? - time(1, 3)?))
}

fn calls(make: impl Fn(u32) -> Command) -> Option<f64> {
    Some(FIB_CALLS / (seconds(make(34), "5702887", 1)? - seconds(make(1), "1", 3)?))
}

fn maude(scratch: &Path, reduction: &str) -> Command {
    let script = scratch.join("script.maude");
    std::fs::write(&script, format!("{reduction}\nquit .\n")).unwrap();
    command(
        "maude",
        &[
            "-no-banner",
            "-no-wrap",
            "-batch",
            &format!("{ROOT}/benches/measure/models/while.maude"),
            script.to_str().unwrap(),
        ],
    )
}

/// Programs a second, by Redex's own clock.
fn redex_check(scratch: &Path) -> Option<f64> {
    let model = scratch.join("while.rkt");
    std::fs::copy(format!("{ROOT}/benches/measure/models/while.rkt"), &model).ok()?;
    let output = command("racket", &[model.to_str()?, "check", "ad-hoc", "none", "2000", "1"]).output().ok()?;
    Some(
        2000.0
            / String::from_utf8(output.stdout)
                .ok()?
                .split_whitespace()
                .find_map(|word| word.strip_prefix("seconds="))?
                .parse::<f64>()
                .ok()?,
    )
}

fn pass(scratch: &Path) -> Vec<Row> {
    let [rules, small_rules] = &["stack", "small"].map(|machine| {
        let file = scratch.join(format!("{machine}.rules"));
        std::fs::write(&file, format!("extends {machine}")).unwrap();
        file.to_str().unwrap().to_owned()
    });
    let on_am = rounds(1_000_000, |n| {
        let program = format!("n := {n}; s := 0; while ¬(n = 0) do (s := s + n; n := n - 1)");
        command(OPSEM, &["run", "--lang", "nielson", "-e", &program, "-m", "am", "--fuel", "none"])
    });
    let sum = |machine, n| rounds(n, |n| command(OPSEM, &["run", "-e", &sum_loop(n), "-m", machine, "--fuel", "none"]));
    let fib = |machine| {
        let source = |n| {
            format!(
                "int fib(int n) {{ if (n < 2) return n; return fib(n - 1) + fib(n - 2); }} int main() {{ return fib({n}); }}"
            )
        };
        calls(|n| command(OPSEM, &["run", "--lang", "c0", "-e", &source(n), "-m", machine, "--fuel", "none"]))
    };
    let fuzz = |machine, tests: u32| {
        let mut fuzz = command(OPSEM, &["fuzz", "-m", machine, "--features", "core", "--tests", &tests.to_string()]);
        fuzz.env("RAYON_NUM_THREADS", "1");
        Some(f64::from(tests) / seconds(fuzz, "agree", 1)?)
    };
    let python = |script: String| command("python3", &["-c", &script]);
    let lua = |script: String| command("lua5.4", &["-e", &script]);

    let maude_stack =
        rounds(300_000, |n| maude(scratch, &format!("red in WHILE-STACK : < bottom, empty, com(sum({n}), nil) > .")));
    let maude_sos = rounds(150_000, |n| maude(scratch, &format!("red in WHILE-SOS : run(< sum({n}), empty >) .")));
    let python_sum = rounds(10_000_000, |n| {
        python(format!("def f(n):\n s = 0\n while n:\n  s = s + n\n  n = n + -1\n return s\nprint(f({n}))"))
    });
    let lua_sum =
        rounds(30_000_000, |n| lua(format!("local n, s = {n}, 0 while n ~= 0 do s = s + n n = n + -1 end print(s)")));
    let python_fib =
        calls(|n| python(format!("def f(n):\n if n < 2:\n  return n\n return f(n - 1) + f(n - 2)\nprint(f({n}))")));
    let lua_fib = calls(|n| {
        lua(format!("local function f(n) if n < 2 then return n end return f(n - 1) + f(n - 2) end print(f({n}))"))
    });
    let redex = redex_check(scratch);
    let starts = |command, expected| seconds(command, expected, 20).map(f64::recip);
    let (maude_start, lua_start) =
        (starts(maude(scratch, "red in NAT : 20 + 22 ."), "42"), starts(lua("print(42)".into()), "42"));
    let own_start = starts(command(OPSEM, &["compare", "-e", &sum_loop(10)]), "agree");
    let (on_stack, on_big, fib_on_big) = (sum("stack", 10_000_000), sum("big", 20_000_000), fib("big"));

    vec![
        ("sum loop on `stack`", on_stack, "Maude, stack machine", maude_stack),
        ("sum loop on `small`", sum("small", 10_000_000), "Maude, small-step", maude_sos),
        ("sum loop on `big`", on_big, "CPython", python_sum),
        ("C0 `fib(34)` on `big`", fib_on_big, "CPython", python_fib),
        ("C0 `fib(34)` on `c0`", fib("c0"), "CPython", python_fib),
        ("sum loop on the rule file of `stack`", sum(rules, 1_000_000), "Maude, stack machine", maude_stack),
        ("sum loop on the rule file of `small`", sum(small_rules, 500_000), "Maude, small-step", maude_sos),
        ("sum loop on `am` of `nielson`", on_am, "Maude, stack machine", maude_stack),
        ("`fuzz` on `stack`", fuzz("stack", 100_000), "redex-check", redex),
        ("`fuzz` on the rule file of `stack`", fuzz(rules, 100_000), "redex-check", redex),
        ("`compare`, whole process", own_start, "Maude's start-up", maude_start),
        ("sum loop on `stack`", on_stack, "Lua", lua_sum),
        ("sum loop on `big`", on_big, "Lua", lua_sum),
        ("C0 `fib(34)` on `big`", fib_on_big, "Lua", lua_fib),
        ("`compare`, whole process", own_start, "Lua's start-up", lua_start),
    ]
}

pub fn run(scratch: &Path) {
    let mut rows = pass(scratch);
    let better = |a: Option<f64>, b| a.zip(b).map(|(a, b)| a.max(b));
    for _ in 1..PASSES {
        for (row, (_, own, _, theirs)) in rows.iter_mut().zip(pass(scratch)) {
            (row.1, row.3) = (better(row.1, own), better(row.3, theirs));
        }
    }
    println!("| Work | opsem, per second | Peer | Peer, per second | Ratio |\n|---|---|---|---|---|");
    for (work, own, peer, theirs) in rows {
        let own = own.unwrap_or_else(|| panic!("opsem gave a wrong result: {work}"));
        let rate = |rate: f64| {
            if rate >= 1e6 {
                format!("{:.1} million", rate / 1e6)
            } else {
                indicatif::HumanCount(rate as u64).to_string()
            }
        };
        let ratio = theirs.map_or(String::new(), |theirs| format!("{:.2}", own / theirs));
        println!("| {work} | {} | {peer} | {} | {ratio} |", rate(own), theirs.map_or("not installed".into(), rate));
    }
}
