//! CANopen frames in words (CiA 301, 7.2 and 7.3).

use std::fmt::{self, Display};

use fnbus_can::Frame;
use fnbus_canopen::BUS;

use crate::capture::Direction;
use crate::tap::{Code, NOT_OWNER, Refused, Standing, Tap};

/// The identifier of an LSS master (CiA 305).
const LSS: u16 = 0x7E5;

const ABORT: u8 = 0x80;

#[derive(Hash)]
enum Event {
    Plain(&'static str),
    Emergency(u16),
    Pdo(&'static str, u16),
    Sdo(&'static str, [u8; 3]),
    Elsewhere { node: u8, own: u8 },
}

impl Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Plain(words) => f.write_str(words),
            Self::Emergency(0) => f.write_str("sends an emergency message: an error has gone"),
            Self::Emergency(code) => write!(f, "sends an emergency message with code {code:#06X}"),
            Self::Pdo(verb, id) => write!(f, "{verb} PDO {id:#05X}"),
            Self::Sdo(verb, [low, high, sub]) => {
                write!(f, "{verb} object {:#06X}:{sub}", u16::from_le_bytes([low, high]))
            }
            Self::Elsewhere { node, own } => {
                write!(f, "ignored an SDO for node {node}; this is node {own}")
            }
        }
    }
}

/// The start of an SDO transfer.
#[derive(Clone, Copy)]
struct Transfer {
    verb: &'static str,
    /// Its index and sub-index.
    object: [u8; 3],
    /// The command specifier that accepts it.
    accepted_by: u8,
}

#[derive(Default)]
pub struct Monitor {
    /// What the client's last frame starts, unless it is a block's segment that only looks so.
    asked: Option<Transfer>,
    accepted: Option<Transfer>,
}

impl Monitor {
    /// Takes note of a frame to or from the node `own`, which `tells_of` an SDO for some others.
    pub fn hear(
        &mut self,
        tap: &mut Tap,
        own: Option<u8>,
        tells_of: &dyn Fn(u8) -> bool,
        (direction, frame): (Direction, &Frame),
    ) {
        let (function, node) = (frame.id() & 0x780, (frame.id() & 0x7F) as u8);
        let is_own = Some(node) == own;
        let event = match (direction, function, frame.data()) {
            (Direction::In, 0x000, &[command, to]) if node == 0 && (to == 0 || Some(to) == own) => {
                Event::Plain(nmt(command))
            }
            (Direction::In, 0x080, _) if node == 0 => Event::Plain("SYNC"),
            (Direction::In, 0x200 | 0x300 | 0x400 | 0x500, _) if is_own => {
                Event::Pdo("receives", frame.id())
            }
            (Direction::In, 0x600, _) => match own {
                Some(own) if own != node && tells_of(node) => Event::Elsewhere { node, own },
                Some(own) if own != node => return,
                _ => return self.asked = transfer(frame.padded()),
            },
            (Direction::In, 0x700, _) if is_own && frame.is_remote() => {
                Event::Plain("node guarding")
            }
            (Direction::In, _, _) if frame.id() == LSS => Event::Plain("LSS"),
            (Direction::Out, 0x080, &[low, high, ..]) => {
                Event::Emergency(u16::from_le_bytes([low, high]))
            }
            (Direction::Out, 0x180..=0x500, _) => Event::Pdo("sends", frame.id()),
            (Direction::Out, 0x580, _) => return self.answered(tap, frame.padded()),
            (Direction::Out, 0x700, [0]) => Event::Plain("sends its boot-up message"),
            _ => return,
        };
        tap.tell(None, event, None);
    }

    fn answered(&mut self, tap: &mut Tap, [command, low, high, sub, data @ ..]: [u8; 8]) {
        let object = [low, high, sub];
        let asked = self.asked.take().filter(|asked| asked.object == object);
        if command == ABORT {
            let transfer = asked.or(self.accepted.take().filter(|going| going.object == object));
            let code = u32::from_le_bytes(data);
            let refused = Refused {
                reason: reason(code, tap.standing),
                code: Code("abort 0x", (code, 8), None),
            };
            let verb = transfer.map_or("transfer", |transfer| transfer.verb);
            tap.tell(None, Event::Sdo(verb, object), Some(refused));
        } else if let Some(transfer) = asked.filter(|asked| asked.accepted_by == command >> 5) {
            self.accepted = asked;
            tap.tell(None, Event::Sdo(transfer.verb, object), None);
        }
    }
}

fn transfer([command, low, high, sub, ..]: [u8; 8]) -> Option<Transfer> {
    let (verb, accepted_by) = match (command >> 5, command & 3) {
        (1, 2 | 3) => ("write", 3),
        (1, _) => ("start to write", 3),
        (2, _) => ("read", 2),
        (5, 0) => ("read", 6),
        (6, 0 | 2) => ("start to write", 5),
        _ => return None,
    };
    Some(Transfer { verb, object: [low, high, sub], accepted_by })
}

fn nmt(command: u8) -> &'static str {
    match command {
        0x01 => "NMT start",
        0x02 => "NMT stop",
        0x80 => "NMT enter pre-operational",
        0x81 => "NMT reset node",
        0x82 => "NMT reset communication",
        _ => "ignored an unknown NMT command",
    }
}

fn reason(abort: u32, standing: Standing) -> &'static str {
    match abort {
        0x0504_0000 => "the client fell silent",
        0x0503_0000..=0x0504_FFFF => "the client broke the SDO protocol",
        0x0601_0000 => "that access is not allowed, or not in this order",
        0x0601_0001 => "it is write-only",
        0x0601_0002 => "it is read-only",
        0x0602_0000 => "no such object",
        0x0604_0041 => "that cannot be mapped",
        0x0604_0042 => "the PDO would be too long",
        0x0604_0043 => "it conflicts with another setting",
        0x0606_0000 | 0x0800_0020 => "it cannot be stored",
        0x0607_0010..=0x0607_0013 => "the data has the wrong length",
        0x0609_0011 => "no such sub-index",
        0x0609_0030..=0x0609_0032 => "the value is out of range",
        0x0800_0022 if standing.owner.is_some_and(|bus| bus != BUS) => NOT_OWNER,
        0x0800_0022 => standing.rack_trouble().unwrap_or("the node's state forbids it"),
        0x0800_0024 => "there is no data",
        _ => "it failed",
    }
}
