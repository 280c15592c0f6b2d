//! The rules of a language as LaTeX, for mathpartir.

use super::Definition;
use super::grammar::Written;
use opsem_core::Name;
use opsem_term::latex::escape_latex;
use opsem_term::{Frozen, Style};

/// A rule or an equation as it was written.
pub struct Item {
    name: Name,
    above: Vec<Frozen>,
    head: Frozen,
    value: Option<Frozen>,
}

impl Item {
    pub fn new(written: &Written) -> Item {
        let above = written.premises.iter().chain(&written.conditions).map(Frozen::new).collect();
        Item {
            name: written.name,
            above,
            head: Frozen::new(&written.head),
            value: written.value.as_ref().map(Frozen::new),
        }
    }
}

impl Definition {
    /// One `mathpar` for each run of rules, and a paragraph for each equation.
    pub fn latex(&self) -> String {
        let math = |term: &Frozen| self.language.signature.show(&term.thaw(), None, Style::Latex);
        let rule = |item: &Item| {
            let above = if item.above.is_empty() {
                " ".into()
            } else {
                item.above.iter().map(math).collect::<Vec<_>>().join(" \\\\ ")
            };
            format!("\\inferrule[{}]{{{above}}}{{{}}}\n", escape_latex(&item.name), math(&item.head))
        };
        let equation = |item: &Item| {
            let conditions: String = item
                .above
                .iter()
                .enumerate()
                .map(|(index, term)| format!("{} ${}$", if index == 0 { "\\quad if" } else { "," }, math(term)))
                .collect();
            format!(
                "{{\\raggedright\\hangindent=3em ${} = {}${conditions}\\par}}\n",
                math(&item.head),
                item.value.iter().map(math).collect::<String>()
            )
        };
        let run = |items: &[Item]| match items[0].value {
            Some(_) => items.iter().map(equation).collect(),
            None => format!(
                "\\begin{{mathpar}}\n{}\\end{{mathpar}}\n",
                items.iter().map(rule).collect::<Vec<_>>().join("\\and\n")
            ),
        };
        self.typeset.chunk_by(|a, b| a.value.is_some() == b.value.is_some()).map(run).collect()
    }
}
