//! The values that a master sets and 0x1010 stores. Their defaults are in `dictionary::defaults`.

use fnbus_core::MAX_IMAGE_BYTES;

use crate::dictionary::Address;

/// PDOs in each direction, and objects in each PDO.
pub(crate) const PDOS: usize = 8;
pub(crate) const MAPPED: usize = 8;

pub(crate) const CONSUMERS: usize = 4;

/// The digital bytes that have masks: 32 modules of 16 points.
pub(crate) const MASKED_BYTES: usize = 64;

pub(crate) const ANALOG_CHANNELS: usize = MAX_IMAGE_BYTES / 2;

/// The parts of a COB-ID.
pub(crate) const INVALID: u32 = 1 << 31;
pub(crate) const NO_RTR: u32 = 1 << 30;
pub(crate) const CAN_ID: u32 = 0x7FF;

/// A PDO's communication and mapping records.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pdo {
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

impl Pdo {
    const BLANK: Self = Self {
        cob_id: 0,
        transmission: 0,
        inhibit_time: 0,
        event_time: 0,
        sync_start: 0,
        count: 0,
        entries: [0; _],
    };

    #[inline]
    pub(crate) fn is_valid(&self) -> bool {
        self.cob_id & INVALID == 0
    }

    /// The identifier, while the PDO is valid and carries something.
    #[inline]
    pub(crate) fn id(&self) -> Option<u16> {
        (self.is_valid() && self.count > 0).then_some((self.cob_id & CAN_ID) as u16)
    }

    #[inline]
    pub(crate) fn listens_to(&self, id: u16) -> bool {
        self.cob_id & (INVALID | CAN_ID) == id.into() && self.count > 0
    }

    /// Each mapped object, and how many of its bits are.
    #[inline]
    pub(crate) fn mapping(&self) -> impl Iterator<Item = (Address, u32)> {
        self.entries.iter().take(self.count.into()).map(|entry| split_entry(*entry))
    }

    /// The length of its data.
    #[inline]
    pub(crate) fn bits(&self) -> u32 {
        self.mapping().map(|(_, bits)| bits).sum()
    }
}

#[inline]
pub(crate) fn split_entry(entry: u32) -> (Address, u32) {
    (Address { index: (entry >> 16) as u16, sub: (entry >> 8) as u8 }, entry & 0xFF)
}

#[derive(Debug)]
pub(crate) struct Parameters {
    pub(crate) sync_id: u32,
    /// In µs.
    pub(crate) sync_period: u32,
    pub(crate) sync_window: u32,
    pub(crate) sync_overflow: u8,
    /// In ms.
    pub(crate) guard_time: u16,
    pub(crate) life_time_factor: u8,
    pub(crate) guarding_id: u32,
    pub(crate) emcy_id: u32,
    /// In 100 µs.
    pub(crate) emcy_inhibit_time: u16,
    pub(crate) consumers: [u32; CONSUMERS],
    /// In ms.
    pub(crate) heartbeat_time: u16,
    pub(crate) error_behaviour: u8,
    pub(crate) rpdos: [Pdo; PDOS],
    pub(crate) tpdos: [Pdo; PDOS],

    pub(crate) input_polarity: [u8; MASKED_BYTES],
    pub(crate) digital_events: u8,
    pub(crate) any_edge: [u8; MASKED_BYTES],
    pub(crate) rising_edge: [u8; MASKED_BYTES],
    pub(crate) falling_edge: [u8; MASKED_BYTES],
    pub(crate) output_polarity: [u8; MASKED_BYTES],
    pub(crate) output_filter: [u8; MASKED_BYTES],
    pub(crate) analog_events: u8,
    pub(crate) triggers: [u8; ANALOG_CHANNELS],
    pub(crate) upper_limits: [u32; ANALOG_CHANNELS],
    pub(crate) lower_limits: [u32; ANALOG_CHANNELS],
    pub(crate) deltas: [u32; ANALOG_CHANNELS],
}

/// One parameter, of whichever size.
pub(crate) enum Cell<'a> {
    U8(&'a mut u8),
    U16(&'a mut u16),
    U32(&'a mut u32),
}

impl Cell<'_> {
    pub(crate) fn get(&self) -> u32 {
        match self {
            Self::U8(value) => (**value).into(),
            Self::U16(value) => (**value).into(),
            Self::U32(value) => **value,
        }
    }

    pub(crate) fn set(self, new: u32) {
        match self {
            Self::U8(value) => *value = new as u8,
            Self::U16(value) => *value = new as u16,
            Self::U32(value) => *value = new,
        }
    }
}

impl Parameters {
    pub(crate) const BLANK: Self = Self {
        sync_id: 0,
        sync_period: 0,
        sync_window: 0,
        sync_overflow: 0,
        guard_time: 0,
        life_time_factor: 0,
        guarding_id: 0,
        emcy_id: 0,
        emcy_inhibit_time: 0,
        consumers: [0; _],
        heartbeat_time: 0,
        error_behaviour: 0,
        rpdos: [Pdo::BLANK; _],
        tpdos: [Pdo::BLANK; _],
        input_polarity: [0; _],
        digital_events: 0,
        any_edge: [0; _],
        rising_edge: [0; _],
        falling_edge: [0; _],
        output_polarity: [0; _],
        output_filter: [0; _],
        analog_events: 0,
        triggers: [0; _],
        upper_limits: [0; _],
        lower_limits: [0; _],
        deltas: [0; _],
    };

    /// The PDO that `index`, from 0x1400 to 0x1A07, is a record of.
    pub(crate) fn pdo(&mut self, index: u16) -> &mut Pdo {
        let pdos = if index < 0x1800 { &mut self.rpdos } else { &mut self.tpdos };
        &mut pdos[usize::from(index) % PDOS]
    }

    /// The parameter at `address`, if that is one.
    pub(crate) fn cell(&mut self, address: Address) -> Option<Cell<'_>> {
        use Cell::{U8, U16, U32};
        let element = address.element();
        Some(match (address.object(), address.sub) {
            (0x1005, _) => U32(&mut self.sync_id),
            (0x1006, _) => U32(&mut self.sync_period),
            (0x1007, _) => U32(&mut self.sync_window),
            (0x100C, _) => U16(&mut self.guard_time),
            (0x100D, _) => U8(&mut self.life_time_factor),
            (0x100E, _) => U32(&mut self.guarding_id),
            (0x1014, _) => U32(&mut self.emcy_id),
            (0x1015, _) => U16(&mut self.emcy_inhibit_time),
            (0x1016, _) => U32(self.consumers.get_mut(element)?),
            (0x1017, _) => U16(&mut self.heartbeat_time),
            (0x1019, _) => U8(&mut self.sync_overflow),
            (0x1029, 1) => U8(&mut self.error_behaviour),
            (0x1400 | 0x1800, 1) => U32(&mut self.pdo(address.index).cob_id),
            (0x1400 | 0x1800, 2) => U8(&mut self.pdo(address.index).transmission),
            (0x1400 | 0x1800, 3) => U16(&mut self.pdo(address.index).inhibit_time),
            (0x1400 | 0x1800, 5) => U16(&mut self.pdo(address.index).event_time),
            (0x1800, 6) => U8(&mut self.pdo(address.index).sync_start),
            (0x1600 | 0x1A00, 0) => U8(&mut self.pdo(address.index).count),
            (0x1600 | 0x1A00, _) => U32(self.pdo(address.index).entries.get_mut(element)?),
            (0x6002, _) => U8(self.input_polarity.get_mut(element)?),
            (0x6005, _) => U8(&mut self.digital_events),
            (0x6006, _) => U8(self.any_edge.get_mut(element)?),
            (0x6007, _) => U8(self.rising_edge.get_mut(element)?),
            (0x6008, _) => U8(self.falling_edge.get_mut(element)?),
            (0x6202, _) => U8(self.output_polarity.get_mut(element)?),
            (0x6208, _) => U8(self.output_filter.get_mut(element)?),
            (0x6421, _) => U8(self.triggers.get_mut(element)?),
            (0x6423, _) => U8(&mut self.analog_events),
            (0x6424, _) => U32(self.upper_limits.get_mut(element)?),
            (0x6425, _) => U32(self.lower_limits.get_mut(element)?),
            (0x6426, _) => U32(self.deltas.get_mut(element)?),
            _ => return None,
        })
    }
}
