//! What users have stored with a release still opens. `tests/released` has each machine's rule file and a trace, as
//! version 1 of the formats printed them. The assignment in `examples/` is of version 1 too.

use crate::{ROOT, json};
use rayon::prelude::*;
use std::path::Path;

#[test]
fn rule_files_and_traces_of_version_1_mean_what_they_did() {
    let names = Path::new(ROOT).join("tests/released").read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    let names: Vec<_> = names.filter_map(|name| Some(name.to_str()?.strip_suffix(".rules")?.to_owned())).collect();
    assert!(names.len() > 15);
    names.par_iter().for_each(|name| {
        let (language, machine) = name.split_once('.').unwrap();
        let file = format!("tests/released/{name}.rules");
        for subject in [machine, &file] {
            let report = json(&format!("check tests/released/{name}.txt --lang {language} -m {subject}"));
            assert_eq!(report["verdict"], "right", "{name} on {subject}: {report}");
        }
        let fuzzed = json(&format!("fuzz --lang {language} -m {file} --against {machine} --tests 300"));
        assert_eq!(fuzzed["verdict"], "agree", "{name}: {fuzzed}");
    });
}
