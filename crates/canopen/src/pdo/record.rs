//! A PDO's communication and mapping records (CiA 301, 7.5.2.35 to 7.5.2.38).

use crate::address::{Address, RPDO, TPDO};
use crate::cob_id::{CAN_ID, INVALID};
use crate::object::Cell;
use crate::part::Part;
use crate::profile::as_bytes;

/// The objects in each PDO.
pub(crate) const MAPPED: usize = crate::profile::plan::RUNS;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Record {
    pub(crate) cob_id: u32,
    pub(crate) transmission: u8,
    /// In 100 µs.
    pub(crate) inhibit_time: u16,
    /// In ms. For an RPDO it is the deadline.
    pub(crate) event_time: u16,
    pub(crate) sync_start: u8,
    pub(crate) count: u8,
    pub(crate) entries: [u32; MAPPED],
}

impl Record {
    pub(crate) const BLANK: Self = Self {
        cob_id: 0,
        transmission: 0,
        inhibit_time: 0,
        event_time: 0,
        sync_start: 0,
        count: 0,
        entries: [0; _],
    };

    /// Its mapping, with each word of digital points as the first of its bytes.
    pub(crate) fn mapped_bytes<P: Part>(&self) -> impl Iterator<Item = (Address, u32)> {
        self.mapping().map(|(at, bits)| (as_bytes::<P>(at), bits))
    }

    pub(crate) fn is_valid(&self) -> bool {
        self.cob_id & INVALID == 0
    }

    /// The identifier, while the PDO is valid and carries something.
    pub(crate) fn id(&self) -> Option<u16> {
        (self.is_valid() && self.count > 0).then_some((self.cob_id & CAN_ID) as u16)
    }

    pub(crate) fn has_id(&self, id: u16) -> bool {
        self.cob_id & (INVALID | CAN_ID) == id.into()
    }

    pub(crate) fn listens_to(&self, id: u16) -> bool {
        self.has_id(id) && self.count > 0
    }

    /// Each mapped object, and how many of its bits are.
    pub(crate) fn mapping(&self) -> impl Iterator<Item = (Address, u32)> {
        self.entries.iter().take(self.count.into()).map(|entry| split_entry(*entry))
    }

    /// The length of its data.
    pub(crate) fn bits(&self) -> u32 {
        self.mapping().map(|(_, bits)| bits).sum()
    }

    pub(crate) fn cell(&mut self, address: Address) -> Option<Cell<'_>> {
        Some(match (address.object(), address.sub) {
            (RPDO | TPDO, 1) => Cell::U32(&mut self.cob_id),
            (RPDO | TPDO, 2) => Cell::U8(&mut self.transmission),
            (RPDO | TPDO, 3) => Cell::U16(&mut self.inhibit_time),
            (RPDO | TPDO, 5) => Cell::U16(&mut self.event_time),
            (TPDO, 6) => Cell::U8(&mut self.sync_start),
            (RPDO | TPDO, _) => return None,
            (_, 0) => Cell::U8(&mut self.count),
            _ => Cell::U32(self.entries.get_mut(address.element())?),
        })
    }
}

pub(crate) fn split_entry(entry: u32) -> (Address, u32) {
    (Address { index: (entry >> 16) as u16, sub: (entry >> 8) as u8 }, entry & 0xFF)
}
