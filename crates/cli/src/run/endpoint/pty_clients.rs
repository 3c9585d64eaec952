//! Who has a pseudo-terminal open, and clearing up after the last of them.
//!
//! Unlike a serial device, it keeps what nobody read, which the next client would take for its
//! reply. It also keeps a dead client's lock (`TIOCEXCL`), and then only root can open it.

use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};
use rustix::io::{Errno, Result};
use rustix::termios::{self, QueueSelector};

use crate::run::log;

/// As many events as the kernel queues by default.
const MAX_EVENTS: usize = 16_384;

pub struct Clients {
    /// The clients' end. Only a descriptor from before a lock can lift it, and while there is one,
    /// our own end sees no hang-up. So the clients are counted as they open and close it.
    end: OwnedFd,
    /// An inotify queue, and the number of the terminal in it.
    watch: Option<(OwnedFd, i32)>,
    count: usize,
    /// Not every client has been counted, so there may be one although the count is 0.
    is_unsure: bool,
}

impl Clients {
    /// Starts to count those of the terminal `name`, which is open as `end`.
    pub fn new(name: &str, end: OwnedFd) -> Self {
        let watch = watch(name).inspect_err(|error| {
            log::trouble(format_args!(
                "cannot watch {name}: {error}; it will keep a client's lock and unread replies; \
                 raise the limits in /proc/sys/fs/inotify"
            ));
        });
        Self { end, is_unsure: watch.is_err(), watch: watch.ok(), count: 0 }
    }

    /// What becomes readable when it is time to [`follow`](Self::follow).
    pub fn news(&self) -> Option<BorrowedFd<'_>> {
        self.watch.as_ref().map(|(queue, _)| queue.as_fd())
    }

    pub fn are_gone(&self) -> bool {
        self.count == 0 && !self.is_unsure
    }

    /// Counts those that have come and gone since the last call.
    pub fn follow(&mut self) -> Result<()> {
        let Some((queue, terminal)) = &self.watch else { return Ok(()) };
        let mut buffer = [MaybeUninit::uninit(); 512];
        let mut events = inotify::Reader::new(queue, &mut buffer);
        let mut was_left = false;
        for _ in 0..=MAX_EVENTS {
            let event = match events.next() {
                Err(Errno::AGAIN) => break,
                event => event?,
            };
            if event.events().contains(ReadFlags::QUEUE_OVERFLOW) {
                (self.count, self.is_unsure, was_left) = (0, true, true);
            } else if event.wd() == *terminal && event.events().contains(ReadFlags::OPEN) {
                self.count += 1;
            } else if event.wd() == *terminal {
                // One that was not counted shows that there may be more.
                self.is_unsure |= self.count == 0;
                self.count = self.count.saturating_sub(1);
                was_left |= self.count == 0;
            }
        }
        // A client that changed the line discipline can make these fail, and must not end the station.
        if was_left {
            _ = termios::tcflush(&self.end, QueueSelector::IFlush);
        }
        if was_left && self.count == 0 {
            _ = termios::ioctl_tiocnxcl(&self.end);
        }
        Ok(())
    }
}

fn watch(name: &str) -> Result<(OwnedFd, i32)> {
    let queue = inotify::init(CreateFlags::NONBLOCK | CreateFlags::CLOEXEC)?;
    let events = WatchFlags::OPEN | WatchFlags::CLOSE;
    // The kernel merges equal events in a row. The folder's copy of each keeps them apart.
    inotify::add_watch(&queue, "/dev/pts", events)?;
    let terminal = inotify::add_watch(&queue, name, events)?;
    Ok((queue, terminal))
}
