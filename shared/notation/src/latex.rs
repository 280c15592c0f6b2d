//! Symbols and names in LaTeX's math mode, with amsmath and amssymb alone.
//!
//! The printer writes every space itself, so operators are braced to take no space of their own.

pub(crate) fn symbol(symbol: &str) -> &str {
    match symbol {
        "⟨" => r"\langle ",
        "⟩" => r"\rangle ",
        "⟦" => r"[\![",
        "⟧" => r"]\!]",
        "{" => r"\{",
        "}" => r"\}",
        "⊢" => r"{\vdash}",
        "↦" => r"{\mapsto}",
        "→" => r"{\longrightarrow}",
        "⇒" => r"{\Rightarrow}",
        "▷" => r"{\rhd}",
        "▶" => r"{\blacktriangleright}",
        "ε" => r"\epsilon ",
        "·" => r"{\cdot}",
        "↑" => r"{\uparrow}",
        "λ" => r"\lambda ",
        "⊕" => r"{\oplus}",
        "⊙" => r"{\odot}",
        "⊘" => r"{\oslash}",
        "∈" => r"{\in}",
        "∉" => r"{\notin}",
        "<=" => r"{\le}",
        ">=" => r"{\ge}",
        "!=" => r"{\ne}",
        ":=" => "{:=}",
        "==" => "{==}",
        "=" => "{=}",
        "<" => "{<}",
        ">" => "{>}",
        "<<" => r"{\ll}",
        ">>" => r"{\gg}",
        "+" => "{+}",
        "-" => "{-}",
        "*" => "{*}",
        "%" => r"\%",
        "&" => r"\&",
        "&&" => r"\&\&",
        "^" => r"{\wedge}",
        "~" => r"{\sim}",
        "_" => r"\_",
        "$0" => r"\$0",
        "$1" => r"\$1",
        "." => r".\allowbreak ",
        "," => r"{,}\allowbreak ",
        ";" => r"{;}\allowbreak ",
        other => other,
    }
}

pub(crate) fn keyword(word: &str) -> String {
    format!(r"\textsf{{{}}}", escape_latex(word))
}

/// `x`, `C1` and `M'` as mathematics, and longer names in italics.
pub(crate) fn name(name: &str) -> String {
    let stem = name.trim_end_matches(['\'', '′', '’']);
    let primes = "'".repeat(name[stem.len()..].chars().count());
    let letters = stem.trim_end_matches(|c: char| c.is_ascii_digit());
    let base = match letters {
        "σ" => r"\sigma",
        "ρ" => r"\rho",
        "η" => r"\eta",
        "τ" => r"\tau",
        _ if letters.len() == 1 && letters != "_" => letters,
        _ => return format!(r"\textit{{{}}}{primes}", escape_latex(stem)),
    };
    match &stem[letters.len()..] {
        "" => format!("{{{base}{primes}}}"),
        digits => format!("{{{base}_{{{digits}}}{primes}}}"),
    }
}

/// Any text as LaTeX text. A letter that pdflatex may lack is written as its code point.
pub fn escape_latex(text: &str) -> String {
    let escape = |c| match c {
        '\\' => r"\textbackslash{}".into(),
        '~' | '^' => format!(r"\{c}{{}}"),
        '_' | '#' | '$' | '%' | '&' | '{' | '}' => format!(r"\{c}"),
        '<' | '>' | '|' => format!("${c}$"),
        ' '..='~' => c.to_string(),
        // pdflatex knows these accents without a package.
        'À'..='ž' if !"×÷ÐðÞþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲų".contains(c) => c.to_string(),
        _ => format!("[U+{:04X}]", u32::from(c)),
    };
    text.chars().map(escape).collect()
}
