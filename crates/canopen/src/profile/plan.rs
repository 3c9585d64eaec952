//! A PDO's mapping as runs of neighbouring bits in the view, worked out when the PDO starts.

use fnbus_core::capacity::IMAGE_BYTES;
use fnbus_core::image::Kind;

use crate::address::Address;
use crate::view::View;

/// Each mapped object adds one at most.
pub(crate) const RUNS: usize = 8;

/// Short cuts cost flash, which a build for a few bytes of I/O has no use for.
pub(crate) const HAS_SHORT_CUTS: bool = IMAGE_BYTES > 8;

/// Up to 64 bits that start at a byte of the view.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run {
    pub(crate) offset: u16,
    pub(crate) bits: u8,
    /// `None` for a dummy, and for an object that is no module's data.
    pub(crate) kind: Option<Kind>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    runs: [Run; RUNS],
    len: u8,
    /// A bit for each run that has been [aimed](Self::aim).
    aimed: u8,
}

impl Plan {
    /// All zeros, so that no copy of the PDOs has to be in flash.
    pub(crate) const EMPTY: Self =
        Self { runs: [Run { offset: 0, bits: 0, kind: Some(Kind::Analog) }; _], len: 0, aimed: 0 };

    /// Takes these objects, each with the number of its bits that are mapped.
    pub(crate) fn follow(&mut self, mapping: impl Iterator<Item = (Address, u32)>, view: &View) {
        (self.len, self.aimed) = (0, 0);
        for (address, bits) in mapping {
            let (kind, offset) = view.locate(address);
            let last = self.runs.get_mut(usize::from(self.len).wrapping_sub(1));
            let end = |run: &Run| 8 * usize::from(run.offset) + usize::from(run.bits);
            if let Some(last) = last.filter(|last| (last.kind, end(last)) == (kind, 8 * offset)) {
                last.bits = last.bits.saturating_add(bits as u8);
            } else {
                self.runs[usize::from(self.len) % RUNS] =
                    Run { offset: offset as u16, bits: bits as u8, kind };
                self.len += 1;
            }
        }
    }

    /// Finds the runs of an RPDO that lie in one piece in the station's image. Their offset
    /// becomes the byte there, and above that their number among the digital bytes.
    pub(crate) fn aim(&mut self, view: &View) {
        let runs = self.runs.iter_mut().take(self.len.into()).filter(|_| HAS_SHORT_CUTS);
        for (index, run) in runs.enumerate() {
            let digital =
                if run.kind == Some(Kind::Digital) { view.digital_byte(run.offset) } else { 0 };
            if let (Some(_), Some(byte @ ..256), ..256) =
                (run.kind, view.layout.frame_byte(run.offset.into(), run.bits), digital)
                && view.layout.frame_bytes() >= 8
            {
                (run.offset, self.aimed) =
                    ((digital << 8 | byte) as u16, self.aimed | 1 << (index % RUNS));
            }
        }
    }

    pub(crate) fn is_aimed(&self, index: usize) -> bool {
        HAS_SHORT_CUTS && self.aimed >> (index % RUNS) & 1 != 0
    }

    pub(crate) fn first(&self) -> Run {
        self.runs[0]
    }

    pub(crate) fn runs(&self) -> &[Run] {
        self.runs.get(..self.len.into()).unwrap_or(&[])
    }
}
