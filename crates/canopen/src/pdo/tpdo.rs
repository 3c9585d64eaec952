//! When each TPDO goes out (CiA 301, 7.2.2 and 7.5.2.37).

use fnbus_can::Frame;
use fnbus_core::{Duration, Instant};

use super::record::Record;
use super::room::Room;
use crate::cob_id::NO_RTR;
use crate::part::Part;
use crate::profile::plan::Plan;
use crate::sync::Sync;
use crate::view::View;

/// The transmission types. Those from 1 to 240 are "every so many SYNCs".
const SYNC_AFTER_EVENT: u8 = 0;
const EVERY_SYNC: u8 = 1;
const SYNC_ON_REQUEST: u8 = 252;
const ON_REQUEST: u8 = 253;
const ON_EVENT: u8 = 254;

/// A TPDO's data, and its length.
type Sample = ([u8; 8], u8);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tpdo {
    record: Record,
    plan: Plan,
    /// An event or a request is waiting.
    wanted: bool,
    /// The data as of the last SYNC, while that is still to be sent or asked for.
    sample: Option<Sample>,
    /// SYNCs until the next cyclic one; 0 before the first.
    syncs_left: u8,
    inhibited_until: Option<Instant>,
    timer_at: Option<Instant>,
}

#[derive(Debug)]
pub(crate) struct Tpdos<R: Room> {
    /// A bit for each that may have something to send.
    ready: u32,
    /// One for each that was valid at its last restart.
    valid: u32,
    all: R::Tpdos,
}

impl<R: Room> Tpdos<R> {
    /// A bit for each TPDO.
    const ALL: u32 = u32::MAX >> (32 - R::COUNT);

    #[inline(always)]
    pub(crate) const fn idle() -> Self {
        Self { ready: 0, valid: 0, all: R::TPDOS }
    }

    pub(crate) fn record(&mut self, number: usize) -> &mut Record {
        &mut self.all.as_mut()[number % R::COUNT].record
    }

    /// Takes its mapping as it is now. One that `runs` and waits for events tells its first state:
    /// at once, or for type 0 at the next SYNC.
    pub(crate) fn restart<P: Part>(&mut self, number: usize, view: &View, runs: bool) {
        let tpdo = &mut self.all.as_mut()[number % R::COUNT];
        tpdo.plan.follow(tpdo.record.mapped_bytes::<P>(), view);
        (tpdo.wanted, tpdo.sample) = (runs && tpdo.waits_for_events(), None);
        (tpdo.syncs_left, tpdo.timer_at) = (0, None);
        tpdo.inhibited_until.take_if(|_| !runs);
        let bit = 1 << (number % R::COUNT);
        self.valid = if tpdo.record.is_valid() { self.valid | bit } else { self.valid & !bit };
        self.ready = Self::ALL;
    }

    pub(crate) fn start_timer(&mut self, now: Instant, number: usize) {
        self.all.as_mut()[number % R::COUNT].start_timer(now);
    }

    pub(crate) fn has_events(&self) -> bool {
        numbers(self.valid).any(|number| self.all.as_ref()[number % R::COUNT].waits_for_events())
    }

    pub(crate) fn note_events(&mut self, has_event: impl Fn(&Plan) -> bool) {
        for number in numbers(self.valid) {
            let tpdo = &mut self.all.as_mut()[number % R::COUNT];
            if tpdo.waits_for_events() && has_event(&tpdo.plan) {
                tpdo.wanted = true;
                self.ready |= 1 << number;
            }
        }
    }

    pub(crate) fn receive_request(&mut self, id: u16) {
        for Tpdo { record, wanted, sample, .. } in self.all.as_mut() {
            if record.listens_to(id) && record.cob_id & NO_RTR == 0 {
                self.ready = Self::ALL;
                *wanted |= record.transmission >= ON_REQUEST
                    || record.transmission == SYNC_ON_REQUEST && sample.is_some();
            }
        }
    }

    #[inline]
    pub(crate) fn receive_sync(
        &mut self,
        sync: &Sync,
        counter: Option<u8>,
        mut sample: impl FnMut(&Plan) -> Sample,
    ) {
        for number in numbers(self.valid) {
            let tpdo = &mut self.all.as_mut()[number % R::COUNT];
            let due = match tpdo.record.transmission {
                _ if tpdo.record.count == 0 => continue,
                EVERY_SYNC if tpdo.syncs_left == 1 => true,
                SYNC_AFTER_EVENT => tpdo.wanted || tpdo.sample.is_some(),
                SYNC_ON_REQUEST => true,
                ON_REQUEST.. => continue,
                _ => tpdo.counts_sync(counter),
            };
            // One that has not got onto the bus yet still goes, unless it has a window to keep.
            if due || sync.window != 0 {
                tpdo.sample = due.then(|| sample(&tpdo.plan));
            }
            tpdo.wanted &= tpdo.record.transmission == SYNC_ON_REQUEST;
            self.ready |= 1 << number;
        }
    }

    /// Runs the timers, and returns the next of them.
    pub(crate) fn poll(&mut self, now: Instant) -> Option<Instant> {
        self.all.as_mut().iter_mut().fold(None, |next, tpdo| {
            let (freed, is_time) =
                (now.expire(&mut tpdo.inhibited_until), now.expire(&mut tpdo.timer_at));
            tpdo.wanted |= is_time;
            if freed || is_time {
                self.ready = Self::ALL;
            }
            Instant::earliest(&[next, tpdo.inhibited_until, tpdo.timer_at])
        })
    }

    /// The lowest-numbered one that is due. The timers that it starts bring `due` forward.
    #[inline]
    pub(crate) fn transmit(
        &mut self,
        now: Instant,
        sync: &Sync,
        due: &mut Option<Instant>,
        mut sample: impl FnMut(&Plan) -> Sample,
    ) -> Option<Frame> {
        while self.ready != 0 {
            let tpdo = &mut self.all.as_mut()[self.ready.trailing_zeros() as usize % R::COUNT];
            self.ready &= self.ready - 1;
            if let Some(frame) = tpdo.take(now, sync, due, &mut sample) {
                return Some(frame);
            }
        }
        None
    }
}

/// Those of the bits that are set.
#[inline(always)]
fn numbers(mut bits: u32) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let number = core::num::NonZero::new(bits)?.trailing_zeros();
        bits &= bits - 1;
        Some(number as usize)
    })
}

impl Tpdo {
    pub(super) const IDLE: Self = Self {
        record: Record::BLANK,
        plan: Plan::EMPTY,
        wanted: false,
        sample: None,
        syncs_left: 0,
        inhibited_until: None,
        timer_at: None,
    };

    fn waits_for_events(&self) -> bool {
        matches!(self.record.transmission, SYNC_AFTER_EVENT | ON_EVENT..)
    }

    fn start_timer(&mut self, now: Instant) {
        let runs = self.record.transmission >= ON_EVENT && self.record.id().is_some();
        self.timer_at =
            now.deadline(Duration::from_millis(self.record.event_time.into())).filter(|_| runs);
    }

    /// Whether this SYNC is one of a cyclic TPDO's.
    fn counts_sync(&mut self, counter: Option<u8>) -> bool {
        let left = match (self.syncs_left, counter) {
            (0, Some(counter)) if self.record.sync_start == counter => 1,
            (0, Some(_)) if self.record.sync_start != 0 => return false,
            (0, _) => self.record.transmission,
            (left, _) => left,
        };
        self.syncs_left = if left <= 1 { self.record.transmission } else { left - 1 };
        left <= 1
    }

    fn take(
        &mut self,
        now: Instant,
        sync: &Sync,
        due: &mut Option<Instant>,
        sample: impl FnOnce(&Plan) -> Sample,
    ) -> Option<Frame> {
        let (id, kind) = (self.record.id()?, self.record.transmission);
        let (data, len) = match kind {
            ..SYNC_ON_REQUEST => {
                let sample = self.sample.take()?;
                if now.reached(sync.window_ends_at) {
                    // An event is not lost, but waits for the next SYNC.
                    self.wanted = kind == SYNC_AFTER_EVENT;
                    return None;
                }
                sample
            }
            _ if !self.wanted => return None,
            SYNC_ON_REQUEST => self.sample?,
            ON_EVENT.. if self.inhibited_until.is_some_and(|until| now < until) => return None,
            _ => {
                if kind != ON_REQUEST {
                    let inhibit_time =
                        Duration::from_micros(100 * u64::from(self.record.inhibit_time));
                    self.inhibited_until = now.deadline(inhibit_time);
                    self.start_timer(now);
                    *due = Instant::earliest(&[*due, self.inhibited_until, self.timer_at]);
                }
                sample(&self.plan)
            }
        };
        self.wanted &= kind < SYNC_ON_REQUEST;
        Some(Frame::new(id, data.get(..len.into())?))
    }
}
