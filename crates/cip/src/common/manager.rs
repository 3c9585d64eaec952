//! The FnBus Manager object, class 0x70 (NA-9188 manual, 6.9).

use fnbus_core::{InputMode, MAX_SLOTS, OutputMode, SlotSet, Station};

use super::{Common, check_scanned, write_image};
use crate::{Call, Reader, Status, Stop, Writer};

/// The rack's fingerprint, and a byte each for the inputs' and the outputs' header.
const RUN_IDLE_RECORD: u8 = 0;

/// The room that it takes.
const RUN_IDLE_BYTES: usize = 10;

/// Which directions of an I/O connection have a run/idle header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RunIdle {
    /// Before the inputs.
    pub inputs: bool,
    /// Before the outputs.
    pub outputs: bool,
}

impl RunIdle {
    /// What scanners expect.
    pub const DEFAULT: Self = Self { inputs: false, outputs: true };
}

impl Common {
    /// The headers as stored for this rack. A front-end takes them after each reset.
    pub fn run_idle(&self, station: &Station) -> RunIdle {
        match station
            .settings()
            .record(self.bus, RUN_IDLE_RECORD)
            .and_then(<[u8]>::split_first_chunk)
        {
            Some((rack, &[inputs, outputs, ..]))
                if self.vendor.is_some() && *rack == rack_of(station) =>
            {
                RunIdle { inputs: inputs != 0, outputs: outputs != 0 }
            }
            _ => RunIdle::DEFAULT,
        }
    }

    pub(super) fn get_manager(
        &self,
        station: &Station,
        id: u16,
        reply: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        if id != 10 {
            check_scanned(station)?;
        }
        let (slots, inactive) =
            (station.slots().unwrap_or_default(), station.arrangement().inactive);
        match id {
            1 => reply.u8(slots.len() as u8),
            2 => reply.u8((slots - inactive).len() as u8),
            3 => reply.u8((slots & inactive).len() as u8),
            4 => SlotSet::first(MAX_SLOTS).iter().fold(reply.u8(0), |reply, slot| {
                reply.u8(station
                    .module(slot)
                    .map_or(0, |module| module.catalog_number().module_id()))
            }),
            5 => reply.u8(station.stored_arrangement().input_mode as u8),
            6 => reply.u8(station.stored_arrangement().output_mode as u8),
            7 => reply.u32(station.stored_arrangement().inactive.bits()),
            8 => reply.u32(station.live_slots().bits()),
            9 => reply.u32(station.alarm_slots().bits()),
            10 => reply.u8(station.status() as u8),
            11 => reply.u16(self.input_bytes(station) as u16),
            12 => reply.u16(station.outputs().len() as u16),
            13 => reply.u8(self.run_idle(station).inputs.into()),
            14 => reply.u8(self.run_idle(station).outputs.into()),
            32 => reply.bytes(station.inputs()),
            _ => reply.bytes(station.outputs()),
        };
        Ok(())
    }

    pub(super) fn set_manager(
        &self,
        call: &mut Call<'_>,
        id: u16,
        data: &mut Reader<'_>,
    ) -> Result<(), Stop> {
        let (station, master) = (&mut *call.station, call.master);
        match id {
            5 => station.store_input_mode(
                master,
                InputMode::new(data.last::<1>()?[0]).ok_or(Status::BAD_VALUE)?,
            )?,
            6 => station.store_output_mode(
                master,
                OutputMode::new(data.last::<1>()?[0]).ok_or(Status::BAD_VALUE)?,
            )?,
            7 => station
                .store_inactive(master, SlotSet::from_bits(u32::from_le_bytes(data.last()?)))?,
            13 | 14 => {
                let (enabled, old, [a, b, c, d]) =
                    (data.last_bool()?, self.run_idle(station), rack_of(station));
                station.permit(master)?;
                check_scanned(station)?;
                station.adopt_rack(self.bus, &[RUN_IDLE_RECORD], RUN_IDLE_BYTES)?;
                let (inputs, outputs) =
                    if id == 13 { (enabled, old.outputs) } else { (old.inputs, enabled) };
                station.settings_mut().set_record(
                    self.bus,
                    RUN_IDLE_RECORD,
                    &[a, b, c, d, inputs.into(), outputs.into()],
                )?;
            }
            _ => write_image(call, data)?,
        }
        Ok(())
    }
}

fn rack_of(station: &Station) -> [u8; 4] {
    station.fingerprint().unwrap_or(0).to_le_bytes()
}
