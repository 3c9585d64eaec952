//! Modbus requests and exceptions in words (MODBUS Application Protocol V1.1b3, 6 and 7).

use std::fmt::{self, Display};
use std::net::SocketAddr;

use fnbus_core::FnBusStatus;

use crate::tap::stream::Protocol;
use crate::tap::{Code, NOT_OWNER, Refused, Standing, Tap};
use crate::text::count;

/// The MBAP header, with the unit ID.
const HEADER: usize = 7;

pub const TCP: Protocol = Protocol {
    port: 502,
    length: |bytes| Some(6 + usize::from(u16::from_be_bytes(*bytes.get(4..)?.first_chunk()?))),
    unanswered: |_, _, _| {},
    answered: |tap, peer, request, reply| {
        if let (Some(request), Some(reply)) = (request.get(HEADER..), reply.get(HEADER..)) {
            answered(tap, Some(peer), request, reply);
        }
    },
};

/// A request without the data that it writes, which would make every cycle news.
#[derive(Hash)]
pub struct Request<'a>(&'a [u8]);

impl<'a> Request<'a> {
    pub fn new(pdu: &'a [u8]) -> Self {
        let telling = match pdu.first() {
            Some(1..=4 | 15 | 16) => 5,
            Some(5 | 6 | 8 | 22) => 3,
            Some(23) => 9,
            Some(43) => 2,
            _ => 1,
        };
        Self(&pdu[..pdu.len().min(telling)])
    }
}

impl Display for Request<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some((function, fields)) = self.0.split_first() else {
            return f.write_str("an empty request");
        };
        let words: Vec<u16> =
            fields.as_chunks().0.iter().copied().map(u16::from_be_bytes).collect();
        let range = |verb, noun, first: u16, quantity: u16| {
            format!("{verb} {} at {first:#06X}", count(quantity, noun))
        };
        f.write_str(&match (function, &words[..]) {
            (1, &[first, quantity]) => range("read", "output bit", first, quantity),
            (2, &[first, quantity]) => range("read", "input bit", first, quantity),
            (3, &[first, quantity]) => range("read", "register", first, quantity),
            (4, &[first, quantity]) => range("read", "input register", first, quantity),
            (5, &[first]) => range("write", "output bit", first, 1),
            (6, &[first]) => range("write", "register", first, 1),
            (8, &[code]) => match code {
                0x00 => "echo".into(),
                0x01 => "restart".into(),
                0x0A => "clear the counters".into(),
                _ => format!("diagnostic {code:#04X}"),
            },
            (15, &[first, quantity]) => range("write", "output bit", first, quantity),
            (16, &[first, quantity]) => range("write", "register", first, quantity),
            (22, &[first]) => range("mask", "register", first, 1),
            (23, &[read, reads, write, writes]) => {
                let write = range("write", "register", write, writes);
                format!("{write} and read {reads} at {read:#06X}")
            }
            (43, _) if fields == [14] => "read the identification".into(),
            _ => format!("function {function}"),
        })
    }
}

/// Takes note of two PDUs.
pub fn answered(tap: &mut Tap, peer: Option<SocketAddr>, request: &[u8], reply: &[u8]) {
    let refused = match *reply {
        [0x80..=0xFF, code] => Some(Refused {
            reason: reason(code, tap.standing),
            code: Code("exception ", (code.into(), 2), None),
        }),
        _ => None,
    };
    tap.tell(peer, Request::new(request), refused);
}

fn reason(exception: u8, standing: Standing) -> &'static str {
    match exception {
        1 => "no such function",
        2 => "no such address, or a read-only one",
        3 => "a wrong quantity, length or value",
        4 => standing.rack_trouble().unwrap_or("a watchdog error or a fault stands"),
        6 if standing.status == FnBusStatus::Standby => "the rack is still being scanned",
        6 => NOT_OWNER,
        _ => "it failed",
    }
}
