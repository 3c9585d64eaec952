//! Function 43/14, Read Device Identification (MODBUS Application Protocol V1.1b3, 6.21).

use fnbus_core::image::copy_bytes;
use fnbus_core::{Decimal, Profile};

use crate::wire::{Exception, MAX_PDU};

/// Regular identification, as a stream and one object at a time.
const CONFORMITY: u8 = 0x82;

const BASIC_STREAM: u8 = 1;
const ONE_OBJECT: u8 = 4;

/// The basic objects are those up to this one.
const LAST_BASIC: u8 = 2;

/// Short enough that all objects fit in one reply.
const MAX_TEXT: usize = 32;

pub(super) fn read(
    profile: &Profile,
    access: u8,
    object: u8,
    pdu: &mut [u8; MAX_PDU],
) -> Result<usize, Exception> {
    let identity = &profile.identity;
    let (code, revision) = (Decimal::from(identity.product_code), Decimal::from(identity.revision));
    let objects = [
        (0, identity.vendor_name.as_bytes()),
        (1, code.as_bytes()),
        (2, revision.as_bytes()),
        (4, identity.product_name.as_bytes()),
        (5, profile.model.name().as_bytes()),
    ];

    let last = if access == BASIC_STREAM { LAST_BASIC } else { u8::MAX };
    let known = object <= last && objects.iter().any(|(id, _)| *id == object);
    let wanted = match (access, known) {
        (ONE_OBJECT, false) => return Err(Exception::IllegalAddress),
        (ONE_OBJECT, true) => object..=object,
        (_, true) => object..=last,
        // A stream starts again from the first object.
        (_, false) => 0..=last,
    };
    // Conformity, more follows, next object, number of objects.
    [pdu[3], pdu[4], pdu[5], pdu[6]] = [CONFORMITY, 0, 0, 0];
    let mut len = 7;
    for (id, text) in objects.into_iter().filter(|(id, _)| wanted.contains(id)) {
        if let Some([tag, length, room @ ..]) = pdu.get_mut(len..len + 2 + MAX_TEXT) {
            (*tag, *length) = (id, copy_bytes(text, room) as u8);
            len += 2 + usize::from(*length);
            pdu[6] += 1;
        }
    }
    Ok(len)
}
