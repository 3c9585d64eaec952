//! The DeviceNet object, class 0x03.

use fnbus_cip::{Call, Reader, Status, Writer};
use fnbus_core::{Reset, Station};

use super::Device;
use crate::config::{MAX_MAC_ID, RATES, Variant};
use crate::parts::{NetworkSettings, Parts};

const QUICK_START: u16 = 101;

fn check_attribute(station: &Station, id: u16) -> Result<(), Status> {
    Status::NO_SUCH_ATTRIBUTE.unless(id != QUICK_START || Variant::of(station).has_quick_start)
}

impl<P: Parts> Device<P> {
    fn has_stored_rate(&self) -> bool {
        self.config.bit_rate.is_none() && self.settings().fixed_rate
    }

    /// A stored rate reads back at once, although it acts after a reset.
    fn rate(&self) -> u8 {
        let in_use = RATES.iter().position(|rate| Some(*rate) == self.access.rate());
        if self.has_stored_rate() { self.settings().rate } else { in_use.unwrap_or(0) as u8 }
    }

    pub(super) fn get_devicenet(
        &self,
        station: &Station,
        id: u16,
        reply: &mut Writer<'_>,
    ) -> Result<(), Status> {
        check_attribute(station, id)?;
        match id {
            1 => reply.u8(self.access.mac_id),
            2 => reply.u8(self.rate()),
            3 => reply.u8(self.settings().recovers.into()),
            4 => reply.u8(self.access.bus_offs),
            5 => reply.u8(self.set.choice).u8(self.set.master.unwrap_or(0xFF)),
            8 => reply.u8(self.config.switch_value),
            QUICK_START => reply.u8(self.settings().quick_start.into()),
            _ => reply.u8(self.settings().fixed_rate.into()),
        };
        Ok(())
    }

    pub(super) fn set_devicenet(
        &mut self,
        call: &mut Call<'_>,
        id: u16,
        data: &mut Reader<'_>,
    ) -> Result<(), Status> {
        let mut new: NetworkSettings = *self.set.parts.get().ok_or(Status::NOT_SETTABLE)?;
        check_attribute(call.station, id)?;
        match id {
            1 => {
                Status::NOT_SETTABLE.unless(self.config.switch_value > MAX_MAC_ID)?;
                [new.mac_id] = data.last()?;
            }
            2 => {
                Status::NOT_SETTABLE.unless(self.has_stored_rate())?;
                [new.rate] = data.last()?;
            }
            3 => new.recovers = data.last_bool()?,
            QUICK_START => new.quick_start = data.last_bool()?,
            // It starts from the rate in use, so that the node stays within reach.
            _ => (new.fixed_rate, new.rate) = (data.last_bool()?, self.rate()),
        }
        Status::BAD_VALUE
            .unless(new.mac_id <= MAX_MAC_ID && usize::from(new.rate) < RATES.len())?;
        call.station.permit(call.master)?;
        new.store(call.station, self.config.bus)?;
        if let Some(settings) = self.set.parts.get_mut() {
            *settings = new;
        }
        if id == 1 && new.mac_id != self.access.mac_id {
            call.station.reset(call.master, Reset::Restart)?;
        }
        Ok(())
    }
}
