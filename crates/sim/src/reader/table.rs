//! TOML values as people type them, and errors that say where and what to write instead.
//!
//! serde cannot fold the spellings of a key into one and still tell its line.

use std::fmt::Display;
use std::ops::RangeInclusive;

use anyhow::{Error, Result};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::hints::{choose, unknown_key};
use super::names::{excerpt, fold, narrow};
use super::source::Source;
use super::vocabulary::TOP;

/// A table whose keys are all known.
pub struct Table<'a>(Vec<Entry<'a>>);

impl<'a> Table<'a> {
    pub fn new(source: &'a Source, table: &'a DeTable<'a>, keys: &[&'static str]) -> Result<Self> {
        Self::named(TOP, source, table, keys)
    }

    fn named(
        name: &str,
        source: &'a Source,
        table: &'a DeTable<'a>,
        keys: &[&'static str],
    ) -> Result<Self> {
        let mut entries = Self(Vec::new());
        for (typed, value) in table {
            let error = |message: String| source.error(typed.span().start, message);
            let folded = fold(typed.get_ref());
            let Some(key) = keys.iter().copied().find(|key| fold(key) == folded) else {
                return Err(error(unknown_key(&source.vocabulary, name, typed.get_ref(), keys)));
            };
            if entries.get(key).is_some() {
                return Err(error(format!("`{key}` is given twice; keep one")));
            }
            entries.0.push(Entry { source, key, value });
        }
        Ok(entries)
    }

    pub fn get(&self, key: &str) -> Option<Entry<'a>> {
        self.0.iter().copied().find(|entry| entry.key == key)
    }

    /// What `read` makes of an entry, if the table has it.
    pub fn read<T>(
        &self,
        key: &str,
        read: impl FnOnce(Entry<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }
}

/// A key and its value.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    source: &'a Source,
    key: &'static str,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Entry<'a> {
    pub fn origin(self) -> String {
        self.source.origin(self.value.span().start)
    }

    pub fn error(self, message: impl Display) -> Error {
        self.source.error(self.value.span().start, message)
    }

    pub fn is_table(self) -> bool {
        self.value.get_ref().is_table()
    }

    pub fn table(self, keys: &[&'static str]) -> Result<Table<'a>> {
        let table = self
            .value
            .get_ref()
            .as_table()
            .ok_or_else(|| self.must_be(format!("a table: [{}]", self.key)))?;
        Table::named(self.key, self.source, table, keys)
    }

    /// The entries of a table whose keys are the user's own. `1.0 = 5` has the key "1.0".
    pub fn pairs(self) -> Result<Vec<(String, Self)>> {
        let not_a_table = || self.must_be(format!("a table: [{}]", self.key));
        let mut pairs = Vec::new();
        for (key, value) in self.value.get_ref().as_table().ok_or_else(not_a_table)? {
            let (key, entry) = (key.get_ref(), Self { value, ..self });
            if entry.is_table() {
                pairs.extend(
                    entry.pairs()?.into_iter().map(|(rest, it)| (format!("{key}.{rest}"), it)),
                );
            } else {
                pairs.push((key.to_string(), entry));
            }
        }
        Ok(pairs)
    }

    pub fn list(self) -> Result<impl ExactSizeIterator<Item = Self>> {
        let list = self
            .value
            .get_ref()
            .as_array()
            .ok_or_else(|| self.must_be("a list in [square brackets]"))?;
        Ok(list.iter().map(move |value| Self { value, ..self }))
    }

    /// A string without the spaces around it, or a plain value as it would be in quotes.
    pub fn text(self) -> Result<String> {
        match self.value.get_ref() {
            DeValue::String(text) => Ok(text.trim().into()),
            DeValue::Integer(integer) => Ok(integer.to_string()),
            DeValue::Float(float) => Ok(float.to_string()),
            DeValue::Boolean(flag) => Ok(flag.to_string()),
            DeValue::Datetime(date) => Err(self.error(format!("quotes are missing round {date}"))),
            _ => Err(self.must_be("text or a number here, not a list or a table")),
        }
    }

    pub fn number<T: TryFrom<i64> + PartialOrd + Display>(
        self,
        range: RangeInclusive<T>,
    ) -> Result<T> {
        let text =
            String::from_iter(self.text()?.chars().map(narrow)).to_lowercase().replace('_', "");
        let radix = [("0x", 16), ("0o", 8), ("0b", 2)]
            .into_iter()
            .find_map(|(prefix, radix)| Some((text.strip_prefix(prefix)?, radix)));
        let (digits, radix) = radix.unwrap_or((text.strip_suffix(".0").unwrap_or(&text), 10));
        let number =
            i64::from_str_radix(digits, radix).ok().and_then(|number| T::try_from(number).ok());
        let expected =
            || self.refuse(format!("a whole number from {} to {}", range.start(), range.end()));
        number.filter(|number| range.contains(number)).ok_or_else(expected)
    }

    pub fn flag(self) -> Result<bool> {
        match fold(&self.text()?).as_str() {
            "true" | "on" | "yes" | "1" => Ok(true),
            "false" | "off" | "no" | "0" => Ok(false),
            _ => Err(self.refuse("true or false")),
        }
    }

    /// The one of `choices` that the value names.
    pub fn choice<T>(
        self,
        kind: &str,
        choices: impl IntoIterator<Item = (&'static str, T)>,
    ) -> Result<T> {
        choose(&self.source.vocabulary, kind, &self.text()?, choices)
            .map_err(|message| self.error(message))
    }

    /// An error that says what the value must be, and repeats what it is.
    pub fn refuse(self, what: impl Display) -> Error {
        self.refuse_for(what, None)
    }

    /// The same, with the value that was probably meant.
    pub fn refuse_for(self, what: impl Display, meant: Option<String>) -> Error {
        let fix = meant.map(|meant| format!("; write {meant:?}")).unwrap_or_default();
        match self.text() {
            Ok(text) => self.must_be(format!("{what}, not {:?}{fix}", excerpt(&text))),
            Err(error) => error,
        }
    }

    fn must_be(self, what: impl Display) -> Error {
        self.error(format!("`{}` must be {what}", self.key))
    }
}
