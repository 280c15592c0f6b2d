//! A rule file as written, merged with the files that it extends.

mod lines;
mod parse;

use crate::builtin;
use lines::Block;
use opsem_core::{Diagnostic, Name, Source, Span};
use opsem_machine::Language;
use opsem_notation::{Arrow, Term, is_metavariable};
use std::rc::Rc;

/// How many files one rule file may draw on.
const MOST_FILES: usize = 64;

pub struct RuleFile {
    pub language: &'static dyn Language,
    pub(crate) source: Rc<Source>,
    pub(crate) items: Vec<Item>,
}

/// A mistake, in the file itself or in one that it extends.
#[derive(Debug)]
pub struct FileError {
    pub source: Source,
    pub diagnostic: Diagnostic,
}

/// What the driver supplies for reading rule files.
pub struct Loader<'a> {
    /// In the order in which to look for a built-in machine when no language is named.
    pub languages: &'a [&'static dyn Language],
    /// Reads the file that `extends PATH` in the given file means.
    pub read: &'a dyn Fn(&Source, &str) -> Result<Source, String>,
}

pub(crate) struct Item {
    pub kind: Kind,
    pub source: Rc<Source>,
    pub span: Span,
    /// The comment lines above it.
    pub comment: String,
}

pub(crate) enum Kind {
    Features(Vec<&'static str>),
    Nondeterministic,
    Propagate,
    /// Takes away the inherited rules of this name.
    Remove(Name),
    /// A letter, and the sorts or patterns that it ranges over.
    Metavariable(char, Vec<Term>),
    Operator(Name, Vec<Name>),
    Equation {
        left: Term,
        right: Term,
        conditions: Vec<Clause>,
    },
    Rule {
        name: Name,
        premises: Vec<Clause>,
        conclusion: Judgment,
        conditions: Vec<Clause>,
    },
}

#[derive(Clone)]
pub(crate) struct Judgment {
    pub input: Term,
    pub arrow: Arrow,
    pub output: Term,
}

/// A premise or a side condition.
#[derive(Clone)]
pub(crate) struct Clause {
    pub claim: Claim,
    pub span: Span,
}

#[derive(Clone)]
pub(crate) enum Claim {
    Holds(Judgment),
    /// `=`, `!=`, `<`, `<=`, `>`, `>=`, `∈`, `∉`, `is` or `is not`
    Relation(&'static str, Term, Term),
    Fresh(Term),
    Undefined(Term),
}

impl Item {
    pub fn text(&self) -> &str {
        self.span.range().map_or("", |range| &self.source.text[range])
    }

    pub fn error(&self, diagnostic: Diagnostic) -> Box<FileError> {
        Box::new(FileError { source: (*self.source).clone(), diagnostic })
    }

    /// Items with one key say the same thing, so that of the extending file replaces that of the extended.
    fn key(&self) -> Term {
        fn without_names(term: &Term, seen: &mut Vec<Name>) -> Term {
            let Some(name) =
                (if let Term::Name(name) = term { Some(name) } else { None }).filter(|name| is_metavariable(name))
            else {
                return term.map_children(|_, child| without_names(child, seen));
            };
            seen.extend((!seen.contains(name)).then_some(*name));
            let sort = ["nmk", "xyz"].iter().position(|letters| name.starts_with(|c| letters.contains(c)));
            Term::node(
                "_",
                [seen.iter().position(|other| other == name), sort].map(|n| Term::int(n.map_or(-1, |n| n as i64))),
            )
        }
        match &self.kind {
            Kind::Features(_) => Term::atom("features"),
            Kind::Nondeterministic => Term::atom("nondeterministic"),
            Kind::Propagate => Term::atom("propagate"),
            Kind::Metavariable(letter, _) => Term::node("metavariable", [Term::int(u32::from(*letter))]),
            Kind::Operator(symbol, _) => Term::node("operator", [Term::Name(*symbol)]),
            Kind::Rule { name, .. } | Kind::Remove(name) => Term::Name(*name),
            Kind::Equation { left, .. } => without_names(left, &mut Vec::new()),
        }
    }

    /// Whether both are equations, and this one may take cases that `special` is meant for.
    fn overshadows(&self, special: &Item) -> bool {
        let (Kind::Equation { left: general, .. }, Kind::Equation { left: special, .. }) = (&self.kind, &special.kind)
        else {
            return false;
        };
        let heads =
            |left: &Term| left.shape().map(|(f, args)| (f, args.first().and_then(Term::shape).map(|(op, _)| op)));
        heads(general)
            .zip(heads(special))
            .is_some_and(|(a, b)| a.0 == b.0 && (a.1 == b.1 || a.1.is_none() && a.0 != opsem_notation::TRANSLATION))
    }
}

impl RuleFile {
    pub fn load(source: Source, loader: &Loader) -> Result<RuleFile, Box<FileError>> {
        RuleFile::load_within(Rc::new(source), None, loader, &mut 0)
    }

    /// The file of a built-in machine, with any variants: `big-store+need`.
    pub fn builtin(language: &'static dyn Language, machine: &str) -> Option<RuleFile> {
        let loader = Loader { languages: &[language], read: &|_, path| Err(format!("there is no `{path}`")) };
        let source = builtin::source(language.name(), machine)?;
        Some(
            RuleFile::load_within(Rc::new(source), Some(language), &loader, &mut 0)
                .expect("the built-in files are tested"),
        )
    }

    /// The file with all that it extends written out.
    pub fn text(&self) -> String {
        let mut text = format!("language {}\n", self.language.name());
        let mut was_tall = false;
        for item in self.items.iter().filter(|item| !matches!(item.kind, Kind::Remove(_))) {
            let is_tall = matches!(&item.kind, Kind::Rule { .. }) && !item.text().starts_with('[');
            let gap = if std::mem::replace(&mut was_tall, is_tall) || is_tall || !item.comment.is_empty() {
                "\n"
            } else {
                ""
            };
            text.extend([gap, &item.comment, item.text(), "\n"]);
        }
        text
    }

    /// Whether the user's own files, and not a built-in one, have the rule `[name]` or the equation with this left side.
    pub fn defines(&self, head: &str) -> Result<bool, Diagnostic> {
        let is_rule = head.starts_with('[') && !head.starts_with("[[");
        let source = Rc::new(Source::new("", &format!("{head} {}", if is_rule { "x → x" } else { "= x" })));
        let mut keys = Vec::new();
        for block in lines::blocks(&source)? {
            let kinds = parse::block(&block, &source.text, self.language)?;
            keys.extend(
                kinds.map(|kind| Item { kind, source: source.clone(), span: block.span, comment: String::new() }.key()),
            );
        }
        Ok(self.items.iter().any(|item| !item.source.name.starts_with('<') && keys.contains(&item.key())))
    }

    fn load_within(
        source: Rc<Source>,
        outer: Option<&'static dyn Language>,
        loader: &Loader,
        files: &mut usize,
    ) -> Result<RuleFile, Box<FileError>> {
        let error = |diagnostic| Box::new(FileError { source: (*source).clone(), diagnostic });
        let blocks = lines::blocks(&source).map_err(error)?;
        let argument = |block: &Block, word| {
            block.directive(&source.text).filter(|(found, _)| *found == word).map(|(_, rest)| (rest, block.span))
        };
        let mut language = outer;
        for (name, span) in blocks.iter().filter_map(|block| argument(block, "language")) {
            let named = loader
                .languages
                .iter()
                .find(|language| language.name() == name && outer.is_none_or(|outer| outer.name() == name));
            language = Some(*named.ok_or_else(|| {
                error(Diagnostic::new(span, format!("`{name}` is not a language that this file can be for")))
            })?);
        }
        let mut items = Vec::new();
        for (name, span) in blocks.iter().filter_map(|block| argument(block, "extends")) {
            *files += 1;
            let base = match *files > MOST_FILES {
                true => Err("too many files extend one another, or one extends itself".into()),
                false => find(name, &source, &mut language, loader),
            };
            let base = RuleFile::load_within(
                Rc::new(base.map_err(|message| error(Diagnostic::new(span, message)))?),
                language,
                loader,
                files,
            )?;
            language = Some(base.language);
            merge(&mut items, base.items);
        }
        let language = language.unwrap_or(loader.languages[0]);
        let mut own = Vec::new();
        for block in &blocks {
            let kinds = parse::block(block, &source.text, language).map_err(error)?;
            own.extend(kinds.map(|kind| Item {
                kind,
                source: source.clone(),
                span: block.span,
                comment: block.comment.clone(),
            }));
        }
        merge(&mut items, own);
        Ok(RuleFile { language, source, items })
    }
}

/// The file that `extends name` means. A built-in one settles the language.
fn find(
    name: &str,
    from: &Source,
    language: &mut Option<&'static dyn Language>,
    loader: &Loader,
) -> Result<Source, String> {
    if name.ends_with(".rules") {
        return (loader.read)(from, name);
    }
    let candidates = language.map_or(loader.languages.to_vec(), |known| vec![known]);
    let found =
        candidates.into_iter().find_map(|candidate| Some((candidate, builtin::source(candidate.name(), name)?)));
    let (found_in, source) =
        found.ok_or_else(|| format!("`{name}` is neither a built-in machine nor the path of a `.rules` file"))?;
    *language = Some(found_in);
    Ok(source)
}

/// Each new item takes the place of the old ones that say the same. An equation with conditions, or for a special case,
/// goes before the old ones, which stay for the other cases.
fn merge(items: &mut Vec<Item>, newer: Vec<Item>) {
    if items.is_empty() {
        return *items = newer;
    }
    let mut old: Vec<_> = std::mem::take(items).into_iter().map(|item| (item.key(), item, Vec::new(), true)).collect();
    let mut last = Vec::new();
    for mut item in newer {
        let (key, is_partial) =
            (item.key(), matches!(&item.kind, Kind::Equation { conditions, .. } if !conditions.is_empty()));
        let same = old.iter().position(|(other, ..)| *other == key);
        old.iter_mut().filter(|(other, ..)| *other == key && !is_partial).for_each(|(.., stays)| *stays = false);
        match same.or_else(|| old.iter().position(|(_, general, ..)| general.overshadows(&item))) {
            Some(index) => {
                if item.comment.is_empty() {
                    item.comment = std::mem::take(&mut old[index].1.comment);
                }
                old[index].2.push(item);
            }
            None => last.push(item),
        }
    }
    items.extend(
        old.into_iter()
            .flat_map(|(_, item, before, stays)| before.into_iter().chain(stays.then_some(item)))
            .chain(last),
    );
}
