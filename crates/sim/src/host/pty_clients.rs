//! Who has a pseudo-terminal open, and clearing up after the last of them.
//!
//! Unlike a serial device, it keeps what nobody read, which the next client would take for its
//! reply. It also keeps a dead client's lock (`TIOCEXCL`), and then only root can open it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::rc::Rc;

use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};
use rustix::io::Errno;
use rustix::termios::{self, QueueSelector};

use super::sources::Sources;
use crate::log;

/// As many events as the kernel queues by default.
const MAX_EVENTS: usize = 16_384;

/// All pseudo-terminals of a host. They share an inotify queue, of which a user gets only a few.
#[derive(Clone)]
pub struct Terminals(Rc<RefCell<Watch>>);

struct Watch {
    sources: Sources,
    queue: Option<OwnedFd>,
    /// By their numbers in the queue.
    counts: HashMap<i32, Count>,
}

struct Count {
    /// The clients' end. Only a descriptor from before a lock can lift it, and while there is one,
    /// our own end sees no hang-up. So the clients are counted as they open and close it.
    end: Rc<OwnedFd>,
    clients: usize,
    /// Not every client has been counted, so there may be one although the count is 0.
    is_unsure: bool,
}

/// Those of one terminal.
pub struct Clients {
    terminals: Terminals,
    /// `None` if they cannot be counted.
    number: Option<i32>,
    _end: Rc<OwnedFd>,
}

impl Terminals {
    pub fn new(sources: Sources) -> Self {
        Self(Rc::new(RefCell::new(Watch { sources, queue: None, counts: HashMap::new() })))
    }

    /// Starts to count the clients of the terminal `name`, which is open as `end`.
    pub fn watch(&self, name: &str, end: OwnedFd) -> Clients {
        let (mut watch, end) = (self.0.borrow_mut(), Rc::new(end));
        let number = watch.add(name).inspect_err(|error| {
            log::trouble(format_args!(
                "cannot watch {name}: {error}; it will keep a client's lock and unread replies; \
                 raise the limits in /proc/sys/fs/inotify"
            ));
        });
        let (number, count) =
            (number.ok(), Count { end: end.clone(), clients: 0, is_unsure: false });
        watch.counts.extend(number.map(|number| (number, count)));
        Clients { terminals: self.clone(), number, _end: end }
    }

    /// Counts those that have come and gone since the last call.
    pub fn follow(&self) -> io::Result<()> {
        let Watch { queue: Some(queue), counts, .. } = &mut *self.0.borrow_mut() else {
            return Ok(());
        };
        let mut buffer = [MaybeUninit::uninit(); 512];
        let (mut events, mut left) = (inotify::Reader::new(queue, &mut buffer), Vec::new());
        for _ in 0..=MAX_EVENTS {
            let event = match events.next() {
                Err(Errno::AGAIN) => break,
                event => event?,
            };
            if event.events().contains(ReadFlags::QUEUE_OVERFLOW) {
                counts.values_mut().for_each(|it| (it.clients, it.is_unsure) = (0, true));
                left.extend(counts.keys());
            } else if let Some(count) = counts.get_mut(&event.wd()) {
                if event.events().contains(ReadFlags::OPEN) {
                    count.clients += 1;
                } else {
                    // One that was not counted shows that there may be more.
                    count.is_unsure |= count.clients == 0;
                    count.clients = count.clients.saturating_sub(1);
                    left.extend((count.clients == 0).then_some(event.wd()));
                }
            }
        }
        // A client that changed the line discipline can make these fail, and must not end the station.
        for count in left.iter().map(|number| &counts[number]) {
            _ = termios::tcflush(&count.end, QueueSelector::IFlush);
            if count.clients == 0 {
                _ = termios::ioctl_tiocnxcl(&count.end);
            }
        }
        Ok(())
    }
}

impl Watch {
    fn add(&mut self, name: &str) -> io::Result<i32> {
        let events = WatchFlags::OPEN | WatchFlags::CLOSE;
        let queue = match &self.queue {
            Some(queue) => queue,
            None => {
                let queue = inotify::init(CreateFlags::NONBLOCK | CreateFlags::CLOEXEC)?;
                // The kernel merges equal events in a row. The folder's copy of each keeps them apart.
                inotify::add_watch(&queue, "/dev/pts", events)?;
                self.sources.register_reader(&queue, 0)?;
                self.queue.insert(queue)
            }
        };
        Ok(inotify::add_watch(queue, name, events)?)
    }
}

impl Clients {
    pub fn follow(&self) -> io::Result<()> {
        self.terminals.follow()
    }

    pub fn are_gone(&self) -> bool {
        let watch = self.terminals.0.borrow();
        let count = self.number.map(|number| &watch.counts[&number]);
        count.is_some_and(|count| count.clients == 0 && !count.is_unsure)
    }
}
