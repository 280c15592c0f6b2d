//! A rule file as LaTeX, for mathpartir.

use super::file::{Claim, Clause, Judgment, Kind, Relation, RuleFile};
use opsem_notation::{Arrow, CONTEXT, Notation, Style, Term};
use opsem_term::latex::escape_latex;

impl RuleFile {
    /// One `mathpar` for each run of rules, and a paragraph for each equation or comment.
    pub fn latex(&self) -> String {
        let (mut text, mut in_rules) = (String::new(), false);
        for item in &self.items {
            let is_rule = matches!(item.kind, Kind::Rule { .. });
            if in_rules {
                text += if is_rule && item.comment.is_empty() { "\\and\n" } else { "\\end{mathpar}\n" };
            }
            if is_rule && !(in_rules && item.comment.is_empty()) {
                text += "\\begin{mathpar}\n";
            }
            in_rules = is_rule;
            match &item.kind {
                Kind::Rule { name, premises, conclusion, conditions } => {
                    let above: Vec<_> = premises.iter().chain(conditions).map(|clause| self.clause(clause)).collect();
                    let above = if above.is_empty() { " ".into() } else { above.join(" \\\\ ") };
                    text +=
                        &format!("\\inferrule[{}]{{{above}}}{{{}}}\n", escape_latex(name), self.judgment(conclusion));
                }
                Kind::Equation { left, right, conditions, .. } => {
                    let conditions: Vec<_> =
                        conditions.iter().map(|clause| format!("${}$", self.clause(clause))).collect();
                    let conditions = if conditions.is_empty() {
                        String::new()
                    } else {
                        format!("\\quad if {}", conditions.join(", "))
                    };
                    text += &format!(
                        "{{\\raggedright\\hangindent=3em ${} = {}${conditions}\\par}}\n",
                        self.term(left),
                        self.term(right)
                    );
                }
                _ => {}
            }
        }
        text + if in_rules { "\\end{mathpar}\n" } else { "" }
    }

    fn term(&self, term: &Term) -> String {
        Notation::of(&*self.language).show(term, Style::Latex)
    }

    fn judgment(&self, judgment: &Judgment) -> String {
        match judgment.arrow {
            Arrow::Step => {
                let output = match (judgment.input.args_of(CONTEXT), judgment.output.args_of(CONTEXT)) {
                    (Some([before, _]), Some([after, subject]))
                        if before == after || matches!(after, Term::Name(name) if name.ends_with('₀')) =>
                    {
                        subject
                    }
                    _ => &judgment.output,
                };
                format!("{} \\longrightarrow {}", self.term(&judgment.input), self.term(output))
            }
            Arrow::Evaluates => {
                Notation::of(&*self.language).show_judgment(&judgment.input, Some(&judgment.output), Style::Latex)
            }
        }
    }

    fn clause(&self, clause: &Clause) -> String {
        match &clause.claim {
            Claim::Holds(judgment) => self.judgment(judgment),
            Claim::Fresh(l) => format!("{} \\text{{ fresh}}", self.term(l)),
            Claim::Reads(term) => format!("\\text{{reads }} {}", self.term(term)),
            Claim::Prints(term) => format!("\\text{{prints }} {}", self.term(term)),
            Claim::Undefined(term) => format!("{} \\text{{ undefined}}", self.term(term)),
            Claim::Relation(relation, left, right) => {
                let between = match *relation {
                    Relation::OfSort(holds) => format!("\\text{{ {} }}", if holds { "is" } else { "is not" }),
                    Relation::HasKey(holds) => {
                        format!("\\ {}\\ \\mathrm{{dom}}\\ ", Style::Latex.spell(if holds { "∈" } else { "∉" }))
                    }
                    Relation::Compares(op) => format!("\\ {}\\ ", Style::Latex.spell(op.symbol())),
                };
                format!("{}{between}{}", self.term(left), self.term(right))
            }
        }
    }
}
