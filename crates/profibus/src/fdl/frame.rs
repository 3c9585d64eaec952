//! The frames.

/// The start delimiters: no data, any length, 8 bytes, the token, and the short acknowledgement.
pub(super) const SD1: u8 = 0x10;
pub(super) const SD2: u8 = 0x68;
const SD3: u8 = 0xA2;
const SD4: u8 = 0xDC;
pub(super) const SC: u8 = 0xE5;
pub(super) const END: u8 = 0x16;

pub(crate) const BROADCAST: u8 = 127;
pub(crate) const MAX_DATA: usize = 244;
pub(crate) const MAX_FRAME: usize = 255;

/// In an address: the data starts with a SAP.
pub(super) const HAS_SAP: u8 = 0x80;

const REQUEST: u8 = 0x40;
const FCB: u8 = 0x20;
const FCV: u8 = 0x10;

/// How long the frame is that starts so, as far as that can be told yet. `None` is no frame.
pub(super) fn length(start: &[u8]) -> Option<usize> {
    match *start {
        [SD2, len @ 4..=249, again, SD2, ..] if len == again => Some(usize::from(len) + 6),
        [SD2, _, _, _, ..] => None,
        [SD2, ..] => Some(4),
        [SD1, ..] => Some(6),
        [SD3, ..] => Some(14),
        [SD4, ..] => Some(3),
        [SC, ..] => Some(1),
        _ => None,
    }
}

pub(super) fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}

/// What a request asks of this layer. Low and high priority are alike to a slave.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Function {
    /// SDN.
    Send,
    /// SRD.
    SendAndRequest,
    Status,
    Other,
}

/// The function code of a reply.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Answer {
    /// RS: there is no such service.
    Refused = 0x03,
    /// DL.
    Data = 0x08,
    /// DH: the same, and the diagnosis has changed.
    DataAndNews = 0x0A,
}

/// A request, less its data.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub(crate) to: u8,
    pub(crate) from: u8,
    control: u8,
    /// The destination's and the source's.
    pub(crate) saps: Option<[u8; 2]>,
}

impl Header {
    /// Splits the bytes that the checksum covers. `None` is a reply, or nothing that DP sends.
    #[inline]
    pub(crate) fn parse(body: &mut [u8]) -> Option<(Self, &mut [u8])> {
        let (&mut [to, from, control], data) = body.split_first_chunk_mut()?;
        let (saps, data) = match (to & HAS_SAP, from & HAS_SAP, data) {
            (0, 0, data) => (None, data),
            // The upper bits stand for segment addresses.
            (HAS_SAP, HAS_SAP, [to @ ..64, from @ ..64, data @ ..]) => (Some([*to, *from]), data),
            _ => return None,
        };
        let header = Self { to: to & !HAS_SAP, from: from & !HAS_SAP, control, saps };
        (control & 0xC0 == REQUEST && header.from != BROADCAST).then_some((header, data))
    }

    pub(crate) fn function(self) -> Function {
        match self.control & 0x0F {
            0x4 | 0x6 => Function::Send,
            0xC | 0xD => Function::SendAndRequest,
            0x9 => Function::Status,
            _ => Function::Other,
        }
    }

    /// What a repeat of it has too, unless it is outside the count. The service is part of that,
    /// since a master that starts over need not start the count over.
    pub(super) fn mark(self) -> Option<[u8; 3]> {
        let sap = self.saps.map_or(u8::MAX, |[to, _]| to);
        (self.control & (FCB | FCV) != 0).then_some([self.from, self.control & FCB, sap])
    }

    pub(super) fn may_repeat(self) -> bool {
        self.control & FCV != 0
    }
}
