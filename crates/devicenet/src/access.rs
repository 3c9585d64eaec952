//! Network access: the bit rate, the duplicate MAC ID check, and bus-off.

use fnbus_can::{BitRate, Frame, Link};
use fnbus_core::{Duration, FnBusStatus, Instant, Station};

use crate::config::{MAX_MAC_ID, RATES};
use crate::identifier::{DUPLICATE_CHECK, group_2};

const CHECKS: u8 = 2;
const CHECK_TIME: Duration = Duration::from_millis(1000);

/// How long to keep off the bus after bus-off, so that a broken node does not jam it.
const BUS_OFF_PAUSE: Duration = Duration::from_millis(100);

/// Set in the first byte of a check's response.
const RESPONSE: u8 = 0x80;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// Off the bus, before the first poll or after bus-off.
    Paused {
        until: Instant,
    },
    /// Waiting for the bit rate, and for the sizes that the scan of the rack gives.
    Starting,
    /// The wait starts when the check has really left, so a node that is alone stays here.
    Checking {
        sent: u8,
        until: Option<Instant>,
    },
    Online,
    /// Communication fault. Only a reset ends it.
    Faulted,
}

#[derive(Debug)]
pub(crate) struct Access {
    phase: Phase,
    pub(crate) mac_id: u8,
    fixed_rate: Option<BitRate>,
    /// What the search found. A reset keeps the rate in use, so that a lone tool need not be heard again.
    found_rate: Option<BitRate>,
    quick_start: bool,
    pub(crate) bus_offs: u8,
    outgoing: Option<Frame>,
}

impl Access {
    pub(crate) const OFF: Self = Self {
        phase: Phase::Paused { until: Instant::ZERO },
        mac_id: MAX_MAC_ID,
        fixed_rate: None,
        found_rate: None,
        quick_start: false,
        bus_offs: 0,
        outgoing: None,
    };

    pub(crate) fn restart(&mut self, mac_id: u8, fixed_rate: Option<BitRate>, quick_start: bool) {
        let (phase, found_rate) = (Phase::Starting, self.rate());
        *self = Self { phase, mac_id, fixed_rate, found_rate, quick_start, ..Self::OFF };
    }

    /// The node cannot go online as it is set up.
    pub(crate) fn give_up(&mut self) {
        self.phase = Phase::Faulted;
    }

    pub(crate) fn is_online(&self) -> bool {
        self.phase == Phase::Online
    }

    pub(crate) fn is_faulted(&self) -> bool {
        self.phase == Phase::Faulted
            || self.bus_offs > 0 && matches!(self.phase, Phase::Paused { .. })
    }

    pub(crate) fn awaits_sent(&self) -> bool {
        matches!(self.phase, Phase::Checking { until: None, .. }) && self.outgoing.is_none()
    }

    pub(crate) fn rate(&self) -> Option<BitRate> {
        self.fixed_rate.or(self.found_rate)
    }

    pub(crate) fn link(&self) -> Link {
        match self.phase {
            Phase::Paused { .. } | Phase::Faulted => Link::Off,
            _ => self.rate().map_or(Link::Searching(&RATES), Link::At),
        }
    }

    pub(crate) fn note_rate(&mut self, rate: BitRate) {
        self.found_rate = Some(rate);
    }

    pub(crate) fn note_sent(&mut self, now: Instant) {
        if let (true, Phase::Checking { until, .. }) = (self.awaits_sent(), &mut self.phase) {
            *until = Some(now + CHECK_TIME);
        }
    }

    /// A wrong bit rate is a likely cause, so an automatic one is searched for again.
    pub(crate) fn note_bus_off(&mut self, now: Instant, recovers: bool) {
        if let Link::At(_) = self.link() {
            self.phase = if recovers {
                Phase::Paused { until: now + BUS_OFF_PAUSE }
            } else {
                Phase::Faulted
            };
            (self.bus_offs, self.found_rate, self.outgoing) =
                (self.bus_offs.saturating_add(1), None, None);
        }
    }

    /// Takes the step that is due, and returns when the next is.
    pub(crate) fn poll(&mut self, now: Instant, station: &Station) -> Option<Instant> {
        if matches!(self.phase, Phase::Paused { until } if now >= until) {
            self.phase = Phase::Starting;
        }
        let sent = match self.phase {
            Phase::Starting
                if self.rate().is_some() && station.status() != FnBusStatus::Standby =>
            {
                if self.quick_start { CHECKS } else { 0 }
            }
            Phase::Checking { sent, until } if now.reached(until) => sent,
            Phase::Checking { until, .. } => return until,
            Phase::Paused { until } => return Some(until),
            _ => return None,
        };
        (self.phase, self.outgoing) = match sent {
            CHECKS.. => (Phase::Online, None),
            _ => (Phase::Checking { sent: sent + 1, until: None }, Some(self.check(station, 0))),
        };
        None
    }

    /// Goes online if the first check has left. Returns when the second is due.
    pub(crate) fn skip_wait(&mut self) -> Option<Instant> {
        let Phase::Checking { sent: 1, until: Some(until) } = self.phase else { return None };
        self.phase = Phase::Online;
        Some(until)
    }

    /// A response to it ends in a fault, as any does.
    pub(crate) fn check_again(&mut self, station: &Station) {
        if self.is_online() {
            self.outgoing = self.outgoing.or(Some(self.check(station, 0)));
        }
    }

    /// Takes a check message for our MAC ID.
    pub(crate) fn receive(&mut self, station: &Station, data: &[u8]) {
        match (self.phase, data) {
            (Phase::Online, [..RESPONSE, _, _, _, _, _, _]) => {
                self.outgoing = Some(self.check(station, RESPONSE))
            }
            (Phase::Online | Phase::Checking { .. }, [_, _, _, _, _, _, _]) => {
                (self.phase, self.outgoing) = (Phase::Faulted, None)
            }
            _ => {}
        }
    }

    pub(crate) fn transmit(&mut self) -> Option<Frame> {
        self.outgoing.take()
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.outgoing.is_some()
    }

    fn check(&self, station: &Station, first: u8) -> Frame {
        let identity = &station.profile().identity;
        let ([a, b], [c, d, e, f]) =
            (identity.vendor_id.to_le_bytes(), identity.serial_number.to_le_bytes());
        Frame::new(group_2(DUPLICATE_CHECK, self.mac_id), &[first, a, b, c, d, e, f])
    }
}
