//! The TCP/IP Interface object, class 0xF5. A new address, way of getting one or multicast TTL acts
//! after a reset.

use fnbus_cip::{Reader, Status, Stop, Writer};

use super::ETHERNET_LINK;
use crate::device::Interface;
use crate::network::CONFLICT_BYTES;
use crate::settings::{Method, Name, Settings, read_ip, write_ip};

/// BOOTP, DHCP, settable, changes need a reset, and conflict detection.
const CAPABILITIES: u32 = 1 << 0 | 1 << 2 | 1 << 4 | 1 << 6 | 1 << 7;

impl Interface {
    pub(super) fn get_tcp_ip(&self, id: u16, reply: &mut Writer<'_>) {
        let (settings, address) = (&self.settings, &self.address);
        match id {
            1 => {
                let (pending, seen, lost) = (
                    address.differs_from(settings),
                    address.last_conflict[0] != 0,
                    address.is_duplicate(),
                );
                reply.u32(
                    u32::from(address.in_use().is_some())
                        | u32::from(settings.multicast_ttl != self.multicast_ttl) << 4
                        | u32::from(pending) << 5
                        | u32::from(seen) << 6
                        | u32::from(lost) << 7,
                )
            }
            2 => reply.u32(if self.is_hosted() { 0 } else { CAPABILITIES }),
            3 => reply.u32(settings.method as u32),
            4 => reply.u16(2).bytes(&[0x20, ETHERNET_LINK as u8, 0x24, 1]),
            5 => {
                write_ip(
                    &if settings.method == Method::Stored { settings.ip } else { address.ip() },
                    reply,
                );
                settings.domain.write(reply)
            }
            6 => settings.host_name.write(reply),
            // No safety network number, and no quick connect.
            7 => reply.zeros(6),
            12 => reply.u8(0),
            8 => reply.u8(settings.multicast_ttl),
            // The default allocation, of 32 groups.
            9 => reply.u16(0).u16(32).u32(address.ip().multicast_group().to_bits()),
            10 => reply.u8((settings.detects_conflicts && !self.is_hosted()).into()),
            11 => reply.bytes(&address.last_conflict),
            _ => reply.u16(settings.inactivity_time),
        };
    }

    /// Reads the attributes `ids` into `new`, and checks them together.
    pub(super) fn set_tcp_ip(
        &self,
        ids: &[u16],
        data: &mut Reader<'_>,
        new: &mut Settings,
    ) -> Result<(), Status> {
        Status::NOT_SETTABLE
            .unless(!self.is_hosted() || !ids.iter().any(|id| matches!(id, 5 | 10)))?;
        let (mut method, mut detects) = (new.method as u32, new.detects_conflicts.into());
        for id in ids {
            match id {
                3 => method = data.u32()?,
                5 => (new.ip, new.domain) = (read_ip(data)?, Name::read(data)?),
                6 => new.host_name = Name::read(data)?,
                8 => new.multicast_ttl = data.u8()?,
                10 => detects = data.u8()?,
                _ => new.inactivity_time = data.u16()?,
            }
        }
        data.end()?;
        (new.method, new.detects_conflicts) = (Method::new(method)?, detects == 1);
        Status::BAD_VALUE
            .unless(detects <= 1 && new.multicast_ttl > 0 && new.inactivity_time <= 3600)?;
        Status::BAD_VALUE.unless(new.method == Method::Stored || !self.is_hosted())?;
        match (ids.contains(&5), self.settings.method, new.method) {
            (true, _, _) if self.has_io => Err(Status::DEVICE_STATE),
            (true, _, Method::Stored) => Status::BAD_VALUE.unless(new.ip.is_usable()),
            (true, _, _) => {
                // Set_Attributes_All has to give an address even where it turns BOOTP on.
                new.ip = self.settings.ip;
                Status::OBJECT_STATE.unless(ids.len() > 1)
            }
            // Turning BOOTP or DHCP off keeps the address that it gave, as commissioning tools expect.
            (false, Method::Bootp | Method::Dhcp, Method::Stored) => {
                new.ip = self.address.ip();
                Ok(())
            }
            _ => Ok(()),
        }
    }

    pub(super) fn clear_last_conflict(&mut self, data: &mut Reader<'_>) -> Result<(), Stop> {
        Status::BAD_VALUE.unless(data.last()? == [0; CONFLICT_BYTES])?;
        self.address.last_conflict = [0; _];
        Ok(())
    }
}
