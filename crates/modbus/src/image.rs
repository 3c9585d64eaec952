//! The process image as registers and bits (2.4.1). An image of odd length ends in a zero byte.

use fnbus_core::image::{StatusHeader, copy_bits};
use fnbus_core::{FnBusStatus, Refusal, Station};

use crate::call::Call;
use crate::wire::{
    MAX_PDU, NO_SUCH_ADDRESS, Span, Stop, from_registers, start_reply, to_registers,
};

/// The first output register, and the first of the special registers.
pub(crate) const OUTPUT_REGISTERS: u16 = 0x0800;
pub(crate) const SPECIAL_REGISTERS: u16 = 0x1000;

/// The address of the first output bit.
pub(crate) const OUTPUT_BITS: u16 = 0x1000;

/// The bytes of the status word in the present mode.
#[inline]
pub(crate) fn header_bytes(station: &Station) -> usize {
    station.arrangement().input_mode.header_bytes(StatusHeader::Word)
}

#[inline]
pub(crate) fn input_words(station: &Station) -> usize {
    (header_bytes(station) + station.inputs().len()).div_ceil(2)
}

#[inline]
pub(crate) fn output_words(station: &Station) -> usize {
    station.outputs().len().div_ceil(2)
}

/// Where `span` starts among the `size` items from `base` on, if all of it is there.
#[inline]
fn locate(station: &Station, span: Span, base: u16, size: usize) -> Result<usize, Stop> {
    let start = usize::from(span.first.checked_sub(base).ok_or(NO_SUCH_ADDRESS)?);
    // During a scan, sizes are unknown and inputs are not there yet.
    if station.status() == FnBusStatus::Standby {
        return Err(Refusal::Starting.into());
    }
    if start + span.count <= size { Ok(start) } else { Err(NO_SUCH_ADDRESS) }
}

pub(crate) fn read_coils(
    station: &Station,
    span: Span,
    pdu: &mut [u8; MAX_PDU],
) -> Result<usize, Stop> {
    let start = locate(station, span, OUTPUT_BITS, 16 * output_words(station))?;
    let (bits, len) = start_reply(pdu, span.count.div_ceil(8));
    bits.fill(0);
    copy_bits(station.outputs(), start, bits, 0, span.count);
    Ok(len)
}

pub(crate) fn read_input_bits(
    call: &Call<'_>,
    span: Span,
    pdu: &mut [u8; MAX_PDU],
) -> Result<usize, Stop> {
    let station = &*call.station;
    let start = locate(station, span, 0, 16 * input_words(station))?;
    let (bits, len) = start_reply(pdu, span.count.div_ceil(8));
    bits.fill(0);
    let header = 8 * header_bytes(station);
    let of_status = header.saturating_sub(start).min(span.count);
    if of_status > 0 {
        copy_bits(&call.status_word().to_le_bytes(), start, bits, 0, of_status);
    }
    let rest = span.count - of_status;
    copy_bits(station.inputs(), start.saturating_sub(header), bits, of_status, rest);
    Ok(len)
}

#[inline]
pub(crate) fn read_registers(
    call: &Call<'_>,
    span: Span,
    pdu: &mut [u8; MAX_PDU],
) -> Result<usize, Stop> {
    let station = &*call.station;
    let start = 2 * locate_registers(station, span)?;
    let (data, len) = start_reply(pdu, 2 * span.count);
    let (image, header) = match span.first {
        OUTPUT_REGISTERS.. => (station.outputs(), 0),
        _ => (station.inputs(), header_bytes(station)),
    };
    let (start, registers) = match (start.checked_sub(header), data.as_chunks_mut().0) {
        (None, [status, registers @ ..]) => {
            *status = call.status_word().to_be_bytes();
            (0, registers)
        }
        (start, registers) => (start.unwrap_or(0), registers),
    };
    to_registers(image.get(start..).unwrap_or(&[]), registers);
    Ok(len)
}

pub(crate) fn write_coils(call: &mut Call<'_>, span: Span, bits: &[u8]) -> Result<(), Stop> {
    let start = locate(call.station, span, OUTPUT_BITS, 16 * output_words(call.station))?;
    call.write_outputs(&|image| copy_bits(bits, 0, image, start, span.count))
}

pub(crate) fn write_registers(
    call: &mut Call<'_>,
    first: u16,
    words: &[[u8; 2]],
) -> Result<(), Stop> {
    let start = 2 * locate_outputs(call.station, Span { first, count: words.len() })?;
    call.write_outputs(&|image| from_registers(words, image.get_mut(start..).unwrap_or_default()))
}

#[inline]
pub(crate) fn locate_outputs(station: &Station, span: Span) -> Result<usize, Stop> {
    locate(station, span, OUTPUT_REGISTERS, output_words(station))
}

#[inline]
pub(crate) fn locate_registers(station: &Station, span: Span) -> Result<usize, Stop> {
    match span.first {
        OUTPUT_REGISTERS.. => locate_outputs(station, span),
        _ => locate(station, span, 0, input_words(station)),
    }
}
