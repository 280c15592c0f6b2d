//! Simpler versions of a program that has one statement on each line. The checker refuses those that make no sense.

pub fn shrink_candidates(text: &str) -> Vec<String> {
    let mut all = Vec::new();
    let replaced = |range: std::ops::Range<usize>, new: &str| [&text[..range.start], new, &text[range.end..]].concat();
    let line_start = |at: usize| text[..at].rfind('\n').map_or(0, |newline| newline + 1);
    let line_end = |at: usize| text[at..].find('\n').map_or(text.len(), |newline| at + newline + 1);
    let mut open = Vec::new();
    for (at, c) in text.char_indices() {
        match c {
            '(' | '{' => open.push(at),
            ';' => all.push(replaced(line_start(at)..line_end(at), "")),
            '}' => open.pop().into_iter().for_each(|start| {
                let lines = line_start(start)..line_end(at);
                all.extend(["", text[start + 1..at].trim_start()].map(|new| replaced(lines.clone(), new)));
                all.push(replaced(line_start(at)..line_end(at), "}\n"));
            }),
            ')' => open.pop().into_iter().for_each(|start| {
                let name = text[..start].trim_end_matches(|c: char| c.is_ascii_alphanumeric() || c == '_').len();
                let inside = &text[start + 1..at];
                let options = operands(inside).into_iter().chain(["0", "1", "true", "false"]);
                all.extend(options.map(|new| replaced(name..at + 1, new)));
            }),
            _ => {}
        }
    }
    for (at, _) in text.match_indices("return ") {
        let Some(end) = text[at..].find(';').map(|length| at + length) else { continue };
        all.extend(operands(&text[at + 7..end]).into_iter().map(|new| replaced(at + 7..end, new)));
    }
    all.sort_by_key(String::len);
    all.dedup();
    all
}

/// The parts of `text` between the spaces that are in no bracket.
fn operands(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let parts = text.split(|c| {
        depth += i32::from(matches!(c, '(' | '[')) - i32::from(matches!(c, ')' | ']'));
        depth == 0 && matches!(c, ' ' | ',')
    });
    parts.flat_map(|part| [part, part.trim_start_matches(['-', '~', '!'])]).collect()
}
