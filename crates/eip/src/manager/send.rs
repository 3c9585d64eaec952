//! Unconnected Send. The adapter is no router, so it serves only routes that end here.

use fnbus_cip::{Reader, Segment, Segments, Status, Writer};
use fnbus_core::Identity;

use super::parse_own;
use super::refused::{Refused, require};

const UNCONNECTED_SEND: u8 = 0x52;

/// The only route that ends here is none, or slot 0 of the backplane.
pub(super) fn check_hop(segment: Segment<'_>) -> Result<(), Refused> {
    let Segment::Port(port, link) = segment else { return Err(Refused::Extended(0x0315)) };
    require(port == 1, 0x0311)?;
    require(link == [0], 0x0312)
}

/// The message within an Unconnected Send to ourselves, or else `message` as it is. With `None`,
/// the refusal has been written.
#[inline]
pub(crate) fn unwrap_send<'a>(
    message: Reader<'a>,
    identity: &Identity,
    reply: &mut Writer<'_>,
) -> Option<Reader<'a>> {
    let [UNCONNECTED_SEND, ..] = message.rest() else { return Some(message) };
    parse_own(message, identity).map_or(Some(message), |request| route_here(request.data, reply))
}

/// The message in the `data` of an Unconnected Send, if its route ends here.
fn route_here<'a>(mut data: Reader<'a>, reply: &mut Writer<'_>) -> Option<Reader<'a>> {
    let mut route_words = 0;
    let mut unwrap = || {
        let len = data.u16().and_then(|_time_out| data.u16())?;
        let inner = data.take(len.into())?;
        [route_words, _] = data.take(usize::from(len % 2)).and_then(|_pad| data.array())?;
        let mut route = Segments::new(data.take(2 * usize::from(route_words))?);
        data.end()?;
        Status::NOT_ENOUGH_DATA.unless(inner.len() >= 2)?;
        route.try_for_each(|hop| check_hop(hop.map_err(|_| Refused::Extended(0x0315))?))?;
        Ok::<_, Refused>(Reader::new(inner))
    };
    let result = unwrap();
    if let Err(refused) = result {
        refused.write(UNCONNECTED_SEND, reply);
        reply.bytes(&[route_words, 0]);
    }
    result.ok()
}
