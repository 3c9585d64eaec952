//! The process image as registers and bits (2.4.1). An image of odd length ends in a zero byte.

use fnbus_core::image::{StatusHeader, copy_bits};
use fnbus_core::{FnBusStatus, Refusal, Station};

use super::{
    Call, NO_SUCH_ADDRESS, OUTPUT_REGISTERS, Server, Stop, from_registers, start_reply,
    to_registers,
};
use crate::wire::{MAX_PDU, Span};

/// The address of the first output bit.
pub(crate) const OUTPUT_BITS: u16 = 0x1000;

/// The bytes of the status word in the present mode.
#[inline]
pub(crate) fn header_bytes(station: &Station) -> usize {
    station.arrangement().input_mode.header_bytes(StatusHeader::Word)
}

#[inline]
pub(super) fn input_words(station: &Station) -> usize {
    (header_bytes(station) + station.inputs().len()).div_ceil(2)
}

#[inline]
pub(super) fn output_words(station: &Station) -> usize {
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

pub(super) fn read_coils(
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

impl Server {
    pub(super) fn read_input_bits(
        &self,
        station: &Station,
        span: Span,
        pdu: &mut [u8; MAX_PDU],
    ) -> Result<usize, Stop> {
        let start = locate(station, span, 0, 16 * input_words(station))?;
        let (bits, len) = start_reply(pdu, span.count.div_ceil(8));
        bits.fill(0);
        let header = 8 * header_bytes(station);
        let of_status = header.saturating_sub(start).min(span.count);
        if of_status > 0 {
            copy_bits(&self.status_word(station).to_le_bytes(), start, bits, 0, of_status);
        }
        copy_bits(
            station.inputs(),
            start.saturating_sub(header),
            bits,
            of_status,
            span.count - of_status,
        );
        Ok(len)
    }

    pub(super) fn check_image(&self, station: &Station, span: Span) -> Result<(), Stop> {
        locate_registers(station, span).map(drop)
    }

    #[inline]
    pub(super) fn read_image(
        &self,
        station: &Station,
        span: Span,
        pdu: &mut [u8; MAX_PDU],
    ) -> Result<usize, Stop> {
        let start = 2 * locate_registers(station, span)?;
        let (data, len) = start_reply(pdu, 2 * span.count);
        let (image, header) = match span.first {
            OUTPUT_REGISTERS.. => (station.outputs(), 0),
            _ => (station.inputs(), header_bytes(station)),
        };
        match (start.checked_sub(header), data.as_chunks_mut().0) {
            (None, [status, registers @ ..]) => {
                *status = self.status_word(station).to_be_bytes();
                to_registers(image, registers);
            }
            (start, registers) => {
                to_registers(image.get(start.unwrap_or(0)..).unwrap_or(&[]), registers)
            }
        }
        Ok(len)
    }

    pub(super) fn write_coils(
        &mut self,
        call: &mut Call<'_>,
        span: Span,
        bits: &[u8],
    ) -> Result<(), Stop> {
        let start = locate(call.station, span, OUTPUT_BITS, 16 * output_words(call.station))?;
        self.write_outputs(call, &|image| copy_bits(bits, 0, image, start, span.count))
    }

    pub(super) fn write_image(
        &mut self,
        call: &mut Call<'_>,
        first: u16,
        words: &[[u8; 2]],
    ) -> Result<(), Stop> {
        let span = Span { first, count: words.len() };
        let start = 2 * locate(call.station, span, OUTPUT_REGISTERS, output_words(call.station))?;
        self.write_outputs(call, &|image| {
            from_registers(words, image.get_mut(start..).unwrap_or_default())
        })
    }

    pub(super) fn mask_write(
        &mut self,
        call: &mut Call<'_>,
        register: u16,
        and: u16,
        or: u16,
    ) -> Result<(), Stop> {
        let span = Span { first: register, count: 1 };
        let start = 2 * locate(call.station, span, OUTPUT_REGISTERS, output_words(call.station))?;
        let mut word = [[0; 2]];
        to_registers(call.station.outputs().get(start..).unwrap_or(&[]), &mut word);
        let value = u16::from_be_bytes(word[0]) & and | or & !and;
        self.write_image(call, register, &[value.to_be_bytes()])
    }

    /// Every output write goes through here, and with the watchdog on makes its client the owner.
    pub(super) fn write_outputs(
        &mut self,
        call: &mut Call<'_>,
        write: &dyn Fn(&mut [u8]),
    ) -> Result<(), Stop> {
        call.station.permit(call.master)?;
        if self.watchdog.blocks_outputs(&self.timers) {
            return Err(Refusal::Fault.into());
        }
        call.station.write_outputs(call.master, write)?;
        if self.watchdog.is_on() {
            call.station.claim_outputs(call.now, call.master, self.watchdog.deadline())?;
        }
        Ok(())
    }
}

#[inline]
fn locate_registers(station: &Station, span: Span) -> Result<usize, Stop> {
    match span.first {
        OUTPUT_REGISTERS.. => locate(station, span, OUTPUT_REGISTERS, output_words(station)),
        _ => locate(station, span, 0, input_words(station)),
    }
}
