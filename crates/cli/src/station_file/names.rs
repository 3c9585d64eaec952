//! Names as people type them.

/// A list longer than this is not spelled out in an error.
const MAX_LISTED: usize = 12;

/// What counts of a name: `ST-1218`, `st1218` and `ST 1218` are the same.
pub fn fold(name: &str) -> String {
    name.chars()
        .filter(|c| !c.is_whitespace() && !"-_‐‑–—".contains(*c))
        .flat_map(char::to_lowercase)
        .collect()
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
    let nearest =
        known.iter().min_by_key(|known| strsim::damerau_levenshtein(&fold(known), &fold(&shown)));
    let all = if known.len() <= MAX_LISTED {
        format!(" Here there can be: {}.", known.join(", "))
    } else {
        String::new()
    };
    format!("unknown {kind} {shown:?}; did you mean {:?}?{all}", nearest.unwrap_or(&""))
}
