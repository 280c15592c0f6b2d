//! From the sections of a rule file that declare syntax to a signature.

use crate::signature::{Binder, Precedence, Side};
use crate::{Alternative, Kind, Parser, Piece, Role, Scope, Signature, SortId, Template, ground, op};
use opsem_core::{Diagnostic, Name, Span};
use opsem_term::Frozen;
use regex_lite::Regex;
use rustc_hash::FxHashSet;

type Declared<T = ()> = Result<T, Diagnostic>;

/// No handout has more sorts than this, and the tables grow with the square of their number.
const MOST_SORTS: usize = 300;
/// The parser keeps a set of the forms that have a precedence in one number.
pub(crate) const MOST_RANKED: usize = 128;

/// A piece of a file, with its place.
#[derive(Clone, Copy, Debug)]
pub struct Text<'t> {
    pub text: &'t str,
    pub offset: usize,
}

impl<'t> Text<'t> {
    pub fn span(self) -> Span {
        Span::new(self.offset..self.offset + self.text.len())
    }

    pub fn error(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.span(), message)
    }

    /// The text from byte `start` to byte `end`, without blanks around it.
    pub fn slice(self, start: usize, end: usize) -> Text<'t> {
        let inner = &self.text[start..end];
        Text { text: inner.trim(), offset: self.offset + end - inner.trim_start().len() }
    }

    pub fn after(self, start: usize) -> Text<'t> {
        self.slice(start, self.text.len())
    }

    /// Where `mark` stands outside quotes. A mark that is a word, or `|`, counts only between blanks.
    pub fn find(self, mark: &str) -> impl Iterator<Item = usize> {
        let stands_alone = mark.starts_with(|c: char| c.is_alphabetic() || c == '|');
        let is_blank = |c: Option<char>| c.is_none_or(char::is_whitespace);
        self.text.match_indices(mark).map(|(at, _)| at).filter(move |at| {
            let (before, after) = (&self.text[..*at], &self.text[at + mark.len()..]);
            before.matches('"').count() % 2 == 0
                && (!stands_alone || is_blank(before.chars().next_back()) && is_blank(after.chars().next()))
        })
    }

    pub fn split_once(self, mark: &str) -> Option<(Text<'t>, Text<'t>)> {
        self.find(mark).next().map(|at| (self.slice(0, at), self.after(at + mark.len())))
    }

    pub fn split(self, mark: &str) -> Vec<Text<'t>> {
        let mut start = 0;
        let ends: Vec<_> = self.find(mark).chain([self.text.len()]).collect();
        ends.into_iter().map(|end| self.slice(std::mem::replace(&mut start, end + mark.len()).min(end), end)).collect()
    }

    /// The first word, and the rest.
    pub fn first_word(self) -> (&'t str, Text<'t>) {
        let end = self.text.find(char::is_whitespace).unwrap_or(self.text.len());
        (&self.text[..end], self.after(end))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Section {
    Syntax,
    Precedence,
    Binding,
    Spelling,
}

/// The entries of those sections, in the order of the file.
#[derive(Default)]
pub struct Declarations<'t>(pub Vec<(Section, Text<'t>)>);

impl<'t> Declarations<'t> {
    /// Reads a text that has only such sections. An entry is a line, with those after it that start with `|`.
    pub fn of(text: &'t str) -> Declarations<'t> {
        let (mut entries, mut section, mut offset) = (Vec::<(Section, Text)>::new(), Section::Syntax, 0);
        for whole in text.split_inclusive('\n') {
            let line = Text { text: whole, offset }.after(0);
            offset += whole.len();
            match (line.text, entries.last_mut()) {
                (heading, _) if let Some(next) = Section::named(heading) => section = next,
                (code, _) if code.is_empty() || code.starts_with('#') => {}
                (code, Some((_, last))) if code.starts_with('|') => {
                    last.text = &text[last.offset..line.offset + code.len()]
                }
                _ => entries.push((section, line)),
            }
        }
        Declarations(entries)
    }

    fn entries(&self, wanted: Section) -> impl Iterator<Item = Text<'t>> {
        self.0.iter().filter(move |(section, _)| *section == wanted).map(|(_, entry)| *entry)
    }

    pub fn signature(&self) -> Declared<Signature> {
        let mut signature = Signature::default();
        signature.add_sort("an integer", Kind::Integer);
        // Two files that are both extended may say the same thing, such as `n : integer`.
        let mut seen = FxHashSet::default();
        let distinct = self
            .entries(Section::Syntax)
            .filter(|entry| seen.insert(entry.text.split_whitespace().collect::<String>()));
        let sorts: Vec<_> = distinct.map(|entry| signature.declare_sort(entry)).collect::<Declared<_>>()?;
        let (mut alternatives, mut defaults) = (Vec::new(), Vec::new());
        for (sort, body, _) in sorts.iter().filter(|(.., is_production)| !is_production) {
            defaults.extend(signature.declare_kind(*sort, *body)?.map(|default| (*sort, default)));
        }
        signature.add_arithmetic();
        for (sort, body, _) in sorts.iter().filter(|(.., is_production)| *is_production) {
            for text in body.split("|").into_iter().filter(|text| !matches!(text.text, "…" | "...")) {
                signature.declare_alternative(*sort, text)?;
                alternatives.push((*sort, text));
            }
        }
        let lines = self.entries(Section::Precedence).count();
        for (index, entry) in self.entries(Section::Precedence).enumerate() {
            match entry.first_word() {
                ("loosest", entry) => signature.declare_precedence(lines - index - 1, entry)?,
                _ => signature.declare_precedence(lines + index, entry)?,
            }
        }
        signature.finish();
        sorts.iter().try_for_each(|(sort, body, _)| signature.check_sort(*sort, *body))?;
        signature.find_parts(&alternatives)?;
        self.entries(Section::Binding).try_for_each(|entry| signature.declare_binding(entry))?;
        for (map, text) in defaults {
            let Kind::Map { key, value, .. } = signature.sorts[map].kind else { continue };
            let default = ground(&Parser::new(&signature, Scope::Answer).parse(text, value)?, &mut |_| None)?;
            signature.sorts[map].kind = Kind::Map { key, value, default: Some(Frozen::new(&default)) };
        }
        self.entries(Section::Spelling).try_for_each(|entry| signature.declare_spelling(entry))?;
        signature.finish();
        Ok(signature)
    }
}

/// The two sides of `form as "constructor"`.
pub(crate) fn constructor_named(text: Text) -> Option<(Text, Text)> {
    let sides = text.find("as").last().map(|at| (text.slice(0, at), text.after(at + 2)));
    sides.filter(|(_, name)| name.text.starts_with('"'))
}

impl Section {
    pub fn named(word: &str) -> Option<Section> {
        let all = [
            ("syntax", Section::Syntax),
            ("precedence", Section::Precedence),
            ("binding", Section::Binding),
            ("spelling", Section::Spelling),
        ];
        all.into_iter().find(|(name, _)| *name == word).map(|(_, section)| section)
    }
}

impl Signature {
    /// The signature that a built-in language declares. `P` is a metavariable of its sort of programs. Where a spelling
    /// looks like a form, the form comes first.
    pub fn built_in(text: &str) -> Signature {
        let mut signature = Declarations::of(text).signature().expect("the built-in signatures are tested");
        signature.program = signature.metavariable("P").map(|(sort, ..)| sort);
        signature
            .forms
            .iter_mut()
            .filter(|form| matches!(form.role, Role::Spelling(..)))
            .for_each(|form| form.cost = 2);
        signature.finish();
        signature
    }

    /// Declares the metavariables of `a, b ::= …` or `a, b : …`. Returns the sort, the rest, and which of the two it is.
    fn declare_sort<'t>(&mut self, entry: Text<'t>) -> Declared<(SortId, Text<'t>, bool)> {
        let (names, body) = entry.split_once(":").ok_or_else(|| entry.error("expected `e ::= …` or `n : integer`"))?;
        let is_production = body.text.starts_with(":=");
        let body = if is_production { body.after(2) } else { body };
        let names = names.split(",");
        if let Some(name) =
            names.iter().find(|name| name.text.is_empty() || !name.text.chars().all(char::is_alphabetic))
        {
            return Err(name
                .error("a metavariable is a word of letters")
                .help("digits and primes may follow it where it is used"));
        } else if self.sorts.len() > MOST_SORTS {
            return Err(entry.error(format!("a language may have at most {MOST_SORTS} sorts")));
        }
        let known = self.metavariables.get(&Name::from(names[0].text)).copied();
        let extends = is_production && body.text.starts_with(['…', '.']);
        let sort = match known {
            Some(sort) if extends => sort,
            None if extends => return Err(names[0].error("there is no such sort to add to")),
            _ => self.add_sort(names[0].text, Kind::Union(Vec::new())),
        };
        for name in names {
            if self.metavariables.insert(name.text.into(), sort).is_some_and(|other| other != sort) {
                return Err(name
                    .error(format!("`{}` is declared twice", name.text))
                    .help("to add forms to a sort, write `e ::= … | new form`"));
            }
        }
        Ok((sort, body, is_production))
    }

    pub fn sort_named(&self, name: Text) -> Declared<SortId> {
        let unknown = || name.error(format!("`{}` is not a metavariable", name.text)).help("declare it under `syntax`");
        self.metavariable(name.text).map(|(sort, ..)| sort).ok_or_else(unknown)
    }

    /// Returns the text of a map's default, which can only be read once all forms are known.
    fn declare_kind<'t>(&mut self, sort: SortId, body: Text<'t>) -> Declared<Option<Text<'t>>> {
        let (main, option) = body.split_once(",").map_or((body, None), |(main, option)| (main, Some(option)));
        let argument = |word: &str| match option {
            Some(option) if option.text.starts_with(word) => Ok(Some(option.after(word.len()))),
            Some(option) => Err(option.error(format!("expected `{word} …`"))),
            None => Ok(None),
        };
        let mut default = None;
        self.sorts[sort].kind = match main.first_word() {
            ("natural", _) if body.text == "natural" => Kind::Natural,
            ("integer", _) if body.text == "integer" => Kind::Integer,
            ("number", _) if body.text == "number" => Kind::Number,
            ("location", _) if body.text == "location" => Kind::Location,
            ("name", rest) if rest.text.is_empty() => {
                let shape = |text: Text| {
                    Regex::new(&format!("^(?:{})", text.text.trim_matches('"')))
                        .map_err(|error| text.error(format!("this is not a regular expression: {error}")))
                };
                Kind::Name(argument("matching")?.map(shape).transpose()?)
            }
            ("list", rest) if let ("of", item) = rest.first_word() => {
                let separator = argument("separated by")?.map_or(",", |text| text.text.trim_matches('"').trim());
                Kind::List {
                    item: self.sort_named(item)?,
                    separator: (!separator.is_empty()).then(|| separator.into()),
                }
            }
            ("map", rest)
                if let (("from", _), Some((key, value))) =
                    (rest.first_word(), rest.first_word().1.split_once("to")) =>
            {
                default = argument("default")?;
                Kind::Map { key: self.sort_named(key)?, value: self.sort_named(value)?, default: None }
            }
            _ => {
                let help = "write `integer`, `natural`, `number`, `name`, `location`, `list of e` or `map from x to v`; a grammar is written with `::=`";
                return Err(body.error("this is not a kind of sort").help(help));
            }
        };
        self.add_list_forms(sort);
        self.add_map_forms(sort);
        Ok(default)
    }

    fn declare_alternative(&mut self, sort: SortId, text: Text) -> Declared {
        let named = constructor_named(text);
        let template = self.template(named.map_or(text, |(form, _)| form))?;
        let op = named.map_or(template.op(), |(_, name)| name.text.trim_matches('"').into());
        let alternative = match template.pieces[..] {
            [Piece::Slot(inner)] if inner == sort => {
                return Err(text.error("a sort cannot be one of its own alternatives"));
            }
            [Piece::Slot(inner)] => Alternative::Sort(inner),
            // Round brackets group in every sort.
            [Piece::Keyword(open), Piece::Slot(inner), Piece::Keyword(close)]
                if open == "(" && close == ")" && inner == sort =>
            {
                return Ok(());
            }
            _ => {
                self.add_declared(&op, sort, &template, Role::Constructor);
                Alternative::Node(op, template.slots())
            }
        };
        match &mut self.sorts[sort].kind {
            Kind::Union(alternatives) => alternatives.push(alternative),
            _ => return Err(text.error("only a sort that was declared with `::=` can be given more forms")),
        }
        Ok(())
    }

    fn check_sort(&self, sort: SortId, body: Text) -> Declared {
        let name = self.sorts[sort].name;
        match self.sorts[sort].kind {
            Kind::List { item, .. } if self.item_sort(item).is_some() => Err(body
                .error("the items of this list can be lists themselves, which would run together")
                .help("put the inner list in a form, such as `[C]`")),
            _ if self.least_sizes()[sort].is_none() => Err(body
                .error(format!("no finite phrase is of sort {name}: each alternative needs another such phrase"))
                .help("add an alternative that ends the recursion")),
            _ => Ok(()),
        }
    }

    /// The constructors that a template in another section refers to.
    fn forms_like(&self, template: &Template, text: Text) -> Declared<Vec<usize>> {
        let is_like = |index: &usize| {
            self.forms[*index].role == Role::Constructor && self.forms[*index].pieces == template.pieces
        };
        let found: Vec<_> = (0..self.forms.len()).filter(is_like).collect();
        let unknown = || {
            text.error("the grammar has no such form")
                .help("write it as under `syntax`, with metavariables of the same sorts")
        };
        if found.is_empty() { Err(unknown()) } else { Ok(found) }
    }

    fn declare_precedence(&mut self, level: usize, entry: Text) -> Declared {
        let (word, forms) = entry.first_word();
        let associativity = match word {
            "left" => Some(Side::Left),
            "right" => Some(Side::Right),
            "none" => None,
            _ => return Err(entry.error("a level of precedence starts with `left`, `right` or `none`")),
        };
        // A form that already has a level gives it to the others on its line, so that a file can extend a language.
        let mut indexes = Vec::new();
        for text in forms.split("|") {
            let template = self.template(text)?;
            indexes.extend(self.forms_like(&template, text)?);
        }
        let known = indexes.iter().find_map(|index| self.forms[*index].precedence);
        for index in indexes {
            self.forms[index].precedence = known.or(Some(Precedence { scale: 0, level, associativity }));
        }
        if self.forms.iter().filter(|form| form.precedence.is_some()).count() > MOST_RANKED - 16 {
            return Err(entry.error(format!("at most {} forms and lists may have a precedence", MOST_RANKED - 16)));
        }
        Ok(())
    }

    /// `λx. M   binds x in M`, or `M[N/x]   substitutes N for x in M`.
    fn declare_binding(&mut self, entry: Text) -> Declared {
        let usage = || entry.error("expected `λx. e   binds x in e` or `e[v/x]   substitutes v for x in e`");
        let (form, rest) = entry.split_once("binds").or(entry.split_once("substitutes")).ok_or_else(usage)?;
        let template = self.template(form)?;
        let slot = |name: Text| {
            template.slot_of(name.text).ok_or_else(|| name.error(format!("the form has no `{}`", name.text)))
        };
        if let Some((replacement, rest)) = rest.split_once("for") {
            let (name, term) = rest.split_once("in").ok_or_else(usage)?;
            let mut roles = [(slot(term)?, 't'), (slot(replacement)?, 'r'), (slot(name)?, 'x')];
            roles.sort();
            if roles.map(|(slot, _)| slot) != [0, 1, 2] || template.names.len() != 3 {
                return Err(usage());
            }
            let op: String = op::SUBSTITUTE.chars().chain(roles.map(|(_, role)| role)).collect();
            let form = self.add_declared(&op, template.slots()[slot(term)?], &template, Role::Computation);
            form.precedence = Some(Precedence {
                scale: 0,
                level: usize::MAX,
                associativity: Some(if roles[0].1 == 't' { Side::Left } else { Side::Right }),
            });
            return Ok(());
        }
        let op = self.forms[self.forms_like(&template, form)?[0]].op;
        for clause in rest.split("and") {
            let (names, scopes) = clause.split_once("in").ok_or_else(usage)?;
            let scopes: Vec<_> = scopes.split(",").into_iter().map(slot).collect::<Declared<_>>()?;
            for name in names.split(",") {
                let binder = Binder { names: slot(name)?, scopes: scopes.clone() };
                let sort = template.slots()[binder.names];
                if !self.is_name_sort(self.item_sort(sort).unwrap_or(sort)) {
                    return Err(name.error("only a name, or a sequence of names, can be bound"));
                }
                self.binders.entry(op).or_default().push(binder);
            }
        }
        Ok(())
    }

    fn declare_spelling(&mut self, entry: Text) -> Declared {
        self.add_spelling(entry, &self.declared_sorts())
    }

    /// `form   means   phrase`, where the phrase is of one of `sorts`: the narrowest that it fits.
    pub fn add_spelling(&mut self, entry: Text, sorts: &[SortId]) -> Declared {
        let (form, meaning) =
            entry.split_once("means").ok_or_else(|| entry.error("expected `new form   means   known phrase`"))?;
        let template = self.template(form)?;
        self.finish();
        let mut parser = Parser::new(self, Scope::Rule);
        let (readings, errors): (Vec<_>, Vec<_>) =
            sorts.iter().map(|sort| parser.parse(meaning, *sort).map(|term| (*sort, term))).partition(Result::is_ok);
        let Some((sort, term)) = readings.into_iter().flatten().min_by_key(|(sort, _)| self.breadth(*sort)) else {
            return Err(errors
                .into_iter()
                .filter_map(Result::err)
                .max_by_key(|error| error.span.start)
                .unwrap_or(meaning.error("there are no sorts")));
        };
        let names: Vec<_> = template.names.iter().map(|names| names[0]).collect();
        let mut used = term.subterms().filter_map(|inner| Some((inner.args_of(op::METAVARIABLE)?, inner.span())));
        if let Some((_, span)) =
            used.find(|(word, _)| !names.iter().any(|name| word[0] == opsem_term::Term::Name(*name)))
        {
            return Err(Diagnostic::new(span, "this metavariable is not in the new form"));
        }
        // It binds as tightly as the form that it stands for, and belongs wherever that does.
        let like = term.shape().and_then(|(op, _)| {
            self.forms_of(op.into())
                .find(|form| form.role == Role::Constructor && self.includes(self.written_as(sort), form.sort))
        });
        let (sort, precedence) = like.map_or((sort, None), |form| (form.sort, form.precedence));
        self.add_declared("$spelling", sort, &template, Role::Spelling(Frozen::new(&term), names)).precedence =
            precedence;
        Ok(())
    }

    /// How many sorts this one includes. Of two sorts that a phrase fits, the narrower says more about it.
    pub fn breadth(&self, sort: SortId) -> usize {
        (0..self.sorts.len()).filter(|inner| self.includes(sort, *inner)).count()
    }
}
