//! Objects 0x1010 and 0x1011, and the node's stored records (`docs/settings.md`).
//!
//! Only what differs from its default is stored, so that the rest follows the rack and the node ID.

use core::ops::Range;

use fnbus_can::BitRate;
use fnbus_core::image::copy_bytes;
use fnbus_core::{
    Arrangement, Bus, FaultParameters, MAX_PARAMETER_BYTES, Refusal, SaveState, Settings, SlotSet,
    Station,
};

use crate::abort::Abort;
use crate::config::{RATES, UNCONFIGURED};
use crate::device::Device;
use crate::dictionary::table::OBJECTS;
use crate::dictionary::{Address, Job};
use crate::emcy::Error;
use crate::parameters::{CAN_ID, INVALID};

const NODE_ID_RECORD: u8 = 0;
const BIT_RATE_RECORD: u8 = 1;

/// In a stored COB-ID, in the place of an identifier that is the predefined one.
const PREDEFINED: u32 = 1 << 28;

/// What a record takes beyond its data, and the record in which the station names its rack.
const HEADER_BYTES: usize = 4;
const FINGERPRINT_BYTES: usize = HEADER_BYTES + 4;

/// The parameters of one record.
struct Group {
    record: u8,
    indices: Range<u16>,
    /// They name data by its place in the rack, and would move the wrong outputs in another.
    for_one_rack: bool,
}

const SERVICES: Group = Group { record: 2, indices: 0x1000..0x1400, for_one_rack: false };
const PDOS: Group = Group { record: 3, indices: 0x1400..0x2000, for_one_rack: true };
const APPLICATION: Group = Group { record: 4, indices: 0x6000..0xA000, for_one_rack: true };

pub(crate) fn node_id(settings: &Settings, bus: Bus) -> Option<u8> {
    settings
        .record(bus, NODE_ID_RECORD)?
        .first()
        .copied()
        .filter(|id| matches!(*id, 1..=127 | UNCONFIGURED))
}

pub(crate) fn store_node_id(settings: &mut Settings, bus: Bus, node_id: u8) -> Result<(), Refusal> {
    settings.set_record(bus, NODE_ID_RECORD, &[node_id])
}

/// The inner `None` is "automatic".
pub(crate) fn bit_rate(settings: &Settings, bus: Bus) -> Option<Option<BitRate>> {
    let kbits = u16::from_le_bytes(*settings.record(bus, BIT_RATE_RECORD)?.first_chunk()?);
    Some(RATES.into_iter().find(|rate| rate.kbits() == kbits))
}

pub(crate) fn store_bit_rate(
    settings: &mut Settings,
    bus: Bus,
    rate: Option<BitRate>,
) -> Result<(), Refusal> {
    settings.set_record(bus, BIT_RATE_RECORD, &rate.map_or(0, BitRate::kbits).to_le_bytes())
}

/// Blocks until the settings would survive a power cut.
pub(crate) fn wait_for_save(station: &Station) -> nb::Result<(), Abort> {
    match station.settings().save_state() {
        SaveState::Saved => Ok(()),
        SaveState::Pending => Err(nb::Error::WouldBlock),
        _ => Err(Abort::Hardware.into()),
    }
}

impl Device {
    pub(crate) fn load_application(&mut self, station: &Station) {
        self.load(station, &APPLICATION);
    }

    /// If what is stored does not fit the rack, every PDO is left invalid: the master still means the
    /// data as it once set them up, and the defaults would give them to other terminals.
    pub(crate) fn load_communication(&mut self, station: &Station) {
        self.load(station, &SERVICES);
        self.load(station, &PDOS);
        let mut fits = self.fits(station, &PDOS) && self.fits(station, &APPLICATION);
        let records = || (0x1400..0x1408).chain(0x1800..0x1808);
        for index in records() {
            let pdo = *self.parameters.pdo(index);
            if self.check_mapping(index, &pdo).is_err() {
                (self.parameters.pdo(index).count, fits) = (0, false);
            }
        }
        self.pdos_withheld = !fits;
        if !fits {
            records().for_each(|index| self.parameters.pdo(index).cob_id |= INVALID);
            self.emcy.raise(Error::Misfit, 0);
        }
    }

    /// Gives `group` its stored values, and its defaults where there are none.
    fn load(&mut self, station: &Station, group: &Group) {
        self.each_object(group, &mut |device, index, highest| {
            (0..=highest).for_each(|sub| {
                device.put(Address { index, sub }, device.default(Address { index, sub }))
            });
        });
        if let Some((true, runs)) = self.stored_runs(station, group) {
            decode(runs, &mut |address, value| match self.default_id(address) {
                _ if self.entry(address).is_err() => {}
                Some(id) if value & PREDEFINED != 0 => self.put(address, value & !PREDEFINED | id),
                _ => self.put(address, value),
            });
        }
    }

    /// Whether all that is stored for `group` has its place in the rack. A record can be for this
    /// rack and yet not fit it, if a module's description has changed.
    fn fits(&self, station: &Station, group: &Group) -> bool {
        let Some((mut fits, runs @ [_, ..])) = self.stored_runs(station, group) else {
            return true;
        };
        decode(runs, &mut |address, _| fits &= self.entry(address).is_ok()).is_some() && fits
    }

    /// Whether the record of `group` is for the rack as it is arranged now, and its runs.
    fn stored_runs<'a>(&self, station: &'a Station, group: &Group) -> Option<(bool, &'a [u8])> {
        let (rack, runs) =
            station.settings().record(self.config.bus, group.record)?.split_first_chunk()?;
        Some((*rack == rack_of(station, group), runs))
    }

    pub(crate) fn put(&mut self, address: Address, value: u32) {
        if let Some(cell) = self.parameters.cell(address) {
            cell.set(value);
        }
    }

    fn each_object(&mut self, group: &Group, visit: &mut dyn FnMut(&mut Self, u16, u8)) {
        for object in OBJECTS.iter().filter(|object| group.indices.contains(&object.index)) {
            if let Some(highest) = self.highest_sub(object) {
                object.indices().for_each(|index| visit(self, index, highest));
            }
        }
    }

    /// The stored form of a parameter and its width, if it is one, and whether it is at its default.
    fn stored_form(&mut self, address: Address) -> Option<(u32, u8, bool)> {
        let value = self.parameters.cell(address)?.get();
        let predefined = self.default_id(address) == Some(value & CAN_ID);
        let width = self.entry(address).ok()?.0.bytes()? as u8;
        Some((
            if predefined { value & !CAN_ID | PREDEFINED } else { value },
            width,
            value == self.default(address),
        ))
    }

    /// Hands over the record of `group`: the rack, and runs of neighbouring sub-indices.
    fn encode(&mut self, rack: [u8; 4], group: &Group, append: &mut dyn FnMut(&[u8])) {
        append(&rack);
        self.each_object(group, &mut |device, index, highest| {
            // A mapping goes whole, since half of it would not fit the defaults of another data mode.
            let is_mapping = matches!(Address { index, sub: 0 }.object(), 0x1600 | 0x1A00);
            let whole = is_mapping
                && (0..=highest).any(|sub| {
                    matches!(device.stored_form(Address { index, sub }), Some((_, _, false)))
                });
            let mut wanted = |sub: u8| {
                let form = device.stored_form(Address { index, sub }).filter(|_| sub <= highest);
                form.filter(|(_, _, is_default)| whole || !is_default)
                    .map(|(value, width, _)| (value, width))
            };
            let mut left = 0;
            for sub in 0..=highest {
                let Some((value, width)) = wanted(sub) else { continue };
                if left == 0 {
                    left = (sub..=highest)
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

    /// A write to 0x1010 or 0x1011. Sub-index 1 is all, 2 communication and 3 application.
    pub(crate) fn command_storage(
        &mut self,
        station: &mut Station,
        job: &mut Job,
        address: Address,
        value: u32,
    ) -> nb::Result<(), Abort> {
        let saving = address.index == 0x1010;
        Abort::CannotStore
            .unless(value.to_le_bytes() == if saving { *b"save" } else { *b"load" })?;
        if !job.done {
            let groups: &[Group] = match address.sub {
                1 => &[SERVICES, PDOS, APPLICATION],
                2 => &[SERVICES, PDOS],
                _ => &[APPLICATION],
            };
            if address.sub != 2 {
                station.permit(self.master()).map_err(Abort::from)?;
            }
            let result = match saving {
                true => self.save(station, groups, address.sub),
                false => self.restore(station, groups, address.sub),
            };
            result.map_err(Abort::from)?;
            station.settings_mut().save_now();
            job.done = true;
        }
        wait_for_save(station)
    }

    fn save(&mut self, station: &mut Station, groups: &[Group], sub: u8) -> Result<(), Refusal> {
        let bus = self.config.bus;
        let slots = if sub == 2 { SlotSet::EMPTY } else { slots_with_error_values(station) };
        // Room for all of it first, so that a refusal changes nothing.
        let mut needed = if slots.is_empty() { 0 } else { FINGERPRINT_BYTES };
        for slot in slots.iter() {
            needed += HEADER_BYTES + station.parameters(slot)?.len();
        }
        let (mut records, mut lengths) = ([0; 3], [0; 3]);
        for ((group, record), len) in groups.iter().zip(&mut records).zip(&mut lengths) {
            self.encode([0; 4], group, &mut |piece| *len += piece.len());
            (*record, needed) = (group.record, needed + HEADER_BYTES + *len);
        }
        station.adopt_rack(bus, records.get(..groups.len()).unwrap_or(&[]), needed)?;
        // That room counts on what shrinks. The others stay, so that the same again is not written.
        for (group, len) in groups.iter().zip(lengths) {
            if station.settings().record(bus, group.record).is_some_and(|old| old.len() > len) {
                station.settings_mut().remove_record(bus, group.record);
            }
        }
        for slot in slots.iter() {
            let mut parameters = [0; MAX_PARAMETER_BYTES];
            let len = copy_bytes(station.parameters(slot)?, &mut parameters);
            station.store_parameters(self.master(), slot, parameters.get(..len).unwrap_or(&[]))?;
        }
        for group in groups {
            let rack = rack_of(station, group);
            station
                .settings_mut()
                .build_record(bus, group.record, |append| self.encode(rack, group, append))?;
        }
        self.pdos_withheld &= sub == 3;
        if !self.pdos_withheld && self.fits(station, &APPLICATION) {
            self.emcy.clear(Error::Misfit);
        }
        Ok(())
    }

    fn restore(&self, station: &mut Station, groups: &[Group], sub: u8) -> Result<(), Refusal> {
        let slots = match sub {
            1 => station.slots()?,
            2 => SlotSet::EMPTY,
            _ => slots_with_error_values(station),
        };
        // It takes no room: a mode or list that is not the default has its record already.
        station.adopt_rack(self.config.bus, &[], 0)?;
        if sub == 1 {
            let (stored, factory) =
                (station.stored_arrangement(), Arrangement::factory(station.profile()));
            if stored.canopen_compressed != factory.canopen_compressed {
                station.store_canopen_mode(self.master(), factory.canopen_compressed)?;
            }
            if stored.inactive != factory.inactive {
                station.store_inactive(self.master(), factory.inactive)?;
            }
        }
        for group in groups {
            station.settings_mut().remove_record(self.config.bus, group.record);
        }
        slots.iter().try_for_each(|slot| station.forget_parameters(self.master(), slot))
    }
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

/// Changes with all that renumbers the sub-indices: the modules, the inactive list and the mode.
fn rack_of(station: &Station, group: &Group) -> [u8; 4] {
    let arrangement = station.arrangement();
    let mode = if arrangement.canopen_compressed { u32::MAX } else { 0 };
    let key = station.fingerprint().map(|rack| rack ^ arrangement.inactive.bits() ^ mode);
    key.filter(|_| group.for_one_rack).unwrap_or(0).to_le_bytes()
}

/// The slots that 0x6206, 0x6207, 0x6443 and 0x6444 show.
fn slots_with_error_values(station: &Station) -> SlotSet {
    let mut slots = station.slots().unwrap_or_default();
    for slot in slots.iter() {
        let has_them = station
            .module(slot)
            .is_ok_and(|module| module.fault_parameters() != FaultParameters::None);
        slots.set(slot, has_them && station.output_layout().place(slot).is_some());
    }
    slots
}
