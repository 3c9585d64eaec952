//! One save as it lies in flash: a commit mark, the header twice, and the records.

use crate::checksum::crc32;

/// The format of the records. A later one needs a migration in `load`, and a fixture of its own.
pub(super) const VERSION: u8 = 1;

const MAGIC: u8 = 0xFB;
const HEADER_BYTES: usize = 16;

/// With a second copy, a damaged header still tells that its save was the last.
pub(super) const HEADERS_BYTES: usize = 2 * HEADER_BYTES;

/// The commit mark is zeros, written last. It stands first, where a bad length cannot hide it.
pub(super) const MARK_BYTES: usize = 4;

/// The room that a save of `len` bytes of records takes, in a memory written `unit` bytes at a time.
#[inline(always)]
pub(super) const fn entry_bytes(len: usize, unit: usize) -> u32 {
    (MARK_BYTES.next_multiple_of(unit) + (HEADERS_BYTES + len).next_multiple_of(unit)) as u32
}

/// Neither a few flipped bits nor one bad byte change the answer.
pub(super) fn is_committed(mark: [u8; MARK_BYTES]) -> bool {
    u32::from_le_bytes(mark).count_zeros() >= 16
}

/// Whether the mark is further from blank than a stray bit explains.
pub(super) fn is_touched(mark: [u8; MARK_BYTES]) -> bool {
    u32::from_le_bytes(mark).count_zeros() >= 4
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Header {
    pub(super) version: u8,
    pub(super) len: u16,
    pub(super) sequence: u32,
    pub(super) checksum: u32,
}

impl Header {
    /// For `len` bytes of records, with the checksum of the `first` of them.
    pub(super) fn new(sequence: u32, len: usize, first: &[u8]) -> Self {
        Self { version: VERSION, len: len as u16, sequence, checksum: crc32(first) }
    }

    /// The first copy that is intact.
    pub(super) fn parse(copies: &[u8; HEADERS_BYTES]) -> Option<Self> {
        copies.as_chunks::<HEADER_BYTES>().0.iter().find_map(|bytes| {
            let [_, version, l0, l1, s0, s1, s2, s3, c0, c1, c2, c3, ..] = *bytes;
            let header = Self {
                version,
                len: u16::from_le_bytes([l0, l1]),
                sequence: u32::from_le_bytes([s0, s1, s2, s3]),
                checksum: u32::from_le_bytes([c0, c1, c2, c3]),
            };
            (header.to_bytes() == *bytes).then_some(header)
        })
    }

    pub(super) fn to_bytes(self) -> [u8; HEADER_BYTES] {
        let [l0, l1] = self.len.to_le_bytes();
        let [s0, s1, s2, s3] = self.sequence.to_le_bytes();
        let [c0, c1, c2, c3] = self.checksum.to_le_bytes();
        let mut bytes = [MAGIC, self.version, l0, l1, s0, s1, s2, s3, c0, c1, c2, c3, 0, 0, 0, 0];
        let own = crc32(&bytes[..12]);
        [bytes[12], bytes[13], bytes[14], bytes[15]] = own.to_le_bytes();
        bytes
    }
}
