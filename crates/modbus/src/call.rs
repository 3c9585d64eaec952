//! What one request is lent: the station, its client's session, and its front-end's base.

use fnbus_core::{Bus, Instant, Master, Refusal, Slot, Station, Ticket};

use crate::counters::Counters;
use crate::node::Node;
use crate::timers::Timers;
use crate::watchdog::Watchdog;
use crate::wire::Stop;

/// The status word's bits for an error of set-up, of the checksum and of the watchdog.
const ES: u16 = 1 << 8;
const EC: u16 = 1 << 14;
const EW: u16 = 1 << 15;

/// What a serial line and TCP are both set up with.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Setup {
    pub(crate) bus: Bus,
    pub(crate) watchdog: bool,
    /// In 100 ms, until a master stores another.
    pub(crate) watchdog_time: u16,
}

impl Setup {
    pub(crate) const fn new(bus: Bus) -> Self {
        Self { bus, watchdog: false, watchdog_time: Timers::DEFAULT.watchdog_time }
    }
}

/// What every front-end has, whatever its parts.
#[derive(Debug)]
pub(crate) struct Base {
    pub(crate) setup: Setup,
    pub(crate) timers: Timers,
    pub(crate) watchdog: Watchdog,
    pub(crate) counters: Counters,
    pub(crate) node: Node,
}

impl Base {
    pub(crate) const fn new(setup: Setup, node: Node) -> Self {
        Self {
            setup,
            timers: Timers { watchdog_time: setup.watchdog_time, ..Timers::DEFAULT },
            watchdog: Watchdog::new(setup.watchdog),
            counters: Counters::ZERO,
            node,
        }
    }
}

/// One client, and how far its present request has come. That outlives a call only to wait for a
/// module or for the store.
#[derive(Debug)]
pub(crate) struct Session {
    pub(crate) client: u16,
    pub(crate) ticket: Ticket,
    pub(crate) since: Instant,
    /// The request has had its effect, which must not be repeated while the reply waits.
    pub(crate) written: bool,
    /// The memory offset that this client last wrote, which no other can move, and the count of
    /// resets then.
    pub(crate) memory_offset: Option<(Slot, u8, u16)>,
}

impl Session {
    pub(crate) const fn new(client: u16) -> Self {
        Self {
            client,
            ticket: Ticket::NEW,
            since: Instant::ZERO,
            written: false,
            memory_offset: None,
        }
    }
}

pub(crate) struct Call<'a> {
    pub(crate) now: Instant,
    pub(crate) station: &'a mut Station,
    pub(crate) master: Master,
    pub(crate) session: &'a mut Session,
    pub(crate) base: &'a mut Base,
}

impl Call<'_> {
    /// The status word (2.4.2).
    pub(crate) fn status_word(&self) -> u16 {
        let flag = |set: bool, bit: u16| if set { bit } else { 0 };
        u16::from(self.station.status_byte())
            | flag(self.base.node.setup_error, ES)
            | flag(self.base.counters.has_line_been_bad(), EC)
            | flag(self.base.watchdog.errors() > 0, EW)
    }

    /// Every output write goes through here, and with the watchdog on makes its client the owner.
    pub(crate) fn write_outputs(&mut self, write: &dyn Fn(&mut [u8])) -> Result<(), Stop> {
        let Base { watchdog, timers, .. } = &*self.base;
        self.station.permit(self.master)?;
        if watchdog.blocks_outputs(timers) {
            return Err(Refusal::Fault.into());
        }
        self.station.write_outputs(self.master, write)?;
        if watchdog.is_on() {
            self.station.claim_outputs(self.now, self.master, watchdog.deadline())?;
        }
        Ok(())
    }
}
