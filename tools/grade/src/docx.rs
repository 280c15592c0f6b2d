//! The text of a Word document, with its equations and tables. Each paragraph is a line.

use opsem_core::Source;
use quick_xml::events::{BytesStart, Event};
use std::io::Cursor;

const LARGEST_DOCUMENT: u64 = 16 << 20;

/// The text of a file, which may be a Word document.
pub fn decode(name: &str, bytes: Vec<u8>) -> Result<Source, String> {
    if !bytes.starts_with(b"PK\x03\x04") {
        return Source::decode(name, &bytes).map_err(|error| error.to_string());
    }
    let files = crate::unzip(Cursor::new(bytes), 2_000)?;
    let document =
        files.iter().find(|file| file.path == "word/document.xml").ok_or("it is a zip, and not a Word document")?;
    Ok(Source::new(name, &text(&String::from_utf8_lossy(&document.bytes(LARGEST_DOCUMENT)?))?))
}

fn attribute(element: &BytesStart, name: &str) -> Option<String> {
    let found =
        element.attributes().flatten().find(|attribute| attribute.key.local_name().as_ref() == name.as_bytes())?;
    Some(found.unescape_value().ok()?.into_owned())
}

/// An equation's fraction is a step of a derivation. It is written with
/// the conclusion on a line and the premises indented below it.
fn inference(above: &str, below: &str) -> String {
    if above.trim().parse::<i64>().is_ok() && below.trim().parse::<i64>().is_ok() {
        return format!("{}/{}", above.trim(), below.trim());
    }
    let lines = above.split('\n').flat_map(|line| {
        if line.starts_with("\u{2003}") { vec![line] } else { line.split("  ").map(str::trim).collect() }
    });
    let premises: String =
        lines.filter(|line| !line.trim().is_empty()).map(|line| format!("\u{2003}{line}\n")).collect();
    format!("\n{}\n{premises}", below.trim())
}

fn text(xml: &str) -> Result<String, String> {
    let mut reader = quick_xml::Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    let (mut text, mut is_text, mut cells) = (String::new(), false, 0);
    // For each open pair of brackets in an equation: what opens, separates and closes, and how many parts it has had.
    let (mut brackets, mut fractions) = (Vec::<([String; 3], usize)>::new(), Vec::<usize>::new());
    let mut open = Vec::<Vec<u8>>::new();
    loop {
        match reader.read_event().map_err(|error| format!("the Word document is damaged: {error}"))? {
            Event::Eof => return Ok(text.replace('\u{2003}', "  ")),
            Event::Start(element) => {
                let (name, parent) =
                    (element.local_name().as_ref().to_vec(), open.last().map_or(&[][..], Vec::as_slice));
                let number = |name| {
                    attribute(&element, name).and_then(|text| text.parse::<usize>().ok()).unwrap_or(0).min(20_000)
                };
                match (&name[..], brackets.last_mut()) {
                    (b"t", _) => is_text = true,
                    (b"tab", _) if parent == b"r" => text.push('\t'),
                    (b"br" | b"cr", _) => text.push('\n'),
                    (b"noBreakHyphen", _) => text.push('-'),
                    (b"ind", _) if cells == 0 && parent == b"pPr" => {
                        text += &" ".repeat((number("left") + number("start") + number("firstLine")) / 180)
                    }
                    (b"ilvl", _) => text += &"  ".repeat(number("val").min(9)),
                    (b"sym", _) => text.extend(
                        attribute(&element, "char")
                            .and_then(|code| char::from_u32(u32::from_str_radix(&code, 16).ok()?)),
                    ),
                    (b"tc", _) => cells += 1,
                    (b"num" | b"den", _) => fractions.push(text.len()),
                    (b"d", _) => brackets.push((["(", "|", ")"].map(String::from), 0)),
                    (b"begChr", Some((marks, _))) => marks[0] = attribute(&element, "val").unwrap_or_default(),
                    (b"sepChr", Some((marks, _))) => marks[1] = attribute(&element, "val").unwrap_or_default(),
                    (b"endChr", Some((marks, _))) => marks[2] = attribute(&element, "val").unwrap_or_default(),
                    (b"e", Some((marks, parts))) if parent == b"d" => {
                        text += &marks[usize::from(std::mem::replace(parts, 1) > 0)]
                    }
                    _ => {}
                }
                open.push(name);
            }
            Event::End(_) => match open.pop().as_deref().unwrap_or_default() {
                b"t" => is_text = false,
                b"p" => text.push(if cells > 0 { ' ' } else { '\n' }),
                b"e" if open.last().is_some_and(|parent| parent == b"eqArr") => text.push('\n'),
                b"tr" => text.push('\n'),
                b"tc" => (cells, _) = (cells - 1, text.push('\t')),
                b"d" => text.extend(brackets.pop().map(|([.., close], _)| close)),
                b"f" if let [.., above, below] = fractions[..]
                    && fractions.len() < 200
                    && above <= below
                    && text.is_char_boundary(below) =>
                {
                    let (below, above) = (text.split_off(below), text.split_off(above));
                    text += &inference(&above, &below);
                    fractions.truncate(fractions.len() - 2);
                }
                _ => {}
            },
            Event::Text(content) if is_text => text += &content.decode().unwrap_or_default(),
            Event::GeneralRef(entity) if is_text => {
                text += &quick_xml::escape::unescape(&format!("&{};", entity.decode().unwrap_or_default()))
                    .unwrap_or_default()
            }
            _ => {}
        }
        if text.len() as u64 > LARGEST_DOCUMENT {
            return Err("the Word document is too large".into());
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn paragraphs_symbols_and_equations_become_lines() {
        let xml = r#"<w:body><w:p><w:r><w:t>&lt;1,</w:t><w:sym w:font="Wingdings" w:char="F0E0"/></w:r></w:p>
            <w:p><m:d><m:dPr><m:begChr m:val="⟨"/><m:sepChr m:val=","/><m:endChr m:val="⟩"/></m:dPr>
            <m:e><m:t>a</m:t></m:e><m:e><m:t>b</m:t></m:e></m:d></w:p>
            <w:p><m:f><m:num><m:t>A   B</m:t></m:num><m:den><m:t>C</m:t></m:den></m:f></w:p></w:body>"#;
        assert_eq!(super::text(xml).unwrap(), "<1,\u{f0e0}\n⟨a,b⟩\n\nC\n  A\n  B\n\n");
    }
}
