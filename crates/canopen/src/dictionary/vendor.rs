//! The NA-9161's own objects, 0x2000 to 0x4504 (its manual, 6.7 and appendix A).

use fnbus_core::image::copy_bytes;
use fnbus_core::{Area, Slot, SlotSet, Station};

use super::{Address, Job};
use crate::abort::Abort;
use crate::device::Device;

const PARAMETERS: u16 = 0x4502;

pub(super) fn slot(address: Address) -> Result<Slot, Abort> {
    Slot::new(address.sub).ok_or(Abort::NoSubIndex)
}

pub(super) fn slot_write_lengths(
    station: &Station,
    address: Address,
) -> Result<(usize, usize), Abort> {
    let module = station.module(slot(address)?)?;
    Ok(match address.index {
        PARAMETERS => (module.parameter_bytes(), module.parameter_bytes()),
        _ => (4, 3 + module.memory_bytes()),
    })
}

/// The offset and length that three bytes name in a memory of `size`. A length of 0 is "to the end".
fn window([low, high, len]: [u8; 3], size: usize) -> Result<(usize, usize), Abort> {
    let offset = usize::from(u16::from_le_bytes([low, high]));
    let len = if len == 0 { size.saturating_sub(offset) } else { len.into() };
    Abort::BadValue.unless(offset + len <= size && (len > 0 || offset == 0)).map(|()| (offset, len))
}

impl Device {
    pub(super) fn read_vendor(&self, station: &Station, address: Address) -> Result<u32, Abort> {
        Ok(match (address.index, address.sub) {
            (0x2020, _) => self.inputs.view.points.into(),
            (0x2220, _) => self.outputs.points.into(),
            (0x4500, 2) => station.stored_arrangement().canopen_compressed.into(),
            (0x4500, _) => station.stored_arrangement().inactive.bits(),
            (0x4501, _) => {
                let [offset, len] = self.windows[slot(address)?.index()];
                u32::from_le_bytes([offset, 0, len, 0])
            }
            (0x4503, _) => station.module(slot(address)?)?.product_code().0,
            _ => station.module(slot(address)?)?.catalog_number().0,
        })
    }

    pub(super) fn write_vendor(
        &mut self,
        station: &mut Station,
        address: Address,
        value: u32,
    ) -> Result<(), Abort> {
        match (address.index, address.sub) {
            (0x4500, 2) => {
                Abort::BadValue.unless(address.takes(value))?;
                station.store_canopen_mode(self.master(), value == 1)?;
            }
            (0x4500, _) => station.store_inactive(self.master(), SlotSet::from_bits(value))?,
            _ => {
                let [low, high, len, 0] = value.to_le_bytes() else { return Err(Abort::BadValue) };
                window([low, high, len], station.module(slot(address)?)?.memory_bytes())?;
                self.windows[slot(address)?.index()] = [low, len];
            }
        }
        Ok(())
    }

    /// Reads parameters or memory. A window in the request goes before the one in 0x4501 (A.6.1).
    pub(super) fn read_slot(
        &self,
        station: &mut Station,
        job: &mut Job,
        address: Address,
        asked: [u8; 3],
        value: &mut [u8],
    ) -> nb::Result<usize, Abort> {
        let slot = slot(address)?;
        if address.index == PARAMETERS {
            return Ok(copy_bytes(station.parameters(slot).map_err(Abort::from)?, value));
        }
        let [offset, len] = self.windows[slot.index()];
        let size = station.module(slot).map_err(Abort::from)?.memory_bytes();
        let (offset, len) = window(if asked == [0; 3] { [offset, 0, len] } else { asked }, size)?;
        match value.get_mut(..len) {
            None | Some([]) => Ok(0),
            Some(data) => station
                .read_module(&mut job.ticket, slot, Area::Memory, offset, data)
                .map_err(|error| error.map(Abort::from)),
        }
    }

    pub(super) fn write_slot(
        &self,
        station: &mut Station,
        job: &mut Job,
        address: Address,
        value: &[u8],
    ) -> nb::Result<(), Abort> {
        let slot = slot(address)?;
        match (address.index, value) {
            (PARAMETERS, []) => Ok(()),
            (PARAMETERS, _) => {
                Ok(station.store_parameters(self.master(), slot, value).map_err(Abort::from)?)
            }
            (_, &[low, high, len, ref data @ ..]) if usize::from(len) == data.len() => {
                let offset = u16::from_le_bytes([low, high]).into();
                station
                    .write_memory(&mut job.ticket, self.master(), slot, offset, data)
                    .map_err(|error| error.map(Abort::from))
            }
            _ => Err(Abort::LengthMismatch.into()),
        }
    }
}
