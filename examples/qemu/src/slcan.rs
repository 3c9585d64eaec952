//! A CAN controller made of a UART, since the board has none. The client sees an slcan adapter.

use embedded_can::ErrorKind;
use fnbus_can::slcan::{self, Line, Message};
use fnbus_can::{BitRate, Controller, ErrorState, Frame, Mode};

use crate::uart::Uart;

/// More than a line, and few enough that a client who never rests cannot hold up the main loop.
const BYTES_PER_CALL: usize = 32;

pub struct Slcan {
    uart: Uart,
    incoming: Line,
    outgoing: Line,
    /// How much of `outgoing` the UART has taken.
    sent: usize,
    opened: bool,
}

impl Slcan {
    pub const fn new(uart: Uart) -> Self {
        Self { uart, incoming: Line::EMPTY, outgoing: Line::EMPTY, sent: 0, opened: false }
    }

    /// Whether a client has ever sent `O`. Until then, this reads and drops what comes.
    pub fn has_been_opened(&mut self) -> bool {
        self.opened = self.opened || self.next_message() == Some(Message::Open);
        self.opened
    }

    fn next_message(&mut self) -> Option<Message> {
        let mut bytes = (0..BYTES_PER_CALL).map_while(|_| self.uart.receive());
        bytes.find_map(|byte| self.incoming.push(byte))
    }

    /// Returns whether the whole line has left.
    fn flush(&mut self) -> bool {
        let line = self.outgoing.as_bytes();
        self.sent += self.uart.send(&line[self.sent..]);
        self.sent == line.len()
    }
}

impl embedded_can::nb::Can for Slcan {
    type Frame = Frame;
    type Error = ErrorKind;

    fn transmit(&mut self, frame: &Frame) -> nb::Result<Option<Frame>, ErrorKind> {
        if !self.flush() {
            return Err(nb::Error::WouldBlock);
        }
        (self.outgoing, self.sent) = (slcan::encode(frame), 0);
        self.flush();
        Ok(None)
    }

    fn receive(&mut self) -> nb::Result<Frame, ErrorKind> {
        // The port calls this in every poll, so the end of a line never waits for the next frame.
        self.flush();
        match self.next_message() {
            Some(Message::Frame(frame)) => Ok(frame),
            _ => Err(nb::Error::WouldBlock),
        }
    }
}

/// A serial line has no bit rate to match and no bus to disturb, so there is nothing to start or stop.
impl Controller for Slcan {
    const KEEPS_ORDER: bool = true;

    fn start(&mut self, _: BitRate, _: Mode) {}

    fn stop(&mut self) {}

    fn error_state(&mut self) -> ErrorState {
        ErrorState::Active
    }

    fn has_sent_all(&mut self) -> bool {
        self.flush()
    }

    fn given_rate(&self) -> Option<BitRate> {
        Some(BitRate::from_kbits(125))
    }
}
