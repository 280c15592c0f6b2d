//! A class on disk: its files, and its students' interpreters.

use crate::exec::Command;
use crate::process::Scratch;
use opsem_grade::{File, Interpreters, Submission, unzip};
use opsem_workbench::{Error, Outside, Result};
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

const MOST_FILES: usize = 200_000;
/// How much of one submission is unpacked for its interpreter to run.
const MOST_UNPACKED: u64 = 64 << 20;

/// The files of a zip or a folder, without those in `except`. A link is only followed within its student's folder, which is
/// `depth` levels down.
pub fn files(class: &Path, except: Option<&Path>, depth: usize) -> Result<Vec<File>> {
    let cannot = |cause: &dyn std::fmt::Display| {
        Error::new(format!("cannot read the folder or zip {}: {cause}", class.display()))
    };
    let root = class.canonicalize().map_err(|error| cannot(&error))?;
    if root.is_file() {
        return unzip(std::fs::File::open(&root).map_err(|error| cannot(&error))?, MOST_FILES)
            .map_err(|cause| cannot(&cause));
    }
    root.read_dir().map_err(|error| cannot(&error))?;
    let except = except.and_then(|folder| folder.canonicalize().ok()).filter(|folder| *folder != root);
    // What an earlier marking wrote is no student either.
    let is_marks = |path: &Path| {
        path.join("marks.json").is_file()
            && path.join("feedback").is_dir()
            && path.read_dir().is_ok_and(|mut entries| {
                entries.all(|entry| {
                    entry.is_ok_and(|entry| {
                        ["marks.json", "marks.csv", "gradebook.csv", "feedback"]
                            .iter()
                            .any(|name| entry.file_name() == *name)
                    })
                })
            })
    };
    let is_wanted = |entry: &walkdir::DirEntry| {
        Some(entry.path()) != except.as_deref()
            && entry.file_name() != ".git"
            && !(entry.depth() == 1 && is_marks(entry.path()))
    };
    let file = |entry: walkdir::DirEntry| {
        let parts: Vec<_> = entry.path().strip_prefix(&root).ok()?.iter().collect();
        let (home, is_folder) = (
            root.join(parts[..depth.min(parts.len() - 1)].iter().collect::<std::path::PathBuf>()),
            entry.path().is_dir(),
        );
        let (place, is_link) = (entry.path().to_owned(), entry.path_is_symlink());
        let is_shared = depth > 0 && parts.len() == 1;
        let load = move |most: u64| match place.canonicalize() {
            _ if is_link && is_folder && is_shared => Err("is a link, which is not followed".into()),
            Ok(real) if real.starts_with(&home) && real.is_file() && !(is_link && is_shared) => {
                let mut bytes = Vec::new();
                std::fs::File::open(real)
                    .and_then(|file| file.take(most + 1).read_to_end(&mut bytes))
                    .map(|_| bytes)
                    .map_err(|error| format!("cannot be read: {error}"))
            }
            Ok(_) if is_folder && !is_link => Ok(Vec::new()),
            Ok(real) if real.starts_with(&home) && !is_shared => Err("is not a plain file".into()),
            _ => Err("leads outside the submission's folder".into()),
        };
        let path = parts.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/")
            + if is_folder && (!is_link || is_shared) { "/" } else { "" };
        Some(File { path, on_disk: Some(entry.into_path()), load: Arc::new(load) })
    };
    Ok(walkdir::WalkDir::new(&root)
        .min_depth(1)
        .max_depth(12)
        .into_iter()
        .filter_entry(is_wanted)
        .flatten()
        .filter_map(file)
        .collect())
}

/// Runs students' code as processes.
pub struct Processes;

impl Interpreters for Processes {
    fn check(&self, line: &str) -> Result<()> {
        let command = Command::parse(line)?;
        if command.is_in_submission() { Ok(()) } else { Command::existing(line).map(drop) }
    }

    fn start(&self, line: &str, submission: &Submission, file: &File) -> Result<Arc<dyn Outside>> {
        let command = Command::parse(line)?;
        if let Some((path, folder)) =
            file.on_disk.as_ref().zip(submission.folder.as_ref().and_then(|folder| folder.on_disk.as_ref()))
        {
            return Ok(Arc::new(command.for_submission(folder, path, None)));
        }
        let (scratch, mut room) = (Scratch::new()?, MOST_UNPACKED);
        // The files of an inner zip go into a folder of the zip's name.
        for (other, _) in submission.files.iter().filter(|(other, _)| !other.has_extension(&["zip"])) {
            let bytes = other.bytes(room).map_err(Error::new)?;
            room -= bytes.len() as u64;
            scratch.write(&other.path, &bytes)?;
        }
        let path = scratch.path().join(&file.path);
        Ok(Arc::new(command.for_submission(path.parent().unwrap_or(&path), &path, Some(scratch))))
    }
}
