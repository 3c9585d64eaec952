//! Function 8 (3.2.7).

use byteorder::{BigEndian, ByteOrder};
use fnbus_core::Reset;

use crate::call::Call;
use crate::counters::Counters;
use crate::part::{Part, name};
use crate::wire::{BAD_VALUE, MAX_PDU, NO_SUCH_FUNCTION, Stop};

/// Function 8: the counters, a restart, and trying the fault values out.
#[derive(Debug)]
#[non_exhaustive]
pub struct Diagnostics;

impl Part for Diagnostics {
    const NEW: Self = Self;
    const HAS: u8 = name::DIAGNOSTICS;

    fn serve(
        call: &mut Call<'_>,
        pdu: &mut [u8; MAX_PDU],
        len: usize,
    ) -> Option<Result<usize, Stop>> {
        (pdu[0] == 8).then(|| diagnose(call, pdu, len).map(|()| len))
    }
}

/// The reply is the request, with a count in the place of its data if it asks for one.
fn diagnose(call: &mut Call<'_>, pdu: &mut [u8; MAX_PDU], len: usize) -> Result<(), Stop> {
    if len < 3 {
        return Err(BAD_VALUE);
    }
    let value = (len == 5).then(|| BigEndian::read_u16(&pdu[3..])).ok_or(BAD_VALUE);
    let counters = &call.base.counters;
    let count = match BigEndian::read_u16(&pdu[1..]) {
        0x00 => return Ok(()),
        0x01 => return restart(call, value?),
        0x0A => return clear_counters(call, value?),
        0x66 => return change_outputs(call, value?),
        0x0B => counters.bus_messages,
        0x0C => counters.bus_errors,
        0x0D => counters.exceptions,
        0x0E => counters.requests,
        0x0F => counters.unanswered,
        0x64 => call.status_word(),
        0x65 => call.base.watchdog.errors(),
        _ => return Err(NO_SUCH_FUNCTION),
    };
    BigEndian::write_u16(&mut pdu[3..], count);
    if value? == 0 { Ok(()) } else { Err(BAD_VALUE) }
}

fn clear_counters(call: &mut Call<'_>, value: u16) -> Result<(), Stop> {
    match (value, call.base.node.configuration_port) {
        (0, None) | (1, Some(_)) => {}
        // The counters are cleared even where the outputs are not this port's to touch.
        (0, Some(_)) => _ = call.write_outputs(&|image| image.fill(0)),
        _ => return Err(BAD_VALUE),
    }
    call.base.counters = Counters::ZERO;
    call.base.watchdog.clear_count();
    Ok(())
}

fn change_outputs(call: &mut Call<'_>, value: u16) -> Result<(), Stop> {
    match value {
        // "Ready" and "normal" bring nothing back.
        0 | 4 => call.base.watchdog.recover(),
        1..=3 => call.write_outputs(&|image| image.fill(0))?,
        5..=7 => {
            call.write_outputs(&|_| ())?;
            call.station.write_fault_values(call.master)?;
        }
        _ => return Err(BAD_VALUE),
    }
    call.base.watchdog.clear_count();
    Ok(())
}

fn restart(call: &mut Call<'_>, value: u16) -> Result<(), Stop> {
    let reset = match value {
        0x0000 | 0xFF00 => Reset::Restart,
        0x55AA => Reset::FactoryDefaults,
        _ => return Err(BAD_VALUE),
    };
    if !call.session.written {
        call.station.reset(call.master, reset)?;
        call.session.written = true;
    }
    if call.station.settings().holds_reply(call.now - call.session.since) {
        Err(Stop::Wait)
    } else {
        Ok(())
    }
}
