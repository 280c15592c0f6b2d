//! What needs pipes, links, signals or a shell.

use crate::{ROOT, json, opsem};
use std::fs;
use std::io::Read;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::{Command, Stdio};

const OPSEM: &str = env!("CARGO_BIN_EXE_opsem");

#[test]
fn a_closed_pipe_ends_an_endless_trace_quietly() {
    let mut command = Command::new(OPSEM);
    command.args(["trace", "-e", "x := 0; while true do x := x + 1", "--fuel", "none"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), &ended.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn an_outside_interpreter_is_compared_like_a_machine() {
    let with = |machine: &str| json(&format!("fuzz --exec '{OPSEM} run {{}} -m {machine} --format json' --tests 100"));
    assert_eq!(with("stack")["verdict"], "agree");
    assert!(
        with("examples/mistakes/swapped-branches.rules")["counterexample"]["program"]
            .as_str()
            .unwrap()
            .starts_with("if")
    );
    assert_eq!(json(&format!("fuzz --lang c0 --exec '{OPSEM} run {{}} --format json' --tests 20"))["verdict"], "agree");
}

#[test]
fn a_signal_is_a_c0_exception() {
    let report = json("compare examples/c0/order.l4 --exec \"sh -c 'kill -FPE $$'\"");
    assert_eq!((&report["verdict"], &report["results"][2]["exception"]), (&"agree".into(), &"arith".into()));
}

#[test]
fn a_command_is_cut_off_together_with_its_children() {
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("pipe");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    // The pipe ends only when the child that holds it open is gone.
    let reader = std::thread::spawn(move || fs::read_to_string(pipe).unwrap());
    let script = "sh -c '(echo started; sleep 60; echo survived) > pipe & wait'";
    let printed = opsem(folder.path(), &["compare", "-e", "skip", "--exec", script, "--timeout", "2"]);
    assert!(String::from_utf8(printed.stdout).unwrap().contains("the time limit was reached"));
    assert_eq!(reader.join().unwrap(), "started\n");
    assert_eq!(
        json("compare -e skip -m big --exec yes --timeout 60")["results"][1]["reason"],
        "the program printed too much"
    );
}

#[test]
fn a_submission_cannot_reach_outside_its_folder() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    fs::write(at("a.toml"), "[[problem]]\nname = 'r'\nkind = 'rules'\nfile = 'm.rules'\npoints = 1\ntests = 20")
        .unwrap();
    fs::write(at("secret.rules"), "extends stack").unwrap();
    ["link", "climb", "absolute", "pipe", "own"]
        .iter()
        .for_each(|student| fs::create_dir_all(at("class").join(student)).unwrap());
    symlink(at("secret.rules"), at("class/link/m.rules")).unwrap();
    symlink(at("class/own"), at("class/folder-link")).unwrap();
    fs::write(at("class/climb/m.rules"), "extends ../../secret.rules").unwrap();
    fs::write(at("class/absolute/m.rules"), format!("extends {}", at("secret.rules").display())).unwrap();
    assert!(Command::new("mkfifo").arg(at("class/pipe/m.rules")).status().unwrap().success());
    fs::write(at("class/own/m.rules"), "extends base.rules").unwrap();
    fs::write(at("class/own/base.rules"), "extends stack").unwrap();
    let report = json(&format!("grade '{}' '{}'", at("a.toml").display(), at("class").display()));
    let reasons = ["leads outside", "leads outside", "is a link", "leads outside", "right:", "not a plain file"];
    assert_eq!(report["students"].as_array().unwrap().len(), reasons.len());
    for (student, reason) in report["students"].as_array().unwrap().iter().zip(reasons) {
        assert!(student["problems"][0]["feedback"].as_str().unwrap().contains(reason), "{student}");
        assert_eq!(student["score"], f64::from(student["student"] == "own"));
    }
}

#[test]
fn the_gradescope_scripts_write_results() {
    let (root, example) = (tempfile::tempdir().unwrap(), Path::new(ROOT).join("examples/assignment"));
    let source = root.path().join("source");
    fs::create_dir(&source).unwrap();
    ["assignment.toml", "triangle.imp"]
        .iter()
        .for_each(|name| _ = fs::copy(example.join(name), source.join(name)).unwrap());
    symlink(OPSEM, source.join("opsem")).unwrap();
    symlink(example.join("submissions/some-slips"), root.path().join("submission")).unwrap();
    for script in ["setup.sh", "run_autograder"] {
        assert!(
            Command::new("bash")
                .arg(example.join("gradescope").join(script))
                .env("AUTOGRADER", root.path())
                .status()
                .unwrap()
                .success()
        );
    }
    let results: serde_json::Value =
        serde_json::from_slice(&fs::read(root.path().join("results/results.json")).unwrap()).unwrap();
    assert_eq!((&results["output_format"], &results["test_output_format"]), (&"text".into(), &"text".into()));
    let first = &results["tests"][0];
    assert_eq!([&first["name"], &first["status"], &first["visibility"]], ["trace", "failed", "visible"]);
    assert_eq!([&first["score"], &first["max_score"]], [6.66, 10.0]);
}
