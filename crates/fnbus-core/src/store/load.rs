//! Finding the last completed save, and telling a power cut from damage.

use super::banks::{Bank, Banks};
use super::entry::{self, HEADERS_BYTES, Header, MARK_BYTES, VERSION};
use super::{Flash, Found, Store};
use crate::Settings;
use crate::checksum::crc32;

/// What follows a bank's last readable entry.
#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    /// Blank flash, from here on.
    Free(u32),
    /// No room, or a header whose writing was cut.
    Closed,
    /// Flash that gives errors, as a cut word does on some parts.
    Unreadable,
    /// A commit mark without a header, which no cut write leaves.
    Broken,
}

struct Survey {
    /// The last committed entry, and where its records start.
    last: Option<(Header, u32)>,
    end: End,
}

impl<F: Flash> Store<F> {
    pub(super) fn load(&mut self, settings: &mut Settings) -> Found {
        let (first, second) = (self.survey(Bank::First), self.survey(Bank::Second));
        let sequence = |survey: &Survey| survey.last.map(|(header, _)| header.sequence);
        let first_is_newer = match (sequence(&first), sequence(&second)) {
            // The numbers wrap around.
            (Some(first), Some(second)) => first.wrapping_sub(second) as i32 > 0,
            (first, _) => first.is_some(),
        };
        // Whatever else is in the other bank may be the remains of a cut erase, and means nothing.
        let (bank, home) = match first_is_newer {
            true => (Bank::First, &first),
            false => (Bank::Second, &second),
        };
        let Some((header, at)) = home.last else {
            let lost = |survey: &Survey| matches!(survey.end, End::Broken | End::Unreadable);
            return if lost(&first) || lost(&second) { Found::Damaged } else { Found::Nothing };
        };
        (self.home, self.sequence) = (bank, header.sequence);
        match home.end {
            End::Broken => return Found::Damaged,
            End::Free(at) => self.free = Some((bank, at)),
            End::Closed | End::Unreadable => {}
        }
        let room = settings.room.get_mut(..header.len.into());
        let (VERSION, Some(records)) = (header.version, room) else { return Found::Incompatible };
        let intact =
            self.banks.read(bank, at, records).is_ok() && crc32(records) == header.checksum;
        settings.len = header.len;
        if intact && settings.is_well_formed() { Found::Settings } else { Found::Damaged }
    }

    fn survey(&mut self, bank: Bank) -> Survey {
        let survey = self.walk(bank, false);
        // Firmware may have had this memory in an `Eeprom` before it knew of the pages.
        if F::WRITE_SIZE == F::ERASE_SIZE && F::WRITE_SIZE > MARK_BYTES && survey.last.is_none() {
            let Survey { last, end } = self.walk(bank, true);
            if last.is_some() {
                return Survey { last, end: if end == End::Broken { end } else { End::Closed } };
            }
        }
        survey
    }

    /// Goes from entry to entry. They are padded to the memory's write size, or `packed`.
    fn walk(&mut self, bank: Bank, packed: bool) -> Survey {
        let mark_bytes = if packed { MARK_BYTES } else { Banks::<F>::MARK } as u32;
        let bytes = |len: u16| match packed {
            true => entry::entry_bytes(len.into(), 1),
            false => Banks::<F>::entry_bytes(len.into()),
        };
        let (mut at, mut last) = (0, None);
        let end = loop {
            if !self.banks.fits(at, bytes(0)) {
                break End::Closed;
            }
            let (mut mark, mut headers) = ([0; MARK_BYTES], [0; HEADERS_BYTES]);
            let mark_read = self.banks.read(bank, at, &mut mark).is_ok();
            let headers_read = self.banks.read(bank, at + mark_bytes, &mut headers).is_ok();
            let header = Header::parse(&headers).filter(|_| headers_read);
            match header.filter(|header| self.banks.fits(at, bytes(header.len))) {
                Some(header) => {
                    if mark_read && entry::is_committed(mark) {
                        last = Some((header, at + mark_bytes + HEADERS_BYTES as u32));
                    }
                    at += bytes(header.len);
                }
                None if !mark_read => break End::Unreadable,
                None if entry::is_touched(mark) => break End::Broken,
                None if headers_read && headers == [0xFF; HEADERS_BYTES] => break End::Free(at),
                None => break End::Closed,
            }
        };
        Survey { last, end }
    }
}
