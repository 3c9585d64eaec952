//! The words of a line, of which one in quotes may have spaces.

use anyhow::{Context, Result};

/// A quote counts only at a word's start. Within double ones, `\` takes the next character as it is.
pub fn split(line: &str) -> Result<Vec<String>> {
    let (mut characters, mut words) = (line.chars(), Vec::new());
    while let Some(first) = characters.find(|character| !character.is_whitespace()) {
        let mut word = String::new();
        if matches!(first, '"' | '\'') {
            let mut next =
                || characters.next().with_context(|| format!("a closing {first} is missing"));
            loop {
                word.push(match next()? {
                    '\\' if first == '"' => next()?,
                    last if last == first => break,
                    other => other,
                });
            }
        } else {
            word.push(first);
            word.extend(characters.by_ref().take_while(|character| !character.is_whitespace()));
        }
        words.push(word);
    }
    Ok(words)
}
