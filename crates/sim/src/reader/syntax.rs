//! Lines that are not TOML, and what was meant by them.

use toml::de::DeValue;

use super::names::fold;

/// What a word processor makes of quotes.
const CURLY_QUOTES: [char; 5] = ['“', '”', '„', '‘', '’'];

/// The line with quotes round its table's name or its key, if that is several words.
pub fn quote_name(line: &str) -> Option<String> {
    let (before, name, after) = match line.trim_start().strip_prefix('[') {
        Some(rest) => ("[", rest, ']'),
        None => ("", line, '='),
    };
    let (name, rest) = name.split_once(after)?;
    let is_words = name.chars().all(|c| c.is_alphanumeric() || " \t-_/".contains(c))
        && name.trim().contains([' ', '\t', '/']);
    is_words.then(|| format!("{before}\"{}\"{after}{rest}", name.trim()))
}

/// How to mend `line`. `is_valid` tells whether another line would do in its place.
pub fn fix(line: &str, is_valid: impl Fn(&str) -> bool) -> Option<String> {
    let code = pieces(line).concat();
    let code = code.trim();
    let bare = || pieces(code).into_iter().filter(|piece| !piece.starts_with(['"', '\'']));
    if bare().any(|piece| piece.contains(CURLY_QUOTES)) {
        return Some("TOML's quotes are straight ones, \"".into());
    }
    let is_comment = |word: &str| word.starts_with(';') || word.starts_with("//");
    if bare().flat_map(str::split_whitespace).any(is_comment) {
        return Some("a comment starts with #".into());
    }
    if code.contains('\\') && is_valid(&code.replace('"', "'")) {
        return Some(format!("a \\ needs single quotes; write {}", code.replace('"', "'")));
    }
    let quoted = quote_values(code).into_iter().find(|fixed| fixed != code && is_valid(fixed));
    quoted.map(|fixed| format!("quotes are missing; write {fixed}")).or_else(|| {
        let (key, value) = code.split_once([':', ' ']).filter(|_| !code.contains('='))?;
        let mut fixes = quote_values(&format!("{key} = {}", value.trim())).into_iter();
        fixes.find(|fixed| is_valid(fixed)).map(|fixed| format!("`=` is missing; write {fixed}"))
    })
}

/// The ways to put quotes in `code`, the likeliest first.
fn quote_values(code: &str) -> Vec<String> {
    let pieces = pieces(code);
    let each = pieces.iter().enumerate().map(|(index, piece)| {
        let word = piece.trim();
        let is_key = pieces.get(index + 1) == Some(&"=");
        let is_bare = !word.is_empty() && !word.starts_with(|c| is_mark(c) || "\"'".contains(c));
        if is_bare && !is_key && DeValue::parse(word).is_err() {
            piece.replace(word, &quote(word))
        } else {
            (*piece).into()
        }
    });
    let each = String::from_iter(each);
    match code.split_once('=').zip(each.split_once('=')) {
        Some(((key, _), (_, list))) if fold(key) == "slots" && !list.contains('[') => {
            vec![format!("{key}= [{}]", list.trim()), each]
        }
        // Commas and brackets may be part of one value, as in `[::1]:502`.
        Some(((key, value), _)) if fold(key) != "slots" && is_one_value(value.trim()) => {
            vec![each, format!("{key}= {}", quote(value.trim()))]
        }
        _ => vec![each],
    }
}

fn is_one_value(text: &str) -> bool {
    !text.is_empty()
        && !text.contains(['"', '\'', '=', '{'])
        && (!text.starts_with('[') || text.contains("]:"))
}

fn quote(text: &str) -> String {
    if text.contains('\\') { format!("'{text}'") } else { format!("\"{text}\"") }
}

fn is_mark(character: char) -> bool {
    "=,[]{}".contains(character)
}

/// The strings, the marks and what is between them, up to a comment.
fn pieces(mut line: &str) -> Vec<&str> {
    let mut pieces = Vec::new();
    while let Some(first) = line.chars().next().filter(|first| *first != '#') {
        let end = match first {
            '"' | '\'' => line[1..].find(first).map(|end| end + 2),
            _ if is_mark(first) => Some(1),
            _ => line.find(|c| is_mark(c) || "\"'#".contains(c)),
        };
        let (piece, rest) = line.split_at(end.unwrap_or(line.len()));
        pieces.push(piece);
        line = rest;
    }
    pieces
}
