//! Files that are read only when they are needed, from a folder or from a zip. Nothing is ever unpacked to disk here.

use std::io::{Read, Seek};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

/// Gives a file's bytes, or more than the given number of them if it is larger than that.
type Load = dyn Fn(u64) -> Result<Vec<u8>, String> + Send + Sync;

#[derive(Clone)]
pub struct File {
    /// With `/` between its parts. That of a folder ends in `/`.
    pub path: String,
    /// Where it is, unless it is in a zip.
    pub on_disk: Option<PathBuf>,
    pub load: Arc<Load>,
}

impl File {
    pub fn name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    pub fn has_extension(&self, extensions: &[&str]) -> bool {
        self.name().rsplit_once('.').is_some_and(|(_, extension)| extensions.contains(&&*extension.to_lowercase()))
    }

    pub fn bytes(&self, most: u64) -> Result<Vec<u8>, String> {
        let bytes = (self.load)(most).map_err(|cause| format!("{} {cause}", self.path))?;
        if bytes.len() as u64 > most {
            Err(format!("{} is larger than the limit of {} MiB", self.path, most >> 20))
        } else {
            Ok(bytes)
        }
    }

    pub(crate) fn at(&self, path: &str) -> File {
        File { path: path.into(), ..self.clone() }
    }

    /// What archivers and editors add, and a repository's own files.
    pub(crate) fn is_clutter(&self) -> bool {
        self.path.split('/').any(|part| {
            part.starts_with(['.', '~']) || ["__MACOSX", "Thumbs.db", "desktop.ini", "__pycache__"].contains(&part)
        })
    }
}

/// The files of a zip. A name that would lead outside the zip's own folder loses the parts that do so.
pub fn unzip(zip: impl Read + Seek + Send + 'static, most_files: usize) -> Result<Vec<File>, String> {
    let archive = zip::ZipArchive::new(zip).map_err(|error| error.to_string())?;
    if archive.len() > most_files {
        return Err(format!("it has more than {most_files} files"));
    }
    let names: Vec<_> =
        (0..archive.len()).map(|index| archive.name_for_index(index).unwrap_or_default().replace('\\', "/")).collect();
    let archive = Arc::new(Mutex::new(archive));
    let file = |(index, name): (usize, String)| {
        let archive = archive.clone();
        let load = move |most: u64| {
            let (mut archive, mut bytes) =
                (archive.lock().unwrap_or_else(|poisoned| poisoned.into_inner()), Vec::new());
            let entry = archive.by_index(index).map_err(|error| format!("cannot be unpacked: {error}"))?;
            entry.take(most + 1).read_to_end(&mut bytes).map_err(|error| format!("cannot be unpacked: {error}"))?;
            Ok(bytes)
        };
        let parts: Vec<_> =
            name.split('/').filter(|part| !["", ".", ".."].contains(part) && !part.ends_with(':')).collect();
        File { path: parts.join("/") + if name.ends_with('/') { "/" } else { "" }, on_disk: None, load: Arc::new(load) }
    };
    Ok(names.into_iter().enumerate().map(file).collect())
}
