//! A rule file as written, merged with the files that it extends.

use super::lines::{self, Block};
use super::sorts::Named;
use super::{builtin, parse};
use crate::load::MOST_FILES;
use crate::{FileError, Loader};
use opsem_core::{BinOp, Diagnostic, Name, Source, Span};
use opsem_machine::Language;
use opsem_notation::{Arrow, Term, is_metavariable};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use std::sync::Arc;

pub struct RuleFile {
    pub language: Arc<dyn Language>,
    pub(crate) source: Rc<Source>,
    pub(crate) items: Vec<Item>,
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
        /// Where the left side is.
        head: Span,
    },
    /// A judgment's input and a configuration, as a tuple, with a tuple of the metavariables that they are stated for.
    Lemma {
        variables: Term,
        sides: Term,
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
    Relation(Relation, Term, Term),
    Reads(Term),
    Prints(Term),
    Fresh(Term),
    Undefined(Term),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Relation {
    Compares(BinOp),
    /// `∈ dom`, or `∉ dom`.
    HasKey(bool),
    /// `is`, or `is not`.
    OfSort(bool),
}

impl Item {
    /// Whether it is in one of the user's files, and not in a built-in one.
    pub fn is_own(&self) -> bool {
        !self.source.name.starts_with('<')
    }

    /// Whether it is one of the rules or equations for reading and printing.
    fn is_for_io(&self) -> bool {
        let is_event = |clause: &Clause| matches!(clause.claim, Claim::Reads(_) | Claim::Prints(_));
        match &self.kind {
            Kind::Rule { premises, conditions, .. } => premises.iter().chain(conditions).any(is_event),
            Kind::Equation { left, .. } => {
                left.subterms().any(|inner| matches!(inner.shape(), Some(("read" | "print", [_]))))
            }
            _ => false,
        }
    }

    pub fn text(&self) -> &str {
        self.span.range().map_or("", |range| &self.source.text[range])
    }

    pub fn error(&self, diagnostic: Diagnostic) -> Box<FileError> {
        Box::new(FileError { source: (*self.source).clone(), diagnostic })
    }

    /// Items with one key say the same thing, so that of the extending file replaces that of the extended.
    /// Two metavariables are alike unless their letters have different sorts. `declared` has those that a file gives one.
    fn key(&self, declared: &FxHashSet<char>) -> Term {
        fn without_names(term: &Term, declared: &FxHashSet<char>, seen: &mut Vec<Name>) -> Term {
            let Some(name) =
                (if let Term::Name(name) = term { Some(name) } else { None }).filter(|name| is_metavariable(name))
            else {
                return term.map_children(|_, child| without_names(child, declared, seen));
            };
            seen.extend((!seen.contains(name)).then_some(*name));
            let letter = name.chars().next().unwrap_or('_');
            let sort = match Named::usual(letter) {
                Named::Any if declared.contains(&letter) => i64::from(u32::from(letter)),
                Named::Map => Named::Any as i64,
                named => named as i64,
            };
            Term::node("_", [seen.iter().position(|other| other == name).map_or(-1, |n| n as i64), sort].map(Term::int))
        }
        match &self.kind {
            Kind::Features(_) => Term::atom("features"),
            Kind::Nondeterministic => Term::atom("nondeterministic"),
            Kind::Propagate => Term::atom("propagate"),
            Kind::Metavariable(letter, _) => Term::node("metavariable", [Term::int(u32::from(*letter))]),
            Kind::Operator(symbol, _) => Term::node("operator", [Term::Name(*symbol)]),
            Kind::Rule { name, .. } | Kind::Remove(name) => Term::Name(*name),
            Kind::Equation { left, .. } => without_names(left, declared, &mut Vec::new()),
            Kind::Lemma { sides, .. } => sides.clone(),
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
        let is_variable = |op: &str| opsem_notation::OPERATOR_VARIABLES.contains(&op);
        let may_meet = |a: Option<&str>, b: Option<&str>| {
            a == b || a.zip(b).is_some_and(|(a, b)| is_variable(a) || is_variable(b))
        };
        heads(general).zip(heads(special)).is_some_and(|(a, b)| {
            a.0 == b.0 && (may_meet(a.1, b.1) || a.1.is_none() && a.0 != opsem_notation::TRANSLATION)
        })
    }
}

impl RuleFile {
    pub fn load(source: Source, loader: &Loader) -> Result<RuleFile, Box<FileError>> {
        RuleFile::load_within(Rc::new(source), None, loader, &mut 0)
    }

    /// The file of a built-in machine, with any variants: `big-store+need`.
    pub fn builtin(language: &Arc<dyn Language>, machine: &str) -> Option<RuleFile> {
        let loader =
            Loader { languages: std::slice::from_ref(language), read: &|_, path| Err(format!("there is no `{path}`")) };
        let source = builtin::source(language.name(), machine)?;
        Some(
            RuleFile::load_within(Rc::new(source), Some(language.clone()), &loader, &mut 0)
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

    /// What the machine covers. It has `io` only if it has rules for that.
    pub(super) fn features(&self) -> Vec<&'static str> {
        let named =
            self.items.iter().rev().find_map(|item| {
                if let Kind::Features(named) = &item.kind { Some((named, item.is_own())) } else { None }
            });
        let Some((named, is_own)) = named else { return vec!["core"] };
        named
            .iter()
            .copied()
            .filter(|feature| *feature != "io" || is_own || self.items.iter().any(Item::is_for_io))
            .collect()
    }

    /// Whether the user's own files say anything about reading and printing, or there are no such files.
    pub(super) fn concerns_io(&self) -> bool {
        let mut own = self.items.iter().filter(|item| item.is_own()).peekable();
        let names_one = |item: &Item| matches!(&item.kind, Kind::Rule { name, .. } if ["get", "put", "read", "print"].contains(&name.as_str()));
        own.peek().is_none()
            || own.any(|item| item.is_for_io() || names_one(item) || matches!(item.kind, Kind::Features(_)))
    }

    /// The names under which the rule `[name]`, or the equations with this left side, fire. Only the user's own count.
    pub fn own_names(&self, head: &str) -> Result<Vec<&'static str>, Diagnostic> {
        let is_rule = head.starts_with('[') && !head.starts_with("[[");
        let source = Rc::new(Source::new("", &format!("{head} {}", if is_rule { "x → x" } else { "= x" })));
        let (mut keys, declared) = (Vec::new(), FxHashSet::default());
        for block in lines::blocks(&source)? {
            let kinds = parse::block(&block, &source.text, &*self.language)?;
            keys.extend(kinds.map(|kind| {
                Item { kind, source: source.clone(), span: block.span, comment: String::new() }.key(&declared)
            }));
        }
        let name = |item: &Item| match &item.kind {
            Kind::Rule { name, .. } => Some(name.as_str()),
            Kind::Equation { head, .. } => Some(Name::from(lines::slice(&item.source.text, *head)).as_str()),
            _ => None,
        };
        Ok(self
            .items
            .iter()
            .filter(|item| item.is_own() && keys.contains(&item.key(&declared)))
            .filter_map(name)
            .collect())
    }

    fn load_within(
        source: Rc<Source>,
        outer: Option<Arc<dyn Language>>,
        loader: &Loader,
        files: &mut usize,
    ) -> Result<RuleFile, Box<FileError>> {
        let error = |diagnostic| Box::new(FileError { source: (*source).clone(), diagnostic });
        let blocks = lines::blocks(&source).map_err(error)?;
        let argument = |block: &Block, word| {
            block.directive(&source.text).filter(|(found, _)| *found == word).map(|(_, rest)| (rest, block.span))
        };
        let mut language = outer.clone();
        for (name, span) in blocks.iter().filter_map(|block| argument(block, "language")) {
            let named = loader
                .languages
                .iter()
                .find(|language| language.name() == name && outer.as_ref().is_none_or(|outer| outer.name() == name));
            language = Some(named.cloned().ok_or_else(|| {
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
        let language = language.unwrap_or_else(|| loader.languages[0].clone());
        let mut own = Vec::new();
        for block in &blocks {
            let kinds = parse::block(block, &source.text, &*language).map_err(error)?;
            own.extend(kinds.map(|kind| Item {
                kind,
                source: source.clone(),
                span: block.span,
                comment: block.comment.clone(),
            }));
        }
        // Format 1 began without `io`. A file that frames its runs in its own way cannot have meant those rules.
        let is_start = |item: &Item| {
            item.is_own() && matches!(&item.kind, Kind::Equation { left, .. } if left.args_of("start").is_some())
        };
        if own.iter().any(is_start) {
            items.retain(|item| item.is_own() || !item.is_for_io());
        }
        merge(&mut items, own);
        Ok(RuleFile { language, source, items })
    }
}

/// The file that `extends name` means. A built-in one settles the language.
fn find(
    name: &str,
    from: &Source,
    language: &mut Option<Arc<dyn Language>>,
    loader: &Loader,
) -> Result<Source, String> {
    if name.ends_with(".rules") {
        return (loader.read)(from, name);
    }
    let candidates = language.clone().map_or(loader.languages.to_vec(), |known| vec![known]);
    let found = candidates
        .into_iter()
        .find_map(|candidate| builtin::source(candidate.name(), name).map(|source| (candidate, source)));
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
    let letters = items.iter().chain(&newer).filter_map(|item| match &item.kind {
        Kind::Metavariable(letter, sorts) if !matches!(&sorts[..], [Term::Name(word)] if word == "map" || word == "any") => Some(*letter),
        _ => None,
    });
    let declared: FxHashSet<char> = letters.collect();
    let mut old: Vec<_> =
        std::mem::take(items).into_iter().map(|item| (item.key(&declared), item, Vec::new(), true)).collect();
    let mut by_key = FxHashMap::<Term, Vec<usize>>::default();
    old.iter().enumerate().for_each(|(index, (key, ..))| by_key.entry(key.clone()).or_default().push(index));
    let mut last = Vec::new();
    for mut item in newer {
        let same = by_key.get(&item.key(&declared)).map_or(&[][..], |indexes| indexes);
        if !matches!(&item.kind, Kind::Equation { conditions, .. } if !conditions.is_empty()) {
            same.iter().for_each(|index| old[*index].3 = false);
        }
        let general = || old.iter().position(|(_, general, ..)| general.overshadows(&item));
        match same.first().copied().or_else(|| matches!(item.kind, Kind::Equation { .. }).then(general).flatten()) {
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
