//! The Expansion Slot object, class 0x71 (NA-9188 manual, 6.10).

use fnbus_core::image::Place;
use fnbus_core::{Area, Slot, SlotSet};

use super::{Common, write_outputs};
use crate::{Attribute, Call, Reader, Status, Stop, Writer};

/// The most memory bytes in one request.
const MAX_TRANSFER: usize = 32;

fn slot(attribute: Attribute) -> Result<Slot, Status> {
    Slot::new(attribute.instance as u8).ok_or(Status::PATH_UNKNOWN)
}

/// Reads an offset and a length, and says whether they lie within a memory of `size`.
fn window(data: &mut Reader<'_>, size: usize) -> Result<(usize, usize, bool), Status> {
    let (offset, len) = (usize::from(data.u16()?), usize::from(data.u8()?));
    Ok((offset, len, (1..=MAX_TRANSFER).contains(&len) && offset + len <= size))
}

fn read_module(
    call: &mut Call<'_>,
    slot: Slot,
    area: Area,
    (offset, len): (usize, usize),
    reply: &mut Writer<'_>,
) -> Result<(), Stop> {
    let mut buffer = [0; MAX_TRANSFER];
    if let Some(data @ [_, ..]) = buffer.get_mut(..len) {
        call.station.read_module(&mut call.progress.ticket, slot, area, offset, data)?;
        reply.bytes(data);
    }
    Ok(())
}

fn write_place(place: Option<Place>, image: &[u8], reply: &mut Writer<'_>) {
    if let Some(place) = place {
        let (start, len) = (reply.position(), place.bits().div_ceil(8));
        reply.zeros(len).seek(start);
        place.read(image, reply.free(len));
        reply.seek(start + len);
    }
}

impl Common {
    /// What a slot does not have is an empty value.
    pub(super) fn get_slot(
        &self,
        call: &mut Call<'_>,
        attribute: Attribute,
        data: &mut Reader<'_>,
        reply: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        let (slot, station) = (slot(attribute)?, &*call.station);
        let module = station.module(slot)?;
        let (input, output) =
            (station.input_layout().place(slot), station.output_layout().place(slot));
        match attribute.id {
            1 => _ = reply.u8(module.catalog_number().module_id()),
            2 => _ = reply.u16(module.io_code().0),
            3 | 4 => {
                let input = input.map(|place| place.after_header(self.header_bytes(station)));
                if let Some(place) = if attribute.id == 3 { input } else { output } {
                    reply.bytes(&[place.byte() as u8, place.bit() as u8]);
                }
            }
            5 => write_place(input, station.inputs(), reply),
            6 => write_place(output, station.outputs(), reply),
            7 => _ = reply.u8(station.stored_arrangement().inactive.contains(slot).into()),
            8 => _ = reply.u8(module.parameter_bytes() as u8),
            9 => _ = reply.bytes(station.parameters(slot)?),
            10 => _ = reply.u8(module.memory_bytes() as u8),
            11 => {
                let size = module.memory_bytes();
                let (offset, len, fits) = if data.is_spent() {
                    (0, size.min(MAX_TRANSFER), true)
                } else {
                    window(data, size)?
                };
                data.end()?;
                Status::BAD_VALUE.unless(fits)?;
                read_module(call, slot, Area::Memory, (offset, len), reply)?;
            }
            100 => _ = reply.u32(module.product_code().0),
            101 => _ = reply.u32(module.catalog_number().0),
            _ => read_module(call, slot, Area::Revision, (0, 2), reply)?,
        }
        Ok(())
    }
}

pub(super) fn set(
    call: &mut Call<'_>,
    attribute: Attribute,
    data: &mut Reader<'_>,
) -> Result<(), Stop> {
    let slot = slot(attribute)?;
    let module = *call.station.module(slot)?;
    match attribute.id {
        6 => {
            let place = call.station.output_layout().place(slot).ok_or(Status::NOT_SETTABLE)?;
            let mut slots = SlotSet::EMPTY;
            slots.set(slot, true);
            write_outputs(call, data, (slots, module.outputs().bytes()), &|bytes, image| {
                place.write(bytes, image)
            })?;
        }
        7 => {
            let mut inactive = call.station.stored_arrangement().inactive;
            inactive.set(slot, data.last_bool()?);
            call.station.store_inactive(call.master, inactive)?;
        }
        9 => {
            Status::NOT_SETTABLE.unless(module.parameter_bytes() > 0)?;
            let parameters = data.take(module.parameter_bytes())?;
            data.end()?;
            call.station.store_parameters(call.master, slot, parameters)?;
        }
        _ => {
            let (offset, len, fits) = window(data, module.memory_bytes())?;
            let bytes = data.take(len)?;
            data.end()?;
            Status::BAD_VALUE.unless(fits)?;
            call.station.write_memory(
                &mut call.progress.ticket,
                call.master,
                slot,
                offset,
                bytes,
            )?;
        }
    }
    Ok(())
}
