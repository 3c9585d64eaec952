//! EtherNet/IP's encapsulated messages and datagrams, in words.

use std::fmt::{self, Display};
use std::net::SocketAddrV4;

use fnbus_cip::{Path, Reader, Status};
use fnbus_eip::{IO_PORT, PORT};

use crate::buses::cip::monitor::{self as cip, Request};
use crate::capture::Direction;
use crate::tap::stream::Protocol;
use crate::tap::{Code, Refused, Standing, Tap};

/// The encapsulation header.
const HEADER: usize = 24;

const UNREGISTER_SESSION: u16 = 0x66;
const SEND_RR_DATA: u16 = 0x6F;
const SEND_UNIT_DATA: u16 = 0x70;

const CONNECTED_ITEM: u16 = 0xB1;
const UNCONNECTED_ITEM: u16 = 0xB2;

const CONNECTION_MANAGER: u16 = 0x06;
const UNCONNECTED_SEND: u8 = 0x52;
const FORWARD_OPEN: u8 = 0x54;
const LARGE_FORWARD_OPEN: u8 = 0x5B;

pub const TCP: Protocol = Protocol {
    port: PORT,
    length: |bytes| Some(HEADER + usize::from(u16::from_le_bytes(*bytes.get(2..)?.first_chunk()?))),
    unanswered: |tap, peer, request| {
        if Reader::new(request).u16() == Ok(UNREGISTER_SESSION) {
            tap.tell(Some(peer), Event::Command(UNREGISTER_SESSION), None);
        }
    },
    answered: |tap, peer, request, reply| {
        let refused = refused(reply, tap.standing).unwrap_or(None);
        tap.tell(Some(peer), event(request), refused);
    },
};

#[derive(Hash)]
enum Event {
    Malformed,
    Command(u16),
    Cip(Request),
    Open { class: u8, rpi_micros: u32 },
}

impl Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Malformed => f.write_str("a malformed request"),
            Self::Command(0x04) => f.write_str("list the services"),
            Self::Command(0x63) => f.write_str("list the identity"),
            Self::Command(0x64) => f.write_str("list the interfaces"),
            Self::Command(0x65) => f.write_str("register a session"),
            Self::Command(UNREGISTER_SESSION) => f.write_str("end the session"),
            Self::Command(command) => write!(f, "command {command:#06X}"),
            Self::Cip(request) => request.fmt(f),
            Self::Open { class, rpi_micros } => {
                let rpi = f64::from(rpi_micros) / 1000.0;
                write!(f, "open a class {class} connection with an RPI of {rpi} ms")
            }
        }
    }
}

/// Takes note of a datagram between the station's socket `own` and `peer`.
pub fn datagram(
    tap: &mut Tap,
    direction: Direction,
    own: SocketAddrV4,
    peer: SocketAddrV4,
    data: &[u8],
) {
    tap.count(direction);
    if let Some(recorder) = &tap.recorder {
        recorder.datagram(direction, own.into(), peer.into(), data);
    }
    let peer = Some(peer.into());
    match (direction, own.port()) {
        (Direction::In, IO_PORT) => tap.tell(peer, "sends cyclic data", None),
        (Direction::Out, IO_PORT) => tap.tell(peer, "gets cyclic inputs", None),
        (Direction::In, _) => tap.tell(peer, event(data), None),
        (Direction::Out, _) => {}
    }
}

fn event(request: &[u8]) -> Event {
    match Reader::new(request).u16() {
        Ok(SEND_RR_DATA | SEND_UNIT_DATA) => {
            message(request).and_then(|message| service(message, true)).unwrap_or(Event::Malformed)
        }
        Ok(command) if request.len() >= HEADER => Event::Command(command),
        _ => Event::Malformed,
    }
}

/// The CIP message in the second item of the common packet format.
fn message(encapsulated: &[u8]) -> Result<Reader<'_>, Status> {
    let mut reader = Reader::new(encapsulated);
    // The interface handle, the time-out, the item count and the first item's type.
    reader.take(HEADER + 10)?;
    reader.u16().and_then(|len| reader.take(len.into()))?;
    let (item, len) = (reader.u16()?, reader.u16()?);
    let mut message = Reader::new(reader.take(len.into())?);
    match item {
        CONNECTED_ITEM => message.u16().map(|_sequence| message),
        UNCONNECTED_ITEM => Ok(message),
        _ => Err(Status::NOT_ENOUGH_DATA),
    }
}

fn service(mut message: Reader<'_>, is_outermost: bool) -> Result<Event, Status> {
    let (service, words) = (message.u8()?, message.u8()?);
    let Path { class, instance, attribute, .. } =
        Path::parse(message.take(2 * usize::from(words))?)?;
    Ok(match (class, service) {
        (CONNECTION_MANAGER, UNCONNECTED_SEND) if is_outermost => {
            message.take(4)?;
            self::service(message, false)?
        }
        (CONNECTION_MANAGER, FORWARD_OPEN | LARGE_FORWARD_OPEN) => {
            let parameters = if service == FORWARD_OPEN { 2 } else { 4 };
            // Up to the RPI of the inputs.
            message.take(26 + parameters)?;
            let rpi_micros = message.u32()?;
            message.take(parameters)?;
            Event::Open { class: message.u8()? & 0x0F, rpi_micros }
        }
        _ => Event::Cip(Request { service, class, instance, attribute }),
    })
}

fn refused(reply: &[u8], standing: Standing) -> Result<Option<Refused>, Status> {
    let mut header = Reader::new(reply);
    let (command, _length, _session) = (header.u16()?, header.u16()?, header.u32()?);
    let status = header.u32()?;
    let reason = match (status, command) {
        (0, SEND_RR_DATA | SEND_UNIT_DATA) => {
            let mut message = message(reply)?;
            let [_service, _, general, words] = message.array()?;
            return Ok(cip::refused(general, message.u16().ok().filter(|_| words > 0), standing));
        }
        (0, _) => return Ok(None),
        (0x01, _) => "no such command, or not now",
        (0x02, _) => "there is no room",
        (0x64, _) => "no such session",
        (0x65, _) => "the length is wrong",
        (0x69, _) => "no such protocol version",
        _ => "it is malformed",
    };
    Ok(Some(Refused { reason, code: Code("encapsulation status 0x", (status, 2), None) }))
}
