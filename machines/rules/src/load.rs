//! Telling the two kinds of rule file apart, and finding the files that one extends.

use crate::declared::{self, Definition};
use crate::released::RuleFile;
use opsem_core::{Diagnostic, Source};
use opsem_machine::Language;
use std::sync::Arc;

/// How many files one rule file may draw on.
pub(crate) const MOST_FILES: usize = 64;

/// A mistake or a warning, in the file itself or in one that it extends.
#[derive(Clone, Debug)]
pub struct FileError {
    pub source: Source,
    pub diagnostic: Diagnostic,
}

/// What the caller supplies for reading rule files.
pub struct Loader<'a> {
    /// The built-in languages, in the order in which to look for a machine when no language is named.
    pub languages: &'a [Arc<dyn Language>],
    /// Reads the file that `extends PATH` in the given file means.
    pub read: &'a dyn Fn(&Source, &str) -> Result<Source, String>,
}

pub enum Loaded {
    /// A machine for a built-in language, in the compact format.
    Machine(RuleFile),
    Language(Arc<Definition>),
}

pub fn load(source: Source, loader: &Loader) -> Result<Loaded, Box<FileError>> {
    match declares_a_language(&source, loader, &mut 0) {
        true => declared::load(source, loader).map(|definition| Loaded::Language(Arc::new(definition))),
        false => RuleFile::load(source, loader).map(Loaded::Machine),
    }
}

/// Whether the file, or one that it extends, has a section that the compact format lacks.
fn declares_a_language(source: &Source, loader: &Loader, files: &mut usize) -> bool {
    *files += 1;
    source.text.lines().any(|line| {
        let mut words = line.split('#').next().unwrap_or(line).split_whitespace();
        match (words.next(), words.next()) {
            (Some("syntax"), None) => true,
            (Some("judgment" | "function" | "machine" | "property"), Some(next)) => {
                !line.starts_with(char::is_whitespace) && !next.starts_with(['(', '='])
            }
            (Some("extends" | "language"), Some(name)) if opsem_languages::source(name).is_some() => true,
            (Some("extends"), Some(_)) => {
                let path = line.trim().trim_start_matches("extends").trim();
                *files < MOST_FILES
                    && path.ends_with(".rules")
                    && (loader.read)(source, path).is_ok_and(|base| declares_a_language(&base, loader, files))
            }
            _ => false,
        }
    })
}

impl Loaded {
    /// The file, with all that it extends written out.
    pub fn text(&self) -> String {
        match self {
            Loaded::Machine(file) => file.text(),
            Loaded::Language(definition) => definition.text.clone(),
        }
    }

    pub fn latex(&self) -> String {
        match self {
            Loaded::Machine(file) => file.latex(),
            Loaded::Language(definition) => definition.latex(),
        }
    }
}
