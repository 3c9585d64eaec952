//! Lines from standard input. A thread reads them, because a file there cannot be polled.

use std::io::{self, BufRead, Read};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, sync_channel};

use mio::Waker;

const MAX_LINE_BYTES: usize = 4096;

pub enum Line {
    Text(String),
    TooLong,
    End,
}

pub struct Input {
    lines: Receiver<Line>,
    /// A waker that is dropped takes its last wake-up with it.
    _waker: Arc<Waker>,
}

impl Input {
    /// Starts reading, and wakes the main loop for each line.
    pub fn start(waker: Waker) -> Self {
        let (sender, lines) = sync_channel(16);
        let waker = Arc::new(waker);
        let input = Self { lines, _waker: waker.clone() };
        std::thread::spawn(move || {
            loop {
                let line = read_line(&mut io::stdin().lock()).unwrap_or(Line::End);
                let last = matches!(line, Line::End);
                if sender.send(line).is_err() || waker.wake().is_err() || last {
                    return;
                }
            }
        });
        input
    }

    pub fn next(&self) -> Option<Line> {
        self.lines.try_recv().ok()
    }
}

fn read_line(reader: &mut impl BufRead) -> io::Result<Line> {
    let mut bytes = Vec::new();
    Ok(match reader.take(MAX_LINE_BYTES as u64).read_until(b'\n', &mut bytes)? {
        0 => Line::End,
        MAX_LINE_BYTES if !bytes.ends_with(b"\n") => {
            reader.skip_until(b'\n').map(|_| Line::TooLong)?
        }
        _ => Line::Text(String::from_utf8_lossy(&bytes).trim_start_matches('\u{FEFF}').into()),
    })
}
