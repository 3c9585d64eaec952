//! Drivers that cost next to nothing.

use alloc::collections::VecDeque;
use core::convert::Infallible;

use embedded_hal_nb::serial::{ErrorType, Read, Write};
use fnbus_can::{BitRate, Controller, ErrorState, Frame, Mode};

use crate::prelude::*;

/// A UART without queues, as the `Nb` port takes it: one byte has come, and one may go.
#[derive(Default)]
pub struct Usart {
    pub received: Option<u8>,
    pub sending: Option<u8>,
}

impl ErrorType for Usart {
    type Error = Infallible;
}

impl Read for Usart {
    fn read(&mut self) -> nb::Result<u8, Infallible> {
        self.received.take().ok_or(nb::Error::WouldBlock)
    }
}

impl Write for Usart {
    fn write(&mut self, byte: u8) -> nb::Result<(), Infallible> {
        self.flush().map(|()| self.sending = Some(byte))
    }

    fn flush(&mut self) -> nb::Result<(), Infallible> {
        self.sending.map_or(Ok(()), |_| Err(nb::Error::WouldBlock))
    }
}

/// A controller whose queues have no end. Leave `sent` its room, or the heap is counted.
pub struct Can {
    pub received: VecDeque<Frame>,
    pub sent: Vec<Frame>,
}

impl Default for Can {
    fn default() -> Self {
        Self { received: VecDeque::new(), sent: Vec::with_capacity(1024) }
    }
}

impl embedded_can::nb::Can for Can {
    type Frame = Frame;
    type Error = Infallible;

    fn transmit(&mut self, frame: &Frame) -> nb::Result<Option<Frame>, Infallible> {
        self.sent.push(*frame);
        Ok(None)
    }

    fn receive(&mut self) -> nb::Result<Frame, Infallible> {
        self.received.pop_front().ok_or(nb::Error::WouldBlock)
    }
}

impl Controller for Can {
    const KEEPS_ORDER: bool = true;

    fn start(&mut self, _: BitRate, _: Mode) {}

    fn stop(&mut self) {}

    fn error_state(&mut self) -> ErrorState {
        ErrorState::Active
    }

    fn has_sent_all(&mut self) -> bool {
        true
    }
}
