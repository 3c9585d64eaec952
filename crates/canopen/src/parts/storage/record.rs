//! The stored form of parameters (`docs/settings.md`). Only what differs from its default is stored,
//! so that the rest follows the rack and the node ID.

use core::ops::Range;

use fnbus_core::Station;
use fnbus_core::image::copy_bytes;

use crate::address::{Address, RPDO_MAPPING, TPDO_MAPPING};
use crate::cob_id::CAN_ID;
use crate::device::Device;
use crate::dictionary::defaults::{default, default_id};
use crate::dictionary::entries::entry;
use crate::dictionary::parameters::{self, cell, each_object, put};
use crate::part::Part;

/// In a stored COB-ID, in the place of an identifier that is the predefined one.
const PREDEFINED: u32 = 1 << 28;

/// The parameters of one record.
pub(crate) struct Group {
    pub(super) record: u8,
    indices: Range<u16>,
    /// They name data by its place in the rack, and would move the wrong outputs in another.
    for_one_rack: bool,
}

pub(super) const SERVICES: Group =
    Group { record: 2, indices: 0x1000..0x1400, for_one_rack: false };
pub(super) const PDOS: Group = Group { record: 3, indices: 0x1400..0x2000, for_one_rack: true };
pub(super) const APPLICATION: Group =
    Group { record: 4, indices: parameters::APPLICATION, for_one_rack: true };

impl Group {
    /// Gives the parameters their stored values. Returns whether all of those have their place in
    /// the node: a record can be for this rack and yet not fit, if a module's description or the
    /// firmware's parts have changed. Without `apply` it only finds that out.
    pub(super) fn load<P: Part>(
        &self,
        device: &mut Device<P>,
        station: &Station,
        apply: bool,
    ) -> bool {
        let record = station.settings().record(device.rack.config.bus, self.record);
        let Some((rack, runs @ [_, ..])) = record.and_then(<[u8]>::split_first_chunk) else {
            return true;
        };
        let mut fits = true;
        *rack == self.rack(station)
            && decode(runs, &mut |address, value| {
                let value = match default_id(&device.rack, device.node_id, address) {
                    Some(id) if value & PREDEFINED != 0 => value & !PREDEFINED | id,
                    _ => value,
                };
                if entry::<P>(&device.rack, address).is_err() {
                    fits = false;
                } else if apply {
                    put(device, address, value);
                }
            })
            .is_some()
            && fits
    }

    /// Hands over the record: the `rack`, and runs of neighbouring sub-indices.
    pub(super) fn encode<P: Part>(
        &self,
        device: &mut Device<P>,
        rack: [u8; 4],
        append: &mut dyn FnMut(&[u8]),
    ) {
        append(&rack);
        each_object(device, self.indices.clone(), &mut |device, index, highest| {
            let subs = |first: u8| first..highest.saturating_add(1);
            let mut form =
                |sub, even_default| stored_form(device, Address { index, sub }, even_default);
            // A mapping goes whole, since half of it would not fit the defaults of another data mode.
            let is_mapping =
                matches!(Address { index, sub: 0 }.object(), RPDO_MAPPING | TPDO_MAPPING);
            let whole = is_mapping && subs(0).any(|sub| form(sub, false).is_some());
            let mut wanted = |sub| form(sub, whole);
            let mut left = 0;
            for sub in subs(0) {
                let Some((value, width)) = wanted(sub) else { continue };
                if left == 0 {
                    left = subs(sub)
                        .take_while(|next| wanted(*next).is_some_and(|form| form.1 == width))
                        .count();
                    let [low, high] = index.to_le_bytes();
                    append(&[low, high, sub, left as u8, width]);
                }
                append(value.to_le_bytes().get(..width.into()).unwrap_or(&[]));
                left = left.saturating_sub(1);
            }
        });
    }

    /// Changes with all that renumbers the sub-indices: the modules, the inactive list and the mode.
    pub(super) fn rack(&self, station: &Station) -> [u8; 4] {
        let arrangement = station.arrangement();
        let mode = if arrangement.canopen_compressed { u32::MAX } else { 0 };
        let key = station.fingerprint().map(|rack| rack ^ arrangement.inactive.bits() ^ mode);
        key.filter(|_| self.for_one_rack).unwrap_or(0).to_le_bytes()
    }
}

/// The stored form of a parameter and its width, if it is one and is not at its default.
fn stored_form<P: Part>(
    device: &mut Device<P>,
    address: Address,
    even_default: bool,
) -> Option<(u32, u8)> {
    let (value, rack) = (cell(device, address)?.get(), &device.rack);
    // Most are, and this spares them the search for their entry.
    (even_default || value != default::<P>(rack, device.node_id, address)).then_some(())?;
    let predefined = default_id(rack, device.node_id, address) == Some(value & CAN_ID);
    let width = entry::<P>(rack, address).ok()?.0.bytes()? as u8;
    Some((if predefined { value & !CAN_ID | PREDEFINED } else { value }, width))
}

/// Hands over each parameter in `runs`. Returns `None` if the last run is cut short.
fn decode(mut runs: &[u8], visit: &mut dyn FnMut(Address, u32)) -> Option<()> {
    while !runs.is_empty() {
        let (&[low, high, first, count, width], rest) = runs.split_first_chunk()?;
        runs = rest;
        for sub in (first..=u8::MAX).take(count.into()) {
            let (bytes, rest) = runs.split_at_checked(width.into())?;
            let mut value = [0; 4];
            copy_bytes(bytes, &mut value);
            runs = rest;
            visit(
                Address { index: u16::from_le_bytes([low, high]), sub },
                u32::from_le_bytes(value),
            );
        }
    }
    Some(())
}
