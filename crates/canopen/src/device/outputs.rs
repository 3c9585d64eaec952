//! The outputs, by SDO and by RPDO (CiA 301, 7.2.2; CiA 401).

use fnbus_can::Frame;
use fnbus_core::image::Kind;
use fnbus_core::{Duration, FnBusStatus, Instant, Station};

use super::Device;
use crate::abort::Abort;
use crate::dictionary::Address;
use crate::emcy::Error;
use crate::parameters::{PDOS, Pdo};
use crate::view::{EMPTY_IMAGE, Image, peek, poke};

/// Up to this transmission type, an RPDO waits for SYNC.
const LAST_SYNCHRONOUS: u8 = 240;

#[derive(Clone, Copy, Debug)]
pub(super) struct Rpdo {
    /// The latest data, until the next SYNC.
    held: Option<[u8; 8]>,
    /// The deadline, from the first frame on.
    late_at: Option<Instant>,
    late: bool,
    short: bool,
}

impl Rpdo {
    pub(super) const IDLE: Self = Self { held: None, late_at: None, late: false, short: false };
}

impl Device {
    /// An output's first byte, the bits that 0x6202 inverts and those that 0x6208 lets through.
    /// `None` for a dummy.
    #[inline]
    fn locate_output(&self, address: Address) -> Option<(usize, u32, u32)> {
        let mask = |masks: &[u8], default: u8| {
            masks.get(usize::from(address.sub).wrapping_sub(1)).copied().unwrap_or(default).into()
        };
        let offset = |kind: Kind| self.outputs.offset(kind, address.sub);
        match address.index {
            0x6200 => Some((
                offset(Kind::Digital),
                mask(&self.parameters.output_polarity, 0),
                mask(&self.parameters.output_filter, 0xFF),
            )),
            0x6411 => Some((offset(Kind::Analog), 0, 0xFFFF)),
            0x3200 => Some((offset(Kind::Special), 0, 0xFF)),
            _ => None,
        }
    }

    #[inline]
    fn put_output(&self, view: &mut Image, address: Address, value: u32, mask: u32) {
        if let Some((offset, polarity, filter)) = self.locate_output(address) {
            poke(view, offset, value ^ polarity, mask & filter);
        }
    }

    /// Lets `change` work on the station's output image in the CANopen order.
    fn edit_outputs(&self, image: &mut [u8], change: &dyn Fn(&mut Image)) {
        let mut view = EMPTY_IMAGE;
        self.outputs.layout.pack(image, &mut view);
        change(&mut view);
        self.outputs.layout.unpack(&view, image);
    }

    pub(crate) fn read_output(&self, station: &Station, address: Address) -> u32 {
        let mut view = EMPTY_IMAGE;
        self.outputs.layout.pack(station.outputs(), &mut view);
        self.locate_output(address)
            .map_or(0, |(offset, polarity, _)| peek(&view, offset) ^ polarity)
    }

    pub(crate) fn write_output(
        &mut self,
        station: &mut Station,
        address: Address,
        value: u32,
    ) -> Result<(), Abort> {
        station.write_outputs(self.master(), |image| {
            self.edit_outputs(image, &|view| self.put_output(view, address, value, u32::MAX))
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

    pub(super) fn drop_held_rpdos(&mut self) {
        self.rpdos.iter_mut().for_each(|rpdo| rpdo.held = None);
    }

    pub(super) fn receive_rpdo(&mut self, now: Instant, station: &mut Station, frame: &Frame) {
        // Data that cannot be applied now must not be at a later SYNC either.
        let applies =
            station.owner() == Some(self.master()) && station.status() == FnBusStatus::Normal;
        for number in 0..PDOS {
            let (rpdo, pdo) = (&mut self.rpdos[number], &self.parameters.rpdos[number]);
            if pdo.id() != Some(frame.id()) {
                continue;
            }
            rpdo.short = pdo.mapping().map(|(_, bits)| bits).sum::<u32>() > 8 * frame.dlc() as u32;
            if rpdo.short {
                self.emcy.raise(Error::RpdoLength, number as u16 + 1);
                continue;
            }
            rpdo.late = false;
            rpdo.late_at =
                (pdo.event_time > 0).then(|| now + Duration::from_millis(pdo.event_time.into()));
            if pdo.transmission <= LAST_SYNCHRONOUS {
                rpdo.held = applies.then(|| frame.padded());
            } else {
                self.consume(station, &|view| {
                    self.scatter(&self.parameters.rpdos[number % PDOS], frame.padded(), view)
                });
            }
            self.clear_rpdo_errors();
        }
    }

    /// All in one write, so that they reach the modules together.
    pub(super) fn apply_held_rpdos(&mut self, station: &mut Station) {
        if self.rpdos.iter().any(|rpdo| rpdo.held.is_some()) {
            self.consume(station, &|view| {
                let held = self
                    .rpdos
                    .iter()
                    .zip(&self.parameters.rpdos)
                    .filter_map(|(rpdo, pdo)| Some((pdo, rpdo.held?)));
                held.for_each(|(pdo, data)| self.scatter(pdo, data, view));
            });
            self.drop_held_rpdos();
        }
    }

    /// Under another owner or a FnBus fault the data is dropped.
    fn consume(&self, station: &mut Station, change: &dyn Fn(&mut Image)) {
        _ = station.consume_outputs(self.master(), true, |image| self.edit_outputs(image, change));
    }

    fn scatter(&self, pdo: &Pdo, data: [u8; 8], view: &mut Image) {
        pdo.mapping().fold(u64::from_le_bytes(data), |data, (address, bits)| {
            self.put_output(
                view,
                address,
                data as u32,
                u32::MAX.wrapping_shr(32_u32.wrapping_sub(bits)),
            );
            data.wrapping_shr(bits)
        });
    }

    pub(crate) fn forget_rpdo(&mut self, number: usize) {
        self.rpdos[number % PDOS] = Rpdo::IDLE;
        self.clear_rpdo_errors();
    }

    fn clear_rpdo_errors(&mut self) {
        if self.emcy.has(Error::RpdoLength) && !self.rpdos.iter().any(|rpdo| rpdo.short) {
            self.emcy.clear(Error::RpdoLength);
        }
        if self.emcy.has(Error::RpdoLate) && !self.rpdos.iter().any(|rpdo| rpdo.late) {
            self.emcy.clear(Error::RpdoLate);
        }
    }

    pub(super) fn rpdos_late_at(&self) -> Option<Instant> {
        self.rpdos.iter().filter_map(|rpdo| rpdo.late_at).min()
    }

    /// Returns whether an RPDO has just missed its deadline.
    pub(super) fn expire_rpdos(&mut self, now: Instant) -> bool {
        let mut missed = false;
        for (number, rpdo) in (1..=PDOS as u16).zip(&mut self.rpdos) {
            if rpdo.late_at.take_if(|at| now >= *at).is_some() {
                (rpdo.late, missed) = (true, true);
                self.emcy.raise(Error::RpdoLate, number);
            }
        }
        missed
    }
}
