//! The object dictionary: which entries a node has, and what reading and writing them does.

mod communication;
mod defaults;
mod error_values;
mod mapping;
pub(crate) mod table;
mod vendor;

use fnbus_core::image::{Kind, copy_bytes};
use fnbus_core::{Decimal, Instant, Station, Ticket};

use self::table::{Access, Body, Count, Entry, OBJECTS, Object, Type};
use crate::abort::Abort;
use crate::device::{Device, TRIGGERS};
use crate::parameters::{CONSUMERS, MAPPED, MASKED_BYTES, PDOS};

/// The longest value: a write of a module's whole memory, with offset and length.
pub(crate) const MAX_VALUE: usize = 3 + fnbus_core::MAX_MEMORY_BYTES;

/// The most characters of a name.
const MAX_TEXT: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Address {
    pub(crate) index: u16,
    pub(crate) sub: u8,
}

impl Address {
    /// The index under which the table lists it: for a PDO's record, that of the first PDO.
    #[inline]
    pub(crate) fn object(self) -> u16 {
        if is_pdo_record(self.index) { self.index & !(PDOS as u16 - 1) } else { self.index }
    }

    /// The most that a master may write, where that is less than the type holds, in any rack.
    fn high_limit(self) -> Option<u32> {
        Some(match (self.object(), self.sub) {
            (0x1016, 1..) => 0x00FF_FFFF,
            (0x1019, _) | (0x1800, 6) => 240,
            (0x1029, 1) => 2,
            (0x1600 | 0x1A00, 0) => MAPPED as u32,
            (0x4500, 2) | (0x6005 | 0x6423, _) => 1,
            (0x6421, 1..) => TRIGGERS.into(),
            _ => return None,
        })
    }

    fn takes(self, value: u32) -> bool {
        self.high_limit().is_none_or(|limit| value <= limit)
    }

    /// The position in an array. That of sub-index 0 is past the end of any.
    #[inline]
    pub(crate) fn element(self) -> usize {
        usize::from(self.sub).wrapping_sub(1)
    }
}

pub(crate) fn is_pdo_record(index: u16) -> bool {
    (0x1400..0x1C00).contains(&index)
}

impl Object {
    /// The indices that it stands for.
    pub(crate) fn indices(&self) -> core::ops::Range<u16> {
        self.index..self.index + if is_pdo_record(self.index) { PDOS as u16 } else { 1 }
    }
}

/// How far an access has come that has to wait, for a module or for the store.
#[derive(Debug)]
pub(crate) struct Job {
    pub(crate) ticket: Ticket,
    /// It has had its effect, which must not be repeated.
    pub(crate) done: bool,
}

impl Job {
    pub(crate) const NEW: Self = Self { ticket: Ticket::NEW, done: false };
}

impl Device {
    fn count(&self, count: Count) -> u8 {
        match count {
            Count::Always(count) => count,
            Count::OnNa9161 => self.config.na_9161.into(),
            Count::WithHardwareVersion => (!self.config.hardware_version.is_empty()).into(),
            Count::Consumers => {
                if self.config.na_9161 {
                    1
                } else {
                    CONSUMERS as u8
                }
            }
            Count::Slots => self.slots,
            Count::Inputs(kind) => self.inputs.view.count(kind),
            Count::Outputs(kind) => self.outputs.count(kind),
            Count::InputMasks => self.inputs.view.count(Kind::Digital).min(MASKED_BYTES as u8),
            Count::OutputMasks => self.outputs.count(Kind::Digital).min(MASKED_BYTES as u8),
            Count::AnalogBanks => self.inputs.view.count(Kind::Analog).div_ceil(32),
        }
    }

    /// The highest sub-index of `object`, if this node has it.
    pub(crate) fn highest_sub(&self, object: &Object) -> Option<u8> {
        match (self.count(object.count), object.body) {
            (0, _) => None,
            (_, Body::Var(_)) => Some(0),
            (_, Body::Record(fields)) => Some(fields.len() as u8),
            (count, _) => Some(count),
        }
    }

    pub(crate) fn entry(&self, address: Address) -> Result<Entry, Abort> {
        self.look_up(address).map(|(entry, _)| entry)
    }

    /// The entry, and its value if it is a sub-index 0 that the table alone gives.
    fn look_up(&self, address: Address) -> Result<(Entry, Option<u8>), Abort> {
        let found = OBJECTS.binary_search_by_key(&address.object(), |object| object.index);
        let object =
            found.ok().and_then(|position| OBJECTS.get(position)).ok_or(Abort::NoObject)?;
        let highest = self.highest_sub(object).ok_or(Abort::NoObject)?;
        Abort::NoSubIndex.unless(address.sub <= highest)?;
        Ok(match (object.body, usize::from(address.sub).checked_sub(1)) {
            (Body::List(_), None) => (Entry(Type::U8, Access::ReadWrite), None),
            (Body::Array(_) | Body::Record(_), None) => {
                (Entry(Type::U8, Access::Fixed), Some(highest))
            }
            (Body::Record(fields), Some(field)) => {
                (fields.get(field).copied().flatten().ok_or(Abort::NoSubIndex)?, None)
            }
            (Body::Var(entry) | Body::Array(entry) | Body::List(entry), _) => (entry, None),
        })
    }

    /// Reads an entry into `value`, and returns its length. `window` is bytes 4 to 6 of the request.
    pub(crate) fn read(
        &mut self,
        station: &mut Station,
        job: &mut Job,
        address: Address,
        window: [u8; 3],
        value: &mut [u8],
    ) -> nb::Result<usize, Abort> {
        let (Entry(kind, access), highest) = self.look_up(address)?;
        Abort::WriteOnly.unless(access != Access::WriteOnly)?;
        if let Some(len) = kind.bytes() {
            let number = highest.map_or_else(
                || self.read_number(station, address, access),
                |highest| Ok(highest.into()),
            )?;
            return Ok(copy_bytes(&number.to_le_bytes(), value).min(len));
        }
        let identity = station.profile().identity;
        let len = match address.index {
            0x1008 => copy_bytes(identity.product_name.as_bytes(), value),
            0x1009 => copy_bytes(self.config.hardware_version.as_bytes(), value),
            0x100A => copy_bytes(Decimal::from(identity.revision).as_bytes(), value),
            _ => return self.read_slot(station, job, address, window, value),
        };
        Ok(len.min(MAX_TEXT))
    }

    fn read_number(
        &mut self,
        station: &Station,
        address: Address,
        access: Access,
    ) -> Result<u32, Abort> {
        if let Some(cell) = self.parameters.cell(address) {
            return Ok(cell.get());
        }
        match (access, address.index) {
            (Access::Input, _) => Ok(self.inputs.read(address)),
            (Access::Output, _) => Ok(self.read_output(station, address)),
            (_, ..0x2000) => self.read_communication(station, address),
            (_, 0x2000..0x6000) => self.read_vendor(station, address),
            (_, 0x6422) => Ok(self.inputs.take_sources(address.sub)),
            _ => Ok(self.read_error_value(station, address)),
        }
    }

    /// The lowest and the highest value that a write to `address` may have, unless any will do.
    pub(crate) fn limits(&self, station: &Station, address: Address) -> Option<(i32, i32)> {
        match (address.index, address.sub) {
            (0x6443 | 0x6444, 1..) => self.error_value_limits(station, address),
            _ => address.high_limit().map(|limit| (0, limit as i32)),
        }
    }

    /// The least and the most bytes that a write to `address` may have.
    pub(crate) fn write_lengths(
        &self,
        station: &Station,
        address: Address,
    ) -> Result<(usize, usize), Abort> {
        let Entry(kind, access) = self.entry(address)?;
        Abort::ReadOnly.unless(!matches!(access, Access::Fixed | Access::Live | Access::Input))?;
        match kind.bytes() {
            // The manual's own example writes the inactive list with two bytes (A.4.3).
            Some(len) if (address.index, address.sub) == (0x4500, 3) => Ok((2, len)),
            Some(len) => Ok((len, len)),
            None => vendor::slot_write_lengths(station, address),
        }
    }

    pub(crate) fn write(
        &mut self,
        now: Instant,
        station: &mut Station,
        job: &mut Job,
        address: Address,
        value: &[u8],
    ) -> nb::Result<(), Abort> {
        let (least, most) = self.write_lengths(station, address)?;
        Abort::check_length(value.len(), least, most)?;
        let Entry(kind, access) = self.entry(address)?;
        if kind.bytes().is_none() {
            return self.write_slot(station, job, address, value);
        }
        let mut number = [0; 4];
        copy_bytes(value, &mut number);
        let number = u32::from_le_bytes(number);
        match (access, address.index) {
            (Access::Output, _) => self.write_output(station, address, number)?,
            (_, 0x1003) => {
                Abort::BadValue.unless(number == 0).map(|()| self.emcy.forget_history())?
            }
            (_, 0x1010 | 0x1011) => return self.command_storage(station, job, address, number),
            (_, 0x2000..0x6000) => self.write_vendor(station, address, number)?,
            (_, 0x6206 | 0x6207 | 0x6443 | 0x6444) => {
                self.write_error_value(station, address, number)?
            }
            _ => self.write_parameter(now, station, address, number)?,
        }
        Ok(())
    }
}
