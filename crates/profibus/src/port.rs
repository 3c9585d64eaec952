//! A [`Slave`] on a UART, with or without an RS-485 direction pin.
//!
//! Set the UART to 8 data bits, even parity and one stop bit. [`fnbus_uart`] says how to wrap it.

use embedded_hal::digital::OutputPin;
use fnbus_core::{Instant, Station};
use fnbus_uart::Line;
pub use fnbus_uart::{Io, Nb, NoPin, Paced, Uart};

use crate::bit_rate::BitRate;
use crate::parts::{AutoRate, Classic, Parts, has};
use crate::slave::Slave;

/// A [`Slave`] that does its own I/O.
#[derive(Debug)]
#[repr(C)] // The slave goes last, since near fields take shorter instructions.
pub struct Port<U, Pin = NoPin, P = Classic> {
    line: Line<U, Pin>,
    set_bit_rate: Option<fn(&mut U, BitRate)>,
    /// What that has last been told.
    bit_rate: Option<BitRate>,
    slave: Slave<P>,
}

impl<U: Uart, P: Parts> Port<U, NoPin, P> {
    /// A port without a direction pin.
    #[inline(always)]
    pub const fn new(slave: Slave<P>, uart: U) -> Self {
        Self { line: Line::new(uart), set_bit_rate: None, bit_rate: None, slave }
    }
}

impl<U: Uart, Pin: OutputPin, P: Parts> Port<U, Pin, P> {
    /// A port whose `direction` pin is high from before a reply's first bit until after its last.
    #[inline(always)]
    pub fn rs485(slave: Slave<P>, uart: U, direction: Pin) -> Self {
        Self { line: Line::rs485(uart, direction), set_bit_rate: None, bit_rate: None, slave }
    }

    /// Says how to change the UART's bit rate. A slave that searches for it needs this, and reports
    /// a [fatal fault](Station::report_fatal_fault) without. For another it is never called.
    #[inline(always)]
    pub const fn with_rate_setter(mut self, set_bit_rate: fn(&mut U, BitRate)) -> Self {
        self.set_bit_rate = Some(set_bit_rate);
        self
    }

    /// Receives, serves and sends what can be without waiting. Read the clock just before, since
    /// min Tsdr counts from `now`.
    pub fn poll(&mut self, now: Instant, station: &mut Station) {
        self.line.poll(now, station, &mut self.slave);
        let (searches, rate) = (self.slave.config().bit_rate.is_none(), self.slave.bit_rate());
        if has::<P, AutoRate>() && searches && self.bit_rate.replace(rate) != Some(rate) {
            match self.set_bit_rate {
                Some(set) => set(self.line.uart_mut(), rate),
                None => station.report_bad_set_up("an automatic bit rate needs `with_rate_setter`"),
            }
        }
    }

    /// When to [`poll`](Self::poll) next, if the UART receives nothing first.
    pub fn poll_at(&self) -> Option<Instant> {
        self.line.poll_at(&self.slave)
    }

    /// Whether it has the line, or a reply that is about to take it. At a high bit rate, poll nothing
    /// else meanwhile.
    pub fn is_sending(&self) -> bool {
        self.line.is_sending() || self.slave.is_replying()
    }

    /// The slave, for its state and LED.
    pub fn slave(&self) -> &Slave<P> {
        &self.slave
    }

    /// The UART, to serve its interrupts.
    pub fn uart_mut(&mut self) -> &mut U {
        self.line.uart_mut()
    }
}
