//! The 32 special registers of each expansion slot (3.3.4).

use fnbus_core::image::Place;
use fnbus_core::{Area, MAX_SERVICE_BYTES, Refusal, Slot, Station};

use super::image::{OUTPUT_BITS, header_bytes};
use super::item::{Item, MAX_WORDS, two_words};
use super::{
    BAD_VALUE, Call, NO_SUCH_ADDRESS, OUTPUT_REGISTERS, SLOT_REGISTERS, Server, Stop,
    from_registers,
};

const INPUT_DATA: u8 = 0x0A;
const OUTPUT_DATA: u8 = 0x0B;
const INACTIVE: u8 = 0x0C;
const NAME: u8 = 0x0F;
const PARAMETERS: u8 = 0x11;
const MEMORY: u8 = 0x13;
const MEMORY_AT_OFFSET: u8 = 0x14;
const FIRMWARE_REVISION: u8 = 0x17;
const FNBUS_REVISION: u8 = 0x18;

/// A name is 74 bytes at most, its length included.
const NAME_WORDS: usize = 37;

#[derive(Clone, Copy)]
pub(super) struct SlotRegister {
    slot: Slot,
    offset: u8,
}

impl SlotRegister {
    pub(super) fn new(register: u16) -> Result<Self, Stop> {
        let relative = register.wrapping_sub(SLOT_REGISTERS);
        let slot = Slot::from_index(usize::from(relative / 0x20)).ok_or(NO_SUCH_ADDRESS)?;
        Ok(Self { slot, offset: (relative % 0x20) as u8 })
    }
}

impl Server {
    /// The item as the station knows it: zeros of the right length, where the module must be asked.
    fn slot_item(
        station: &Station,
        register: SlotRegister,
        memory_start: usize,
    ) -> Result<Item, Stop> {
        let slot = register.slot;
        let module = station.module(slot)?;
        let input = station.input_layout().place(slot).ok_or(NO_SUCH_ADDRESS);
        let output = station.output_layout().place(slot).ok_or(NO_SUCH_ADDRESS);
        let input_bit = || input.map(|place| place.after_header(header_bytes(station)).offset());
        let word = match register.offset {
            0x00 => module.catalog_number().module_id().into(),
            0x01 => module.io_code().0.into(),
            0x02 => input_bit()? / 16,
            0x03 => input_bit()? % 16,
            0x04 => usize::from(OUTPUT_REGISTERS) + output?.offset() / 16,
            0x05 => output?.offset() % 16,
            0x06 => input_bit()?,
            0x07 => usize::from(OUTPUT_BITS) + output?.offset(),
            0x08 => input?.bits(),
            0x09 => output?.bits(),
            INPUT_DATA => return Ok(data_item(input?, station.inputs())),
            OUTPUT_DATA => return Ok(data_item(output?, station.outputs())),
            INACTIVE => station.stored_arrangement().inactive.contains(slot).into(),
            0x0E => module.st_number().into(),
            NAME => return Ok(Item::padded(&[], NAME_WORDS)),
            0x10 => module.parameter_bytes(),
            PARAMETERS => return Ok(Item::bytes(station.parameters(slot)?)),
            0x12 => module.memory_bytes(),
            MEMORY | MEMORY_AT_OFFSET => {
                let bytes = module.memory_bytes().saturating_sub(memory_start);
                return Ok(Item::padded(&[], bytes.div_ceil(2)));
            }
            0x15 => return Ok(Item::words(&two_words(module.product_code().0))),
            0x16 => return Ok(Item::words(&two_words(module.catalog_number().0))),
            FIRMWARE_REVISION | FNBUS_REVISION => 0,
            _ => return Err(NO_SUCH_ADDRESS),
        };
        Ok(Item::words(&[word as u16]))
    }

    /// Checks a read of `count` words. `memory_offset` stands in for the one last written.
    pub(super) fn check_slot(
        &self,
        call: &Call<'_>,
        register: SlotRegister,
        memory_offset: Option<u16>,
        count: usize,
    ) -> Result<Item, Stop> {
        let item = Self::slot_item(
            call.station,
            register,
            self.memory_start(call, register, memory_offset),
        )?;
        item.check(count)?;
        let asks_module = matches!(
            register.offset,
            NAME | MEMORY | MEMORY_AT_OFFSET | FIRMWARE_REVISION | FNBUS_REVISION
        );
        if asks_module && !call.station.is_reachable(register.slot) {
            return Err(Refusal::Fault.into());
        }
        Ok(item)
    }

    pub(super) fn read_slot(
        &self,
        call: &mut Call<'_>,
        register: SlotRegister,
        count: usize,
    ) -> Result<Item, Stop> {
        let item = self.check_slot(call, register, None, count)?;
        let (area, start, len) = match register.offset {
            NAME => (Area::Name, 0, MAX_SERVICE_BYTES),
            FIRMWARE_REVISION => (Area::Revision, 0, 2),
            FNBUS_REVISION => (Area::Revision, 2, 2),
            MEMORY | MEMORY_AT_OFFSET => {
                let start = self.memory_start(call, register, None);
                let left = call.station.module(register.slot)?.memory_bytes().saturating_sub(start);
                (Area::Memory, start, left.min(2 * count))
            }
            _ => return Ok(item),
        };
        let mut buffer = [0; MAX_SERVICE_BYTES];
        let data = buffer.get_mut(..len).ok_or(NO_SUCH_ADDRESS)?;
        let given =
            call.station.read_module(&mut call.session.ticket, register.slot, area, start, data)?;
        Ok(match area {
            Area::Name => Item::text(data.get(..given).unwrap_or(&[]), item.len()),
            Area::Revision => Item::words(&[u16::from_be_bytes([buffer[0], buffer[1]])]),
            _ => Item::bytes(data),
        })
    }

    pub(super) fn write_slot(
        &mut self,
        call: &mut Call<'_>,
        register: SlotRegister,
        words: &[[u8; 2]],
    ) -> Result<(), Stop> {
        let slot = register.slot;
        let module = *call.station.module(slot)?;
        let mut buffer = [0; 2 * MAX_WORDS];
        match (register.offset, words) {
            (OUTPUT_DATA, _) => {
                let place = call.station.output_layout().place(slot).ok_or(NO_SUCH_ADDRESS)?;
                let data = whole(words, module.outputs().bytes(), &mut buffer)?;
                self.write_outputs(call, &|image| place.write(data, image))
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
                self.memory_offsets[slot.index()] = start;
                call.session.memory_offset = Some((slot, start, call.station.resets()));
                Ok(())
            }
            _ => Err(NO_SUCH_ADDRESS),
        }
    }

    fn memory_start(&self, call: &Call<'_>, register: SlotRegister, offset: Option<u16>) -> usize {
        let last = match call.session.memory_offset {
            Some((slot, own, resets))
                if (slot, resets) == (register.slot, call.station.resets()) =>
            {
                own
            }
            _ => self.memory_offsets[register.slot.index()],
        };
        if register.offset == MEMORY_AT_OFFSET { offset.unwrap_or(last.into()).into() } else { 0 }
    }
}

fn data_item(place: Place, image: &[u8]) -> Item {
    let mut data = [0; 2 * MAX_WORDS];
    place.read(image, &mut data);
    Item::bytes(data.get(..place.bits().div_ceil(8)).unwrap_or(&[]))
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
