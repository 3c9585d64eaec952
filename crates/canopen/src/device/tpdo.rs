//! When each TPDO goes out (CiA 301, 7.2.2 and 7.5.2.37).

use fnbus_can::Frame;
use fnbus_core::{Duration, Instant};

use super::{Device, State};
use crate::parameters::{NO_RTR, PDOS, Pdo};
use crate::view::Image;

/// The transmission types beyond "every so many SYNCs".
const SYNC_AFTER_EVENT: u8 = 0;
const SYNC_ON_REQUEST: u8 = 252;
const ON_REQUEST: u8 = 253;
const ON_EVENT: u8 = 254;

#[derive(Clone, Copy, Debug)]
pub(super) struct Tpdo {
    /// An event or a request is waiting.
    wanted: bool,
    /// The data as of the last SYNC, while that is still to be sent or asked for.
    sample: Option<([u8; 8], u8)>,
    /// SYNCs until the next cyclic one; 0 before the first.
    syncs_left: u8,
    inhibited_until: Option<Instant>,
    timer_at: Option<Instant>,
}

impl Tpdo {
    pub(super) const IDLE: Self =
        Self { wanted: false, sample: None, syncs_left: 0, inhibited_until: None, timer_at: None };

    fn start_timer(&mut self, now: Instant, pdo: &Pdo) {
        let runs = pdo.transmission >= ON_EVENT && pdo.event_time > 0 && pdo.id().is_some();
        self.timer_at = runs.then(|| now + Duration::from_millis(pdo.event_time.into()));
    }

    /// Whether this SYNC is one of a cyclic TPDO's.
    fn counts_sync(&mut self, pdo: &Pdo, counter: Option<u8>) -> bool {
        let left = match (self.syncs_left, counter) {
            (0, Some(counter)) if pdo.sync_start == counter => 1,
            (0, Some(_)) if pdo.sync_start != 0 => return false,
            (0, _) => pdo.transmission,
            (left, _) => left,
        };
        self.syncs_left = if left <= 1 { pdo.transmission } else { left - 1 };
        left <= 1
    }
}

impl Device {
    /// An event-driven TPDO goes out once when it starts to work.
    pub(crate) fn start_tpdo(&mut self, number: usize) {
        let (tpdo, pdo) = (&mut self.tpdos[number % PDOS], &self.parameters.tpdos[number % PDOS]);
        let wanted = self.state == State::Operational && pdo.transmission >= ON_EVENT;
        *tpdo = Tpdo { wanted, inhibited_until: tpdo.inhibited_until, ..Tpdo::IDLE };
    }

    pub(crate) fn start_event_timer(&mut self, now: Instant, number: usize) {
        if self.state == State::Operational {
            self.tpdos[number % PDOS].start_timer(now, &self.parameters.tpdos[number % PDOS]);
        }
    }

    pub(super) fn note_events(&mut self, events: &Image) {
        for (tpdo, pdo) in self.tpdos.iter_mut().zip(&self.parameters.tpdos) {
            if pdo.id().is_some() && matches!(pdo.transmission, SYNC_AFTER_EVENT | ON_EVENT..) {
                tpdo.wanted |= self.inputs.gather(pdo, events).0 != 0;
            }
        }
    }

    pub(super) fn receive_request(&mut self, id: u16) {
        for (tpdo, pdo) in self.tpdos.iter_mut().zip(&self.parameters.tpdos) {
            if pdo.id() == Some(id) && pdo.cob_id & NO_RTR == 0 {
                tpdo.wanted |= pdo.transmission >= ON_REQUEST
                    || pdo.transmission == SYNC_ON_REQUEST && tpdo.sample.is_some();
            }
        }
    }

    pub(super) fn sample_tpdos(&mut self, counter: Option<u8>) {
        for (tpdo, pdo) in
            self.tpdos.iter_mut().zip(&self.parameters.tpdos).filter(|(_, pdo)| pdo.id().is_some())
        {
            let due = match pdo.transmission {
                SYNC_AFTER_EVENT => tpdo.wanted || tpdo.sample.is_some(),
                SYNC_ON_REQUEST => true,
                ON_REQUEST.. => continue,
                _ => tpdo.counts_sync(pdo, counter),
            };
            // One that has not got onto the bus yet still goes, unless it has a window to keep.
            if due || self.parameters.sync_window != 0 {
                tpdo.sample = due.then(|| self.inputs.sample(pdo));
            }
            tpdo.wanted &= pdo.transmission == SYNC_ON_REQUEST;
        }
    }

    /// Runs the timers, and returns the next of them.
    pub(crate) fn poll_tpdos(&mut self, now: Instant) -> Option<Instant> {
        self.tpdos.iter_mut().fold(None, |next, tpdo| {
            tpdo.inhibited_until.take_if(|until| now >= *until);
            tpdo.wanted |= tpdo.timer_at.take_if(|at| now >= *at).is_some();
            Instant::earliest(&[next, tpdo.inhibited_until, tpdo.timer_at])
        })
    }

    /// The lowest-numbered TPDO that is due.
    pub(crate) fn transmit_tpdo(&mut self, now: Instant) -> Option<Frame> {
        self.tpdos.iter_mut().zip(&self.parameters.tpdos).find_map(|(tpdo, pdo)| {
            if !tpdo.wanted && tpdo.sample.is_none() {
                return None;
            }
            let id = pdo.id()?;
            let (data, len) = match pdo.transmission {
                ..SYNC_ON_REQUEST => {
                    let sample = tpdo.sample.take()?;
                    if now.reached(self.sync.window_ends_at) {
                        // An event is not lost, but waits for the next SYNC.
                        tpdo.wanted = pdo.transmission == SYNC_AFTER_EVENT;
                        return None;
                    }
                    sample
                }
                _ if !tpdo.wanted => return None,
                SYNC_ON_REQUEST => tpdo.sample?,
                ON_REQUEST => self.inputs.sample(pdo),
                _ if tpdo.inhibited_until.is_some_and(|until| now < until) => return None,
                _ => {
                    tpdo.inhibited_until =
                        Some(now + Duration::from_micros(100 * u64::from(pdo.inhibit_time)));
                    tpdo.start_timer(now, pdo);
                    self.inputs.sample(pdo)
                }
            };
            tpdo.wanted &= pdo.transmission < SYNC_ON_REQUEST;
            Some(Frame::new(id, data.get(..len.into())?))
        })
    }
}
