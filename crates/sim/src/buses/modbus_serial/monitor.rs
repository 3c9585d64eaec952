//! The characters on a Modbus serial line, cut into the frames that the server has found in them.

use std::fmt::{self, Display};
use std::mem;

use crc::{CRC_16_MODBUS, Crc};
use fnbus_core::Station;
use fnbus_core::event::Kind;
use fnbus_modbus::Mode;

use crate::buses::modbus::monitor as modbus;
use crate::capture::Direction;
use crate::tap::Tap;

const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);

/// Two of the longest ASCII frames. What runs on beyond this is recorded in pieces.
const MAX_HEARD: usize = 1026;

#[derive(Hash)]
enum Event {
    Noise,
    Elsewhere { address: u8, own: u8 },
}

impl Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Noise => f.write_str("ignored a frame that is cut short or has a bad checksum"),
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
    /// The address that the server had before them.
    address: u8,
    /// The last reply, which a transceiver may echo.
    reply: Vec<u8>,
}

impl Monitor {
    pub fn new(tap: Tap, mode: Mode) -> Self {
        Self { tap, mode, heard: Vec::new(), address: 0, reply: Vec::new() }
    }

    /// Notes the characters that the server at `address` has just taken, or with none that it has
    /// been polled.
    pub fn received(
        &mut self,
        (station, address): (&mut Station, u8),
        characters: &[u8],
        tells_of: TellsOf<'_>,
    ) {
        if !characters.is_empty() && self.heard == self.reply {
            self.heard.clear();
        }
        self.heard.extend_from_slice(characters);
        // Noise may run straight into a frame, which then says where it ends.
        let mut is_noise = false;
        while let Some(traffic) = self.tap.next(station) {
            match (traffic.kind, traffic.operands()) {
                (Kind::Noise, _) => is_noise = true,
                (Kind::Frame, &[to, len]) => {
                    self.end_frame(to as u8, len as usize, tells_of);
                    is_noise = false;
                }
                // On a shared line, one station speaks for all.
                (Kind::Broadcast, _) if !tells_of(Some(0)) => {}
                _ => modbus::tell(&mut self.tap, &traffic),
            }
        }
        if is_noise || self.heard.len() > MAX_HEARD {
            self.end_noise(self.heard.len(), tells_of);
        }
        self.address = address;
    }

    /// Notes a whole reply.
    pub fn sent(&mut self, characters: Vec<u8>) {
        // The server has dropped whatever else came while the reply was due.
        let unheard = mem::take(&mut self.heard);
        self.record(Direction::In, &unheard, self.decode(&unheard).as_deref());
        self.record(Direction::Out, &characters, self.decode(&characters).as_deref());
        self.reply = characters;
    }

    /// Takes out a frame to `address`, of `len` bytes and its checksum.
    fn end_frame(&mut self, address: u8, len: usize, tells_of: TellsOf<'_>) {
        let len = if self.mode == Mode::Rtu { len + 2 } else { 2 * len + 5 };
        let mut windows = self.heard.windows(len).enumerate();
        let decode = |window| self.decode(window).filter(|frame| frame[0] == address);
        let found = windows.find_map(|(start, window)| Some((start, decode(window)?)));
        let Some((start, frame)) = found else { return self.heard.clear() };
        self.end_noise(start, tells_of);
        let characters = Vec::from_iter(self.heard.drain(..len));
        if address == self.address || tells_of(Some(address)) {
            self.record(Direction::In, &characters, Some(&frame));
            if address != self.address && address != 0 {
                self.tap.tell(None, Event::Elsewhere { address, own: self.address }, None);
            }
        }
    }

    fn end_noise(&mut self, len: usize, tells_of: TellsOf<'_>) {
        let noise = Vec::from_iter(self.heard.drain(..len));
        if !noise.is_empty() && tells_of(None) {
            self.record(Direction::In, &noise, None);
            self.tap.tell(None, Event::Noise, None);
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
            (None, _) => recorder.raw(direction, characters),
            (Some(_), Mode::Rtu) => recorder.rtu(direction, characters, &[]),
            (Some(frame), Mode::Ascii) => {
                let rtu = [frame, &CRC.checksum(frame).to_le_bytes()].concat();
                recorder.rtu(direction, &rtu, characters.trim_ascii_end());
            }
        }
    }
}
