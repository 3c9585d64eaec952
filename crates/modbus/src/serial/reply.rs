//! Sending a reply, and hearing it come back on a line that echoes.

use fnbus_core::{Duration, Instant, Station};

use super::{FLASH_TIME, Phase, Receiver, SerialServer, ascii, rtu};

/// A reply that the UART has not taken for this long is dropped.
const PATIENCE: Duration = Duration::from_millis(1000);

/// How late an echo may be, beyond the time of the reply itself and the frame gap.
const ECHO_LATENESS: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, Debug)]
pub(super) struct Reply {
    /// When the next characters may go.
    send_at: Instant,
    /// The wait before the first character is over.
    started: bool,
    pub(super) give_up_at: Instant,
    /// The characters on the line: all, those handed over, and those heard again.
    len: u16,
    sent: u16,
    echoed: u16,
}

impl Reply {
    pub(super) fn poll_at(&self) -> Instant {
        if self.sent < self.len { self.send_at } else { self.give_up_at }
    }
}

impl SerialServer {
    /// Whether [`transmit`](Self::transmit) has bytes to offer.
    pub fn has_reply(&self, now: Instant) -> bool {
        matches!(&self.phase, Phase::Replying(reply) if reply.sent < reply.len && (reply.started || now >= reply.send_at))
    }

    /// Offers the reply's next bytes to `write`, if they are due, until it takes fewer than offered.
    pub fn transmit(&mut self, now: Instant, mut write: impl FnMut(&[u8]) -> usize) {
        let (Phase::Replying(reply), true) = (&self.phase, self.has_reply(now)) else { return };
        let (sent, frame) = (reply.sent.into(), self.frame.bytes());
        let taken = match self.receiver {
            Receiver::Rtu(_) => frame.get(sent..).map_or(0, |rest| write(rest).min(rest.len())),
            Receiver::Ascii(_) => ascii::transmit(frame, sent, &mut write),
        };
        self.note_sent(now, taken);
    }

    #[inline]
    fn note_sent(&mut self, now: Instant, count: usize) {
        let Phase::Replying(reply) = &mut self.phase else { return };
        (reply.started, reply.sent) = (true, reply.sent + count as u16);
        if count > 0 {
            self.txd_until = Some(now + FLASH_TIME);
        }
        if reply.sent < reply.len {
            // Half a character keeps a UART without a queue from running dry.
            reply.send_at = now + Duration::from_micros((self.character_micros / 2).into());
            if count > 0 {
                reply.give_up_at = now + PATIENCE;
            }
        } else if self.echo {
            let line_time = u64::from(self.character_micros) * u64::from(reply.len);
            reply.give_up_at =
                now + Duration::from_micros(line_time) + self.frame_gap + ECHO_LATENESS;
        } else {
            self.listen_again();
        }
    }

    /// Seals the reply PDU of `len` bytes, which stands after the request's own address.
    pub(super) fn start_reply(&mut self, now: Instant, len: usize) {
        self.server.counters.count_reply(self.frame.buffer[1]);
        self.frame.len = 1 + len;
        let len = match self.receiver {
            Receiver::Rtu(_) => {
                rtu::seal(&mut self.frame);
                self.frame.len
            }
            Receiver::Ascii(_) => {
                ascii::seal(&mut self.frame);
                ascii::encoded_len(self.frame.len)
            }
        };
        let send_at = now.max(self.last_byte + self.turnaround.max(self.server.response_delay()));
        let give_up_at = send_at + PATIENCE;
        self.phase = Phase::Replying(Reply {
            send_at,
            started: false,
            give_up_at,
            len: len as u16,
            sent: 0,
            echoed: 0,
        });
    }

    pub(super) fn receive_while_replying(
        &mut self,
        now: Instant,
        station: &mut Station,
        bytes: &[u8],
    ) -> usize {
        let Phase::Replying(mut reply) = self.phase else { return 0 };
        if !self.echo {
            // Kept through a long response delay, a master's retries would be carried out late.
            let delayed = !reply.started && reply.send_at - now > self.turnaround;
            return if delayed { bytes.len() } else { 0 };
        }
        for (taken, byte) in bytes.iter().enumerate() {
            if reply.echoed < reply.sent
                && byte & self.character_mask == self.character(reply.echoed.into())
            {
                reply.echoed += 1;
            } else if reply.sent == reply.len {
                self.resume_after(reply.echoed.into());
                return taken + self.receive(now, station, bytes.get(taken..).unwrap_or(&[]));
            }
            if reply.echoed == reply.len {
                self.listen_again();
                return taken + 1;
            }
        }
        self.phase = Phase::Replying(reply);
        bytes.len()
    }

    /// Listens again, as if the reply's first `count` characters had just come: they were not its
    /// echo after all, or that was garbled.
    fn resume_after(&mut self, count: usize) {
        let (reply, len) = (self.frame.buffer, self.frame.len);
        self.listen_again();
        for index in 0..count {
            self.listen_in_pieces(&[self
                .receiver
                .character(reply.get(..len).unwrap_or(&[]), index)]);
        }
    }

    fn character(&self, index: usize) -> u8 {
        self.receiver.character(self.frame.bytes(), index)
    }
}

impl Receiver {
    /// Character `index` of `frame` on the line.
    fn character(&self, frame: &[u8], index: usize) -> u8 {
        match self {
            Self::Rtu(_) => frame.get(index).copied().unwrap_or(0),
            Self::Ascii(_) => ascii::encode(frame, index),
        }
    }
}
