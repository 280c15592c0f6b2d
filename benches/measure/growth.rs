//! Time and memory at one size and at ten times that.

use crate::{OPSEM, command, sum_loop};
use std::fs::File;
use std::path::Path;
use std::time::{Duration, Instant};

/// The seconds of one run, and its peak memory in MiB where the system tells it. The output goes to `output`.
fn measure(args: &[&str], output: &Path) -> (f64, Option<f64>) {
    let started = Instant::now();
    let mut child = command(OPSEM, args).stdout(File::create(output).unwrap()).spawn().unwrap();
    let mut peak = None;
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kibibytes =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<f64>().ok());
        peak = kibibytes.map(|kibibytes| kibibytes / 1024.0).or(peak);
        std::thread::sleep(Duration::from_millis(1));
    }
    assert!(child.wait().unwrap().success(), "{args:?}");
    (started.elapsed().as_secs_f64(), peak)
}

pub fn run(scratch: &Path) {
    let calling = |n| format!("n := {n}; begin {{ proc p(a) := local b := a in n := b - 1 }} in while n do call p(n)");
    let straight = |n| "x := 0".to_owned() + &"; x := x + 1".repeat(n as usize);
    let counting = |n| format!("n := {n}; while ¬(n = 0) do n := n - 1");
    let rows = [
        ("run a loop on `stack`", sum_loop as fn(u64) -> String, 1_000_000, "run", "stack"),
        ("run a loop with a call and a `local` on `big-store`", calling, 200_000, "run", "big-store"),
        ("the same on `stack-full`", calling, 200_000, "run", "stack-full"),
        ("run a long program on `stack`", straight, 50_000, "run", "stack"),
        ("trace a loop on `stack`", sum_loop, 1_000, "trace", "stack"),
        ("check that trace", sum_loop, 1_000, "check", "stack"),
        ("trace a long program on `small`", straight, 2_000, "trace", "small"),
        ("check that trace", straight, 2_000, "check", "small"),
        ("derive a loop on `big`", sum_loop, 1_000, "trace", "big"),
        ("check that derivation", sum_loop, 1_000, "check", "big"),
        ("parse and run a long program of `nielson`", straight, 5_000, "run", "natural"),
        ("trace a loop on its `am`", counting, 300, "trace", "am"),
        ("check that trace", counting, 300, "check", "am"),
    ];
    println!("| Work | Rounds or commands | Seconds | At 10 times | MiB | At 10 times |\n|---|---|---|---|---|---|");
    for (work, program, size, verb, machine) in rows {
        let [small, large] = [size, 10 * size].map(|size| {
            let [source, trace, other] =
                ["p.imp", &format!("{machine}-{size}.txt"), "output"].map(|name| scratch.join(name));
            std::fs::write(&source, program(size)).unwrap();
            let language = if matches!(machine, "natural" | "am") { "nielson" } else { "imp" };
            match verb {
                "check" => measure(&[verb, trace.to_str().unwrap(), "-m", machine, "--lang", language], &other),
                _ => measure(
                    &[verb, source.to_str().unwrap(), "-m", machine, "--lang", language, "--fuel", "none"],
                    &trace,
                ),
            }
        });
        let memory = |peak: Option<f64>| peak.map_or("?".into(), |peak| format!("{peak:.0}"));
        println!(
            "| {work} | {} | {:.2} | {:.2} | {} | {} |",
            indicatif::HumanCount(size),
            small.0,
            large.0,
            memory(small.1),
            memory(large.1)
        );
    }
}
