//! The cases in `tests/cases`: files to write, a command to run, and what it must say.

use crate::{ROOT, opsem};
use indexmap::IndexMap;
use rayon::prelude::*;
use std::path::Path;

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Case {
    /// `$ROOT` stands for the folder of the project.
    run: String,
    #[serde(default)]
    files: IndexMap<String, Contents>,
    #[serde(default)]
    exit: i32,
    /// Pieces of the standard output and of the standard error. Runs of white space count as one space.
    #[serde(default)]
    out: Vec<String>,
    #[serde(default)]
    err: Vec<String>,
    /// Pieces that neither may have.
    #[serde(default)]
    never: Vec<String>,
}

#[derive(serde::Deserialize)]
#[serde(untagged)]
enum Contents {
    Text(String),
    /// Pieces, each with how often it is repeated.
    Repeated(Vec<(String, usize)>),
}

fn complaint(case: &Case) -> Option<String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, contents) in &case.files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        let text = match contents {
            Contents::Text(text) => text.clone(),
            Contents::Repeated(pieces) => pieces.iter().map(|(piece, count)| piece.repeat(*count)).collect(),
        };
        std::fs::write(path, text).unwrap();
    }
    let words: Vec<_> = shlex::split(&case.run).unwrap().iter().map(|word| word.replace("$ROOT", ROOT)).collect();
    let output = opsem(folder.path(), &words);
    let [out, err] = [&output.stdout, &output.stderr]
        .map(|bytes| String::from_utf8_lossy(bytes).split_whitespace().collect::<Vec<_>>().join(" "));
    let missing =
        case.out.iter().find(|piece| !out.contains(*piece)).or(case.err.iter().find(|piece| !err.contains(*piece)));
    let unwanted = case.never.iter().find(|piece| out.contains(*piece) || err.contains(*piece));
    let is_right = output.status.code() == Some(case.exit) && missing.is_none() && unwanted.is_none();
    (!is_right)
        .then(|| format!("{}, missing {missing:?}, unwanted {unwanted:?}\n  {out:.600}\n  {err:.600}", output.status))
}

#[test]
fn all_cases() {
    let mut cases = Vec::new();
    for entry in Path::new(ROOT).join("tests/cases").read_dir().unwrap() {
        cases.extend(
            toml::from_str::<IndexMap<String, Case>>(&std::fs::read_to_string(entry.unwrap().path()).unwrap()).unwrap(),
        );
    }
    assert!(cases.len() > 50);
    let complaints: Vec<_> = cases
        .par_iter()
        .with_max_len(1)
        .filter_map(|(name, case)| Some(format!("{name}: {}", complaint(case)?)))
        .collect();
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
}
