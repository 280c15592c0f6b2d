//! The solver Z3, where it is installed.

use crate::process::{Scratch, exists};
use opsem_prove::Solver;
use std::process::Command;
use std::time::Duration;

/// Z3's own measure of work, which unlike time gives the same answers on every computer.
const WORK: &str = "rlimit=500000";
const TIMEOUT: Duration = Duration::from_secs(5);

struct Z3;

/// `None` if `z3` is not on the PATH.
pub fn installed() -> Option<&'static dyn Solver> {
    exists("z3".as_ref()).then_some(&Z3)
}

impl Solver for Z3 {
    fn run(&self, script: &str) -> Option<String> {
        let folder = Scratch::new().ok()?;
        let file = folder.write("case.smt2", script.as_bytes()).ok()?;
        folder
            .run(Command::new("z3").args(["-smt2", WORK]).arg(file), TIMEOUT)
            .ok()?
            .ok()
            .map(|finished| finished.output)
    }
}
