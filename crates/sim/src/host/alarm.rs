//! Wakes the main loop at a deadline. A poll's own time-out counts whole milliseconds, which is too
//! coarse for an RPI of one.

use std::io;
use std::os::fd::{AsRawFd, OwnedFd};

use fnbus_core::Instant;
use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};
use rustix::time::{self, Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec};

pub struct Alarm {
    timer: OwnedFd,
    set_for: Option<Instant>,
}

impl Alarm {
    pub fn new(registry: &Registry, token: Token) -> io::Result<Self> {
        let timer = time::timerfd_create(TimerfdClockId::Monotonic, TimerfdFlags::CLOEXEC)?;
        registry.register(&mut SourceFd(&timer.as_raw_fd()), token, Interest::READABLE)?;
        Ok(Self { timer, set_for: None })
    }

    /// Makes sure of a wake-up by `deadline`, which is after `now`. An earlier one does no harm, and
    /// leaving it saves a system call for every request.
    pub fn ring_by(&mut self, now: Instant, deadline: Instant) -> io::Result<()> {
        if self.set_for.is_none_or(|at| at > deadline) {
            let micros = (deadline - now).micros() as i64;
            let it_value =
                Timespec { tv_sec: micros / 1_000_000, tv_nsec: micros % 1_000_000 * 1000 };
            let once = Itimerspec { it_interval: Timespec::default(), it_value };
            time::timerfd_settime(&self.timer, TimerfdTimerFlags::empty(), &once)?;
            self.set_for = Some(deadline);
        }
        Ok(())
    }

    /// Notes that it has rung.
    pub fn rang(&mut self) {
        self.set_for = None;
    }
}
