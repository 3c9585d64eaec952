//! Get_Attribute_List and Set_Attribute_List.

use super::{Cursor, Router, Target};
use crate::{Reader, Status, Stop, Writer};

impl Router<'_, '_> {
    /// Each attribute has a status of its own.
    pub(super) fn list(
        &mut self,
        target: Target,
        sets: bool,
        mut data: Reader<'_>,
        reply: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        let (count, start) = (data.u16()?, reply.position());
        let mut ids = data;
        ids.take(2 * usize::from(count))?;
        if !sets {
            ids.end()?;
        }
        Status::REPLY_TOO_LARGE.unless(reply.has_room(2 + 4 * usize::from(count)))?;
        let mut at = self.call.progress.list.take().unwrap_or(Cursor {
            item: 0,
            read: 0,
            written: start as u16 + 2,
            failed: false,
        });
        while at.item < count {
            let mut item = if at.item + 1 < count { data.in_list() } else { data };
            // After a value of unknown length, the next attribute cannot be found.
            let Ok(id) = item.take(at.read.into()).and_then(|_| item.u16()) else { break };
            let (value_at, unread) = (usize::from(at.written) + 4, item.rest().len());
            reply.seek(at.written.into());
            reply.u16(id).u16(0);
            let result = if sets {
                self.set(target, id, &mut item, reply)
            } else {
                self.get(target, id, &mut Reader::new(&[]), reply)
            };
            let later = 4 * usize::from(count - at.item - 1);
            let status = match result {
                Err(Stop::Wait) => {
                    self.call.progress.list = Some(at);
                    return Err(Stop::Wait);
                }
                Err(Stop::Status(status)) => status,
                Ok(()) if reply.has_room(later) => Status::SUCCESS,
                Ok(()) => Status::REPLY_TOO_LARGE,
            };
            let failed = status != Status::SUCCESS;
            reply.patch(value_at - 2, &[status.0]);
            let lost = sets
                && failed
                && (item.rest().len() == unread
                    || matches!(status, Status::NOT_ENOUGH_DATA | Status::TOO_MUCH_DATA));
            at = Cursor {
                item: at.item + 1,
                read: if lost { u16::MAX } else { (data.rest().len() - item.rest().len()) as u16 },
                written: if failed { value_at } else { reply.position() } as u16,
                failed: at.failed || failed,
            };
        }
        reply.patch(start, &at.item.to_le_bytes());
        reply.seek(at.written.into());
        Ok(Status::LIST_ERROR.unless(!at.failed && at.item == count)?)
    }
}
