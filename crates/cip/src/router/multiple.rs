//! Multiple Service Packet.

use super::{Cursor, HEADER, MULTIPLE, Router};
use crate::{Reader, Status, Stop, Writer};

impl Router<'_, '_> {
    /// The offsets are checked before any request is served.
    pub(super) fn multiple(
        &mut self,
        data: Reader<'_>,
        reply: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        let mut table = data;
        let (count, start) = (table.u16()?, reply.position());
        let offsets = table.take(2 * usize::from(count))?.as_chunks::<2>().0;
        let offset = |item: u16| {
            offsets.get(usize::from(item)).map(|offset| usize::from(u16::from_le_bytes(*offset)))
        };
        let message = |item: u16| {
            let (mut rest, from) =
                (data, offset(item).filter(|from| *from >= 2 + 2 * offsets.len())?);
            rest.take(from).ok()?;
            let message = match offset(item + 1) {
                Some(next) => Reader::new(rest.take(next.checked_sub(from)?).ok()?),
                None => rest,
            };
            // One within another would need a cursor for each level.
            matches!(message.rest(), [service, _, ..] if *service != MULTIPLE).then_some(message)
        };
        Status::BAD_PARAMETER.unless((0..count).all(|item| message(item).is_some()))?;
        Status::REPLY_TOO_LARGE.unless(reply.has_room(2 + (2 + HEADER) * usize::from(count)))?;

        let first =
            Cursor { item: 0, read: 0, written: start as u16 + 2 + 2 * count, failed: false };
        let mut at = self.call.progress.packet.take().unwrap_or(first);
        reply.u16(count);
        reply.seek(at.written.into());
        while let Some(message) = message(at.item) {
            reply.patch(
                start + 2 + 2 * usize::from(at.item),
                &(at.written - start as u16).to_le_bytes(),
            );
            // Each later request keeps room for its status.
            let room = reply
                .free(usize::MAX)
                .len()
                .saturating_sub(HEADER * usize::from(count - at.item - 1));
            let mut inner = Writer::new(reply.free(room));
            let Some(status) = self.serve(message, &mut inner) else {
                self.call.progress.packet = Some(at);
                return Err(Stop::Wait);
            };
            let written = at.written + inner.position() as u16;
            at = Cursor {
                item: at.item + 1,
                written,
                failed: at.failed || status != Status::SUCCESS,
                ..at
            };
            reply.seek(written.into());
        }
        Ok(Status::EMBEDDED_ERROR.unless(!at.failed)?)
    }
}
