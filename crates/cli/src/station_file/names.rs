//! Names as people type them.

/// A list longer than this is not spelled out in an error.
const MAX_LISTED: usize = 12;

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

/// The one of `choices` that `typed` names, or a message with the nearest.
pub fn choose<T>(
    kind: &str,
    typed: &str,
    choices: impl IntoIterator<Item = (&'static str, T)>,
) -> Result<T, String> {
    let (names, mut values): (Vec<&str>, Vec<T>) = choices.into_iter().unzip();
    let folded = fold(typed);
    let index = names.iter().position(|name| fold(name) == folded);
    Ok(values.swap_remove(index.ok_or_else(|| unknown(kind, typed, &names))?))
}

/// As much of what was typed as a message repeats.
pub fn excerpt(typed: &str) -> String {
    typed.chars().take(40).collect()
}

fn unknown(kind: &str, typed: &str, known: &[&str]) -> String {
    let shown = excerpt(typed);
    let folded = fold(&shown);
    // By edits alone, `modbus` would be nearest to `model`, and `ethernet-ip` to `identity`.
    let nearest = known.iter().min_by_key(|known| {
        let known = fold(known);
        let is_akin = abbreviates(&known, &folded) || abbreviates(&folded, &known);
        (!is_akin, strsim::damerau_levenshtein(&known, &folded))
    });
    let all = if known.len() <= MAX_LISTED {
        format!(" Here there can be: {}.", known.join(", "))
    } else {
        String::new()
    };
    format!("unknown {kind} {shown:?}; did you mean {:?}?{all}", nearest.unwrap_or(&""))
}

/// Whether `short` is `long` with some characters left out.
fn abbreviates(short: &str, long: &str) -> bool {
    let mut rest = long.chars();
    short.chars().all(|wanted| rest.any(|character| character == wanted))
}
