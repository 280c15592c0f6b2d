//! Numbered lines that cite their premises: `5. … by add from 3, 4`.

use super::{Forest, Raw};
use regex_lite::Regex;
use rustc_hash::FxHashMap;
use std::sync::LazyLock;

static NUMBER: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"^[(\[]?(\d+)[.):\]]\s").expect("it is well formed"));

/// `from 3, 4`, `by add on (3) and (4)`, `[add, 3, 4]` and the like, at the end of a line.
static CITATION: LazyLock<[Regex; 2]> = LazyLock::new(|| {
    let numbers = r"(?:lines?\s+)?(?P<numbers>\(?\d+\)?(?:\s*(?:,|and|&|, and)?\s*\(?\d+\)?)*)";
    let (rule, word, then) = (
        r"(?P<rule>[A-Za-z][\w'-]*)",
        "(?:from|using|on|with)",
        r"(?:,?\s*(?:by|via)\s+\[?(?P<later>[A-Za-z][\w'-]*)\]?)?",
    );
    let worded = format!(
        r"\s(?:#\s*|//\s*)?[(\[]?(?:by\s+\[?{rule}\]?[\s,:]+(?:{word}\s+)?|(?:{word}|by)\s+){numbers}{then}[)\]]?\.?\s*$"
    );
    let bracketed = format!(r"\s[(\[](?:{rule}[\s,:;]+(?:{word}\s+)?)?{numbers}{then}[)\]]\.?\s*$");
    [worded, bracketed].map(|pattern| Regex::new(&pattern).expect("it is well formed"))
});

pub fn forest(lines: &[Raw]) -> Option<Forest> {
    let (mut forest, mut numbered, mut cited) = (Forest::default(), FxHashMap::default(), Vec::new());
    for line in lines {
        let number = NUMBER.captures(line.text.trim_start());
        let citation = CITATION
            .iter()
            .filter(|_| number.is_some() && line.text.len() < 4000)
            .find_map(|pattern| pattern.captures(&line.text));
        let node = forest.add(line.clone(), Vec::new());
        numbered.extend(number.map(|number| (number[1].to_owned(), node)));
        if let Some(citation) = citation {
            let rule = citation
                .name("rule")
                .or(citation.name("later"))
                .map_or(String::new(), |rule| format!("   ({})", rule.as_str()));
            forest.nodes[node].text = format!("{}{rule}", &line.text[..citation.get(0)?.start()]);
            cited.extend(
                citation["numbers"].split(|c: char| !c.is_ascii_digit()).map(|number| (node, number.to_owned())),
            );
        }
    }
    cited.iter().for_each(|(node, number)| forest.premises[*node].extend(numbered.get(number)));
    (!cited.is_empty()).then_some(forest)
}
