//! The log. Whoever writes to it never waits for a reader; a reader that falls behind loses lines.

use std::cell::Cell;
use std::collections::VecDeque;
use std::fmt::{self, Display};
use std::io::Write;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use crate::text::{self, printable};

/// How long the end of the program waits for a stalled pipe.
const PATIENCE: Duration = Duration::from_secs(2);

/// How many lines are kept.
pub const KEPT: usize = 1000;

static LOG: Mutex<Log> = Mutex::new(Log { lines: VecDeque::new(), count: 0, closed: false });
static CHANGED: Condvar = Condvar::new();
static START: OnceLock<Instant> = OnceLock::new();

thread_local! {
    static SUBJECT: Cell<Option<Arc<str>>> = const { Cell::new(None) };
}

struct Log {
    lines: VecDeque<Line>,
    /// All lines so far, kept or not.
    count: usize,
    closed: bool,
}

#[derive(Clone)]
pub struct Line {
    /// Since the start.
    pub time: Duration,
    /// The station that it is about, if there are several.
    pub station: Option<Arc<str>>,
    /// Fit for a terminal. It starts with that station's name.
    pub text: Arc<str>,
    /// It tells of a refusal or a fault.
    pub is_trouble: bool,
}

fn lock() -> MutexGuard<'static, Log> {
    LOG.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Logs something that is in order.
pub fn note(message: fmt::Arguments<'_>) {
    write(false, message);
}

/// Logs a refusal or a fault.
pub fn trouble(message: fmt::Arguments<'_>) {
    write(true, message);
}

pub fn write(is_trouble: bool, message: impl Display) {
    let Some(start) = START.get() else { return print(message) };
    let station = SUBJECT.take();
    SUBJECT.set(station.clone());
    let name = station.as_ref().map(|name| format!("{name}: ")).unwrap_or_default();
    let text = printable(&format!("{name}{message}")).into();
    let line = Line { time: start.elapsed(), station, text, is_trouble };
    let mut log = lock();
    if log.lines.len() == KEPT {
        log.lines.pop_front();
    }
    log.lines.push_back(line);
    log.count += 1;
    drop(log);
    CHANGED.notify_all();
}

/// All that this thread logs during `work` is about `station`.
pub fn about<T>(station: Option<Arc<str>>, work: impl FnOnce() -> T) -> T {
    let before = SUBJECT.replace(station);
    let result = work();
    SUBJECT.set(before);
    result
}

/// Writes a line straight to standard error. Unlike `eprintln!`, it does not panic if nobody reads.
pub fn print(message: impl Display) {
    _ = writeln!(std::io::stderr(), "fnbus: {}", printable(&message.to_string()));
}

/// Starts the log and its clock. In a command that does not, lines go straight to standard error.
pub fn start() {
    START.get_or_init(Instant::now);
}

/// A place in the log, at first its start.
#[derive(Default)]
pub struct Reader {
    count: usize,
}

impl Reader {
    /// The lines since the last call.
    pub fn take(&mut self) -> Vec<Line> {
        let log = lock();
        let new = log.count - std::mem::replace(&mut self.count, log.count);
        let lost = new.saturating_sub(log.lines.len());
        let gap = log.lines.front().filter(|_| lost > 0).map(|next| Line {
            time: next.time,
            station: None,
            text: format!("{} lost while nobody read the log", text::count(lost as u64, "line"))
                .into(),
            is_trouble: true,
        });
        gap.into_iter().chain(log.lines.range(log.lines.len() + lost - new..).cloned()).collect()
    }

    /// Returns whether there are new lines, or else the log is closed.
    fn wait(&self) -> bool {
        let log = CHANGED.wait_while(lock(), |log| log.count == self.count && !log.closed);
        log.is_ok_and(|log| log.count != self.count)
    }
}

/// A thread that copies the log to a stream. Dropping it closes the log.
pub struct Printer {
    running: Receiver<()>,
}

impl Printer {
    pub fn start(mut stream: impl Write + Send + 'static, heading: String) -> Self {
        let (alive, running) = mpsc::channel();
        std::thread::spawn(move || {
            let (_alive, mut reader, mut text) = (alive, Reader::default(), heading);
            let format = |line: Line| format!("{:9.3} {}\n", line.time.as_secs_f64(), line.text);
            // The station is of use even if nobody reads this.
            while stream.write_all(text.as_bytes()).is_ok() && reader.wait() {
                text = reader.take().into_iter().map(format).collect();
            }
        });
        Self { running }
    }
}

impl Drop for Printer {
    fn drop(&mut self) {
        lock().closed = true;
        CHANGED.notify_all();
        _ = self.running.recv_timeout(PATIENCE);
    }
}
