//! A station file's text, however an editor saved it.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Error, Result, anyhow, ensure};
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use toml::de::DeTable;

use super::names::excerpt;
use super::syntax;
use super::vocabulary::Vocabulary;

const MAX_BYTES: u64 = 1 << 20;

/// More than a station has keys. Each that needs quotes costs a pass over the file.
const MAX_NAMES: usize = 100;

/// The longest line that a message offers to mend. It holds a full rack.
const MAX_MENDED: usize = 500;

pub struct Source {
    name: String,
    text: String,
    /// What its messages know of other words for its keys.
    pub vocabulary: Vocabulary,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Self {
        // Text pasted from a web page or a PDF has no-break spaces, and from Markdown a code fence.
        let text = text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{A0}', " ");
        let lines = text.split('\n').map(|line| match line.trim() {
            "```" | "```toml" => "",
            _ => line,
        });
        let text = Vec::from_iter(lines).join("\n");
        let mut source = Self { name: name.into(), text, vocabulary: Vocabulary::default() };
        (0..MAX_NAMES).try_for_each(|_| source.quote_name());
        source
    }

    /// Lets `[Modbus TCP]` or `node id = 5` pass, if that is the first error. TOML stays as it is.
    fn quote_name(&mut self) -> Option<()> {
        let number = self.line(first_error(&self.text)?.0);
        self.text = self.with_line(number, &syntax::quote_name(self.text_of(number))?);
        Some(())
    }

    fn text_of(&self, line: usize) -> &str {
        self.text.split('\n').nth(line - 1).unwrap_or_default()
    }

    /// The text, with another line as that of this number.
    fn with_line(&self, number: usize, new: &str) -> String {
        let lines = self.text.split('\n').zip(1..);
        Vec::from_iter(lines.map(|(old, own)| if own == number { new } else { old })).join("\n")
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
        let Some((offset, cause)) = first_error(&self.text) else {
            return Ok(DeTable::parse(&self.text)?.into_inner());
        };
        let number = self.line(offset);
        let line = self.text_of(number).trim();
        let is_valid = |line: &str| {
            let mended = self.with_line(number, line);
            first_error(&mended).is_none_or(|(offset, _)| line_at(&mended, offset) > number)
        };
        let fix = (line.len() <= MAX_MENDED).then(|| syntax::fix(line, is_valid)).flatten();
        let cause = fix.unwrap_or(cause);
        Err(self.error(offset, format!("this is not valid TOML: `{}`: {cause}", excerpt(line))))
    }

    /// The file and line of the byte at `offset`.
    pub fn origin(&self, offset: usize) -> String {
        format!("{}, line {}", self.name, self.line(offset))
    }

    fn line(&self, offset: usize) -> usize {
        line_at(&self.text, offset)
    }

    pub fn error(&self, offset: usize, message: impl Display) -> Error {
        anyhow!("{}: {message}", self.origin(offset))
    }
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|byte| *byte == b'\n').count()
}

/// The offset and the cause of the error of syntax that is nearest the top.
fn first_error(text: &str) -> Option<(usize, String)> {
    let offset = |error: &toml::de::Error| error.span().map_or(0, |span| span.start);
    let error = DeTable::parse_recoverable(text).1.into_iter().min_by_key(offset)?;
    Some((offset(&error), error.message().into()))
}
