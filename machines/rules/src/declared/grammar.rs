//! The grammar of rules: a form for each judgment, each function and each kind of condition.

use super::blocks::{Block, Body};
use opsem_core::{BinOp, Diagnostic, Name, Span};
use opsem_defined::{Defined, Judgment};
use opsem_machine::Language;
use opsem_signature::Piece::{self, Keyword, Slot};
use opsem_signature::{Alternative, Declarations, Kind, Parser, Role, Section, Signature, SortId, Template, Text, op};
use opsem_term::Term;
use rustc_hash::FxHashMap;
use std::sync::Arc;

type Declared<T> = Result<T, Diagnostic>;

const EQUATION: &str = "$equation ";
const CONDITIONS: &str = "$if";

/// What a premise can say.
#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    /// The judgment of this number, or any number of its steps.
    Holds(usize),
    Steps(usize),
    Compares(BinOp),
    /// `is`, or `is not`.
    OfSort(bool),
    /// `∈ dom`, or `∉ dom`.
    HasKey(bool),
    Fresh,
    Reads,
    Prints,
    ForEach,
}

pub struct Function {
    pub op: Name,
    pub args: Vec<SortId>,
    pub result: SortId,
    pub span: Span,
}

/// How a judgment leads from one configuration to the next.
#[derive(Clone)]
pub struct Step {
    /// How many of the outputs are labels on the arrow. The others take the place of the last inputs.
    pub labels: usize,
}

pub struct Grammar {
    pub meanings: FxHashMap<Name, Meaning>,
    pub functions: Vec<Function>,
    /// For each judgment.
    pub steps: Vec<Option<Step>>,
    pub premise: SortId,
    pub premises: SortId,
    /// A judgment, or an equation, with any conditions after it.
    conclusion: SortId,
    equation: SortId,
}

/// A rule or an equation, as the parser reads it.
pub struct Written {
    pub name: Name,
    pub premises: Vec<Term>,
    pub conditions: Vec<Term>,
    /// A judgment, or the left side of an equation.
    pub head: Term,
    /// The right side of an equation.
    pub value: Option<Term>,
}

/// The items of a list that the parser has read.
pub fn items(list: &Term) -> Vec<Term> {
    match list.shape() {
        Some((op::CONCAT, parts)) => parts.iter().flat_map(items).collect(),
        Some((op::NIL, _)) => Vec::new(),
        _ if matches!(list, Term::Empty) => Vec::new(),
        _ => vec![list.clone()],
    }
}

fn quoted_words(text: Text) -> Vec<String> {
    text.text.split('"').skip(1).step_by(2).map(String::from).collect()
}

impl Grammar {
    pub fn declare(blocks: &[Block], host: Option<Arc<dyn Language>>) -> Declared<(Defined, Grammar)> {
        let entries = blocks
            .iter()
            .filter_map(|block| if let Body::Entry(section, text) = block.body { Some((section, text)) } else { None });
        // A spelling may be one of a judgment, so those come later.
        let (spellings, entries): (Vec<_>, _) = entries.partition(|(section, _)| *section == Section::Spelling);
        let mut signature = Declarations(entries).signature()?;
        let phrases: indexmap::IndexSet<_> =
            signature.metavariables.values().copied().chain([Signature::INTEGER]).collect();
        let judgment_sort = signature.add_sort("a judgment", Kind::Union(Vec::new()));
        let condition = signature.add_sort("a condition", Kind::Union(Vec::new()));
        let premise = signature
            .add_sort("a premise", Kind::Union(vec![Alternative::Sort(judgment_sort), Alternative::Sort(condition)]));
        let premises = signature.add_list("a premise", premise, ",");
        let bare = signature.add_sort("an equation", Kind::Union(Vec::new()));
        let [conclusion, equation] = [("a judgment", judgment_sort), ("an equation", bare)].map(|(name, inner)| {
            let own = signature.add_sort(name, Kind::Union(Vec::new()));
            ["if", "when", "where"].into_iter().for_each(|word| {
                _ = signature.add_form(
                    CONDITIONS,
                    own,
                    vec![Slot(inner), Keyword(word.into()), Slot(premises)],
                    Role::Meta,
                )
            });
            signature.add_sort(name, Kind::Union(vec![Alternative::Sort(inner), Alternative::Sort(own)]))
        });
        let mut grammar = Grammar {
            meanings: FxHashMap::default(),
            functions: Vec::new(),
            steps: Vec::new(),
            premise,
            premises,
            conclusion,
            equation,
        };
        let (judgments, extensions) = Default::default();
        let mut language = Defined {
            name: "",
            extensions,
            signature,
            host,
            covers: vec!["core"],
            judgment_sort,
            judgments,
            memory_sort: None,
            has_values: false,
            has_sets: false,
            reads: false,
        };
        for block in blocks {
            grammar.declare_block(block, &mut language, condition, bare)?;
        }
        let signature = &mut language.signature;
        let spelled: Vec<_> = phrases.iter().copied().chain([judgment_sort]).collect();
        spellings.into_iter().try_for_each(|(_, entry)| signature.add_spelling(entry, &spelled))?;
        signature.finish();
        phrases.into_iter().for_each(|sort| grammar.add_conditions(signature, sort, condition));
        let numbers = signature.numbers();
        let mut add = |meaning, template: &[&str], slots: &[SortId]| {
            grammar.add_condition(signature, meaning, condition, template, slots, 0)
        };
        add(Meaning::ForEach, &["_", " for", " each", " i"], &[premise]);
        for (op, mark) in [(BinOp::Lt, " <"), (BinOp::Le, " ≤"), (BinOp::Gt, " >"), (BinOp::Ge, " ≥")] {
            add(Meaning::Compares(op), &["_", mark, " _"], &[numbers; 2]);
        }
        signature.finish();
        Ok((language, grammar))
    }

    fn declare_block(
        &mut self,
        block: &Block,
        language: &mut Defined,
        condition: SortId,
        equations: SortId,
    ) -> Declared<()> {
        let signature = &mut language.signature;
        match &block.body {
            Body::Language(name) => language.name = Name::from(name.text).as_str(),
            Body::Extensions(list) => {
                let words = list
                    .text
                    .split([',', ' '])
                    .map(|word| word.trim_start_matches('.'))
                    .filter(|word| !word.is_empty());
                language.extensions.extend(words.map(|word| Name::from(word).as_str()));
            }
            Body::Features(list) => {
                let host = language
                    .host
                    .as_ref()
                    .ok_or_else(|| block.text.error("only a file that extends imp has features"))?;
                let known = |word: Text| {
                    let unknown = || {
                        word.error("there is no such feature").help(format!("there are {}", host.features().join(", ")))
                    };
                    host.features().iter().copied().find(|feature| *feature == word.text).ok_or_else(unknown)
                };
                let named = list.split(",").into_iter().map(known).collect::<Declared<Vec<_>>>()?;
                language.covers = host
                    .features()
                    .iter()
                    .copied()
                    .filter(|feature| *feature == "core" || named.contains(feature))
                    .collect();
            }
            Body::Nondeterministic => language.has_sets = true,
            Body::SoftKeywords => signature.has_soft_keywords = true,
            Body::Comments(list) => {
                for kind in list.split(",") {
                    signature.comments.push(match &quoted_words(kind)[..] {
                        [open] if !open.is_empty() => (open.clone(), None),
                        [open, close] if !open.is_empty() && !close.is_empty() => (open.clone(), Some(close.clone())),
                        _ => return Err(kind.error(r#"expected `comments "//", "(*" to "*)"`"#)),
                    });
                }
            }
            Body::Function(header) => self.declare_function(*header, signature, equations)?,
            Body::Judgment(header) => self.declare_judgment(*header, language, condition)?,
            Body::Machine { header, clauses } => {
                let sorts: Vec<_> = super::machines::header(*header)?
                    .1
                    .into_iter()
                    .map(|name| signature.sort_named(name))
                    .collect::<Declared<_>>()?;
                if language.host.is_some() {
                    check_hosted_machine(*header, &sorts, signature)?;
                }
                if *signature.program.get_or_insert(sorts[0]) == sorts[0] {
                    language.memory_sort = language.memory_sort.or(sorts.get(1).copied());
                    language.has_values |= clauses.iter().any(|clause| clause.text.contains("gives value"));
                }
            }
            _ => language.reads |= block.text.find("reads").next().is_some(),
        }
        if language.name.is_empty() {
            language.name = "the language";
        }
        Ok(())
    }

    /// `function A⟦a⟧s : z`. Declaring one again only opens it for more equations.
    fn declare_function(&mut self, header: Text, signature: &mut Signature, equations: SortId) -> Declared<()> {
        let at = header
            .find(":")
            .last()
            .ok_or_else(|| header.error("expected the sort of the result, as in `function A⟦a⟧s : n`"))?;
        let result = signature.sort_named(header.after(at + 1))?;
        let mut template = signature.template(header.slice(0, at))?;
        // A word with a bracket right after it is the function's name, even if it is also a metavariable.
        if let (Some(Slot(_)), Some(Keyword(bracket))) = (template.pieces.first(), template.pieces.get(1))
            && bracket.starts_with(['⟦', '[', '('])
            && !template.spaced[1]
        {
            template.pieces[0] = Keyword(template.names.remove(0)[0]);
        }
        if template.pieces.iter().all(|piece| matches!(piece, Slot(_))) {
            return Err(header.error("a function needs a name or a symbol of its own"));
        } else if signature
            .forms
            .iter()
            .any(|form| form.role == Role::Computation && form.pieces == template.pieces && form.span != Span::NONE)
        {
            return Ok(());
        }
        let op = Name::from(&format!("{} (function {})", template.op(), self.functions.len()));
        signature.add_declared(&op, result, &template, Role::Computation);
        self.functions.push(Function { op, args: template.slots(), result, span: header.span() });
        template.pieces.extend([Keyword("=".into()), Slot(result)]);
        template.spaced.extend([true; 2]);
        signature.add_declared(&format!("{EQUATION}{op}"), equations, &template, Role::Meta).span = Span::NONE;
        Ok(())
    }

    /// `judgment ⟨S, s⟩ → s'   finds s'`
    fn declare_judgment(&mut self, header: Text, language: &mut Defined, condition: SortId) -> Declared<()> {
        let (signature, number) = (&mut language.signature, language.judgments.len());
        let (form, found) =
            header.split_once("finds").map_or((header, Vec::new()), |(form, found)| (form, found.split(",")));
        let mut template = signature.template(form)?;
        let slot = |name: &Text| {
            template.slot_of(name.text).ok_or_else(|| name.error(format!("the judgment has no `{}`", name.text)))
        };
        if let Some(name) =
            found.iter().find(|name| template.names.iter().flatten().filter(|other| *other == name.text).count() > 1)
        {
            return Err(name
                .error(format!("the judgment has `{}` twice", name.text))
                .help("tell them apart with a prime or a digit"));
        }
        let found: Vec<_> = found.iter().map(slot).collect::<Declared<_>>()?;
        let mut is_found: Vec<_> = (0..template.names.len()).map(|slot| found.contains(&slot)).collect();
        if signature.forms.iter().any(|other| other.sort == language.judgment_sort && other.pieces == template.pieces) {
            return Err(header.error("this judgment is declared twice"));
        }
        signature.finish();
        let mut arrow = arrow_of(&template, &is_found);
        // In `⟨S, s⟩ → γ`, where `⟨S, s⟩` is a γ, the left side is one configuration, so that steps can follow each other.
        if let (Some(at @ 2..), [.., false, true], Some(&whole)) = (arrow, &is_found[..], template.slots().last())
            && found.len() == 1
            && signature
                .forms
                .iter()
                .any(|other| other.pieces == template.pieces[..at] && signature.includes(whole, other.sort))
        {
            template.pieces.splice(..at, [Slot(whole)]);
            template.spaced.drain(1..at);
            (is_found, arrow) = (vec![false, true], Some(1));
        }
        let op = Name::from(&format!("{} (judgment {number})", template.op()));
        signature.add_declared(&op, language.judgment_sort, &template, Role::Constructor);
        let slots: Vec<_> = template.slots().into_iter().zip(is_found).collect();
        let left_end = arrow
            .map(|arrow| left_end(&template.pieces, arrow, slots.iter().filter(|(_, is_found)| !is_found).count()));
        let left = left_end.map(|end| {
            let part = Template {
                pieces: template.pieces[..end].into(),
                spaced: template.spaced[..end].into(),
                ..template.clone()
            };
            let own = signature.add_sort("a configuration", Kind::Union(Vec::new()));
            signature.add_declared(&op, own, &part, Role::Constructor);
            if let [Slot(only)] = part.pieces[..] { only } else { own }
        });
        let symbol =
            arrow.and_then(|arrow| if let Keyword(symbol) = template.pieces[arrow] { Some(symbol) } else { None });
        let judgment = Judgment { op, slots, left, arrow: symbol };
        let step = arrow.zip(left_end).and_then(|(arrow, end)| {
            let (given, outputs): (Vec<_>, Vec<_>) = (judgment.sorts(false).collect(), judgment.sorts(true).collect());
            let labels = template.pieces[end..arrow].iter().filter(|piece| matches!(piece, Slot(_))).count();
            let replaced = given.get(given.len().checked_sub(outputs.len() - labels)?..)?;
            replaced
                .iter()
                .zip(&outputs[labels..])
                .all(|(before, after)| signature.includes(*before, *after) || signature.includes(*after, *before))
                .then_some(())?;
            // Labels are left out of `→*`, but not the other parts of an arrow such as `-d->`.
            let shaft = if labels == 0 { arrow } else { end };
            let pieces = [
                &template.pieces[..shaft],
                &[template.pieces[arrow], Keyword("*".into())],
                &template.pieces[arrow + 1..],
            ]
            .concat();
            let spaced = [&template.spaced[..shaft], &[shaft == end, false], &template.spaced[arrow + 1..]].concat();
            let op = Name::from(&format!("{op}*"));
            signature.add_form(&op, condition, pieces, Role::Meta).spaced = spaced;
            self.meanings.insert(op, Meaning::Steps(number));
            Some(Step { labels })
        });
        self.meanings.insert(op, Meaning::Holds(number));
        self.steps.push(step);
        language.judgments.push(judgment);
        Ok(())
    }

    fn add_condition(
        &mut self,
        signature: &mut Signature,
        meaning: Meaning,
        sort: SortId,
        template: &[&str],
        slots: &[SortId],
        cost: u32,
    ) {
        let op = format!("${}", template.concat());
        self.meanings.insert(op.as_str().into(), meaning);
        signature.add_template(&op, sort, template, slots, Role::Meta).cost = 64 + cost;
    }

    /// Both sides of `=` are read at the narrowest sort that they fit, so that in `n = n1 + n2` the `+` computes.
    fn add_conditions(&mut self, signature: &mut Signature, sort: SortId, condition: SortId) {
        let (cost, kind) = (1000 * signature.breadth(sort) as u32, signature.sorts[sort].kind.clone());
        let mut add = |meaning, template: &[&str], slots: &[SortId]| {
            self.add_condition(signature, meaning, condition, template, slots, cost)
        };
        add(Meaning::Compares(BinOp::Eq), &["_", " =", " _"], &[sort; 2]);
        add(Meaning::Compares(BinOp::Ne), &["_", " ≠", " _"], &[sort; 2]);
        add(Meaning::OfSort(true), &["_", " is", " _"], &[sort; 2]);
        add(Meaning::OfSort(false), &["_", " is", " not", " _"], &[sort; 2]);
        add(Meaning::Prints, &["prints", " _"], &[sort]);
        match kind {
            Kind::Natural | Kind::Integer | Kind::Number => add(Meaning::Reads, &["reads", " _"], &[sort]),
            Kind::Location => add(Meaning::Fresh, &["_", " fresh"], &[sort]),
            Kind::Map { key, .. } => {
                add(Meaning::HasKey(true), &["_", " ∈", " dom", " _"], &[key, sort]);
                add(Meaning::HasKey(false), &["_", " ∉", " dom", " _"], &[key, sort]);
            }
            _ => {}
        }
    }

    pub fn read(&self, block: &Block, parser: &mut Parser) -> Declared<Written> {
        let mut with_conditions = |text, sort| {
            parser.parse(text, sort).map(|line| match line.args_of(CONDITIONS) {
                Some([head, conditions]) => (head.clone(), items(conditions)),
                _ => (line, Vec::new()),
            })
        };
        let Body::Rule { name, premises, conditions: on_bar, conclusion } = &block.body else {
            let unnamed = |error: Diagnostic| {
                if error.span.start as usize == block.text.offset {
                    error.help("this is read as an equation; a rule needs a name, as in `[name] …`")
                } else {
                    error
                }
            };
            let (equation, conditions) = with_conditions(block.text, self.equation).map_err(unnamed)?;
            let (op, args) = equation
                .shape()
                .and_then(|(op, args)| Some((op.strip_prefix(EQUATION)?, args.split_last()?)))
                .expect("it has been read as one");
            let (value, args) = args;
            // The left side ends at the last `=` that comes before the right side.
            let right = value.span().range().map_or(block.text.text.len(), |range| range.start - block.text.offset);
            let left = block.text.text[..right].rsplit_once(" =").map_or(block.text.text, |(left, _)| left).trim();
            return Ok(Written {
                name: left.into(),
                premises: Vec::new(),
                conditions,
                head: Term::node_at(equation.span(), op, args.to_vec()),
                value: Some(value.clone()),
            });
        };
        let (head, mut conditions) = with_conditions(*conclusion, self.conclusion)?;
        if let Some(text) = on_bar {
            let ("if" | "when" | "where", list) = text.first_word() else {
                return Err(text.error("expected `if` after the rule's name"));
            };
            conditions.splice(..0, items(&parser.parse(list, self.premises)?));
        }
        let premises: Vec<_> =
            premises.iter().map(|text| parser.parse(*text, self.premises)).collect::<Declared<_>>()?;
        Ok(Written {
            name: name.text.into(),
            premises: premises.iter().flat_map(items).collect(),
            conditions,
            head,
            value: None,
        })
    }
}

/// A machine for a built-in language gets any program of it, and any memory that the command line can give.
fn check_hosted_machine(header: Text, sorts: &[SortId], signature: &Signature) -> Declared<()> {
    let takes_all_memories = |sort: &SortId| {
        signature.map_sorts(*sort).is_some_and(|(key, value, _)| {
            signature.kinds(key).any(|kind| matches!(kind, Kind::Name(None)))
                && signature.kinds(value).any(|kind| matches!(kind, Kind::Number))
        })
    };
    let programs = signature.metavariable("P").map(|(sort, ..)| sort);
    if programs.is_some_and(|programs| signature.includes(sorts[0], programs))
        && sorts.get(1).is_some_and(takes_all_memories)
    {
        return Ok(());
    }
    let help = "write `machine name(C, M)`, and under `syntax` write `M : map from x to q`";
    Err(header
        .error("a machine for a built-in language takes any of its programs, and a memory from names to numbers")
        .help(help))
}

fn is_punctuation(piece: &Piece) -> bool {
    matches!(piece, Keyword(word) if ["(", ")", "[", "]", "{", "}", "⟨", "⟩", "<", ">", ",", ";"].contains(&word.as_str()))
}

/// The place of the arrow among the pieces, if all that is given comes first. A label may stand inside an arrow.
fn arrow_of(template: &Template, is_found: &[bool]) -> Option<usize> {
    let places: Vec<_> =
        (0..template.pieces.len()).filter(|index| matches!(template.pieces[*index], Slot(_))).collect();
    let given = is_found
        .iter()
        .position(|is_found| *is_found)
        .filter(|given| *given > 0 && !is_found[*given..].contains(&false))?;
    let keywords = (places[given - 1]..template.pieces.len())
        .filter(|index| matches!(template.pieces[*index], Keyword(_)) && !is_punctuation(&template.pieces[*index]));
    let points =
        |index: &usize| matches!(template.pieces[*index], Keyword(word) if word.ends_with(['>', '→', '⟶', '⇒']));
    let after_label = keywords.clone().find(|index| {
        *index == places[given] + 1 && points(index) && !template.spaced[places[given]] && places.len() > given + 1
    });
    after_label.or(keywords.take_while(|index| *index < places[given]).last())
}

/// Where the left side ends: after its last slot, and the brackets that close it.
fn left_end(pieces: &[Piece], arrow: usize, given: usize) -> usize {
    let last = (0..arrow).filter(|index| matches!(pieces[*index], Slot(_))).nth(given - 1).unwrap_or(0);
    last + 1 + pieces[last + 1..arrow].iter().take_while(|piece| is_punctuation(piece)).count()
}
