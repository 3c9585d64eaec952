//! A UART, with or without an RS-485 direction pin.

use core::convert::Infallible;

use embedded_hal::digital::{ErrorType, OutputPin};
use fnbus_core::{Duration, Instant, Station};

use crate::{Protocol, Uart};

/// The most bytes taken from the UART at a time.
const CHUNK: usize = 16;

/// Enough for the longest frame in one poll, and no more for a line that never rests.
const BYTES_PER_POLL: usize = 256;

/// A transmitter that never reports its last bit must not hold the bus for good.
const STUCK_TIME: Duration = Duration::from_millis(1000);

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

#[derive(Clone, Copy, Debug)]
enum Transmitter {
    Off,
    Sending {
        /// When the bytes written so far will have left, by the bit rate.
        until: Instant,
        /// The UART has stood still with bytes in it, so it sends only when it is flushed.
        hoards: bool,
    },
    /// Only the last character may be left. Its time runs from the next poll, since this one's
    /// `now` was read before the UART said so.
    Flushed,
    /// The direction pin is to go low at this time.
    Ending(Instant),
}

/// The I/O of a [`Protocol`], which is lent to it for each call.
#[derive(Debug)]
pub struct Line<U, Pin = NoPin> {
    uart: U,
    direction: Option<Pin>,
    /// Bytes that the protocol has not taken yet.
    held: [u8; CHUNK],
    start: u8,
    end: u8,
    /// The last poll left bytes here, or perhaps in the UART, which will not announce them again.
    has_more: bool,
    transmitter: Transmitter,
    last_poll: Instant,
}

impl<U: Uart> Line<U> {
    /// One without a direction pin.
    #[inline(always)]
    pub const fn new(uart: U) -> Self {
        Self::build(uart, None, Transmitter::Off)
    }
}

impl<U: Uart, Pin: OutputPin> Line<U, Pin> {
    /// One whose `direction` pin is high from before a reply's first bit until after its last.
    #[inline(always)]
    pub fn rs485(uart: U, mut direction: Pin) -> Self {
        // If the pin fails now, the first poll tries again.
        let transmitter = match direction.set_low() {
            Ok(()) => Transmitter::Off,
            Err(_) => Transmitter::Ending(Instant::ZERO),
        };
        Self::build(uart, Some(direction), transmitter)
    }

    #[inline(always)]
    const fn build(uart: U, direction: Option<Pin>, transmitter: Transmitter) -> Self {
        let (held, last_poll) = ([0; CHUNK], Instant::ZERO);
        Self { uart, direction, transmitter, last_poll, held, start: 0, end: 0, has_more: false }
    }

    /// Receives, serves and sends what can be without waiting.
    pub fn poll(&mut self, now: Instant, station: &mut Station, protocol: &mut impl Protocol) {
        self.last_poll = now;
        self.has_more = self.receive(now, station, protocol);
        protocol.poll(now, station);
        if protocol.has_reply(now) {
            self.transmit(now, protocol);
        }
        self.finish(now, protocol);
    }

    /// When to [`poll`](Self::poll) next, if the UART receives nothing first.
    pub fn poll_at(&self, protocol: &impl Protocol) -> Option<Instant> {
        let soon = self.last_poll + Duration::from_micros(protocol.line_time(1).micros() / 2);
        let transmitter = match self.transmitter {
            Transmitter::Off => None,
            Transmitter::Flushed => Some(self.last_poll),
            Transmitter::Ending(at) if at > self.last_poll => Some(at),
            Transmitter::Ending(_) => Some(soon),
            // A flush that does not block may have to be called for each byte.
            Transmitter::Sending { .. } if U::FINISHES_EARLY && !U::FINISH_BLOCKS => Some(soon),
            Transmitter::Sending { until, .. } => Some(until.max(soon)),
        };
        Instant::earliest(&[protocol.poll_at(), transmitter, self.has_more.then_some(soon)])
    }

    /// Whether it has the line. Firmware that stalled now would keep every other device off it.
    pub fn is_sending(&self) -> bool {
        !matches!(self.transmitter, Transmitter::Off)
    }

    /// The UART, to serve its interrupts.
    pub fn uart_mut(&mut self) -> &mut U {
        &mut self.uart
    }

    /// Returns whether there may be more to receive.
    fn receive(
        &mut self,
        now: Instant,
        station: &mut Station,
        protocol: &mut impl Protocol,
    ) -> bool {
        let mut budget = BYTES_PER_POLL;
        while budget > 0 {
            if self.start >= self.end {
                let read = self.uart.read(&mut self.held);
                (self.start, self.end) = (0, read.unwrap_or(0).min(CHUNK) as u8);
                match read {
                    Some(0) => return false,
                    Some(_) => {}
                    None => {
                        protocol.receive_error(now);
                        return true;
                    }
                }
            }
            let taken = protocol.receive(
                now,
                station,
                self.held.get(self.start.into()..self.end.into()).unwrap_or(&[]),
            );
            if taken == 0 {
                return self.start < self.end;
            }
            (self.start, budget) = (self.start + taken as u8, budget.saturating_sub(taken));
        }
        true
    }

    fn transmit(&mut self, now: Instant, protocol: &mut impl Protocol) {
        let (until, hoards) = match self.transmitter {
            Transmitter::Sending { until, hoards } => (until, hoards),
            _ if self.direction.as_mut().is_none_or(|pin| pin.set_high().is_ok()) => (now, false),
            _ => {
                // A pin that reports an error may have moved all the same.
                self.transmitter = Transmitter::Ending(now);
                return protocol.transmit(now, |_| 0);
            }
        };
        let room = U::BLOCKING_QUEUE.map_or(usize::MAX, |queue| {
            let queued = (0..queue).take_while(|count| now + protocol.line_time(*count) < until);
            queue - queued.count()
        });
        let mut written = 0;
        protocol.transmit(now, |bytes| {
            let taken = match bytes.get(..room.saturating_sub(written)).unwrap_or(bytes) {
                [] => 0,
                bytes => self.uart.write(bytes).min(bytes.len()),
            };
            written += taken;
            taken
        });
        self.transmitter = match written {
            0 => Transmitter::Sending { until, hoards: hoards || now > until },
            _ => {
                Transmitter::Sending { until: until.max(now) + protocol.line_time(written), hoards }
            }
        };
    }

    /// Flushes the UART, and frees the bus after the reply's last bit.
    fn finish(&mut self, now: Instant, protocol: &impl Protocol) {
        let character = protocol.line_time(1);
        match self.transmitter {
            Transmitter::Sending { until, hoards } => {
                let is_written = !protocol.has_reply(now);
                // `now` was read before the bytes were written, so allow one more character, here
                // or after the flush.
                let due = if U::FINISHES_EARLY { until } else { until + character };
                let may_ask = !U::FINISH_BLOCKS || hoards || is_written && now >= due;
                let is_over = may_ask && self.uart.has_finished() || now >= until + STUCK_TIME;
                if is_written && is_over {
                    self.transmitter = match U::FINISHES_EARLY && self.direction.is_some() {
                        true => Transmitter::Flushed,
                        false => Transmitter::Ending(now),
                    };
                }
            }
            Transmitter::Flushed => self.transmitter = Transmitter::Ending(now + character),
            Transmitter::Off | Transmitter::Ending(_) => {}
        }
        if matches!(self.transmitter, Transmitter::Ending(at) if now >= at)
            && self.direction.as_mut().is_none_or(|pin| pin.set_low().is_ok())
        {
            self.transmitter = Transmitter::Off;
        }
    }
}
