//! A UART without queues, as the `Nb` port takes it: one byte has come, and one may go.

use std::convert::Infallible;

use embedded_hal_nb::serial::{ErrorType, Read, Write};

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
