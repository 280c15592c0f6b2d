//! Symbols and names in LaTeX's math mode, with amsmath and amssymb alone.
//!
//! The printer writes every space itself, so operators are braced to take no space of their own.

/// Each symbol with its LaTeX.
pub const SYMBOLS: &[(&str, &str)] = &[
    ("⟨", r"\langle "),
    ("⟩", r"\rangle "),
    ("⟦", r"[\!["),
    ("⟧", r"]\!]"),
    ("{", r"\{"),
    ("}", r"\}"),
    ("⊢", r"{\vdash}"),
    ("↦", r"{\mapsto}"),
    ("→", r"{\longrightarrow}"),
    ("⇒", r"{\Rightarrow}"),
    ("⇓", r"{\Downarrow}"),
    ("▷", r"{\rhd}"),
    ("◁", r"{\lhd}"),
    ("▶", r"{\blacktriangleright}"),
    ("ε", r"\epsilon "),
    ("·", r"{\cdot}"),
    ("↑", r"{\uparrow}"),
    ("λ", r"\lambda "),
    ("Λ", r"\Lambda "),
    ("μ", r"\mu "),
    ("⊕", r"{\oplus}"),
    ("⊙", r"{\odot}"),
    ("⊘", r"{\oslash}"),
    ("∈", r"{\in}"),
    ("∉", r"{\notin}"),
    ("∅", r"{\emptyset}"),
    ("∧", r"{\land}"),
    ("∨", r"{\lor}"),
    ("¬", r"{\neg}"),
    ("×", r"{\times}"),
    ("∀", r"{\forall}"),
    ("∃", r"{\exists}"),
    ("⊥", r"{\bot}"),
    ("⊤", r"{\top}"),
    ("□", r"{\square}"),
    ("…", r"{\ldots}"),
    ("≤", r"{\le}"),
    ("≥", r"{\ge}"),
    ("≠", r"{\ne}"),
    ("<=", r"{\le}"),
    (">=", r"{\ge}"),
    ("!=", r"{\ne}"),
    (":=", "{:=}"),
    ("==", "{==}"),
    ("=", "{=}"),
    ("<", "{<}"),
    (">", "{>}"),
    ("<<", r"{\ll}"),
    (">>", r"{\gg}"),
    ("+", "{+}"),
    ("-", "{-}"),
    ("*", "{*}"),
    ("%", r"\%"),
    ("&", r"\&"),
    ("#", r"\#"),
    ("$", r"\$"),
    ("^", r"\text{\textasciicircum}"),
    ("~", r"{\sim}"),
    ("_", r"\_"),
    ("\\", r"{\backslash}"),
    (".", r".\allowbreak "),
    (",", r"{,}\allowbreak "),
    (";", r"{;}\allowbreak "),
];

/// The Greek letters that LaTeX has commands for.
pub const GREEK: &[(char, &str)] = &[
    ('α', "alpha"),
    ('β', "beta"),
    ('γ', "gamma"),
    ('δ', "delta"),
    ('ζ', "zeta"),
    ('η', "eta"),
    ('θ', "theta"),
    ('ι', "iota"),
    ('κ', "kappa"),
    ('ν', "nu"),
    ('ξ', "xi"),
    ('π', "pi"),
    ('ρ', "rho"),
    ('σ', "sigma"),
    ('τ', "tau"),
    ('φ', "phi"),
    ('χ', "chi"),
    ('ψ', "psi"),
    ('ω', "omega"),
    ('Γ', "Gamma"),
    ('Δ', "Delta"),
    ('Θ', "Theta"),
    ('Π', "Pi"),
    ('Σ', "Sigma"),
    ('Φ', "Phi"),
    ('Ψ', "Psi"),
    ('Ω', "Omega"),
];

/// A symbol that is not in the table is set character by character.
pub fn symbol(text: &str) -> String {
    match SYMBOLS.iter().find(|(known, _)| *known == text) {
        Some((_, latex)) => latex.to_string(),
        None if text.chars().count() > 1 => text.chars().map(|c| symbol(c.encode_utf8(&mut [0; 4]))).collect(),
        None if text.is_ascii() => text.into(),
        None => name(text),
    }
}

pub fn keyword(word: &str) -> String {
    format!(r"\textsf{{{}}}", escape_latex(word))
}

/// `x`, `C1` and `M'` as mathematics, and longer names in italics.
pub fn name(name: &str) -> String {
    let stem = name.trim_end_matches(['\'', '′', '’']);
    let primes = "'".repeat(name[stem.len()..].chars().count());
    let letters = stem.trim_end_matches(|c: char| c.is_ascii_digit());
    let greek = GREEK.iter().find(|(letter, _)| letters.chars().eq([*letter]));
    let base = match greek {
        Some((_, command)) => format!(r"\{command}"),
        None if letters.len() == 1 && letters != "_" => letters.into(),
        None => return format!(r"\textit{{{}}}{primes}", escape_latex(stem)),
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
