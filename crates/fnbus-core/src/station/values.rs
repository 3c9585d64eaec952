//! What the vendor's values hold, who may change them, and their stored records.

use fnbus_image::copy_bytes;

use super::{Part, Station};
use crate::capacity::VALUE_BYTES;
use crate::event::Event;
use crate::settings::{HEADER_BYTES, Tag};
use crate::value::{Data, MAX_BYTES, Type, Value};
use crate::{Master, Refusal};

/// The owner of their records. Each has a byte for the type, and then the data.
pub(super) const OWNER: u8 = 1;
/// The types by that byte, but for text and bytes, which come next.
const NUMBERS: [Type; 6] = [Type::U8, Type::I8, Type::U16, Type::I16, Type::U32, Type::I32];

/// In the byte before each value, beside its length: firmware has yet to learn of it.
const WRITTEN: u8 = 0x80;

/// Hands each value of a write, and its new bytes, to the function that it is given.
type Writes<'a> = dyn FnMut(&mut dyn FnMut(&Value, &[u8])) + 'a;

/// The bytes of `list` at its defaults.
pub(super) const fn defaults(mut list: &[Value]) -> [u8; VALUE_BYTES] {
    let mut all = [0; VALUE_BYTES];
    let mut room: &mut [u8] = &mut all;
    while let [value, later @ ..] = list {
        let Some(([header, place @ ..], rest)) = room.split_at_mut_checked(1 + value.kind.bytes())
        else {
            break;
        };
        let (mut bytes, mut place) = (value.default().bytes(), place);
        *header = WRITTEN | bytes.len() as u8;
        while let ([byte, more @ ..], [cell, cells @ ..]) = (bytes, place) {
            (*cell, bytes, place) = (*byte, more, cells);
        }
        (room, list) = (rest, later);
    }
    all
}

fn type_code(kind: Type) -> u8 {
    let other = NUMBERS.len() + usize::from(matches!(kind, Type::Bytes(_)));
    NUMBERS.iter().position(|number| *number == kind).unwrap_or(other) as u8
}

fn tag(value: &Value) -> Option<Tag> {
    value.key.map(|key| [OWNER, key])
}

impl Station {
    /// The declarations of the vendor's values.
    #[inline(always)]
    pub fn value_list(&self) -> &'static [Value] {
        self.parts.values.first().map_or(&[], |values| values.0)
    }

    /// Each of them, with what it holds.
    pub fn values(&self) -> impl Iterator<Item = (&'static Value, Data<'_>)> {
        self.places().map(|(value, at)| (value, self.data_at(value, at)))
    }

    /// What `value` holds. [`Refusal::NotSupported`] means that the station was not given it.
    pub fn value(&self, value: &Value) -> Result<Data<'_>, Refusal> {
        self.place(value).map(|(value, at)| self.data_at(value, at))
    }

    /// Whether a master has written `value` since the last call. The start, and a reset that sets
    /// it back, count as writes, so that firmware can apply a value in one place.
    pub fn take_written(&mut self, value: &Value) -> bool {
        let header = self.place(value).ok().and_then(|(_, at)| self.values.get_mut(at));
        header.is_some_and(|header| core::mem::replace(header, *header & !WRITTEN) & WRITTEN != 0)
    }

    /// Firmware's own change of a number, within its limits.
    pub fn set_number(&mut self, value: &Value, number: i64) -> Result<(), Refusal> {
        let (value, bytes) = (self.place(value)?.0, number.to_le_bytes());
        let bytes = bytes.get(..value.kind.bytes());
        let is_good = value.limits.is_some() && value.allows(number);
        self.set_value(value, bytes.filter(|_| is_good).ok_or(Refusal::BadValue)?)
    }

    /// Firmware's own change of any value.
    pub fn set_value(&mut self, value: &Value, bytes: &[u8]) -> Result<(), Refusal> {
        let (value, at) = self.place(value)?;
        value.takes(bytes).then_some(()).ok_or(Refusal::BadValue)?;
        self.store_value(value, bytes)?;
        self.put(value, at, bytes, 0);
        Ok(())
    }

    /// A master's write.
    pub fn write_value(
        &mut self,
        master: Master,
        value: &Value,
        bytes: &[u8],
    ) -> Result<(), Refusal> {
        self.write_values(master, &mut |write| write(value, bytes))
    }

    /// A master's write of several, of which all are taken or none. `writes` is called twice, and
    /// must give the same each time.
    pub fn write_values(&mut self, master: Master, writes: &mut Writes<'_>) -> Result<(), Refusal> {
        let mut growth = Ok(0);
        writes(&mut |value, bytes| {
            growth = growth.and_then(|sum| Ok(sum + self.check_write(master, value, bytes)?));
        });
        if growth? > self.settings.free_bytes() {
            return Err(Refusal::NoRoom);
        }
        writes(&mut |value, bytes| {
            if let Ok((value, at)) = self.place(value)
                && self.store_value(value, bytes).is_ok()
                && self.put(value, at, bytes, WRITTEN)
            {
                self.tell(Event::ValueChanged { master, name: value.name });
            }
        });
        Ok(())
    }

    /// Drops what is stored of the values that masters write, so that the next reset brings their
    /// defaults.
    #[doc(hidden)]
    pub fn forget_values(&mut self, master: Master) -> Result<(), Refusal> {
        self.permit(master)?;
        for tag in self.value_list().iter().filter(|value| value.is_writable).filter_map(tag) {
            self.settings.remove(tag);
        }
        Ok(())
    }

    /// Returns by how much the settings would grow.
    fn check_write(&self, master: Master, value: &Value, bytes: &[u8]) -> Result<usize, Refusal> {
        let (value, _) = self.place(value)?;
        value.is_writable.then_some(()).ok_or(Refusal::ReadOnly)?;
        value.takes(bytes).then_some(()).ok_or(Refusal::BadValue)?;
        self.permit(master)?;
        value.check.map_or(Ok(()), |check| check(self, Data::new(value.kind, bytes)))?;
        Ok(tag(value).map_or(0, |tag| {
            let old = self.settings.get(tag).map_or(0, |old| HEADER_BYTES + old.len());
            (HEADER_BYTES + 1 + bytes.len()).saturating_sub(old)
        }))
    }

    fn store_value(&mut self, value: &Value, bytes: &[u8]) -> Result<(), Refusal> {
        let Some(tag) = tag(value) else { return Ok(()) };
        self.settings.build(tag, &mut |append| {
            append(&[type_code(value.kind)]);
            append(bytes);
        })
    }

    /// Returns whether that has changed it.
    fn put(&mut self, value: &Value, at: usize, bytes: &[u8], flag: u8) -> bool {
        let is_new = self.data_at(value, at).bytes() != bytes;
        if let Some([header, place @ ..]) = self.values.get_mut(at..) {
            *header = *header & WRITTEN | flag | copy_bytes(bytes, place) as u8;
        }
        if is_new && value.is_mappable() {
            self.announce();
            // As an input, it goes out with the next scan. So there has to be one.
            if self.timing.backplane_due.is_none() {
                self.round.want();
            }
        }
        is_new
    }

    /// After a reset, each takes what is stored, or else its default.
    pub(super) fn load_values(&mut self) {
        for (value, at) in self.places() {
            let (mut buffer, record) =
                ([0; MAX_BYTES], tag(value).and_then(|it| self.settings.get(it)));
            match record.map(|record| read_record(value, record, &mut buffer)) {
                Some(Some(bytes)) => _ = self.put(value, at, bytes, WRITTEN),
                None if !value.is_writable => {}
                unfit => {
                    if unfit.is_some() {
                        self.tell(Event::StoredUnfit { name: value.name });
                    }
                    self.put(value, at, value.default().bytes(), WRITTEN);
                }
            }
        }
    }

    /// No master may change a read-only value, and so neither may its factory reset.
    pub(super) fn store_read_only_values(&mut self) {
        for (value, at) in self.places().filter(|(value, _)| !value.is_writable) {
            let mut buffer = [0; MAX_BYTES];
            let len = copy_bytes(self.data_at(value, at).bytes(), &mut buffer);
            if let Some(bytes) = buffer.get(..len).filter(|it| *it != value.default().bytes()) {
                // Its record has just gone, so there is room.
                _ = self.store_value(value, bytes);
            }
        }
    }

    pub(super) fn values_lack_settings(&self) -> bool {
        self.value_list().iter().any(|value| value.key.is_some()) && !self.has(Part::Settings)
    }

    fn places(&self) -> impl Iterator<Item = (&'static Value, usize)> + use<> {
        self.value_list().iter().scan(0, |next, value| {
            Some((value, core::mem::replace(next, *next + 1 + value.kind.bytes())))
        })
    }

    fn place(&self, wanted: &Value) -> Result<(&'static Value, usize), Refusal> {
        self.places().find(|(value, _)| value.name == wanted.name).ok_or(Refusal::NotSupported)
    }

    fn data_at(&self, value: &Value, at: usize) -> Data<'_> {
        let place = self.values.get(at..).and_then(<[u8]>::split_first);
        let bytes = place.and_then(|(header, rest)| rest.get(..usize::from(header & !WRITTEN)));
        Data::new(value.kind, bytes.unwrap_or(&[]))
    }
}

/// The bytes that `record` gives `value`, if it fits. A number may have been of another type.
fn read_record<'a>(value: &Value, record: &[u8], buffer: &'a mut [u8]) -> Option<&'a [u8]> {
    let (code, stored) = record.split_first()?;
    let len = match (NUMBERS.get(usize::from(*code)), value.limits) {
        (Some(kind), Some(_)) if kind.holds(stored) => {
            let number = Some(Data::new(*kind, stored).number()).filter(|it| value.allows(*it))?;
            copy_bytes(&number.to_le_bytes(), buffer).min(value.kind.bytes())
        }
        _ if *code == type_code(value.kind) && value.takes(stored) => copy_bytes(stored, buffer),
        _ => return None,
    };
    buffer.get(..len)
}
