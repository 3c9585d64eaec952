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

/// In the place of a SAP, for Data_Exchange.
pub(crate) const NO_SAP: u8 = 0xFF;

/// A request, less its data.
#[derive(Clone, Copy, Debug)]
#[repr(align(4))]
pub(crate) struct Header {
    pub(crate) from: u8,
    control: u8,
    /// The destination's and the source's.
    pub(crate) sap: u8,
    pub(super) source_sap: u8,
}

impl Header {
    /// Splits the bytes that the checksum covers into the destination, the header and the data.
    /// `None` is a reply, or nothing that DP sends.
    #[inline]
    pub(crate) fn parse(body: &[u8]) -> Option<(u8, Self, &[u8])> {
        match *body {
            [_, _, control, ..] if control & 0xC0 != REQUEST => None,
            [to @ ..HAS_SAP, from @ ..BROADCAST, control, ref data @ ..] => {
                Some((to, Self { from, control, sap: NO_SAP, source_sap: NO_SAP }, data))
            }
            // A SAP's upper bits stand for segment addresses.
            [
                to @ HAS_SAP..=0xFF,
                from @ HAS_SAP..=0xFE,
                control,
                sap @ ..64,
                source_sap @ ..64,
                ref data @ ..,
            ] => {
                Some((to - HAS_SAP, Self { from: from - HAS_SAP, control, sap, source_sap }, data))
            }
            _ => None,
        }
    }

    pub(crate) fn function(self) -> Function {
        match self.control & 0x0F {
            0xC | 0xD => Function::SendAndRequest,
            0x4 | 0x6 => Function::Send,
            0x9 => Function::Status,
            _ => Function::Other,
        }
    }

    /// The same, as a request to a SAP that DP does not use.
    pub(crate) fn without_service(self) -> Self {
        Self { sap: 0, ..self }
    }

    /// Its bytes in a frame, and those of its reply's.
    pub(super) fn len(self) -> usize {
        if self.sap == NO_SAP { 3 } else { 5 }
    }

    fn word(self) -> u32 {
        u32::from_le_bytes([self.from, self.control, self.sap, self.source_sap])
    }

    /// Whether it asks again for what `last` did, by the frame count bit. The service has to be the
    /// same too, since a master that starts over need not start the count over.
    pub(super) fn repeats(self, last: Self) -> bool {
        let ignored = u32::from(!FCB) << 8;
        (self.word() ^ last.word()) & !ignored == 0
            && self.control & FCV != 0
            && last.control & (FCB | FCV) != 0
    }

    pub(super) fn is_counted_exchange(self) -> bool {
        self.sap == NO_SAP && self.control & (FCV | 0x0E) == FCV | 0x0C
    }

    /// If `bytes` start with the whole of the Data_Exchange that comes after this one to `to`: that
    /// frame's header, data and length.
    #[inline]
    pub(super) fn next_in(self, to: u8, bytes: &[u8]) -> Option<(Self, &[u8], usize)> {
        let &[SD2, count @ 4..=247, again, SD2, first, from, control, ref rest @ ..] = bytes else {
            return None;
        };
        let (data, &[check, END, ..]) = rest.split_at_checked(usize::from(count) - 3)? else {
            return None;
        };
        let is_next =
            again == count && first == to && from == self.from && control == self.control ^ FCB;
        (is_next && sum(data).wrapping_add(to).wrapping_add(from).wrapping_add(control) == check)
            .then_some((Self { control, ..self }, data, usize::from(count) + 6))
    }

    /// One that nothing repeats.
    pub(super) const NONE: Self = Self { from: 0, control: 0, sap: 0, source_sap: 0 };
}
