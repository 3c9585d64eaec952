//! A [`SerialServer`] on a UART, with or without an RS-485 direction pin.
//!
//! Wrap the UART in [`Nb`] if it has the `embedded-hal-nb` traits. With those of `embedded-io`, wrap
//! it in [`Io`], or in [`Paced`] if it lacks `WriteReady`. Poll at least once a character if it has
//! no receive queue.

use embedded_hal::digital::OutputPin;
use fnbus_core::{Instant, Station};
use fnbus_uart::Line;
pub use fnbus_uart::{Io, Nb, NoPin, Paced, Uart};

use crate::own::Registers;
use crate::parts::{Classic, Parts};
use crate::serial::SerialServer;

/// A [`SerialServer`] that does its own I/O.
#[derive(Debug)]
#[repr(C)] // The server goes last, since near fields take shorter instructions.
pub struct Port<U, Pin = NoPin, P = Classic, Own = ()> {
    line: Line<U, Pin>,
    server: SerialServer<P, Own>,
}

impl<U: Uart, P: Parts, Own: Registers> Port<U, NoPin, P, Own> {
    /// A port without a direction pin.
    #[inline(always)]
    pub const fn new(server: SerialServer<P, Own>, uart: U) -> Self {
        Self { line: Line::new(uart), server }
    }
}

impl<U: Uart, Pin: OutputPin, P: Parts, Own: Registers> Port<U, Pin, P, Own> {
    /// A port whose `direction` pin is high from before a reply's first bit until after its last.
    #[inline(always)]
    pub fn rs485(server: SerialServer<P, Own>, uart: U, direction: Pin) -> Self {
        Self { line: Line::rs485(uart, direction), server }
    }

    /// Receives, serves and sends what can be without waiting.
    pub fn poll(&mut self, now: Instant, station: &mut Station) {
        self.line.poll(now, station, &mut self.server);
    }

    /// When to [`poll`](Self::poll) next, if the UART receives nothing first.
    pub fn poll_at(&self) -> Option<Instant> {
        self.line.poll_at(&self.server)
    }

    /// Whether it has the line. Firmware that stalled now would keep every other device off it.
    pub fn is_sending(&self) -> bool {
        self.line.is_sending()
    }

    /// The server, for its LEDs and counters.
    pub fn server(&self) -> &SerialServer<P, Own> {
        &self.server
    }

    /// The server, to tell it of the DIP switch.
    pub fn server_mut(&mut self) -> &mut SerialServer<P, Own> {
        &mut self.server
    }

    /// The UART, to serve its interrupts.
    pub fn uart_mut(&mut self) -> &mut U {
        self.line.uart_mut()
    }
}
