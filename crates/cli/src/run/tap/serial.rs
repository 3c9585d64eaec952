//! The frames on a Modbus serial line. The server's own counters say where each one ends.

use std::fmt::{self, Display};
use std::mem;

use crc::{CRC_16_MODBUS, Crc};
use fnbus_modbus::{Mode, SerialServer};

use super::modbus::{self, Request};
use super::{Direction, Tap};

const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);

/// Two of the longest ASCII frames. What runs on beyond this is recorded in pieces.
const MAX_HEARD: usize = 1026;

#[derive(Hash)]
enum Event<'a> {
    Noise,
    Broadcast(Request<'a>),
    Elsewhere { address: u8, own: u8 },
}

impl Display for Event<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Noise => f.write_str("ignored a frame that is cut short or has a bad checksum"),
            Self::Broadcast(request) => write!(f, "broadcast: {request}"),
            Self::Elsewhere { address, own } => {
                write!(f, "ignored a frame for address {address}; this is address {own}")
            }
        }
    }
}

pub struct Line {
    pub tap: Tap,
    mode: Mode,
    /// The characters since the end of the last frame.
    heard: Vec<u8>,
    /// The server's counts of intact and of bad frames.
    counted: (u16, u16),
    /// The address that it had then.
    address: u8,
    /// The address and PDU that wait for their reply.
    request: Option<Vec<u8>>,
    /// The last reply, which a transceiver may echo.
    reply: Vec<u8>,
}

impl Line {
    pub fn new(tap: Tap, mode: Mode) -> Self {
        let (heard, counted, address, request, reply) = Default::default();
        Self { tap, mode, heard, counted, address, request, reply }
    }

    /// Notes the characters that `server` has just taken, or with none that it has been polled.
    pub fn received(&mut self, server: &SerialServer, characters: &[u8]) {
        if !characters.is_empty() && self.heard == self.reply {
            self.heard.clear();
        }
        self.heard.extend_from_slice(characters);
        let counted = (server.counters().bus_messages, server.counters().bus_errors);
        let before = mem::replace(&mut self.counted, counted);
        if counted != before || self.heard.len() > MAX_HEARD {
            self.end_frame(counted.0 != before.0);
        }
        self.address = server.address();
    }

    /// Notes a whole reply.
    pub fn sent(&mut self, characters: Vec<u8>) {
        // A request that clears the counters may leave them as they were.
        if self.request.is_none() {
            self.end_frame(true);
        }
        // The server has dropped whatever else came while the reply was due.
        let unheard = mem::take(&mut self.heard);
        self.record(Direction::In, &unheard, self.decode(&unheard).as_deref());
        let reply = self.decode(&characters);
        self.record(Direction::Out, &characters, reply.as_deref());
        if let (Some(request), Some(reply)) = (self.request.take(), reply) {
            modbus::answered(&mut self.tap, None, &request[1..], &reply[1..]);
        }
        self.reply = characters;
    }

    fn end_frame(&mut self, is_intact: bool) {
        let heard = mem::take(&mut self.heard);
        // Noise may run straight into a frame.
        let mut starts = (0..heard.len()).filter(|_| is_intact);
        let found = starts.find_map(|start| Some((start, self.decode(&heard[start..])?)));
        let (noise, characters) = heard.split_at(found.as_ref().map_or(heard.len(), |at| at.0));
        if !noise.is_empty() {
            self.record(Direction::In, noise, None);
            self.tap.tell(None, Event::Noise, None);
        }
        let Some((_, frame)) = found else { return };
        self.record(Direction::In, characters, Some(&frame));
        match (frame[0], self.address) {
            (0, _) => self.tap.tell(None, Event::Broadcast(Request::new(&frame[1..])), None),
            (address, own) if address == own => self.request = Some(frame),
            (address, own) => self.tap.tell(None, Event::Elsewhere { address, own }, None),
        }
    }

    /// The address and PDU of an intact frame.
    fn decode(&self, characters: &[u8]) -> Option<Vec<u8>> {
        let frame = match self.mode {
            Mode::Rtu => {
                let (frame, crc) = characters.split_last_chunk()?;
                (CRC.checksum(frame).to_le_bytes() == *crc).then(|| frame.to_vec())?
            }
            Mode::Ascii => {
                let digits = characters.strip_prefix(b":")?.strip_suffix(b"\r\n")?;
                let (pairs, []) = digits.as_chunks() else { return None };
                let digit = |character: u8| char::from(character).to_digit(16);
                let byte = |&[high, low]: &[u8; 2]| Some((digit(high)? << 4 | digit(low)?) as u8);
                let mut frame: Vec<u8> = pairs.iter().map(byte).collect::<Option<_>>()?;
                let lrc = frame.pop()?;
                (frame.iter().copied().fold(lrc, u8::wrapping_add) == 0).then_some(frame)?
            }
        };
        (frame.len() >= 2).then_some(frame)
    }

    /// Wireshark has no dissector for ASCII, so such a frame is recorded as RTU would carry it.
    fn record(&mut self, direction: Direction, characters: &[u8], frame: Option<&[u8]>) {
        if characters.is_empty() {
            return;
        }
        self.tap.count(direction);
        let Some(recorder) = &self.tap.recorder else { return };
        match (frame, self.mode) {
            (None, _) => recorder.noise(direction, characters),
            (Some(_), Mode::Rtu) => recorder.rtu(direction, characters, &[]),
            (Some(frame), Mode::Ascii) => {
                let rtu = [frame, &CRC.checksum(frame).to_le_bytes()].concat();
                recorder.rtu(direction, &rtu, characters.trim_ascii_end());
            }
        }
    }
}
