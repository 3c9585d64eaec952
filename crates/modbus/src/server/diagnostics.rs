//! Function 8, its counters and the status word (3.2.7, 2.4.2).

use fnbus_core::{Reset, Station};

use super::{BAD_VALUE, Call, Server, Stop};
use crate::wire::Exception;

/// The status word's bits for an error of set-up, of the checksum and of the watchdog.
const ES: u16 = 1 << 8;
const EC: u16 = 1 << 14;
const EW: u16 = 1 << 15;

/// This many bad frames in a row set EC.
const BAD_LINE: u8 = 3;

/// What a front-end has seen since it was reset or told to clear these. They wrap at 65536.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counters {
    /// Intact frames, whomever they were for.
    pub bus_messages: u16,
    /// Frames with a bad checksum, cut short or garbled.
    pub bus_errors: u16,
    /// Exception replies.
    pub exceptions: u16,
    /// Requests to this adapter, broadcasts included.
    pub requests: u16,
    /// Those of them that got no reply.
    pub unanswered: u16,
    errors_in_a_row: u8,
    line_was_bad: bool,
}

impl Counters {
    pub(super) const ZERO: Self = Self {
        bus_messages: 0,
        bus_errors: 0,
        exceptions: 0,
        requests: 0,
        unanswered: 0,
        errors_in_a_row: 0,
        line_was_bad: false,
    };

    pub(crate) fn count_frame(&mut self) {
        self.bus_messages = self.bus_messages.wrapping_add(1);
        self.errors_in_a_row = 0;
    }

    pub(crate) fn count_error(&mut self) {
        self.bus_errors = self.bus_errors.wrapping_add(1);
        self.errors_in_a_row = self.errors_in_a_row.saturating_add(1);
        self.line_was_bad |= self.is_line_bad();
    }

    pub(super) fn count_request(&mut self) {
        self.requests = self.requests.wrapping_add(1);
    }

    /// Counts a reply with this function code, if it is an exception.
    pub(crate) fn count_reply(&mut self, function: u8) {
        self.exceptions = self.exceptions.wrapping_add(u16::from(function >> 7));
    }

    pub(crate) fn count_silence(&mut self) {
        self.unanswered = self.unanswered.wrapping_add(1);
    }

    pub(super) fn is_line_bad(&self) -> bool {
        self.errors_in_a_row >= BAD_LINE
    }
}

impl Server {
    pub(super) fn status_word(&self, station: &Station) -> u16 {
        let flag = |set: bool, bit: u16| if set { bit } else { 0 };
        u16::from(station.status_byte())
            | flag(self.node.setup_error, ES)
            | flag(self.counters.line_was_bad, EC)
            | flag(self.watchdog.errors() > 0, EW)
    }

    /// Returns the word to put in the place of the request's data, or `None` for an echo.
    pub(super) fn diagnose(
        &mut self,
        call: &mut Call<'_>,
        sub_function: u16,
        data: &[u8],
    ) -> Result<Option<u16>, Stop> {
        let value = data.try_into().map(u16::from_be_bytes).map_err(|_| BAD_VALUE);
        let count = match sub_function {
            0x00 => return Ok(None),
            0x01 => return restart(call, value?).map(|()| None),
            0x0A => return self.clear_counters(call, value?).map(|()| None),
            0x66 => return self.change_outputs(call, value?).map(|()| None),
            0x0B => self.counters.bus_messages,
            0x0C => self.counters.bus_errors,
            0x0D => self.counters.exceptions,
            0x0E => self.counters.requests,
            0x0F => self.counters.unanswered,
            0x64 => self.status_word(call.station),
            0x65 => self.watchdog.errors(),
            _ => return Err(Exception::IllegalFunction.into()),
        };
        if value? == 0 { Ok(Some(count)) } else { Err(BAD_VALUE) }
    }

    fn clear_counters(&mut self, call: &mut Call<'_>, value: u16) -> Result<(), Stop> {
        match (value, self.node.configuration_port) {
            (0, None) | (1, Some(_)) => {}
            // The counters are cleared even where the outputs are not this port's to touch.
            (0, Some(_)) => _ = self.write_outputs(call, &|image| image.fill(0)),
            _ => return Err(BAD_VALUE),
        }
        self.counters = Counters::ZERO;
        self.watchdog.clear_count();
        Ok(())
    }

    fn change_outputs(&mut self, call: &mut Call<'_>, value: u16) -> Result<(), Stop> {
        match value {
            // "Ready" and "normal" bring nothing back.
            0 | 4 => self.watchdog.recover(),
            1..=3 => self.write_outputs(call, &|image| image.fill(0))?,
            5..=7 => {
                self.write_outputs(call, &|_| ())?;
                call.station.write_fault_values(call.master)?;
            }
            _ => return Err(BAD_VALUE),
        }
        self.watchdog.clear_count();
        Ok(())
    }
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
