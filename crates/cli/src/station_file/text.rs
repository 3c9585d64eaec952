//! A station file's text, however an editor saved it.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Error, Result, anyhow, ensure};
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use toml::de::DeTable;

use super::names::excerpt;

const MAX_BYTES: u64 = 1 << 20;

/// What a word processor makes of quotes.
const CURLY_QUOTES: [char; 5] = ['“', '”', '„', '‘', '’'];

pub struct Source {
    name: String,
    text: String,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Self {
        // Text pasted from a web page or a PDF has no-break spaces, and from Markdown a code fence.
        let text = text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{A0}', " ");
        let lines = text.split('\n').map(|line| match line.trim() {
            "```" | "```toml" => "",
            _ => line,
        });
        Self { name: name.into(), text: Vec::from_iter(lines).join("\n") }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        let read =
            File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
        read.with_context(|| format!("cannot read the station file {name}"))?;
        ensure!(
            bytes.len() as u64 <= MAX_BYTES,
            "{name}: this is over 1 MiB, too large for a station file"
        );
        // A byte order mark overrides this guess. Only comments and labels can depend on it being right.
        let guess = match bytes[..] {
            [0, 1..=0xFF, ..] => UTF_16BE,
            [1..=0xFF, 0, ..] => UTF_16LE,
            _ if str::from_utf8(&bytes).is_ok() => UTF_8,
            _ => WINDOWS_1252,
        };
        let text = guess.decode(&bytes).0;
        ensure!(!text.contains('\0'), "{name}: this is not plain text; save it as UTF-8 text");
        Ok(Self::new(&name, &text))
    }

    pub fn parse(&self) -> Result<DeTable<'_>> {
        DeTable::parse(&self.text).map(toml::Spanned::into_inner).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let line = self.text.split('\n').nth(self.line(offset) - 1).unwrap_or_default();
            let cause = if line.split('#').next().is_some_and(|code| code.contains(CURLY_QUOTES)) {
                format!("{}; TOML's quotes are straight ones, \"", error.message())
            } else {
                error.message().into()
            };
            self.error(
                offset,
                format!("this is not valid TOML: `{}`: {cause}", excerpt(line.trim())),
            )
        })
    }

    /// The file and line of the byte at `offset`.
    pub fn origin(&self, offset: usize) -> String {
        format!("{}, line {}", self.name, self.line(offset))
    }

    fn line(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|byte| *byte == b'\n').count()
    }

    pub fn error(&self, offset: usize, message: impl Display) -> Error {
        anyhow!("{}: {message}", self.origin(offset))
    }
}
