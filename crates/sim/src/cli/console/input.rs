//! Lines from standard input.

use std::io::{BufRead, Read};

use anyhow::{Result, anyhow};

const MAX_LINE_BYTES: usize = 4096;

/// `None` at the end of the input, or if it cannot be read.
pub fn read_line(reader: &mut impl BufRead) -> Option<Result<String>> {
    let mut bytes = Vec::new();
    Some(match reader.take(MAX_LINE_BYTES as u64).read_until(b'\n', &mut bytes).ok()? {
        0 => return None,
        MAX_LINE_BYTES if !bytes.ends_with(b"\n") => {
            reader.skip_until(b'\n').ok()?;
            Err(anyhow!("the line is too long"))
        }
        _ => Ok(String::from_utf8_lossy(&bytes).trim_start_matches('\u{FEFF}').into()),
    })
}
