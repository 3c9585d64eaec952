//! When each RPDO reaches the outputs (CiA 301, 7.2.2).

use fnbus_can::Frame;
use fnbus_core::{Duration, FnBusStatus, Instant, Master, Station};

use super::record::Record;
use super::room::Room;
use crate::cob_id::CAN_ID;
use crate::emcy::{Emcy, Error};
use crate::own::mapped;
use crate::part::Part;
use crate::profile::outputs::Outputs;
use crate::profile::plan::{HAS_SHORT_CUTS, Plan, Run};
use crate::view::{VALUE_LISTS, View};

/// Up to this transmission type, an RPDO waits for SYNC.
const LAST_SYNCHRONOUS: u8 = 240;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rpdo {
    record: Record,
    plan: Plan,
    /// It is one aimed run that acts at once, and has neither a deadline nor another's identifier.
    is_plain: bool,
    /// The latest data, until the next SYNC.
    held: Option<[u8; 8]>,
    /// The deadline, from the first frame on.
    late_at: Option<Instant>,
    /// Its last data had a value that was refused.
    has_bad_value: [bool; VALUE_LISTS],
}

#[derive(Debug)]
#[repr(C)] // As its device.
pub(crate) struct Rpdos<R: Room> {
    /// A bit for each that has missed its deadline, and for each whose last frame was too short.
    late: u32,
    short: u32,
    all: R::Rpdos,
}

impl<R: Room> Rpdos<R> {
    #[inline(always)]
    pub(crate) const fn idle() -> Self {
        Self { late: 0, short: 0, all: R::RPDOS }
    }

    pub(crate) fn record(&mut self, number: usize) -> &mut Record {
        &mut self.all.as_mut()[number % R::COUNT].record
    }

    /// Takes its mapping as it is now, and forgets all that it has received.
    pub(crate) fn restart<P: Part>(&mut self, number: usize, view: &View, emcy: &mut Emcy) {
        let rpdo = &mut self.all.as_mut()[number % R::COUNT];
        rpdo.plan.follow(rpdo.record.mapped_bytes::<P>(), view);
        rpdo.plan.aim(view);
        (rpdo.held, rpdo.late_at, rpdo.has_bad_value) = (None, None, [false; _]);
        if HAS_SHORT_CUTS {
            let Record { transmission, event_time, .. } = rpdo.record;
            let is_one_run = rpdo.plan.runs().len() == 1 && rpdo.plan.is_aimed(0);
            rpdo.is_plain = is_one_run && transmission > LAST_SYNCHRONOUS && event_time == 0;
            let (id, all) = ((rpdo.record.cob_id & CAN_ID) as u16, self.all.as_mut());
            if all.iter().filter(|it| it.record.has_id(id)).count() > 1 {
                all.iter_mut().for_each(|it| it.is_plain &= !it.record.has_id(id));
            }
        }
        self.clear_errors(number % R::COUNT, emcy);
        self.report_values(emcy);
    }

    pub(crate) fn drop_held(&mut self) {
        self.all.as_mut().iter_mut().for_each(|rpdo| rpdo.held = None);
    }

    /// The short cut for a frame that has only to be written: the run that it goes to.
    #[inline(always)]
    pub(crate) fn plain_run(&self, frame: &Frame) -> Option<Run> {
        // The first four have 0x200, 0x300 and so on, unless a master has moved them.
        let (all, is_it) = (self.all.as_ref(), |it: &&Rpdo| it.record.has_id(frame.id()));
        let likeliest = all.get(usize::from(frame.id() >> 8).checked_sub(2)?);
        let rpdo = likeliest.filter(is_it).or_else(|| all.iter().find(is_it))?;
        let run = rpdo.plan.first();
        let is_whole = !frame.is_remote() && usize::from(run.bits) <= 8 * frame.dlc();
        (rpdo.is_plain && is_whole && self.late | self.short == 0).then_some(run)
    }

    /// Returns whether a deadline has moved.
    pub(crate) fn receive(
        &mut self,
        now: Instant,
        (station, master): (&mut Station, Master),
        frame: &Frame,
        outputs: &Outputs<'_, impl Part>,
        emcy: &mut Emcy,
    ) -> bool {
        let mut moved = false;
        for number in 0..R::COUNT {
            let rpdo = &mut self.all.as_mut()[number];
            if !rpdo.record.listens_to(frame.id()) {
            } else if frame.dlc() == 8 || rpdo.record.bits() <= 8 * frame.dlc() as u32 {
                rpdo.take(now, station, master, frame, outputs);
                moved |= rpdo.late_at.is_some();
                if self.late | self.short != 0 {
                    self.clear_errors(number, emcy);
                }
            } else if self.short & 1 << number == 0 {
                self.short |= 1 << number;
                emcy.add_cause(Error::RpdoLength, number as u16 + 1);
            }
        }
        self.report_values(emcy);
        moved
    }

    /// All in one write, so that they reach the modules together.
    pub(crate) fn apply_held(
        &mut self,
        station: &mut Station,
        master: Master,
        outputs: &Outputs<'_, impl Part>,
    ) {
        if self.all.as_ref().iter().any(|rpdo| rpdo.held.is_some()) {
            let result = station.consume_outputs(master, true, |image| {
                for rpdo in self.all.as_ref() {
                    if let Some(data) = rpdo.held {
                        outputs.scatter(image, &rpdo.plan, data);
                    }
                }
            });
            for rpdo in self.all.as_mut().iter_mut().filter(|_| VALUE_LISTS != 0 && result.is_ok())
            {
                rpdo.held.inspect(|data| rpdo.take_values(station, master, *data));
            }
            self.drop_held();
        }
    }

    /// Makes the emergency for a refused value follow the last data.
    #[inline(always)]
    pub(crate) fn report_values(&self, emcy: &mut Emcy) {
        if VALUE_LISTS != 0 {
            emcy.set(
                Error::RpdoValue,
                self.all.as_ref().iter().any(|it| it.has_bad_value.contains(&true)),
            );
        }
    }

    pub(crate) fn late_at(&self) -> Option<Instant> {
        self.all.as_ref().iter().fold(None, |first, rpdo| Instant::earliest(&[first, rpdo.late_at]))
    }

    /// Returns whether one has just missed its deadline.
    pub(crate) fn expire(&mut self, now: Instant, emcy: &mut Emcy) -> bool {
        let mut missed = false;
        for (number, rpdo) in self.all.as_mut().iter_mut().enumerate() {
            if now.expire(&mut rpdo.late_at) {
                (self.late, missed) = (self.late | 1 << number, true);
                emcy.add_cause(Error::RpdoLate, number as u16 + 1);
            }
        }
        missed
    }

    #[cold]
    fn clear_errors(&mut self, number: usize, emcy: &mut Emcy) {
        (self.late, self.short) = (self.late & !(1 << number), self.short & !(1 << number));
        if self.short == 0 {
            emcy.clear(Error::RpdoLength);
        }
        if self.late == 0 {
            emcy.clear(Error::RpdoLate);
        }
    }
}

impl Rpdo {
    pub(super) const IDLE: Self = Self {
        record: Record::BLANK,
        plan: Plan::EMPTY,
        is_plain: false,
        held: None,
        late_at: None,
        has_bad_value: [false; _],
    };

    fn take(
        &mut self,
        now: Instant,
        station: &mut Station,
        master: Master,
        frame: &Frame,
        outputs: &Outputs<'_, impl Part>,
    ) {
        self.late_at = now.deadline(Duration::from_millis(self.record.event_time.into()));
        if self.record.transmission <= LAST_SYNCHRONOUS {
            // Data that cannot be applied now must not be at a later SYNC either.
            let applies =
                station.owner() == Some(master) && station.status() == FnBusStatus::Normal;
            self.held = applies.then(|| frame.padded());
        } else {
            // Under another owner or a FnBus fault the data is dropped.
            let result = station.consume_outputs(master, true, |image| {
                outputs.scatter(image, &self.plan, frame.padded())
            });
            if VALUE_LISTS != 0 && result.is_ok() {
                self.take_values(station, master, frame.padded());
            }
        }
    }

    fn take_values(&mut self, station: &mut Station, master: Master, data: [u8; 8]) {
        self.has_bad_value = [!mapped::consume((station, master), self.record.mapping(), data); _];
    }
}
