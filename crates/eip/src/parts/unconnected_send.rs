//! Unconnected Send, and the Port object. The adapter is no router, so it serves only routes that
//! end here.

use core::net::Ipv4Addr;

use fnbus_cip::{Attribute, Class, Reader, Segments, Status, Writer};
use fnbus_core::Identity;

use crate::wire::forward::parse_own;
use crate::wire::path::{BAD_SEGMENT, check_hop};
use crate::wire::refused::Refused;

const UNCONNECTED_SEND: u8 = 0x52;

pub(crate) const PORT: u16 = 0xF4;
pub(crate) const PORT_CLASS: Class = Class::new(PORT, 1)
    .with_attributes(&[1, 2, 3, 4, 7], &[])
    .with_all(&[1, 2, 3, 4, 7])
    .with_class_attributes(&[1, 2, 3, 8, 9]);

/// The type of an EtherNet/IP port, and the number of ours: 1 is kept for a backplane.
const PORT_TYPE: u16 = 4;
const PORT_NUMBER: u16 = 2;

/// Unconnected Send, and the Port object.
#[derive(Debug)]
#[non_exhaustive]
pub struct UnconnectedSend;

/// The message within an Unconnected Send to ourselves, or else `message` as it is. With `None`,
/// the refusal has been written.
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
        route.try_for_each(|hop| check_hop(hop.map_err(|_| Refused::Extended(BAD_SEGMENT))?))?;
        Ok::<_, Refused>(Reader::new(inner))
    };
    let result = unwrap();
    if let Err(refused) = result {
        refused.write(UNCONNECTED_SEND, reply);
        reply.bytes(&[route_words, 0]);
    }
    result.ok()
}

pub(crate) fn get_port(attribute: Attribute, address: Ipv4Addr, reply: &mut Writer<'_>) {
    match (attribute.instance, attribute.id) {
        (0, 8) => reply.u16(1),
        // Each port's type and number, from instance 0 on.
        (0, _) => reply.u32(0).u16(PORT_TYPE).u16(PORT_NUMBER),
        (_, 1) => reply.u16(PORT_TYPE),
        (_, 2) => reply.u16(PORT_NUMBER),
        (_, 3) => reply.u16(2).bytes(&[0x20, 0xF5, 0x24, 1]),
        // An empty name.
        (_, 4) => reply.u8(0),
        // A port segment, whose link address is the IP address as text.
        _ => {
            let start = reply.bytes(&[0x10 | PORT_NUMBER as u8, 0]).position();
            for (octet, point) in address.octets().into_iter().zip([".", ".", ".", ""]) {
                reply
                    .bytes(fnbus_core::Decimal::from(u16::from(octet)).as_bytes())
                    .bytes(point.as_bytes());
            }
            let len = reply.position() - start;
            reply.patch(start - 1, &[len as u8]);
            reply.zeros(len % 2)
        }
    };
}
