//! What people mean by the words of this field's other tools. It only shapes the message: none of
//! these words is taken in a file.

use super::names::gist;

/// The name of the keys above the first table.
pub const TOP: &str = "";

pub const SET_BY_MASTER: &str = "the master sets that, over the bus; remove this line";

/// In each row, the words are parted by spaces.
pub struct Words {
    /// A table, one of its keys, and other words for that key.
    pub keys: &'static [Row],
    /// A table, words that no key stands for, and what to do instead.
    pub advice: &'static [Row],
    /// A kind of value, words for one, and what to write instead.
    pub values: &'static [Row],
}

type Row = (&'static str, &'static str, &'static str);

#[derive(Default)]
pub struct Vocabulary(pub Vec<&'static Words>);

impl Vocabulary {
    /// Each table and key that `typed` stands for.
    pub(super) fn keys_for(
        &self,
        typed: &str,
    ) -> impl Iterator<Item = (&'static str, &'static str)> {
        let rows = self.0.iter().flat_map(|words| words.keys);
        let meant = rows.filter(move |(_, key, words)| has(key, typed) || has(words, typed));
        meant.map(|(table, key, _)| (*table, *key))
    }

    /// What to do instead of writing the key `typed` in `table`.
    pub(super) fn key_advice(&self, table: &str, typed: &str) -> Option<&'static str> {
        self.0.iter().find_map(|words| look_up(words.advice, table, typed))
    }

    /// What to write instead of `typed`, as a value of this `kind`.
    pub(super) fn value_advice(&self, kind: &str, typed: &str) -> Option<&'static str> {
        self.0.iter().find_map(|words| look_up(words.values, kind, typed))
    }
}

fn has(words: &str, typed: &str) -> bool {
    words.split(' ').map(gist).any(|word| word == gist(typed))
}

fn look_up(rows: &[Row], place: &str, typed: &str) -> Option<&'static str> {
    rows.iter().find(|(own, words, _)| *own == place && has(words, typed)).map(|row| row.2)
}
