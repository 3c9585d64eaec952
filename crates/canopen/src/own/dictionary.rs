//! The vendor's entries, as SDO and the EDS reach them.

use fnbus_core::capacity::VALUE_BYTES;
use fnbus_core::image::copy_bytes;
use fnbus_core::value::{Data, MAX_BYTES, Type, Value};
use fnbus_core::{Master, Refusal, Station};

use super::{Entry, Objects, is_free, locate};
use crate::abort::Abort;
use crate::address::Address;

/// All of them, each with its value if it is one.
#[derive(Clone, Copy)]
pub(crate) struct Table {
    values: &'static [Value],
    entries: &'static [Entry],
}

pub(crate) type Row = (Entry, Option<&'static Value>);

impl Table {
    #[inline(always)]
    pub(crate) fn of(station: &Station, own: &impl Objects) -> Self {
        Self { values: station.value_list(), entries: own.entries() }
    }

    pub(crate) fn rows(self) -> impl Iterator<Item = Row> + Clone {
        let values = self.values.iter().filter_map(|value| {
            let ((index, sub, _), &Value { name, kind, is_writable, .. }) = (locate(value)?, value);
            Some((Entry { index, sub_index: sub, name, kind, is_writable }, Some(value)))
        });
        values.chain(self.entries.iter().map(|entry| (*entry, None)))
    }

    /// Whether it has the object. In firmware that has none of this, that is a constant.
    #[inline(always)]
    pub(crate) fn has(self, index: u16) -> bool {
        (VALUE_BYTES != 0 || !self.entries.is_empty()) && self.highest_sub(index).is_some()
    }

    pub(crate) fn highest_sub(self, index: u16) -> Option<u8> {
        self.rows()
            .filter(|(entry, _)| entry.index == index)
            .map(|(entry, _)| entry.sub_index)
            .max()
    }

    pub(crate) fn find(self, Address { index, sub }: Address) -> Option<Row> {
        self.rows().find(|(entry, _)| (entry.index, entry.sub_index) == (index, sub))
    }

    /// The values have been checked against each other already.
    #[inline(always)]
    pub(crate) fn clashes(self) -> bool {
        self.entries.iter().any(|&Entry { index, sub_index: sub, kind, .. }| {
            let meets = |(it, _): &Row| {
                it.index == index && (it.sub_index == sub || it.sub_index == 0 || sub == 0)
            };
            !is_free(index, sub)
                || !(1..=MAX_BYTES).contains(&kind.bytes())
                || self.rows().filter(meets).count() > 1
        })
    }

    pub(crate) fn read(
        self,
        own: &mut impl Objects,
        station: &Station,
        address: Address,
        data: &mut [u8],
    ) -> nb::Result<usize, Abort> {
        Ok(match self.find(address) {
            Some((_, Some(value))) => {
                copy_bytes(station.value(value).map_err(Abort::from)?.bytes(), data)
            }
            Some((entry, None)) => {
                let data = data.get_mut(..entry.kind.bytes()).ok_or(Abort::Hardware)?;
                data.fill(0);
                let len = own.read(station, &entry, data)?;
                len.clamp(least_bytes(entry.kind).min(data.len()), data.len())
            }
            None if address.sub == 0 => {
                copy_bytes(self.highest_sub(address.index).as_slice(), data)
            }
            None => return Err(Abort::NoSubIndex.into()),
        })
    }

    /// The least and the most bytes that a write may have.
    pub(crate) fn write_lengths(self, address: Address) -> Result<(usize, usize), Abort> {
        let absent = if address.sub == 0 { Abort::ReadOnly } else { Abort::NoSubIndex };
        let (Entry { kind, is_writable, .. }, _) = self.find(address).ok_or(absent)?;
        Abort::ReadOnly.unless(is_writable).map(|()| (least_bytes(kind), kind.bytes()))
    }

    pub(crate) fn write(
        self,
        own: &mut impl Objects,
        (station, master): (&mut Station, Master),
        address: Address,
        mut data: &[u8],
    ) -> nb::Result<(), Abort> {
        let (entry, value) = self.find(address).ok_or(Abort::NoSubIndex)?;
        // Many masters fill text up.
        while let (Type::Text(_), [text @ .., 0]) = (entry.kind, data) {
            data = text;
        }
        let Some(value) = value else {
            Abort::BadValue.unless(entry.kind.holds(data))?;
            station.permit(master).map_err(Abort::from)?;
            return own.write(station, &entry, data);
        };
        let number = Data::new(value.kind, data).number();
        Ok(station.write_value(master, value, data).map_err(|refusal| {
            match (refusal, value.limits) {
                (Refusal::BadValue, Some((low, _))) if number < low => Abort::TooLow,
                (Refusal::BadValue, Some((_, high))) if number > high => Abort::TooHigh,
                _ => refusal.into(),
            }
        })?)
    }
}

fn least_bytes(kind: Type) -> usize {
    if let Type::Text(_) = kind { 0 } else { kind.bytes() }
}
