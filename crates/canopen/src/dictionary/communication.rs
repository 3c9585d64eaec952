//! The communication objects, and the rules for every parameter (CiA 301, 7.5.2).

use fnbus_core::image::Kind;
use fnbus_core::{Instant, Station};

use super::{Address, vendor};
use crate::abort::Abort;
use crate::device::{Device, HEARTBEAT, SDO_REPLY, SDO_REQUEST, consumer};
use crate::lss;
use crate::parameters::{CAN_ID, INVALID, NO_RTR, PDOS};

/// The device profile's number.
const PROFILE: u32 = 401;

/// Whether `id` is kept for the predefined services, or reserved (7.3.5).
fn is_restricted(id: u32) -> bool {
    matches!(id, 0..=0x07F | 0x101..=0x180 | 0x581..=0x5FF | 0x601..=0x67F | 0x6E0..=0x6FF | 0x701..)
}

/// Checks a new COB-ID, in which `flags` may be set.
fn check_cob_id(old: u32, new: u32, flags: u32) -> Result<(), Abort> {
    let keeps_id = old & INVALID != 0 || (old ^ new) & CAN_ID == 0;
    let usable = new & INVALID != 0 || keeps_id && !is_restricted(new & CAN_ID);
    Abort::BadValue.unless(new & !(flags | CAN_ID) == 0 && usable)
}

impl Device {
    pub(super) fn read_communication(
        &self,
        station: &Station,
        address: Address,
    ) -> Result<u32, Abort> {
        let element = address.element();
        let id = u32::from(self.node_id);
        Ok(match (address.index, address.sub) {
            (0x1000, _) => {
                let (inputs, outputs) = (&self.inputs.view, &self.outputs);
                let kinds = [
                    outputs.count(Kind::Analog),
                    inputs.count(Kind::Analog),
                    outputs.count(Kind::Digital),
                    inputs.count(Kind::Digital),
                ];
                kinds.iter().fold(0, |bits, count| bits << 1 | u32::from(*count > 0)) << 16
                    | PROFILE
            }
            (0x1003, 0) => self.emcy.history().len() as u32,
            (0x1003, _) => *self.emcy.history().get(element).ok_or(Abort::NoData)?,
            (0x1004, _) => (PDOS << 16 | PDOS) as u32,
            (0x100B, _) => id,
            // On command only.
            (0x1010 | 0x1011, _) => 1,
            (0x1018, _) => *lss::address(station).get(element).ok_or(Abort::NoSubIndex)?,
            (0x1027, _) => {
                station.module(vendor::slot(address)?)?.catalog_number().module_id().into()
            }
            (0x1200, 1) => u32::from(SDO_REQUEST) + id,
            (0x1200, _) => u32::from(SDO_REPLY) + id,
            _ => return Err(Abort::NoObject),
        })
    }

    pub(super) fn write_parameter(
        &mut self,
        now: Instant,
        station: &Station,
        address: Address,
        new: u32,
    ) -> Result<(), Abort> {
        let old = self.parameters.cell(address).ok_or(Abort::NoObject)?.get();
        self.check_parameter(address, old, new)?;
        if matches!(address.index, 0x6202 | 0x6208) {
            station.permit(self.master())?;
        }
        self.parameters.cell(address).ok_or(Abort::NoObject)?.set(new);
        // A master that repeats its set-up must not disarm what is watching it.
        let is_pdo_id = matches!((address.object(), address.sub), (0x1400 | 0x1800, 1));
        if new != old && !(is_pdo_id && new ^ old == NO_RTR) {
            self.follow_parameter(now, station, address);
        }
        Ok(())
    }

    fn check_parameter(&mut self, address: Address, old: u32, new: u32) -> Result<(), Abort> {
        let pdo = *self.parameters.pdo(address.index);
        let good = match (address.object(), address.sub) {
            // Bit 31 means nothing here, and this node produces no SYNC.
            (0x1005, _) => return check_cob_id(INVALID, new & !INVALID, 0),
            (0x100E, _) => {
                new == u32::from(HEARTBEAT) + u32::from(self.node_id) || !is_restricted(new)
            }
            (0x1014, _) => return check_cob_id(old, new, INVALID),
            (0x1016, sub) => {
                let node = |entry: u32| consumer(entry).map(|(node, _)| node);
                let mut others =
                    (1..=u8::MAX).zip(self.parameters.consumers).filter(|(other, _)| *other != sub);
                Abort::Conflict.unless(
                    node(new).is_none() || others.all(|(_, entry)| node(entry) != node(new)),
                )?;
                true
            }
            (0x1019, _) => {
                Abort::DeviceState.unless(self.parameters.sync_period == 0)?;
                new != 1
            }
            (0x1400 | 0x1800, 1) => return check_cob_id(old, new, INVALID | NO_RTR),
            (0x1400, 2) => !matches!(new, 241..=253),
            (0x1800, 2) => !matches!(new, 241..=251),
            (0x1400 | 0x1800, 3) | (0x1800, 6) => new == old || !pdo.is_valid(),
            (0x1600 | 0x1A00, _) => return self.check_mapping_write(&pdo, address, new),
            _ => true,
        };
        Abort::BadValue.unless(good && address.takes(new))
    }

    /// Makes a changed parameter act.
    fn follow_parameter(&mut self, now: Instant, station: &Station, address: Address) {
        let number = usize::from(address.index) % PDOS;
        match (address.object(), address.sub) {
            (0x1005 | 0x1006, _) => self.forget_sync(),
            (0x100C | 0x100D, _) => self.forget_guarding(),
            (0x1016, sub) => self.forget_producer(usize::from(sub).wrapping_sub(1)),
            (0x1017, _) => {
                self.forget_guarding();
                self.start_heartbeat(now);
            }
            (0x1400, _) => self.restart_rpdo(number),
            (0x6002, _) => self.follow_station(station),
            (0x1800, 1 | 2) => self.start_tpdo(number),
            (0x1800, 5) => self.start_event_timer(now, number),
            _ => {}
        }
    }
}
