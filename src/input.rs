//! Reading files, and programs from them.

use crate::error::{Error, Result};
use opsem_core::limits::FILE_BYTES;
use opsem_core::{Diagnostic, Source};
use opsem_machine::{Language, Program, Setup};
use std::io::Read;
use std::path::Path;

/// A program with where it came from.
pub struct Case {
    pub source: Source,
    pub language: &'static dyn Language,
    pub setup: Setup,
    pub program: Box<dyn Program>,
    pub warnings: Vec<Diagnostic>,
}

impl Case {
    pub fn parse(source: Source, language: &'static dyn Language, setup: Setup) -> Result<Case> {
        let mut warnings = Vec::new();
        match language.parse(&source.text, &setup, &mut warnings) {
            Ok(program) => Ok(Case { source, language, setup, program, warnings }),
            Err(diagnostic) => Err(Error::at(&source, diagnostic)),
        }
    }

    /// A program that opsem has written itself, if it is one.
    pub fn generated(text: String, language: &'static dyn Language) -> Option<Case> {
        let (setup, mut warnings) = (Setup::default(), Vec::new());
        let program = language.parse(&text, &setup, &mut warnings).ok()?;
        Some(Case { source: Source { name: String::new(), text }, language, setup, program, warnings })
    }

    /// Parses the file at `path`, which has been read as `source`, with the header beside it if there is one.
    pub fn of_file(path: &Path, source: Source, language: &'static dyn Language, mut setup: Setup) -> Result<Case> {
        setup.extension = extension(path);
        let beside = language.header_extension(&setup.extension).map(|extension| path.with_extension(extension));
        if let Some(path) = beside.filter(|path| path.is_file()) {
            let header = read(&path)?;
            language.check_header(&header.text).map_err(|diagnostic| Error::at(&header, diagnostic))?;
            setup.header = Some(header.text);
        }
        Case::parse(source, language, setup)
    }
}

pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Reads a text file, or standard input for `-`.
pub fn read(path: &Path) -> Result<Source> {
    match path.to_str() {
        Some("-") => read_as("<stdin>", Ok(std::io::stdin())),
        _ => read_as(&path.display().to_string(), std::fs::File::open(path)),
    }
}

pub fn read_as(name: &str, file: std::io::Result<impl Read>) -> Result<Source> {
    let mut bytes = Vec::new();
    let cannot = |cause: &dyn std::fmt::Display| Error::new(format!("cannot read {name}: {cause}"));
    file.and_then(|file| file.take(FILE_BYTES as u64 + 1).read_to_end(&mut bytes)).map_err(|error| cannot(&error))?;
    Source::decode(name, &bytes).map_err(|error| cannot(&error))
}
