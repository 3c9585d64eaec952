//! When each TPDO goes out (CiA 301, 7.2.2 and 7.5.2.37).

use fnbus_can::Frame;
use fnbus_core::{Duration, Instant};

use super::plan::Plan;
use super::{Device, State};
use crate::parameters::{NO_RTR, PDOS, Pdo};
use crate::view::Image;

/// The transmission types beyond "every so many SYNCs".
const SYNC_AFTER_EVENT: u8 = 0;
const SYNC_ON_REQUEST: u8 = 252;
const ON_REQUEST: u8 = 253;
const ON_EVENT: u8 = 254;

/// A bit for each TPDO.
const ALL: u8 = u8::MAX >> (8 - PDOS);

#[derive(Clone, Copy, Debug)]
pub(super) struct Tpdo {
    plan: Plan,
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
    pub(super) const IDLE: Self = Self {
        plan: Plan::EMPTY,
        wanted: false,
        sample: None,
        syncs_left: 0,
        inhibited_until: None,
        timer_at: None,
    };

    fn start_timer(&mut self, now: Instant, pdo: &Pdo) {
        let runs = pdo.transmission >= ON_EVENT && pdo.id().is_some();
        self.timer_at = now.deadline(Duration::from_millis(pdo.event_time.into())).filter(|_| runs);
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
    /// A TPDO that waits for events tells its first state: at once, or for type 0 at the next SYNC.
    pub(crate) fn start_tpdo(&mut self, number: usize) {
        let (tpdo, pdo) = (&mut self.tpdos[number % PDOS], &self.parameters.tpdos[number % PDOS]);
        let wanted = self.state == State::Operational
            && matches!(pdo.transmission, SYNC_AFTER_EVENT | ON_EVENT..);
        let plan = Plan::new(pdo, &self.inputs.view);
        *tpdo = Tpdo { plan, wanted, inhibited_until: tpdo.inhibited_until, ..Tpdo::IDLE };
        self.ready_tpdos = ALL;
    }

    pub(crate) fn start_event_timer(&mut self, now: Instant, number: usize) {
        if self.state == State::Operational {
            self.tpdos[number % PDOS].start_timer(now, &self.parameters.tpdos[number % PDOS]);
        }
    }

    pub(super) fn note_events(&mut self, before: &Image) {
        for (number, (tpdo, pdo)) in self.tpdos.iter_mut().zip(&self.parameters.tpdos).enumerate() {
            if matches!(pdo.transmission, SYNC_AFTER_EVENT | ON_EVENT..)
                && pdo.is_valid()
                && self.inputs.has_event(&tpdo.plan, before, &self.parameters)
            {
                tpdo.wanted = true;
                self.ready_tpdos |= 1 << number;
            }
        }
    }

    pub(super) fn receive_request(&mut self, id: u16) {
        for (tpdo, pdo) in self.tpdos.iter_mut().zip(&self.parameters.tpdos) {
            if pdo.listens_to(id) && pdo.cob_id & NO_RTR == 0 {
                self.ready_tpdos = ALL;
                tpdo.wanted |= pdo.transmission >= ON_REQUEST
                    || pdo.transmission == SYNC_ON_REQUEST && tpdo.sample.is_some();
            }
        }
    }

    pub(super) fn sample_tpdos(&mut self, counter: Option<u8>) {
        for (number, (tpdo, pdo)) in self.tpdos.iter_mut().zip(&self.parameters.tpdos).enumerate() {
            let due = match pdo.transmission {
                _ if pdo.id().is_none() => continue,
                SYNC_AFTER_EVENT => tpdo.wanted || tpdo.sample.is_some(),
                SYNC_ON_REQUEST => true,
                ON_REQUEST.. => continue,
                _ => tpdo.counts_sync(pdo, counter),
            };
            // One that has not got onto the bus yet still goes, unless it has a window to keep.
            if due || self.parameters.sync_window != 0 {
                tpdo.sample = due.then(|| self.inputs.sample(&tpdo.plan));
            }
            tpdo.wanted &= pdo.transmission == SYNC_ON_REQUEST;
            self.ready_tpdos |= 1 << number;
        }
    }

    /// Runs the timers, and returns the next of them.
    pub(crate) fn poll_tpdos(&mut self, now: Instant) -> Option<Instant> {
        self.tpdos.iter_mut().fold(None, |next, tpdo| {
            let (freed, is_time) =
                (now.expire(&mut tpdo.inhibited_until), now.expire(&mut tpdo.timer_at));
            tpdo.wanted |= is_time;
            if freed || is_time {
                self.ready_tpdos = ALL;
            }
            Instant::earliest(&[next, tpdo.inhibited_until, tpdo.timer_at])
        })
    }

    /// The lowest-numbered TPDO that is due. The timers that it starts bring `due` forward.
    #[inline]
    pub(crate) fn transmit_tpdo(
        &mut self,
        now: Instant,
        due: &mut Option<Instant>,
    ) -> Option<Frame> {
        while self.ready_tpdos != 0 {
            let number = self.ready_tpdos.trailing_zeros() as usize % PDOS;
            self.ready_tpdos &= self.ready_tpdos - 1;
            if let Some(frame) = self.take_tpdo(now, number, due) {
                return Some(frame);
            }
        }
        None
    }

    #[inline]
    fn take_tpdo(
        &mut self,
        now: Instant,
        number: usize,
        due: &mut Option<Instant>,
    ) -> Option<Frame> {
        let (tpdo, pdo) = (&mut self.tpdos[number % PDOS], &self.parameters.tpdos[number % PDOS]);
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
            ON_REQUEST => self.inputs.sample(&tpdo.plan),
            _ if tpdo.inhibited_until.is_some_and(|until| now < until) => return None,
            _ => {
                tpdo.inhibited_until =
                    now.deadline(Duration::from_micros(100 * u64::from(pdo.inhibit_time)));
                tpdo.start_timer(now, pdo);
                *due = Instant::earliest(&[*due, tpdo.inhibited_until, tpdo.timer_at]);
                self.inputs.sample(&tpdo.plan)
            }
        };
        tpdo.wanted &= pdo.transmission < SYNC_ON_REQUEST;
        Some(Frame::new(id, data.get(..len.into())?))
    }
}
