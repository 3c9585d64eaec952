//! The outputs, by SDO and by RPDO (CiA 301, 7.2.2; CiA 401).

use fnbus_can::Frame;
use fnbus_core::image::Kind;
use fnbus_core::{Duration, FnBusStatus, Instant, Station};

use super::Device;
use super::plan::{Plan, Run};
use crate::abort::Abort;
use crate::dictionary::Address;
use crate::emcy::Error;
use crate::parameters::PDOS;
use crate::view::{View, low_bits};

/// Up to this transmission type, an RPDO waits for SYNC.
const LAST_SYNCHRONOUS: u8 = 240;

#[derive(Clone, Copy, Debug)]
pub(super) struct Rpdo {
    plan: Plan,
    /// The latest data, until the next SYNC.
    held: Option<[u8; 8]>,
    /// The deadline, from the first frame on.
    late_at: Option<Instant>,
    late: bool,
    short: bool,
}

impl Rpdo {
    pub(super) const IDLE: Self =
        Self { plan: Plan::EMPTY, held: None, late_at: None, late: false, short: false };
}

impl Device {
    /// The bits of `run` that 0x6202 inverts, and those that 0x6208 lets through.
    #[inline]
    fn output_masks(&self, run: Run) -> (u64, u64) {
        let mask = |masks: &[u8], default| self.outputs.masks(masks, run.offset.into(), default);
        match run.kind {
            Some(Kind::Digital) => (
                mask(&self.parameters.output_polarity, 0),
                mask(&self.parameters.output_filter, 0xFF),
            ),
            _ => (0, u64::MAX),
        }
    }

    /// The whole object at `address`.
    fn output_run(&self, address: Address) -> Run {
        let (kind, offset) = self.outputs.locate(address);
        Run { offset: offset as u16, bits: 8 * kind.map_or(0, View::width) as u8, kind }
    }

    /// Eight bytes of the view, from the station's output `image`.
    fn peek_outputs(&self, image: &[u8], offset: usize) -> u64 {
        let mut bytes = [0; 8];
        self.outputs.layout.pack_part(image, offset, &mut bytes);
        u64::from_le_bytes(bytes)
    }

    /// Puts the low bits of `value` into the station's output `image`.
    #[inline]
    fn put_outputs(&self, image: &mut [u8], run: Run, value: u64) {
        let ((polarity, filter), len) = (self.output_masks(run), run.bits.div_ceil(8));
        let kept = low_bits(8 * u32::from(len)) & !(low_bits(run.bits.into()) & filter);
        let old = if kept == 0 { 0 } else { self.peek_outputs(image, run.offset.into()) };
        let bytes = ((value ^ polarity) & !kept | old & kept).to_le_bytes();
        self.outputs.layout.unpack_part(
            bytes.get(..len.into()).unwrap_or(&[]),
            run.offset.into(),
            image,
        );
    }

    pub(crate) fn read_output(&self, station: &Station, address: Address) -> u32 {
        let run = self.output_run(address);
        (self.peek_outputs(station.outputs(), run.offset.into()) ^ self.output_masks(run).0) as u32
    }

    pub(crate) fn write_output(
        &mut self,
        station: &mut Station,
        address: Address,
        value: u32,
    ) -> Result<(), Abort> {
        station.write_outputs(self.master(), |image| {
            self.put_outputs(image, self.output_run(address), value.into())
        })?;
        self.wrote_outputs = true;
        Ok(())
    }

    /// Also covers what an SDO wrote while the node was not operational, and so not the owner.
    pub(super) fn apply_error_values(&mut self, station: &mut Station) {
        self.drop_held_rpdos();
        station.release_outputs(self.master());
        if core::mem::take(&mut self.wrote_outputs) {
            // Refused only where the outputs are another master's, or at their error values already.
            _ = station.write_fault_values(self.master());
        }
    }

    /// A reset has switched them off. The scan may be over already, so error values would be taken.
    pub(crate) fn forget_written_outputs(&mut self) {
        self.wrote_outputs = false;
    }

    pub(super) fn drop_held_rpdos(&mut self) {
        self.rpdos.iter_mut().for_each(|rpdo| rpdo.held = None);
    }

    /// Returns whether a deadline has moved.
    #[inline]
    pub(super) fn receive_rpdo(
        &mut self,
        now: Instant,
        station: &mut Station,
        frame: &Frame,
    ) -> bool {
        let mut moved = false;
        for number in 0..PDOS {
            if self.parameters.rpdos[number].listens_to(frame.id()) {
                moved |= self.take_rpdo(now, station, number, frame);
            }
        }
        moved
    }

    fn take_rpdo(
        &mut self,
        now: Instant,
        station: &mut Station,
        number: usize,
        frame: &Frame,
    ) -> bool {
        let (master, pdo) = (self.master(), &self.parameters.rpdos[number % PDOS]);
        let rpdo = &mut self.rpdos[number % PDOS];
        if frame.dlc() < 8 && pdo.bits() > 8 * frame.dlc() as u32 {
            if !core::mem::replace(&mut rpdo.short, true) {
                self.emcy.add_cause(Error::RpdoLength, number as u16 + 1);
            }
            return false;
        }
        rpdo.short = false;
        (rpdo.late, rpdo.late_at) =
            (false, now.deadline(Duration::from_millis(pdo.event_time.into())));
        let moved = rpdo.late_at.is_some();
        if pdo.transmission <= LAST_SYNCHRONOUS {
            // Data that cannot be applied now must not be at a later SYNC either.
            let applies =
                station.owner() == Some(master) && station.status() == FnBusStatus::Normal;
            rpdo.held = applies.then(|| frame.padded());
        } else {
            // Under another owner or a FnBus fault the data is dropped.
            _ = station
                .consume_outputs(master, true, |image| self.scatter(number, frame.padded(), image));
        }
        self.clear_rpdo_errors();
        moved
    }

    /// All in one write, so that they reach the modules together.
    #[inline]
    pub(super) fn apply_held_rpdos(&mut self, station: &mut Station) {
        if self.rpdos.iter().any(|rpdo| rpdo.held.is_some()) {
            _ = station.consume_outputs(self.master(), true, |image| {
                let held = (0..PDOS).filter_map(|number| Some((number, self.rpdos[number].held?)));
                held.for_each(|(number, data)| self.scatter(number, data, image));
            });
            self.drop_held_rpdos();
        }
    }

    #[inline]
    fn scatter(&self, number: usize, data: [u8; 8], image: &mut [u8]) {
        self.rpdos[number % PDOS].plan.runs().iter().fold(u64::from_le_bytes(data), |data, run| {
            if run.kind.is_some() {
                self.put_outputs(image, *run, data);
            }
            data.wrapping_shr(run.bits.into())
        });
    }

    /// Takes its mapping as it is now, and forgets all that it has received.
    pub(crate) fn restart_rpdo(&mut self, number: usize) {
        let plan = Plan::new(&self.parameters.rpdos[number % PDOS], &self.outputs);
        self.rpdos[number % PDOS] = Rpdo { plan, ..Rpdo::IDLE };
        self.clear_rpdo_errors();
    }

    #[inline]
    fn clear_rpdo_errors(&mut self) {
        if self.emcy.has(Error::RpdoLength) && !self.rpdos.iter().any(|rpdo| rpdo.short) {
            self.emcy.clear(Error::RpdoLength);
        }
        if self.emcy.has(Error::RpdoLate) && !self.rpdos.iter().any(|rpdo| rpdo.late) {
            self.emcy.clear(Error::RpdoLate);
        }
    }

    pub(super) fn rpdos_late_at(&self) -> Option<Instant> {
        self.rpdos.iter().fold(None, |first, rpdo| Instant::earliest(&[first, rpdo.late_at]))
    }

    /// Returns whether an RPDO has just missed its deadline.
    pub(super) fn expire_rpdos(&mut self, now: Instant) -> bool {
        let mut missed = false;
        for (number, rpdo) in (1..=PDOS as u16).zip(&mut self.rpdos) {
            if now.expire(&mut rpdo.late_at) {
                (rpdo.late, missed) = (true, true);
                self.emcy.add_cause(Error::RpdoLate, number);
            }
        }
        missed
    }
}
