//! When each RPDO reaches the outputs (CiA 301, 7.2.2).

use fnbus_can::Frame;
use fnbus_core::{Duration, FnBusStatus, Instant, Master, Station};

use super::record::Record;
use crate::capacity::PDOS;
use crate::emcy::{Emcy, Error};
use crate::part::Part;
use crate::profile::outputs::Outputs;
use crate::profile::plan::Plan;
use crate::view::View;

/// Up to this transmission type, an RPDO waits for SYNC.
const LAST_SYNCHRONOUS: u8 = 240;

#[derive(Clone, Copy, Debug)]
struct Rpdo {
    record: Record,
    plan: Plan,
    /// The latest data, until the next SYNC.
    held: Option<[u8; 8]>,
    /// The deadline, from the first frame on.
    late_at: Option<Instant>,
    late: bool,
    short: bool,
}

#[derive(Debug)]
pub(crate) struct Rpdos([Rpdo; PDOS]);

impl Rpdos {
    #[inline(always)]
    pub(crate) const fn idle() -> Self {
        let (record, plan) = (Record::BLANK, Plan::EMPTY);
        Self([Rpdo { record, plan, held: None, late_at: None, late: false, short: false }; _])
    }

    pub(crate) fn record(&mut self, number: usize) -> &mut Record {
        &mut self.0[number % PDOS].record
    }

    /// Takes its mapping as it is now, and forgets all that it has received.
    pub(crate) fn restart(&mut self, number: usize, view: &View, emcy: &mut Emcy) {
        let rpdo = &mut self.0[number % PDOS];
        rpdo.plan.follow(rpdo.record.mapping(), view);
        (rpdo.held, rpdo.late_at, rpdo.late, rpdo.short) = (None, None, false, false);
        self.clear_errors(emcy);
    }

    pub(crate) fn drop_held(&mut self) {
        self.0.iter_mut().for_each(|rpdo| rpdo.held = None);
    }

    /// Returns whether a deadline has moved.
    #[inline]
    pub(crate) fn receive(
        &mut self,
        now: Instant,
        (station, master): (&mut Station, Master),
        frame: &Frame,
        outputs: &Outputs<'_, impl Part>,
        emcy: &mut Emcy,
    ) -> bool {
        let mut moved = false;
        for number in 0..PDOS {
            let rpdo = &mut self.0[number];
            if !rpdo.record.listens_to(frame.id()) {
            } else if frame.dlc() == 8 || rpdo.record.bits() <= 8 * frame.dlc() as u32 {
                rpdo.take(now, station, master, frame, outputs);
                moved |= rpdo.late_at.is_some();
                self.clear_errors(emcy);
            } else if !core::mem::replace(&mut rpdo.short, true) {
                emcy.add_cause(Error::RpdoLength, number as u16 + 1);
            }
        }
        moved
    }

    /// All in one write, so that they reach the modules together.
    #[inline]
    pub(crate) fn apply_held(
        &mut self,
        station: &mut Station,
        master: Master,
        outputs: &Outputs<'_, impl Part>,
    ) {
        if self.0.iter().any(|rpdo| rpdo.held.is_some()) {
            _ = station.consume_outputs(master, true, |image| {
                for rpdo in &self.0 {
                    if let Some(data) = rpdo.held {
                        outputs.scatter(image, &rpdo.plan, data);
                    }
                }
            });
            self.drop_held();
        }
    }

    pub(crate) fn late_at(&self) -> Option<Instant> {
        self.0.iter().fold(None, |first, rpdo| Instant::earliest(&[first, rpdo.late_at]))
    }

    /// Returns whether one has just missed its deadline.
    pub(crate) fn expire(&mut self, now: Instant, emcy: &mut Emcy) -> bool {
        let mut missed = false;
        for (number, rpdo) in self.0.iter_mut().enumerate() {
            if now.expire(&mut rpdo.late_at) {
                (rpdo.late, missed) = (true, true);
                emcy.add_cause(Error::RpdoLate, number as u16 + 1);
            }
        }
        missed
    }

    #[inline]
    fn clear_errors(&self, emcy: &mut Emcy) {
        if emcy.has(Error::RpdoLength) && !self.0.iter().any(|rpdo| rpdo.short) {
            emcy.clear(Error::RpdoLength);
        }
        if emcy.has(Error::RpdoLate) && !self.0.iter().any(|rpdo| rpdo.late) {
            emcy.clear(Error::RpdoLate);
        }
    }
}

impl Rpdo {
    fn take(
        &mut self,
        now: Instant,
        station: &mut Station,
        master: Master,
        frame: &Frame,
        outputs: &Outputs<'_, impl Part>,
    ) {
        (self.short, self.late) = (false, false);
        self.late_at = now.deadline(Duration::from_millis(self.record.event_time.into()));
        if self.record.transmission <= LAST_SYNCHRONOUS {
            // Data that cannot be applied now must not be at a later SYNC either.
            let applies =
                station.owner() == Some(master) && station.status() == FnBusStatus::Normal;
            self.held = applies.then(|| frame.padded());
        } else {
            // Under another owner or a FnBus fault the data is dropped.
            _ = station.consume_outputs(master, true, |image| {
                outputs.scatter(image, &self.plan, frame.padded())
            });
        }
    }
}
