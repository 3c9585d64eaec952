//! The message for a name that is not known: by its meaning first, and then by its spelling.

use strsim::damerau_levenshtein;

use super::names::{excerpt, fold, gist};
use super::vocabulary::{TOP, Vocabulary};

/// A list longer than this is not spelled out.
const MAX_LISTED: usize = 12;

/// More guesses than this are no help.
const MAX_GUESSES: usize = 4;

pub fn unknown_key(vocabulary: &Vocabulary, table: &str, typed: &str, known: &[&str]) -> String {
    let typed = &excerpt(typed);
    let (here, elsewhere): (Vec<_>, Vec<_>) =
        vocabulary.keys_for(typed).partition(|(own, _)| *own == table);
    let hint = guess(here.iter().map(|(_, key)| *key).filter(|key| known.contains(key)))
        .or_else(|| vocabulary.key_advice(table, typed).map(|advice| format!("{advice}.")))
        .or_else(|| misplaced(table, typed, elsewhere))
        .or_else(|| guess(near(typed, known)));
    unknown("key", typed, hint, known)
}

/// The one of `choices` that `typed` names, or a message with the likely fix.
pub fn choose<T>(
    vocabulary: &Vocabulary,
    kind: &str,
    typed: &str,
    choices: impl IntoIterator<Item = (&'static str, T)>,
) -> Result<T, String> {
    let (names, mut values): (Vec<&str>, Vec<T>) = choices.into_iter().unzip();
    let folded = fold(typed);
    let index = names.iter().position(|name| fold(name) == folded);
    Ok(values.swap_remove(index.ok_or_else(|| unknown_value(vocabulary, kind, typed, &names))?))
}

fn unknown_value(vocabulary: &Vocabulary, kind: &str, typed: &str, known: &[&str]) -> String {
    let typed = &excerpt(typed);
    let advice = vocabulary.value_advice(kind, typed).map(|advice| format!("{advice}."));
    unknown(kind, typed, advice.or_else(|| guess(near(typed, known))), known)
}

/// The message for `typed`, which is none of the `known` names that a user has given.
pub fn nearest(kind: &str, typed: &str, known: &[&str]) -> String {
    unknown_value(&Vocabulary::default(), kind, typed, known)
}

fn unknown(kind: &str, typed: &str, hint: Option<String>, known: &[&str]) -> String {
    let hint = hint.map_or(".".into(), |hint| format!("; {hint}"));
    let all = (1..=MAX_LISTED)
        .contains(&known.len())
        .then(|| format!(" Here there can be: {}.", known.join(", ")));
    format!("unknown {kind} {typed:?}{hint}{}", all.unwrap_or_default())
}

fn guess<'a>(names: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let mut names: Vec<String> = names.into_iter().map(|name| format!("{name:?}?")).collect();
    names.dedup();
    (1..=MAX_GUESSES).contains(&names.len()).then(|| format!("did you mean {}", names.join(" Or ")))
}

/// Where a key of other tables belongs.
fn misplaced(table: &str, typed: &str, mut places: Vec<(&str, &str)>) -> Option<String> {
    let is_exact = |key: &str| gist(key) == gist(typed);
    if places.iter().any(|(_, key)| is_exact(key)) {
        places.retain(|(_, key)| is_exact(key));
    } else if table != TOP {
        // In a table, another table's loose words mean something else.
        places.retain(|(own, key)| (*own, *key) == (TOP, "slots"));
    }
    let place = |(own, key): &(&str, &str)| match (*own, *key) {
        (TOP, "model" | "slots" | "input-mode" | "output-mode") => {
            format!("`{key}` belongs before the first [table]")
        }
        (TOP, _) => format!("[{key}] is a table of its own"),
        ("slots", _) => format!("`{key}` belongs in a slot such as {{ module = \"ST-1218\" }}"),
        _ => format!("`{key}` belongs in [{own}]"),
    };
    let places: Vec<String> = places.iter().map(place).collect();
    (!places.is_empty()).then(|| format!("{}.", places.join(", or ")))
}

/// Those of `known` that `typed` is the smallest slip away from.
fn near<'a>(typed: &str, known: &[&'a str]) -> Vec<&'a str> {
    let slips = known.iter().filter_map(|name| Some((slip(&gist(typed), &gist(name))?, *name)));
    let least = slips.clone().map(|(slip, _)| slip).min();
    slips.filter(|(slip, _)| Some(*slip) == least).map(|(_, name)| name).collect()
}

/// How large a slip makes `typed` of `name`, unless it is more likely another word.
fn slip(typed: &str, name: &str) -> Option<usize> {
    let sorted = |text: &str| {
        let mut characters = Vec::from_iter(text.replace('o', "0").chars());
        characters.sort_unstable();
        characters
    };
    let is_part_number = typed.len() >= 4 && name.get(2..) == Some(typed);
    match damerau_levenshtein(typed, name) {
        0 => Some(0),
        1 if sorted(typed) == sorted(name) => Some(1),
        _ if is_part_number && typed.starts_with(char::is_numeric) => Some(1),
        _ if typed.chars().next() != name.chars().next() => None,
        1 if name.len() >= 4 => Some(2),
        2 if name.len() >= 8 => Some(3),
        _ => None,
    }
}
