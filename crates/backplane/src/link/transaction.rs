//! The adapter's requests, one at a time, with time-outs and retries.

use embedded_hal_nb::serial::{Read, Write};
use fnbus_core::{Duration, Instant, ModuleError};

use super::line::{Receiver, Sender, wire_bytes};
use super::message::{Header, OUTPUTS, POLL};

pub(super) const TRIES: u8 = 4;

/// How long a UART may take no bytes before a request counts as unanswered.
const STUCK_TIME: Duration = Duration::from_millis(100);

/// The most frames that are not the reply, in one call.
const STRAYS: usize = 4;

#[derive(Clone, Copy, Debug)]
enum Wait {
    None,
    Sending { since: Instant },
    Listening { until: Instant },
}

#[derive(Debug)]
pub(super) struct Transactions<U> {
    uart: U,
    /// In ns.
    byte_time: u32,
    pub(super) reaction_time: Duration,
    sender: Sender,
    receiver: Receiver,
    sequence: u16,
    tries: u8,
    wait: Wait,
}

impl<U: Read + Write> Transactions<U> {
    pub(super) const fn new(uart: U, baud: u32) -> Self {
        Self {
            uart,
            byte_time: 10_u32.saturating_mul(1_000_000_000_u32.div_ceil(if baud == 0 {
                1
            } else {
                baud
            })),
            reaction_time: Duration::from_micros(200),
            sender: Sender::IDLE,
            receiver: Receiver::IDLE,
            sequence: 0,
            tries: 0,
            wait: Wait::None,
        }
    }

    /// Forgets the request, and ends whatever part of it has been sent.
    pub(super) fn abandon(&mut self) {
        (self.tries, self.wait) = (0, Wait::None);
        self.sender.clear();
        self.sender.put(0);
    }

    pub(super) fn flush(&mut self) -> bool {
        self.sender.flush(&mut self.uart)
    }

    fn header(&self, command: u8, slot: u8) -> Header {
        let [low, high] = self.sequence.to_le_bytes();
        [command, slot, low, high]
    }

    /// Queues a request that has no reply.
    pub(super) fn broadcast(&mut self, command: u8, slot: u8, data: &[u8]) {
        self.sequence = self.sequence.wrapping_add(1);
        self.sender.put_frame(&[], &[&self.header(command, slot), data]);
    }

    /// Asks once for a module's inputs. They count only if it has taken the last outputs.
    pub(super) fn poll(
        &mut self,
        now: Instant,
        slot: u8,
        len: usize,
    ) -> nb::Result<&[u8], ModuleError> {
        if let Wait::None = self.wait {
            [POLL | slot, 0].into_iter().for_each(|byte| self.sender.put(byte));
        }
        self.wait_for(now, self.header(OUTPUTS, slot), len)?;
        Ok(self.receiver.checked())
    }

    /// Sends a request so many `tries`, until there is a reply of up to `most` bytes.
    pub(super) fn ask(
        &mut self,
        now: Instant,
        [command, slot, tries]: [u8; 3],
        [fields, data]: [&[u8]; 2],
        most: usize,
    ) -> nb::Result<&[u8], ModuleError> {
        loop {
            if let Wait::None = self.wait {
                self.sequence = self.sequence.wrapping_add((self.tries == 0).into());
                self.tries = self.tries.saturating_add(1);
                self.sender.put_frame(&[], &[&self.header(command, slot), fields, data]);
            }
            match self.wait_for(now, self.header(command, slot), most) {
                Err(nb::Error::WouldBlock) => return Err(nb::Error::WouldBlock),
                Err(_) if self.tries < tries => {}
                result => {
                    self.tries = 0;
                    return result.map(|()| self.receiver.checked());
                }
            }
        }
    }

    /// A damaged reply is waited out like none, since its module may still be sending.
    fn wait_for(
        &mut self,
        now: Instant,
        header: Header,
        most: usize,
    ) -> nb::Result<(), ModuleError> {
        if let Wait::None = self.wait {
            self.receiver.discard(&mut self.uart);
            self.wait = Wait::Sending { since: now };
        }
        if let Wait::Sending { since } = self.wait {
            if self.flush() {
                let sent_at = now.max(since + self.line_time(self.sender.len()));
                self.wait = Wait::Listening {
                    until: sent_at + self.reaction_time + self.line_time(wire_bytes(most) + 2),
                };
                self.sender.clear();
            } else if now >= since + self.line_time(self.sender.len()) + STUCK_TIME {
                self.wait = Wait::Listening { until: now };
                self.sender.clear();
            }
        }
        let Wait::Listening { until } = self.wait else { return Err(nb::Error::WouldBlock) };
        let mut frames = (0..STRAYS).map_while(|_| {
            self.receiver.fill(&mut self.uart).then(|| self.receiver.message(&header).is_some())
        });
        let answered = frames.any(|is_reply| is_reply);
        if !answered && now < until {
            return Err(nb::Error::WouldBlock);
        }
        self.wait = Wait::None;
        if answered { Ok(()) } else { Err(ModuleError::NoAnswer.into()) }
    }

    fn line_time(&self, bytes: usize) -> Duration {
        Duration::from_micros(self.byte_time.saturating_mul(bytes as u32).div_ceil(1000).into())
    }
}
