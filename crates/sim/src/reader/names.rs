//! Names as people type them.

/// What counts of a name: `ST-1218`, `st1218` and `ST 1218` are the same.
pub fn fold(name: &str) -> String {
    name.chars()
        .map(narrow)
        .filter(|c| !c.is_whitespace() && !"-_‐‑–—".contains(*c))
        .flat_map(char::to_lowercase)
        .collect()
}

/// The ASCII character that an East Asian keyboard types in full width.
pub fn narrow(character: char) -> char {
    match character {
        '！'..='～' => char::from((u32::from(character) - u32::from('！')) as u8 + b'!'),
        _ => character,
    }
}

/// What counts of a name for a hint: only its letters and digits.
pub fn gist(name: &str) -> String {
    fold(name).chars().filter(|c| c.is_alphanumeric()).collect()
}

/// As much of what was typed as a message repeats.
pub fn excerpt(typed: &str) -> String {
    typed.chars().take(40).collect()
}
