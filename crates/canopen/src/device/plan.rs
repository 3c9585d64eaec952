//! A PDO's mapping as runs of neighbouring bits in the view, worked out when the PDO starts.

use fnbus_core::image::Kind;

use crate::parameters::{MAPPED, Pdo};
use crate::view::View;

/// Up to 64 bits that start at a byte of the view.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub(super) offset: u16,
    pub(super) bits: u8,
    /// `None` for a dummy, and for an object that is no module's data.
    pub(super) kind: Option<Kind>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    runs: [Run; MAPPED],
    len: u8,
}

impl Plan {
    pub(super) const EMPTY: Self =
        Self { runs: [Run { offset: 0, bits: 0, kind: None }; _], len: 0 };

    pub(super) fn new(pdo: &Pdo, view: &View) -> Self {
        let mut plan = Self::EMPTY;
        for (address, bits) in pdo.mapping() {
            let (kind, offset) = view.locate(address);
            let last = plan.runs.get_mut(usize::from(plan.len).wrapping_sub(1));
            let end = |run: &Run| 8 * usize::from(run.offset) + usize::from(run.bits);
            if let Some(last) = last.filter(|last| (last.kind, end(last)) == (kind, 8 * offset)) {
                last.bits = last.bits.saturating_add(bits as u8);
            } else {
                plan.runs[usize::from(plan.len) % MAPPED] =
                    Run { offset: offset as u16, bits: bits as u8, kind };
                plan.len += 1;
            }
        }
        plan
    }

    #[inline]
    pub(super) fn runs(&self) -> &[Run] {
        self.runs.get(..self.len.into()).unwrap_or(&[])
    }
}
