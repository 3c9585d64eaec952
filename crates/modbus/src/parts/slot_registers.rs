//! The 32 special registers of each expansion slot (3.3.4).

use fnbus_core::capacity::SLOTS;
use fnbus_core::{Area, MAX_SERVICE_BYTES, Part as StationPart, Refusal, Slot, Station};

use crate::call::Call;
use crate::image::{OUTPUT_BITS, OUTPUT_REGISTERS, header_bytes};
use crate::item::{Item, MAX_WORDS};
use crate::part::{Part, Read, name};
use crate::wire::{BAD_VALUE, NO_SUCH_ADDRESS, Stop, from_registers};

pub(crate) const FIRST: u16 = 0x2000;

pub(crate) const INPUT_DATA: u8 = 0x0A;
pub(crate) const OUTPUT_DATA: u8 = 0x0B;
const INACTIVE: u8 = 0x0C;
const NAME: u8 = 0x0F;
const PARAMETERS: u8 = 0x11;
const MEMORY: u8 = 0x13;
const MEMORY_AT_OFFSET: u8 = 0x14;
const FIRMWARE_REVISION: u8 = 0x17;
const FNBUS_REVISION: u8 = 0x18;

/// A name is 74 bytes at most, its length included.
const NAME_WORDS: usize = 37;

/// Each slot's registers, from 0x2000 on.
#[derive(Debug)]
pub struct SlotRegisters {
    /// Where each slot's register +0x14 reads, for a client that has not said.
    memory_offsets: [u8; SLOTS],
}

impl SlotRegisters {
    fn memory_offset(&self, call: &Call<'_>, slot: Slot) -> u8 {
        match call.session.memory_offset {
            Some((own, offset, resets)) if (own, resets) == (slot, call.station.resets()) => offset,
            _ => self.memory_offsets.get(slot.index()).copied().unwrap_or(0),
        }
    }
}

impl Part for SlotRegisters {
    const NEW: Self = Self { memory_offsets: [0; _] };
    const HAS: u8 = name::SLOT_REGISTERS;

    fn has_register(register: u16) -> bool {
        register >= FIRST
    }

    fn read(&self, call: &mut Call<'_>, read: Read, item: &mut Item) -> Result<(), Stop> {
        let (slot, offset) = split(read.span.first)?;
        let (size, count) = (call.station.module(slot)?.memory_bytes(), read.span.count);
        let start = match (offset, read.before) {
            (MEMORY_AT_OFFSET, Some((register, word))) if register == read.span.first => {
                word.into()
            }
            (MEMORY_AT_OFFSET, _) => self.memory_offset(call, slot).into(),
            _ => 0,
        };
        let left = size.saturating_sub(start);
        let (area, start, len, words) = match offset {
            NAME => (Area::Name, 0, MAX_SERVICE_BYTES, NAME_WORDS),
            FIRMWARE_REVISION => (Area::Revision, 0, 2, 1),
            FNBUS_REVISION => (Area::Revision, 2, 2, 1),
            MEMORY | MEMORY_AT_OFFSET => {
                (Area::Memory, start, left.min(2 * count), left.div_ceil(2))
            }
            _ => return read_known(call.station, slot, offset, item),
        };
        if count > words || !call.station.has(StationPart::Memory) {
            return Err(NO_SUCH_ADDRESS);
        } else if !call.station.is_reachable(slot) {
            return Err(Refusal::Fault.into());
        }
        if read.before.is_none() {
            let mut buffer = [0; MAX_SERVICE_BYTES];
            let data = buffer.get_mut(..len).ok_or(NO_SUCH_ADDRESS)?;
            let given =
                call.station.read_module(&mut call.session.ticket, slot, area, start, data)?;
            match area {
                Area::Name => item.text(data.get(..given).unwrap_or(&[]), words),
                Area::Revision => _ = item.word(u16::from_be_bytes([buffer[0], buffer[1]])),
                _ => item.bytes(data),
            }
        }
        item.pad(words);
        Ok(())
    }

    fn write(&mut self, call: &mut Call<'_>, register: u16, words: &[[u8; 2]]) -> Result<(), Stop> {
        let (slot, offset) = split(register)?;
        let module = *call.station.module(slot)?;
        let mut buffer = [0; 2 * MAX_WORDS];
        match (offset, words) {
            (OUTPUT_DATA, _) => {
                let place = call.station.output_layout().place(slot).ok_or(NO_SUCH_ADDRESS)?;
                let data = whole(words, module.outputs().bytes(), &mut buffer)?;
                call.write_outputs(&|image| place.write(data, image))
            }
            (INACTIVE, &[[0, flag @ (0 | 1)]]) => {
                let mut inactive = call.station.stored_arrangement().inactive;
                inactive.set(slot, flag == 1);
                Ok(call.station.store_inactive(call.master, inactive)?)
            }
            (INACTIVE, [_]) => Err(BAD_VALUE),
            (PARAMETERS, _) => {
                let data = whole(words, module.parameter_bytes(), &mut buffer)?;
                Ok(call.station.store_parameters(call.master, slot, data)?)
            }
            (MEMORY, _) => write_memory(call, slot, module.memory_bytes(), 0, words),
            (MEMORY_AT_OFFSET, &[[0, start], ref words @ ..])
                if usize::from(start) < module.memory_bytes() =>
            {
                // The offset alone is the first half of a read, which every master may make.
                if !words.is_empty() {
                    write_memory(call, slot, module.memory_bytes(), start.into(), words)?;
                }
                if let Some(last) = self.memory_offsets.get_mut(slot.index()) {
                    *last = start;
                }
                call.session.memory_offset = Some((slot, start, call.station.resets()));
                Ok(())
            }
            _ => Err(NO_SUCH_ADDRESS),
        }
    }
}

/// A register's slot, and its place among that slot's.
fn split(register: u16) -> Result<(Slot, u8), Stop> {
    let relative = register.wrapping_sub(FIRST);
    let slot = Slot::from_index(usize::from(relative / 0x20)).ok_or(NO_SUCH_ADDRESS)?;
    Ok((slot, (relative % 0x20) as u8))
}

/// The items that the station knows without asking the module.
fn read_known(station: &Station, slot: Slot, offset: u8, item: &mut Item) -> Result<(), Stop> {
    let module = station.module(slot)?;
    let (layout, image, header) = match offset {
        0x02 | 0x03 | 0x06 | 0x08 | INPUT_DATA => {
            (station.input_layout(), station.inputs(), header_bytes(station))
        }
        _ => (station.output_layout(), station.outputs(), 0),
    };
    let place = layout.place(slot).ok_or(NO_SUCH_ADDRESS);
    let bit = place.map(|place| place.offset() + 8 * header);
    let word = match offset {
        0x00 => module.catalog_number().module_id().into(),
        0x01 => module.io_code().0.into(),
        0x02 => bit? / 16,
        0x03 | 0x05 => bit? % 16,
        0x04 => usize::from(OUTPUT_REGISTERS) + bit? / 16,
        0x06 => bit?,
        0x07 => usize::from(OUTPUT_BITS) + bit?,
        0x08 | 0x09 => place?.bits(),
        INPUT_DATA | OUTPUT_DATA => {
            let mut data = [0; 2 * MAX_WORDS];
            place?.read(image, &mut data);
            item.bytes(data.get(..place?.bits().div_ceil(8)).unwrap_or(&[]));
            return Ok(());
        }
        INACTIVE => station.stored_arrangement().inactive.contains(slot).into(),
        0x0E => module.st_number().into(),
        0x10 => module.parameter_bytes(),
        PARAMETERS => return Ok(station.parameters(slot).map(|bytes| item.bytes(bytes))?),
        0x12 => module.memory_bytes(),
        0x15 | 0x16 => {
            item.two_words(if offset == 0x15 {
                module.product_code().0
            } else {
                module.catalog_number().0
            });
            return Ok(());
        }
        _ => return Err(NO_SUCH_ADDRESS),
    };
    item.word(word as u16);
    Ok(())
}

/// The `bytes` bytes of an item, if `words` is exactly that long.
fn whole<'a>(words: &[[u8; 2]], bytes: usize, buffer: &'a mut [u8]) -> Result<&'a [u8], Stop> {
    let data = buffer
        .get_mut(..bytes)
        .filter(|_| words.len() == bytes.div_ceil(2))
        .ok_or(NO_SUCH_ADDRESS)?;
    from_registers(words, data);
    Ok(data)
}

fn write_memory(
    call: &mut Call<'_>,
    slot: Slot,
    size: usize,
    start: usize,
    words: &[[u8; 2]],
) -> Result<(), Stop> {
    let mut buffer = [0; MAX_SERVICE_BYTES];
    let data = whole(words, size.saturating_sub(start).min(2 * words.len()), &mut buffer)?;
    Ok(call.station.write_memory(&mut call.session.ticket, call.master, slot, start, data)?)
}
