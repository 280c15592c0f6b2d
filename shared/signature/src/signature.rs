//! Sorts and forms.

use crate::inclusion::Inclusion;
use indexmap::{IndexMap, IndexSet};
use opsem_core::{Name, Span};
use opsem_term::Frozen;
use regex_lite::Regex;
use rustc_hash::{FxHashMap, FxHashSet};

pub type SortId = usize;

/// The syntax of one language.
#[derive(Clone, Default)]
pub struct Signature {
    pub sorts: Vec<Sort>,
    pub forms: Vec<Form>,
    /// The sort of each word that is a metavariable.
    pub metavariables: IndexMap<Name, SortId>,
    /// The sort of programs. Its keywords are never names.
    pub program: Option<SortId>,
    /// What opens each kind of comment, and what closes it unless that is the end of the line.
    pub comments: Vec<(String, Option<String>)>,
    /// Whether a keyword may be a name, where nothing else fits.
    pub has_soft_keywords: bool,
    pub(crate) binders: FxHashMap<Name, Vec<Binder>>,
    pub(crate) inclusion: Inclusion,
    pub(crate) forms_by_op: FxHashMap<Name, Vec<usize>>,
    pub(crate) keywords: FxHashSet<Name>,
    pub(crate) reserved: Vec<FxHashSet<Name>>,
}

/// A set of terms.
#[derive(Clone)]
pub struct Sort {
    /// Its first metavariable, or else what messages call it.
    pub name: Name,
    pub kind: Kind,
    /// The sort whose forms it is written with, if it has none of its own, as values are written as expressions.
    pub parent: Option<SortId>,
}

#[derive(Clone)]
pub enum Kind {
    Natural,
    Integer,
    /// Integers and fractions.
    Number,
    /// Words, or those texts that match.
    Name(Option<Regex>),
    Location,
    Map {
        key: SortId,
        value: SortId,
        default: Option<Frozen>,
    },
    List {
        item: SortId,
        separator: Option<Name>,
    },
    Union(Vec<Alternative>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Alternative {
    Sort(SortId),
    Node(Name, Vec<SortId>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Piece {
    Keyword(Name),
    Slot(SortId),
}

/// A way to write a term of some sort.
#[derive(Clone)]
pub struct Form {
    pub op: Name,
    pub sort: SortId,
    pub pieces: Vec<Piece>,
    /// Whether a space comes before each piece.
    pub spaced: Vec<bool>,
    pub role: Role,
    /// Of two readings of a text, the cheaper one counts. So syntax comes before arithmetic.
    pub cost: u32,
    pub span: Span,
    pub(crate) precedence: Option<Precedence>,
}

#[derive(Clone, PartialEq)]
pub enum Role {
    /// A form of the grammar.
    Constructor,
    /// Another way to write a term, in which these metavariables stand for the slots.
    Spelling(Frozen, Vec<Name>),
    /// How lists and maps are written.
    Notation,
    /// Arithmetic, a lookup or a function, which stands for its result.
    Computation,
    /// What only rules have, such as conditions.
    Meta,
}

/// What kind of text is being read. Each has all that the one before has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    Program,
    /// Configurations and judgments that are written out. They may have locations, quoted names and updated maps.
    Literal,
    /// They may also have arithmetic, lookups and functions, and `?` for what is unknown.
    Answer,
    /// Words are metavariables here, and names stand between backquotes.
    Rule,
}

impl Scope {
    pub(crate) fn is_of_answers(self) -> bool {
        matches!(self, Scope::Literal | Scope::Answer)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Precedence {
    /// Forms on different scales are not compared. The file's own are on scale 0.
    pub scale: usize,
    /// Higher is tighter.
    pub level: usize,
    pub associativity: Option<Side>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Left,
    Right,
}

/// The names in one argument of a constructor are bound in some of the others.
#[derive(Clone)]
pub(crate) struct Binder {
    pub names: usize,
    pub scopes: Vec<usize>,
}

impl Form {
    pub fn slots(&self) -> impl Iterator<Item = SortId> {
        self.pieces.iter().filter_map(|piece| if let Piece::Slot(sort) = piece { Some(*sort) } else { None })
    }

    pub(crate) fn edge(&self, side: Side) -> Option<SortId> {
        let piece = if side == Side::Left { self.pieces.first() } else { self.pieces.last() };
        if let Some(Piece::Slot(sort)) = piece { Some(*sort) } else { None }
    }

    pub(crate) fn scope(&self) -> Scope {
        match self.role {
            Role::Constructor | Role::Spelling(..) | Role::Notation => Scope::Program,
            Role::Computation if self.op == crate::op::UPDATE => Scope::Literal,
            Role::Computation => Scope::Answer,
            Role::Meta => Scope::Rule,
        }
    }
}

impl Signature {
    pub const INTEGER: SortId = 0;

    pub fn add_sort(&mut self, name: &str, kind: Kind) -> SortId {
        self.sorts.push(Sort { name: name.into(), kind, parent: None });
        self.sorts.len() - 1
    }

    /// Adds a form with a space between each two pieces. Call [`Signature::finish`] before using it.
    pub fn add_form(&mut self, op: &str, sort: SortId, pieces: Vec<Piece>, role: Role) -> &mut Form {
        let spaced = (0..pieces.len()).map(|index| index > 0).collect();
        self.forms.push(Form {
            op: op.into(),
            sort,
            pieces,
            spaced,
            role,
            cost: 0,
            span: Span::NONE,
            precedence: None,
        });
        self.forms.last_mut().expect("it has just been added")
    }

    /// Works out which sorts include which, and the tables that follow from that.
    pub fn finish(&mut self) {
        self.forms_by_op.clear();
        for (index, form) in self.forms.iter().enumerate() {
            self.forms_by_op.entry(form.op).or_default().push(index);
        }
        self.inclusion = Inclusion::of(self);
        self.keywords = self.keywords_of(|_| true);
        self.reserved = (0..self.sorts.len())
            .map(|sort| {
                let is_within = |form: &Form| {
                    [Some(sort), self.program].into_iter().flatten().any(|outer| self.reaches(outer, form.sort))
                };
                self.keywords_of(|form| form.scope() == Scope::Program && is_within(form))
            })
            .collect();
    }

    fn keywords_of(&self, counts: impl Fn(&Form) -> bool) -> FxHashSet<Name> {
        let pieces = self.forms.iter().filter(|form| counts(form)).flat_map(|form| &form.pieces);
        pieces.filter_map(|piece| if let Piece::Keyword(word) = piece { Some(*word) } else { None }).collect()
    }

    /// The sorts that have a metavariable.
    pub fn declared_sorts(&self) -> Vec<SortId> {
        self.metavariables.values().copied().collect::<IndexSet<_>>().into_iter().collect()
    }

    /// The shortest metavariable of a sort, or else its name.
    pub fn letter(&self, sort: SortId) -> Name {
        let own = self.metavariables.iter().filter(|(_, of)| **of == sort).map(|(word, _)| *word);
        own.min_by_key(|word| word.chars().count()).unwrap_or(self.sorts[sort].name)
    }

    pub fn is_keyword(&self, word: &str) -> bool {
        Name::from_existing(word).is_some_and(|word| self.keywords.contains(&word))
    }

    pub fn forms_of(&self, op: Name) -> impl Iterator<Item = &Form> + Clone {
        self.forms_by_op.get(&op).into_iter().flatten().map(|index| &self.forms[*index])
    }

    /// Splits a metavariable into its declared word and what follows: digits, primes, or an index such as `i-1`.
    pub fn metavariable<'w>(&self, word: &'w str) -> Option<(SortId, &'w str, &'w str)> {
        let is_decoration = |rest: &str| {
            let rest = rest.trim_start_matches('_').trim_end_matches(['\'', '′']);
            rest.chars().all(char::is_numeric) || matches!(rest, "i" | "j" | "k" | "m" | "n" | "i-1")
        };
        let ends = word.char_indices().map(|(at, c)| at + c.len_utf8()).rev();
        ends.filter(|end| is_decoration(&word[*end..])).find_map(|end| {
            let sort = self.metavariables.get(&Name::from_existing(&word[..end])?)?;
            Some((*sort, &word[..end], &word[end..]))
        })
    }

    /// A sort in a message: "an integer", "a phrase of sort S", or "a stack" if its first metavariable is such a word.
    pub fn describe(&self, sort: SortId) -> String {
        let Sort { name, kind, .. } = &self.sorts[sort];
        let is_word = |name: &str| name.len() > 3 && name.bytes().all(|letter| letter.is_ascii_lowercase());
        match kind {
            _ if is_word(name) => format!("{} {name}", if name.starts_with(['a', 'e', 'i', 'o']) { "an" } else { "a" }),
            Kind::List { item, .. } if is_word(&self.sorts[*item].name) => {
                format!("a list of {}s", self.sorts[*item].name)
            }
            Kind::Natural => "a natural number".into(),
            Kind::Integer => "an integer".into(),
            Kind::Number => "a number".into(),
            Kind::Name(_) => "a name".into(),
            Kind::Location => "a location".into(),
            _ if name.contains(' ') => name.to_string(),
            Kind::Map { .. } => format!("a map of sort {name}"),
            Kind::List { .. } => format!("a list of sort {name}"),
            Kind::Union(_) => format!("a phrase of sort {name}"),
        }
    }

    /// Whether `inner`, as the operand on one `side` of `outer`, could be read the other way round: with `outer` as the
    /// operand of `inner`. Only then does precedence matter.
    pub(crate) fn may_rotate(&self, outer: &Form, side: Side, inner: &Form) -> bool {
        let facing = inner.edge(if side == Side::Left { Side::Right } else { Side::Left });
        outer.edge(side).is_some() && facing.is_some_and(|slot| self.includes(self.written_as(slot), outer.sort))
    }

    /// Whether precedence says that `inner` may stand on that `side` of `outer` without brackets. `None` if it does not say.
    pub(crate) fn binds_tighter(outer: &Form, side: Side, inner: &Form) -> Option<bool> {
        let (a, b) = outer.precedence.zip(inner.precedence).filter(|(a, b)| a.scale == b.scale)?;
        Some(b.level > a.level || b.level == a.level && a.associativity == Some(side))
    }
}
