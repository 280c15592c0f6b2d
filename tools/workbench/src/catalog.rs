//! Languages and machines by name: the built-in ones, the library's, and those of rule files.

use crate::registry::{self, LANGUAGES};
use crate::{Case, Error, Result, Subject};
use opsem_core::{Diagnostic, Source};
use opsem_machine::{Language, Setup};
use opsem_rules::declared::Definition;
use opsem_rules::{Loaded, Loader, load};
use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Deref;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

/// A language with its machines.
#[derive(Clone)]
pub struct Lang {
    front_end: Arc<dyn Language>,
    /// `None` for a built-in language.
    pub definition: Option<Arc<Definition>>,
    /// What to give as `--lang` to get it again.
    pub given_as: Arc<str>,
}

/// Finds what names stand for. A rule file is read and loaded only once.
pub struct Catalog<'a> {
    read: &'a dyn Fn(&str) -> Result<Source>,
    warn: &'a dyn Fn(&Source, &Diagnostic),
    loaded: RefCell<HashMap<String, Rc<Loaded>>>,
}

pub fn is_path(name: &str) -> bool {
    file_of(name).0.ends_with(".rules") || name.contains(['/', '\\'])
}

/// Splits `file.rules:machine`.
fn file_of(name: &str) -> (&str, Option<&str>) {
    name.rsplit_once(':')
        .filter(|(file, _)| file.ends_with(".rules"))
        .map_or((name, None), |(file, machine)| (file, Some(machine)))
}

impl Deref for Lang {
    type Target = dyn Language;

    fn deref(&self) -> &Self::Target {
        &*self.front_end
    }
}

impl Lang {
    pub fn built_in(language: &Arc<dyn Language>) -> Lang {
        Lang { front_end: language.clone(), definition: None, given_as: language.name().into() }
    }

    /// The default, imp.
    pub fn usual() -> Lang {
        Lang::built_in(&LANGUAGES[0])
    }

    fn defined(definition: &Arc<Definition>, given_as: &str) -> Lang {
        Lang { front_end: definition.language.clone(), definition: Some(definition.clone()), given_as: given_as.into() }
    }

    pub fn front_end(&self) -> &Arc<dyn Language> {
        &self.front_end
    }

    pub fn machines(&self) -> Vec<Subject> {
        match &self.definition {
            Some(definition) => definition
                .machines
                .iter()
                .map(|machine| Subject::of_semantics(&machine.name, machine.clone()))
                .collect(),
            None => {
                registry::machines(&**self).filter_map(|entry| Subject::built_in(entry.name, &**self).ok()).collect()
            }
        }
    }

    /// The machine that others are tested against unless the user says otherwise.
    pub fn reference(&self) -> Result<Subject> {
        let name = registry::machines(&**self)
            .find(|entry| entry.is_reference && self.definition.is_none())
            .map(|entry| entry.name);
        let found = self.machines().into_iter().find(|machine| name.is_none_or(|name| machine.name == name));
        found.ok_or_else(|| {
            Error::new(format!(
                "{} has no machine: `opsem derive` and `opsem check` work on its judgments",
                self.name()
            ))
        })
    }

    /// One of the language's own machines, with any variants.
    pub fn machine(&self, name: &str) -> Result<Subject> {
        let machines =
            if self.definition.is_some() { self.machines() } else { return Subject::built_in(name, &**self) };
        let names = machines.iter().map(|machine| machine.name.as_str()).collect::<Vec<_>>().join(", ");
        let unknown = || {
            Error::new(format!("{} has no machine `{name}`: choose from {names}, or give a `.rules` file", self.name()))
        };
        machines.iter().find(|machine| machine.name == name).cloned().ok_or_else(unknown)
    }

    /// What derives and checks any judgment of a defined language. For a built-in one, that is its first machine.
    pub fn judgments(&self) -> Result<Subject> {
        let Some(definition) = &self.definition else { return Ok(self.machine("big").unwrap_or(self.reference()?)) };
        let semantics = definition.judgments().ok_or_else(|| Error::new(format!("{} has no judgment", self.name())))?;
        Ok(Subject::of_semantics(self.name(), Arc::new(semantics)))
    }

    /// Whether programs can be generated for it.
    pub fn has_generator(&self) -> bool {
        !self.grammar().is_empty() || self.definition.is_some() && self.signature().program.is_some()
    }
}

impl<'a> Catalog<'a> {
    /// `read` gives the text at a path, and `warn` is told each warning about a rule file.
    pub fn new(read: &'a dyn Fn(&str) -> Result<Source>, warn: &'a dyn Fn(&Source, &Diagnostic)) -> Self {
        Catalog { read, warn, loaded: RefCell::default() }
    }

    /// A catalog for what needs no file.
    pub fn without_files() -> Catalog<'static> {
        Catalog::new(&|path| Err(Error::missing(format!("cannot read {path}: there is no such file"))), &|_, _| {})
    }

    pub fn read(&self, path: &str) -> Result<Source> {
        (self.read)(path)
    }

    /// A rule file, or a language of the library. What a file extends is found beside it.
    pub fn rules(&self, name: &str) -> Result<Rc<Loaded>> {
        let name = file_of(name).0;
        if let Some(known) = self.loaded.borrow().get(name) {
            return Ok(known.clone());
        }
        let source = opsem_languages::source(name.trim_matches(['<', '>'])).map_or_else(|| (self.read)(name), Ok)?;
        let beside = |from: &Source, name: &str| {
            (self.read)(&Path::new(&from.name).with_file_name(name).to_string_lossy()).map_err(|error| error.brief())
        };
        let loaded = Rc::new(load(source, &Loader { languages: &*LANGUAGES, read: &beside })?);
        if let Loaded::Language(definition) = &*loaded {
            definition.warnings.iter().for_each(|warning| (self.warn)(&warning.source, &warning.diagnostic));
        }
        self.loaded.borrow_mut().insert(name.into(), loaded.clone());
        Ok(loaded)
    }

    /// A built-in language, one of the library, or the one that a rule file defines.
    pub fn language(&self, name: &str) -> Result<Lang> {
        if let Some(language) = registry::language(name) {
            return Ok(Lang::built_in(language));
        } else if !is_path(name) && opsem_languages::source(name.trim_matches(['<', '>'])).is_none() {
            let names = LANGUAGES.iter().map(|language| language.name()).collect::<Vec<_>>().join(", ");
            return Err(Error::new(format!(
                "there is no language `{name}`: choose from {names}, those that `opsem languages` lists, or a `.rules` file"
            )));
        }
        match &*self.rules(name)? {
            Loaded::Language(definition) => Ok(Lang::defined(definition, name.trim_matches(['<', '>']))),
            Loaded::Machine(file) => Err(Error::new(format!(
                "{name} is a machine for {}, and has no `syntax` of its own: give it after -m",
                file.language.name()
            ))),
        }
    }

    /// The name of the language whose programs have this extension.
    pub fn name_of_extension(extension: &str) -> Option<&'static str> {
        let built_in = LANGUAGES
            .iter()
            .find(|language| language.extensions().contains(&extension))
            .map(|language| language.name());
        built_in.or_else(|| {
            opsem_languages::languages().find(|entry| entry.extensions.contains(&extension)).map(|entry| entry.name)
        })
    }

    /// The language that is named, or else the one that the program's extension or the machines point to. If a machine's
    /// file adds forms to it, programs may use those.
    pub fn language_for(&self, name: Option<&str>, extension: &str, machines: &[String]) -> Result<Lang> {
        let file = machines
            .iter()
            .rfind(|name| is_path(name))
            .map(|path| self.rules(path).map(|file| (path, file)))
            .transpose()?;
        let named = name.or(Catalog::name_of_extension(extension)).map(|name| self.language(name)).transpose()?;
        Ok(match (named, file.as_ref().map(|(path, file)| (path, &**file))) {
            (None, Some((_, Loaded::Language(definition)))) if let Some(host) = &definition.language.host => {
                Lang::built_in(host)
            }
            (named, Some((path, Loaded::Language(definition)))) => {
                let base = definition
                    .base
                    .as_ref()
                    .filter(|_| named.is_none())
                    .map(|base| self.language(&base.name))
                    .transpose()?;
                let own = Lang::defined(definition, file_of(path).0);
                named.or(base).map_or(own.clone(), |base| {
                    if base.definition.is_some() { Lang { front_end: own.front_end, ..base } } else { base }
                })
            }
            (Some(named), _) => named,
            (None, Some((_, Loaded::Machine(file)))) => Lang::built_in(&file.language),
            (None, None) => {
                let has_all = |language: &&Arc<dyn Language>| {
                    machines.iter().all(|name| Subject::built_in(name, &***language).is_ok())
                };
                LANGUAGES.iter().find(has_all).map_or_else(Lang::usual, Lang::built_in)
            }
        })
    }

    pub fn machine(&self, name: &str, language: &Lang) -> Result<Subject> {
        if !is_path(name) {
            return language.machine(name);
        }
        let other_language =
            |found: &str| Err(Error::new(format!("{name} is a machine for {found}, not for {}", language.name())));
        match &*self.rules(name)? {
            Loaded::Machine(file) => {
                let found = file.language.name();
                if language.definition.is_some()
                    || language.name() != found
                        && !registry::machines(&**language).all(|entry| entry.rules_language.name() == found)
                {
                    return other_language(found);
                }
                let (semantics, warnings) = file.semantics()?;
                warnings.iter().for_each(|warning| (self.warn)(&warning.source, &warning.diagnostic));
                Ok(Subject::of_semantics(name, Arc::new(semantics)))
            }
            Loaded::Language(definition)
                if language.definition.is_none()
                    && definition.language.host.as_ref().is_none_or(|host| host.name() != language.name()) =>
            {
                other_language(definition.language.name)
            }
            Loaded::Language(definition) => {
                let own = Lang::defined(definition, name);
                let machine = match (file_of(name).1, definition.own_machine) {
                    (Some(machine), _) => own.machine(machine)?,
                    (None, Some(index)) => own.machines().swap_remove(index),
                    (None, None) => {
                        return Err(Error::new(format!(
                            "{name} adds no machine and changes none: write {name}:MACHINE to choose one"
                        )));
                    }
                };
                Ok(Subject { name: name.into(), ..machine })
            }
        }
    }

    /// The machines that are named, or else all of the language's.
    pub fn machines(&self, names: &[String], language: &Lang) -> Result<Vec<Subject>> {
        match names {
            [] => language.reference().map(|_| language.machines()),
            _ => names.iter().map(|name| self.machine(name, language)).collect(),
        }
    }

    /// Parses the program at `path`, which has been read as `source`, with the header beside it if there is one.
    pub fn program(&self, path: &Path, source: Source, language: &Lang, mut setup: Setup) -> Result<Case> {
        setup.extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let beside = language.header_extension(&setup.extension).map(|extension| path.with_extension(extension));
        match beside.map(|path| (self.read)(&path.to_string_lossy())) {
            Some(Ok(header)) => {
                language.check_header(&header.text).map_err(|diagnostic| Error::at(&header, diagnostic))?;
                setup.header = Some(header.text);
            }
            Some(Err(error)) if !error.is_missing_file() => return Err(error),
            _ => {}
        }
        Case::parse(source, language, setup)
    }
}
