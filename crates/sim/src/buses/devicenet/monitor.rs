//! The frames of DeviceNet's predefined master/slave connection set, in words.

use fnbus_can::Frame;
use fnbus_core::{Duration, Instant};

use crate::buses::cip::monitor::{self as cip, Request};
use crate::capture::Direction;
use crate::tap::Tap;

const FRAGMENTED: u8 = 0x80;
const ERROR_RESPONSE: u8 = 0x94;
const NO_ADDITIONAL_CODE: u8 = 0xFF;

/// The wait after a duplicate MAC ID check, and a little for the pass that ends it.
const CHECK_TIME: Duration = Duration::from_millis(1050);

#[derive(Default)]
pub struct Monitor {
    /// The explicit request that waits for its response.
    request: Option<Request>,
    checked_at: Option<Instant>,
}

impl Monitor {
    /// Whether the slave waits for an answer to its duplicate MAC ID check.
    pub fn is_checking(&self, tap: &Tap) -> bool {
        tap.now < self.checked_at.unwrap_or(Instant::ZERO) + CHECK_TIME
    }

    /// Takes note of a frame to or from the slave with MAC ID `own`.
    pub fn hear(&mut self, tap: &mut Tap, own: u8, direction: Direction, frame: &Frame) {
        let (id, data) = (frame.id(), frame.data());
        let group_2 = (id >> 3 == 0x80 | u16::from(own)).then_some(id & 7);
        let words = match (direction, group_2, id >> 6) {
            (Direction::In, Some(4 | 6), _) => return self.asked(data),
            (Direction::Out, Some(3), _) => return self.answered(tap, data),
            (Direction::In, Some(5), _) if data.is_empty() => "receives no outputs: idle",
            (Direction::In, Some(5), _) => "receives outputs",
            (Direction::In, Some(7), _) => "another node uses or wants the same MAC ID",
            (Direction::Out, Some(7), _) if data.first() == Some(&0) => {
                self.checked_at = Some(tap.now);
                "checks for a duplicate MAC ID"
            }
            (Direction::Out, _, 13) => "sends inputs by itself",
            (Direction::Out, _, 14) => "sends inputs for a strobe",
            (Direction::Out, _, 15) => "sends inputs for a poll",
            _ => return,
        };
        tap.tell(None, words, None);
    }

    fn asked(&mut self, data: &[u8]) {
        if let Some(&[service, class, instance, ref rest @ ..]) = body(data) {
            let attribute = rest.first().filter(|_| matches!(service, 0x0E | 0x10));
            let (class, instance) = (class.into(), instance.into());
            let attribute = attribute.copied().map(u16::from);
            self.request = Some(Request { service, class, instance, attribute });
        }
    }

    fn answered(&mut self, tap: &mut Tap, data: &[u8]) {
        self.checked_at = None;
        let refused = match body(data) {
            None => return,
            Some(&[ERROR_RESPONSE, general, additional, ..]) => {
                let additional = (additional != NO_ADDITIONAL_CODE).then_some(additional.into());
                cip::refused(general, additional, tap.standing)
            }
            Some(_) => None,
        };
        match self.request.take() {
            Some(request) => tap.tell(None, request, refused),
            None if refused.is_some() => tap.tell(None, "a malformed request", refused),
            None => {}
        }
    }
}

/// The start of an explicit message, if this frame has it.
fn body(data: &[u8]) -> Option<&[u8]> {
    match *data {
        [header, ref body @ ..] if header & FRAGMENTED == 0 => Some(body),
        [_, 0x00 | 0x3F, ref body @ ..] => Some(body),
        _ => None,
    }
}
