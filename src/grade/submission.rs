//! A student's folder. Nothing outside it is ever read on their behalf.

use crate::error::{Error, Result};
use crate::input;
use crate::report::{clipped, harmless};
use opsem_core::Source;
use std::path::{Path, PathBuf};

const LARGEST_FILE: u64 = 1 << 20;

pub struct Submission {
    pub name: String,
    /// With all links resolved. `None` if the student's folder is itself a link.
    folder: Option<PathBuf>,
}

impl Submission {
    /// The folders in `class`, by name.
    pub fn all(class: &Path) -> Result<Vec<Submission>> {
        let cannot = |error: std::io::Error| Error::new(format!("cannot read the folder {}: {error}", class.display()));
        let mut submissions = Vec::new();
        for entry in class.read_dir().map_err(cannot)? {
            let entry = entry.map_err(cannot)?;
            let name = harmless(&entry.file_name().to_string_lossy()).replace('\n', " ");
            if entry.path().is_dir() && !name.starts_with('.') && name != "__MACOSX" {
                submissions.push((
                    entry.path(),
                    Submission {
                        name,
                        folder: entry.path().canonicalize().ok().filter(|_| !entry.path().is_symlink()),
                    },
                ));
            }
        }
        submissions.sort_by(|a, b| a.0.cmp(&b.0));
        match submissions.is_empty() {
            true => Err(Error::new(format!("{} has no folders: it should have one for each student", class.display()))),
            false => Ok(submissions.into_iter().map(|(_, submission)| submission).collect()),
        }
    }

    pub fn single(folder: &Path) -> Result<Submission> {
        let folder = folder
            .canonicalize()
            .map_err(|error| Error::new(format!("cannot read the folder {}: {error}", folder.display())))?;
        Ok(Submission { name: "submission".into(), folder: Some(folder) })
    }

    pub fn folder(&self) -> Result<&Path> {
        self.folder.as_deref().ok_or_else(|| Error::new("the submission's folder is a link, which is not followed"))
    }

    /// The real path of a plain file within the folder.
    pub fn locate(&self, name: &str) -> Result<PathBuf> {
        let (folder, outside) =
            (self.folder()?, || Error::new(format!("{name} leads outside the submission's folder")));
        let path = folder.join(name);
        // Whether something exists out there is not to be learnt either.
        let climbs = Path::new(name).components().try_fold(0u32, |depth, part| match part {
            std::path::Component::Normal(_) => Some(depth + 1),
            std::path::Component::CurDir => Some(depth),
            std::path::Component::ParentDir => depth.checked_sub(1),
            _ => None,
        });
        match (climbs, path.canonicalize()) {
            (Some(_), Ok(real)) if real.starts_with(folder) && real.is_file() => Ok(real),
            (Some(_), Ok(real)) if real.starts_with(folder) => Err(Error::new(format!("{name} is not a plain file"))),
            (Some(_), Err(_)) if !path.ancestors().take_while(|above| *above != folder).any(Path::is_symlink) => {
                Err(Error::new(format!("{name} is missing; {}", listing(folder))))
            }
            _ => Err(outside()),
        }
    }

    pub fn read(&self, name: &str) -> Result<Source> {
        let path = self.locate(name)?;
        if path.metadata().is_ok_and(|metadata| metadata.len() > LARGEST_FILE) {
            return Err(Error::new(format!("{name} is larger than the limit of {} MiB", LARGEST_FILE >> 20)));
        }
        let source = input::read_as(name, std::fs::File::open(path))?;
        if source.text.trim().is_empty() { Err(Error::new(format!("{name} is empty"))) } else { Ok(source) }
    }
}

/// What is there instead, in case a file is misnamed.
fn listing(folder: &Path) -> String {
    let entries = walkdir::WalkDir::new(folder)
        .max_depth(2)
        .sort_by_file_name()
        .into_iter()
        .flatten()
        .filter(|entry| !entry.file_type().is_dir());
    let names: Vec<_> = entries
        .filter_map(|entry| Some(clipped(&entry.path().strip_prefix(folder).ok()?.to_string_lossy(), 60)))
        .take(12)
        .collect();
    if names.is_empty() { "the folder is empty".into() } else { format!("the folder has {}", names.join(", ")) }
}
