//! Words and lines for people.

use unicode_width::UnicodeWidthChar;

/// `text` in lines of `width` columns, broken between words where that is possible.
pub fn wrap(mut text: &str, width: usize) -> Vec<&str> {
    let mut lines = Vec::new();
    while let line = head(text, width)
        && !line.is_empty()
    {
        let ends_a_word = line == text || text[line.len()..].starts_with(' ');
        let end = line.rfind(' ').filter(|space| *space > 0 && !ends_a_word).unwrap_or(line.len());
        lines.push(&text[..end]);
        text = text[end..].trim_start();
    }
    lines
}

/// As much of `text` as `width` columns hold.
fn head(text: &str, width: usize) -> &str {
    let mut used = 0;
    let beyond = text.find(|character: char| {
        used += character.width().unwrap_or(0);
        used > width
    });
    &text[..beyond.unwrap_or(text.len())]
}

/// "1 register" or "2 registers".
pub fn count(number: impl Into<u64>, noun: &str) -> String {
    let number = number.into();
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
