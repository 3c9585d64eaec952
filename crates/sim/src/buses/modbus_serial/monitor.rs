//! The frames on a Modbus serial line. The server's own counters say where each one ends.

use std::fmt::{self, Display};
use std::mem;

use crc::{CRC_16_MODBUS, Crc};
use fnbus_modbus::{Mode, SerialServer};

use crate::buses::modbus::monitor::{self as modbus, Request};
use crate::capture::Direction;
use crate::tap::Tap;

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

/// Whether it is for this station to tell of a frame to another address, or with `None` of noise.
type TellsOf<'a> = &'a dyn Fn(Option<u8>) -> bool;

pub struct Monitor {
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
    /// The address and function of a request that waits for another's reply.
    asked: Option<[u8; 2]>,
    /// The last reply, which a transceiver may echo.
    reply: Vec<u8>,
}

impl Monitor {
    pub fn new(tap: Tap, mode: Mode) -> Self {
        let (heard, counted, address, request, asked, reply) = Default::default();
        Self { tap, mode, heard, counted, address, request, asked, reply }
    }

    /// Notes the characters that `server` has just taken, or with none that it has been polled.
    pub fn received(&mut self, server: &SerialServer, characters: &[u8], tells_of: TellsOf<'_>) {
        if !characters.is_empty() && self.heard == self.reply {
            self.heard.clear();
        }
        self.heard.extend_from_slice(characters);
        let counted = (server.counters().bus_messages, server.counters().bus_errors);
        let before = mem::replace(&mut self.counted, counted);
        if self.mode == Mode::Rtu && counted.1 == before.1 && counted.0 > before.0 {
            self.end_frames(counted.0 - before.0, tells_of);
        } else if counted != before || self.heard.len() > MAX_HEARD {
            self.end_frame(counted.0 != before.0, tells_of);
        }
        self.address = server.address();
    }

    /// Notes a whole reply.
    pub fn sent(&mut self, characters: Vec<u8>) {
        // A request that clears the counters may leave them as they were.
        if self.request.is_none() {
            self.end_frame(true, &|_| true);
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

    /// The server may settle several RTU frames at once, with the start of another behind them.
    fn end_frames(&mut self, count: u16, tells_of: TellsOf<'_>) {
        for left in (0..count).rev() {
            // A frame is as intact with a broadcast's 0 behind it, which the server may have taken.
            let before_zero = self.read_len().filter(|len| self.heard.get(*len) == Some(&0));
            let ends = || frame_ends(&self.heard);
            let end = (ends().find(|end| Some(*end) == before_zero)).or(if left == 0 {
                ends().last()
            } else {
                ends().next()
            });
            let rest = self.heard.split_off(end.unwrap_or(self.heard.len()));
            self.end_frame(true, tells_of);
            self.heard = rest;
        }
    }

    /// The length of the first frame if it is of a read, going by whose turn it is.
    fn read_len(&self) -> Option<usize> {
        let [address, function @ 1..=4, count, ..] = self.heard[..] else { return None };
        Some(if self.asked == Some([address, function]) { usize::from(count) + 5 } else { 8 })
    }

    fn end_frame(&mut self, is_intact: bool, tells_of: TellsOf<'_>) {
        let heard = mem::take(&mut self.heard);
        // Noise may run straight into a frame.
        let mut starts = (0..heard.len()).filter(|_| is_intact);
        let found = starts.find_map(|start| Some((start, self.decode(&heard[start..])?)));
        let (noise, characters) = heard.split_at(found.as_ref().map_or(heard.len(), |at| at.0));
        if !noise.is_empty() && tells_of(None) {
            self.record(Direction::In, noise, None);
            self.tap.tell(None, Event::Noise, None);
        }
        let Some((_, frame)) = found else { return };
        let start = Some([frame[0], frame[1]]);
        self.asked = start.filter(|_| self.asked != start && frame[0] != self.address);
        if frame[0] != self.address && !tells_of(Some(frame[0])) {
            return;
        }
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

/// The lengths at which `characters` are an intact RTU frame.
fn frame_ends(characters: &[u8]) -> impl Iterator<Item = usize> {
    let mut digest = CRC.digest();
    (1..).zip(characters).filter_map(move |(len, byte)| {
        digest.update(&[*byte]);
        (len >= 4 && digest.clone().finalize() == 0).then_some(len)
    })
}
