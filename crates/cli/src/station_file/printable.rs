//! User text that stays in its field on a terminal.

use unicode_width::UnicodeWidthStr;

/// `text` on one line, with nothing that commands a terminal or reorders the text around it.
pub fn printable(text: &str) -> String {
    let replace = |character: char| match character {
        '\t' | '\n' | '\r' | '\u{2028}' | '\u{2029}' => ' ',
        // The marks, embeddings, overrides and isolates of Unicode's bidirectional algorithm.
        '\u{061C}'
        | '\u{200E}'
        | '\u{200F}'
        | '\u{202A}'..='\u{202E}'
        | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    text.chars().map(replace).collect()
}

/// `text` made [`printable`], then padded or cut to exactly `columns`. A cut ends in `…`.
pub fn fit(text: &str, columns: usize) -> String {
    let mut text = printable(text);
    if text.width() > columns {
        text.push('…');
        while text.width() > columns {
            text.pop();
            if text.pop().is_some() {
                text.push('…');
            }
        }
    }
    let padding = " ".repeat(columns - text.width());
    text + &padding
}

#[test]
fn text_takes_exactly_its_columns() {
    for (text, columns, expected) in [
        ("Pump", 6, "Pump  "),
        ("Pump", 4, "Pump"),
        ("Pump", 3, "Pu…"),
        ("Pump", 0, ""),
        ("펌프펌프", 4, "펌… "),
        ("a\n\u{1B}", 3, "a \u{FFFD}"),
    ] {
        assert_eq!(fit(text, columns), expected);
    }
}
