//! Sorting a class's files by student, from the names that course systems give them.

use crate::{Attention, Concern, File, Submission};
use opsem_workbench::report::harmless;
use regex_lite::Regex;
use std::collections::BTreeMap;

pub struct Class {
    pub submissions: Vec<Submission>,
    /// The files that belong to no student.
    pub strays: Vec<Attention>,
}

/// What the first part of a file's path says.
#[derive(Default)]
struct Owner<'p> {
    name: &'p str,
    id: Option<&'p str>,
    is_late: bool,
    /// Of two files for one problem, the one with the greater version was handed in later.
    version: String,
    /// The file's own name, if that is in the same part.
    file: &'p str,
}

struct Exports {
    canvas: Regex,
    moodle: Regex,
    blackboard: Regex,
}

impl Exports {
    fn new() -> Exports {
        let regex = |pattern| Regex::new(pattern).expect("it is well formed");
        Exports {
            canvas: regex(r"^(.+?)_((?i:late)_)?(\d+)_(\d+)_(.+)$"),
            moodle: regex(r"^(.+?)_(\d+)_assignsubmission_(?:file|onlinetext)_?(.*)$"),
            blackboard: regex(r"^(.+?)_attempt_(\d{4}(?:-\d\d){5})(?:_(.+)|\.txt)$"),
        }
    }

    fn owner<'p>(&self, first: &'p str, is_folder: bool) -> Option<Owner<'p>> {
        let part = |parts: &regex_lite::Captures<'p>, index| parts.get(index).map_or("", |part| part.as_str());
        if let Some(parts) = self.moodle.captures(first) {
            Some(Owner { name: part(&parts, 1), id: Some(part(&parts, 2)), file: part(&parts, 3), ..Owner::default() })
        } else if is_folder {
            None
        } else if let Some(parts) = self.blackboard.captures(first) {
            Some(Owner { name: part(&parts, 1), version: parts[2].into(), file: part(&parts, 3), ..Owner::default() })
        } else {
            let parts = self.canvas.captures(first)?;
            Some(Owner {
                name: part(&parts, 1),
                id: Some(part(&parts, 3)),
                is_late: parts.get(2).is_some(),
                version: format!("{:0>20}", &parts[4]),
                file: part(&parts, 5),
            })
        }
    }
}

/// The length of what all of these names start with, up to a `mark`. It is 0 unless they are several.
fn common_prefix(names: &[&str], mark: char) -> usize {
    let ends = names.first().into_iter().flat_map(|first| first.rmatch_indices(mark).map(|(at, _)| &first[..=at]));
    let mut shared =
        ends.filter(|prefix| names.iter().all(|name| name.starts_with(prefix) && name.len() > prefix.len()));
    shared.next().filter(|_| names.iter().any(|name| *name != names[0])).map_or(0, str::len)
}

impl Class {
    /// `wanted` are the names of the assignment's files.
    pub fn of(mut files: Vec<File>, wanted: &[&str]) -> Class {
        let exports = Exports::new();
        files.retain(|file| !file.is_clutter() && !file.path.is_empty());
        files.sort_by(|a, b| a.path.cmp(&b.path));
        let files = without_wrapper(files, wanted, &exports);
        let owned: Vec<_> = files
            .iter()
            .map(|file| (file, file.path.split_once('/')))
            .map(|(file, parts)| {
                (file, parts, exports.owner(parts.map_or(&file.path, |(first, _)| first), parts.is_some()))
            })
            .collect();
        let attempts: Vec<_> = owned
            .iter()
            .filter_map(|(.., owner)| owner.as_ref().filter(|owner| owner.id.is_none()))
            .map(|owner| owner.name)
            .collect();
        let folders: Vec<_> = owned
            .iter()
            .filter(|(.., owner)| owner.is_none())
            .filter_map(|(_, parts, _)| Some(parts.as_ref()?.0))
            .collect();
        // Blackboard puts the assignment's title before each user name, and GitHub Classroom before each folder's.
        let (title, repository) = (common_prefix(&attempts, '_'), common_prefix(&folders, '-'));
        let (mut students, mut strays) = (BTreeMap::<String, Submission>::new(), Vec::new());
        let roster =
            files.iter().find(|file| file.path == "submission_metadata.yml").map(gradescope_roster).unwrap_or_default();
        for (file, parts, owner) in owned {
            let owner = match (owner, parts) {
                (Some(owner @ Owner { id: None, name, .. }), _) => {
                    let user = if title > 0 { &name[title..] } else { name.rsplit('_').next().unwrap_or(name) };
                    Owner { name: user, id: Some(user), ..owner }
                }
                (Some(owner), _) => owner,
                (None, Some((folder, _))) if let Some([name, id]) = roster.get(folder) => {
                    Owner { name, id: Some(id), ..Owner::default() }
                }
                (None, Some((folder, _))) => {
                    Owner { name: folder, id: (repository > 0).then(|| &folder[repository..]), ..Owner::default() }
                }
                (None, None) if file.has_extension(&["zip"]) => {
                    Owner { name: &file.path[..file.path.len() - 4], file: &file.path, ..Owner::default() }
                }
                (None, None) => {
                    strays.extend((file.path != "submission_metadata.yml").then(|| Attention {
                        concern: Concern::Unassigned,
                        message: harmless(&format!("{} belongs to no student", file.path)),
                    }));
                    continue;
                }
            };
            let printable = |text: &str| harmless(text).replace('\n', " ");
            let new =
                || Submission { name: printable(owner.name), id: owner.id.map(printable), ..Submission::default() };
            let student =
                students.entry(format!("{}\0{}", owner.name, owner.id.unwrap_or_default())).or_insert_with(new);
            student.is_late |= owner.is_late;
            match parts.map_or(owner.file, |(_, rest)| rest) {
                "" if parts.is_some() => student.folder = Some(file.clone()),
                "" => student.name = receipt_name(file).map_or(student.name.clone(), |name| printable(&name)),
                path if path.ends_with('/') => {}
                path => student.files.push((file.at(path), owner.version)),
            }
        }
        Class { submissions: students.into_values().collect(), strays }
    }
}

/// A zip often has the whole class in one folder. A single folder that has the wanted files itself is a student.
fn without_wrapper(files: Vec<File>, wanted: &[&str], exports: &Exports) -> Vec<File> {
    let Some((top, _)) =
        files.first().and_then(|file| file.path.split_once('/')).filter(|(top, _)| exports.owner(top, true).is_none())
    else {
        return files;
    };
    let Some(inner) =
        files.iter().map(|file| file.path.strip_prefix(top)?.strip_prefix('/')).collect::<Option<Vec<_>>>()
    else {
        return files;
    };
    let firsts: std::collections::BTreeSet<_> = inner
        .iter()
        .filter(|path| !path.is_empty())
        .map(|path| path.split_once('/').map_or((*path, false), |(first, _)| (first, true)))
        .collect();
    let is_export = firsts
        .iter()
        .any(|(first, is_folder)| exports.owner(first, *is_folder).is_some() || *first == "submission_metadata.yml");
    let is_zipped_class = files[0].on_disk.is_none()
        && firsts.iter().any(|(_, is_folder)| *is_folder)
        && !wanted.iter().any(|name| inner.contains(name));
    if is_export || is_zipped_class {
        files.iter().zip(inner).filter(|(_, path)| !path.is_empty()).map(|(file, path)| file.at(path)).collect()
    } else {
        files
    }
}

/// Blackboard's receipt starts with `Name: First Last (user)`.
fn receipt_name(receipt: &File) -> Option<String> {
    let text = String::from_utf8_lossy(&receipt.bytes(1 << 20).ok()?).into_owned();
    Some(text.lines().next()?.split_once("Name: ")?.1.rsplit_once(" (")?.0.into())
}

/// For each of Gradescope's folders, the name and the id of its first submitter.
fn gradescope_roster(metadata: &File) -> BTreeMap<String, [String; 2]> {
    let (mut roster, mut folder) = (BTreeMap::<String, [String; 2]>::new(), String::new());
    for line in String::from_utf8_lossy(&metadata.bytes(64 << 20).unwrap_or_default()).lines() {
        let field = [":name:", ":sid:", ":email:"]
            .into_iter()
            .zip([0, 1, 1])
            .find_map(|(key, index)| Some((index, line.trim_start_matches([' ', '-']).strip_prefix(key)?)));
        match field {
            _ if line.starts_with("submission_") => folder = line.trim_end_matches(':').into(),
            Some((index, value)) => Some(&mut roster.entry(folder.clone()).or_default()[index])
                .filter(|known| known.is_empty())
                .into_iter()
                .for_each(|known| *known = value.trim().trim_matches(['\'', '"']).into()),
            None => {}
        }
    }
    roster
}
