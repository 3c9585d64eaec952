//! A [`SerialServer`] on a UART, with or without an RS-485 direction pin.
//!
//! Wrap the UART in [`Nb`] if it has the `embedded-hal-nb` traits, or in [`Io`] if it has those of
//! `embedded-io`. Poll at least once a character if it has no receive queue.

use core::convert::Infallible;

use embedded_hal::digital::{ErrorType, OutputPin};
use fnbus_core::{Duration, Instant, Station};

use crate::SerialServer;

/// The most bytes taken from the UART at a time.
const CHUNK: usize = 16;

/// Enough for the longest RTU frame in one poll, and no more for a line that never rests.
const BYTES_PER_POLL: usize = 256;

/// A transmitter that never reports its last bit must not hold the bus for good.
const STUCK_TIME: Duration = Duration::from_millis(1000);

/// What a [`Port`] needs of a UART. No call may block for long.
pub trait Uart {
    /// Whether [`has_finished`](Self::has_finished) blocks until it can say yes. The port then
    /// asks only once the bytes have had their time on the line.
    const FINISH_BLOCKS: bool = false;

    /// Moves received bytes to `buffer` and returns their number, or `None` for a line error.
    fn read(&mut self, buffer: &mut [u8]) -> Option<usize>;

    /// Takes as many of `bytes` as there is room for, and returns their number.
    fn write(&mut self, bytes: &[u8]) -> usize;

    /// Whether the last stop bit has left.
    fn has_finished(&mut self) -> bool;
}

/// A UART with the `embedded-hal-nb` traits.
#[derive(Debug)]
pub struct Nb<U>(pub U);

impl<U: embedded_hal_nb::serial::Read + embedded_hal_nb::serial::Write> Uart for Nb<U> {
    /// One byte at a time, so that an error cannot take good ones with it.
    fn read(&mut self, buffer: &mut [u8]) -> Option<usize> {
        match self.0.read() {
            Ok(byte) => Some(fnbus_core::image::copy_bytes(&[byte], buffer)),
            Err(nb::Error::WouldBlock) => Some(0),
            Err(nb::Error::Other(_)) => None,
        }
    }

    fn write(&mut self, bytes: &[u8]) -> usize {
        bytes.iter().take_while(|byte| self.0.write(**byte).is_ok()).count()
    }

    fn has_finished(&mut self) -> bool {
        self.0.flush().is_ok()
    }
}

/// A UART with the `embedded-io` traits.
#[derive(Debug)]
pub struct Io<U>(pub U);

impl<U> Uart for Io<U>
where
    U: embedded_io::Read + embedded_io::ReadReady + embedded_io::Write + embedded_io::WriteReady,
{
    const FINISH_BLOCKS: bool = true;

    fn read(&mut self, buffer: &mut [u8]) -> Option<usize> {
        if self.0.read_ready().ok()? { self.0.read(buffer).ok() } else { Some(0) }
    }

    fn write(&mut self, bytes: &[u8]) -> usize {
        if let Ok(true) = self.0.write_ready() { self.0.write(bytes).unwrap_or(0) } else { 0 }
    }

    fn has_finished(&mut self) -> bool {
        self.0.flush().is_ok()
    }
}

/// In the place of the direction pin, on RS-232 or where the UART drives it.
#[derive(Debug)]
#[non_exhaustive]
pub struct NoPin;

impl ErrorType for NoPin {
    type Error = Infallible;
}

impl OutputPin for NoPin {
    fn set_low(&mut self) -> Result<(), Infallible> {
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}

/// A [`SerialServer`] that does its own I/O.
#[derive(Debug)]
pub struct Port<U, Pin = NoPin> {
    server: SerialServer,
    uart: U,
    direction: Option<Pin>,
    /// While the driver is on: when the bytes written so far will have left, by the bit rate.
    driving_until: Option<Instant>,
    last_poll: Instant,
    /// Bytes that the server has not taken yet.
    held: [u8; CHUNK],
    start: usize,
    end: usize,
}

impl<U: Uart> Port<U> {
    /// A port without a direction pin.
    pub const fn new(server: SerialServer, uart: U) -> Self {
        Self::build(server, uart, None)
    }
}

impl<U: Uart, Pin: OutputPin> Port<U, Pin> {
    /// A port whose `direction` pin is high from before a reply's first bit until after its last.
    pub fn rs485(server: SerialServer, uart: U, mut direction: Pin) -> Self {
        // If the pin fails now, the first poll tries again.
        let driving_until = direction.set_low().err().map(|_| Instant::ZERO);
        Self { driving_until, ..Self::build(server, uart, Some(direction)) }
    }

    const fn build(server: SerialServer, uart: U, direction: Option<Pin>) -> Self {
        Self {
            server,
            uart,
            direction,
            driving_until: None,
            last_poll: Instant::ZERO,
            held: [0; CHUNK],
            start: 0,
            end: 0,
        }
    }

    /// Receives, serves and sends what can be without waiting.
    pub fn poll(&mut self, now: Instant, station: &mut Station) {
        self.last_poll = now;
        self.receive(now, station);
        self.server.poll(now, station);
        if self.server.has_reply(now) {
            self.transmit(now);
        }
        self.release(now);
    }

    /// When to [`poll`](Self::poll) next, if the UART receives nothing first.
    pub fn poll_at(&self) -> Option<Instant> {
        let soon = self.last_poll + self.server.line_time(1);
        let release =
            self.driving_until.map(|until| if until > self.last_poll { until } else { soon });
        Instant::earliest(&[
            self.server.poll_at(),
            release,
            (self.start < self.end).then_some(soon),
        ])
    }

    /// The server, for its LEDs and counters.
    pub fn server(&self) -> &SerialServer {
        &self.server
    }

    /// The server, to tell it of the DIP switch.
    pub fn server_mut(&mut self) -> &mut SerialServer {
        &mut self.server
    }

    /// The UART, to serve its interrupts.
    pub fn uart_mut(&mut self) -> &mut U {
        &mut self.uart
    }

    fn receive(&mut self, now: Instant, station: &mut Station) {
        let mut budget = BYTES_PER_POLL;
        while budget > 0 {
            if self.start >= self.end {
                let read = self.uart.read(&mut self.held);
                (self.start, self.end) = (0, read.unwrap_or(0).min(CHUNK));
                if read.is_none() {
                    return self.server.receive_error(now);
                }
            }
            let taken = self.server.receive(
                now,
                station,
                self.held.get(self.start..self.end).unwrap_or(&[]),
            );
            if taken == 0 {
                return;
            }
            (self.start, budget) = (self.start + taken, budget.saturating_sub(taken));
        }
    }

    fn transmit(&mut self, now: Instant) {
        if let (Some(pin), None) = (&mut self.direction, self.driving_until) {
            self.driving_until = pin.set_high().ok().map(|()| now);
        }
        let may_send = self.direction.is_none() || self.driving_until.is_some();
        let mut written = 0;
        self.server.transmit(now, |bytes| {
            let taken = if may_send { self.uart.write(bytes) } else { 0 };
            written += taken;
            taken
        });
        self.driving_until =
            self.driving_until.map(|until| until.max(now) + self.server.line_time(written));
    }

    fn release(&mut self, now: Instant) {
        let (Some(pin), Some(until)) = (&mut self.direction, self.driving_until) else { return };
        // `now` was read before the bytes were written, so allow one more character.
        let too_early = U::FINISH_BLOCKS && now < until + self.server.line_time(1);
        if self.server.has_reply(now) || too_early {
            return;
        }
        if (self.uart.has_finished() || now >= until + STUCK_TIME) && pin.set_low().is_ok() {
            self.driving_until = None;
        }
    }
}
