//! `--pcap`: every bus in one pcapng file. A thread writes it, so the buses never wait for a disk.

mod direction;
mod packet;
mod pcapng;

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender, TrySendError};
use std::thread::JoinHandle;
use std::time::{Duration, UNIX_EPOCH};

use anyhow::{Context, Result, bail, ensure};

pub use self::direction::Direction;
pub use self::packet::{Control, Flow, Link};
use crate::log;
use crate::text::printable;

/// How many packets may wait for the disk.
const BACKLOG: usize = 1 << 16;

/// How long packets gather after a write. Meanwhile, handing one over wakes nobody.
const PAUSE: Duration = Duration::from_millis(10);

pub struct Capture {
    name: String,
    /// The recorder for the next interface.
    next: Recorder,
    writer: JoinHandle<io::Result<()>>,
}

/// One bus's way into the file.
#[derive(Clone)]
pub struct Recorder {
    interface: u32,
    /// An empty block is the last.
    blocks: SyncSender<Vec<u8>>,
    lost: Arc<AtomicU64>,
}

impl Capture {
    /// Creates a file, or replaces an earlier capture. Any other file is left as it is.
    pub fn create(path: &Path) -> Result<Self> {
        let name = format!("capture file {}", printable(&path.display().to_string()));
        let section = pcapng::section();
        let file = create(path, &section).context(name.clone())?;
        let (blocks, queue) = mpsc::sync_channel(BACKLOG);
        let logged_as = name.clone();
        let writer = std::thread::spawn(move || {
            write(&file, section.len() as u64, &queue).inspect_err(|error| {
                log::trouble(format_args!("{logged_as}: {error}; recording has stopped"))
            })
        });
        Ok(Self { name, next: Recorder { interface: 0, blocks, lost: Arc::default() }, writer })
    }

    pub fn add_interface(&mut self, link: Link, name: &str, address: &str) -> Recorder {
        let recorder = self.next.clone();
        _ = recorder.blocks.send(pcapng::interface(link as u16, name, address));
        self.next.interface += 1;
        recorder
    }

    /// Writes the rest. It is an error if the file lacks anything.
    pub fn finish(self) -> Result<()> {
        _ = self.next.blocks.send(Vec::new());
        let written = self.writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        written.context(self.name.clone())?;
        let lost = self.next.lost.load(Ordering::Relaxed);
        ensure!(lost == 0, "{}: the disk was too slow for {lost} packets", self.name);
        Ok(())
    }
}

impl Recorder {
    fn record(&self, direction: Direction, packet: &[u8], comment: &[u8]) {
        let time = UNIX_EPOCH.elapsed().unwrap_or_default();
        let block = pcapng::packet(self.interface, time, direction, packet, comment);
        if let Err(TrySendError::Full(_)) = self.blocks.try_send(block)
            && self.lost.fetch_add(1, Ordering::Relaxed) == 0
        {
            log::trouble(format_args!("the disk is too slow, and the capture is losing packets"));
        }
    }
}

fn create(path: &Path, start: &[u8]) -> Result<File> {
    ensure!(!path.exists() || path.is_file(), "this is not a regular file");
    let file = OpenOptions::new().read(true).write(true).create(true).truncate(false).open(path)?;
    let mut magic = Vec::new();
    (&file).take(pcapng::MAGIC.len() as u64).read_to_end(&mut magic)?;
    ensure!(
        magic.is_empty() || magic == pcapng::MAGIC,
        "this is not a pcapng file, and is left as it is; name a new file"
    );
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        bail!("another fnbus is using it");
    }
    file.set_len(0)?;
    file.write_all_at(start, 0)?;
    Ok(file)
}

/// Appends whole blocks from `end` on, so that the file can be read at any time.
fn write(file: &File, mut end: u64, queue: &Receiver<Vec<u8>>) -> io::Result<()> {
    while let Ok(first) = queue.recv() {
        let blocks: Vec<_> = [first].into_iter().chain(queue.try_iter().take(BACKLOG)).collect();
        let bytes = blocks.concat();
        file.write_all_at(&bytes, end).inspect_err(|_| _ = file.set_len(end))?;
        end += bytes.len() as u64;
        if blocks.last().is_some_and(Vec::is_empty) {
            break;
        }
        std::thread::sleep(PAUSE);
    }
    Ok(())
}
