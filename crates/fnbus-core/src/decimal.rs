//! Numbers as text, without the kilobytes that `core::fmt` costs.

use crate::Revision;

/// The ASCII digits of a number or a version.
#[derive(Clone, Copy, Debug)]
pub struct Decimal {
    /// Filled from the end.
    text: [u8; 8],
    start: usize,
}

impl Decimal {
    const EMPTY: Self = Self { text: [0; 8], start: 8 };

    /// The characters.
    pub fn as_bytes(&self) -> &[u8] {
        self.text.get(self.start..).unwrap_or(&[])
    }

    fn prepend(&mut self, character: u8) {
        self.start = self.start.saturating_sub(1);
        self.text[self.start % 8] = character;
    }

    fn prepend_number(&mut self, mut number: u16, mut digits: u8) {
        while number > 0 || digits > 0 {
            self.prepend(b'0' + (number % 10) as u8);
            (number, digits) = (number / 10, digits.saturating_sub(1));
        }
    }
}

impl From<u16> for Decimal {
    fn from(number: u16) -> Self {
        let mut text = Self::EMPTY;
        text.prepend_number(number, 1);
        text
    }
}

/// As the manuals write it: 1.01 for major 1, minor 1.
impl From<Revision> for Decimal {
    fn from(Revision { major, minor }: Revision) -> Self {
        let mut text = Self::EMPTY;
        text.prepend_number(minor.into(), 2);
        text.prepend(b'.');
        text.prepend_number(major.into(), 1);
        text
    }
}
