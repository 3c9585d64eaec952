//! Function 43/14, Read Device Identification (MODBUS Application Protocol V1.1b3, 6.21).

use fnbus_core::image::copy_bytes;
use fnbus_core::{Decimal, Profile};

use crate::call::Call;
use crate::part::{Part, name};
use crate::wire::{BAD_VALUE, MAX_PDU, NO_SUCH_ADDRESS, Stop};

/// Regular identification, as a stream and one object at a time.
const CONFORMITY: u8 = 0x82;

const BASIC_STREAM: u8 = 1;
const ONE_OBJECT: u8 = 4;

/// The last of the basic objects, and of all.
const LAST_BASIC: u8 = 2;
const LAST: u8 = 5;

/// Short enough that all objects fit in one reply.
const MAX_TEXT: usize = 32;

/// Function 43/14.
#[derive(Debug)]
#[non_exhaustive]
pub struct Identification;

impl Part for Identification {
    const NEW: Self = Self;
    const HAS: u8 = name::IDENTIFICATION;

    fn serve(
        call: &mut Call<'_>,
        pdu: &mut [u8; MAX_PDU],
        len: usize,
    ) -> Option<Result<usize, Stop>> {
        match *pdu.get(..len)? {
            [43, 14, access @ 1..=4, object] => {
                Some(read(call.station.profile(), access, object, pdu))
            }
            [43] | [43, 14, ..] => Some(Err(BAD_VALUE)),
            _ => None,
        }
    }
}

fn read(profile: &Profile, access: u8, object: u8, pdu: &mut [u8; MAX_PDU]) -> Result<usize, Stop> {
    let identity = &profile.identity;
    let (code, revision) = (Decimal::from(identity.product_code), Decimal::from(identity.revision));
    let text = |id: u8| match id {
        0 => Some(identity.vendor_name.as_bytes()),
        1 => Some(code.as_bytes()),
        2 => Some(revision.as_bytes()),
        4 => Some(identity.product_name.as_bytes()),
        LAST => Some(profile.model.name().as_bytes()),
        _ => None,
    };

    let last = if access == BASIC_STREAM { LAST_BASIC } else { LAST };
    let known = object <= last && text(object).is_some();
    let wanted = match (access, known) {
        (ONE_OBJECT, false) => return Err(NO_SUCH_ADDRESS),
        (ONE_OBJECT, true) => object..object + 1,
        (_, true) => object..last + 1,
        // A stream starts again from the first object.
        (_, false) => 0..last + 1,
    };
    // Conformity, more follows, next object, number of objects.
    [pdu[3], pdu[4], pdu[5], pdu[6]] = [CONFORMITY, 0, 0, 0];
    let mut len = 7;
    for id in wanted {
        if let (Some(text), Some([tag, length, room @ ..])) =
            (text(id), pdu.get_mut(len..len + 2 + MAX_TEXT))
        {
            (*tag, *length) = (id, copy_bytes(text, room) as u8);
            len += 2 + usize::from(*length);
            pdu[6] += 1;
        }
    }
    Ok(len)
}
