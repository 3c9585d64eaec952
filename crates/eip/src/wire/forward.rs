//! The requests Forward Open and Forward Close, and what their fields say.

use fnbus_cip::{Reader, Request, Status};
use fnbus_core::Identity;

use super::refused::Refused;

pub(crate) const CONNECTION_MANAGER: u16 = 0x06;

pub(crate) const FORWARD_CLOSE: u8 = 0x4E;
const FORWARD_OPEN: u8 = 0x54;
pub(crate) const LARGE_FORWARD_OPEN: u8 = 0x5B;

/// The longest router message, either way: what a plain Forward Open can ask for, less the count.
pub(crate) const MAX_MESSAGE: usize = 509;

/// The kinds of acceptable RPI.
pub(crate) const FINE: u8 = 0;
const AT_LEAST: u8 = 2;
const AT_MOST: u8 = 3;
pub(crate) const EXACTLY: u8 = 4;

/// Connection serial number, originator's vendor and originator's serial number.
pub(crate) type Triad = [u8; 8];

/// The connection types.
pub(crate) const NULL: u8 = 0;
pub(crate) const MULTICAST: u8 = 1;
pub(crate) const POINT_TO_POINT: u8 = 2;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Direction {
    /// In µs.
    pub(crate) rpi: u32,
    pub(crate) size: usize,
    pub(crate) variable: bool,
    /// Low, high, scheduled or urgent.
    pub(crate) priority: u8,
    pub(crate) kind: u8,
    pub(crate) redundant: bool,
}

impl Direction {
    fn parse(data: &mut Reader<'_>, large: bool) -> Result<Self, Status> {
        let (rpi, low) = (data.u32()?, data.u16()?);
        let (size, flags) = if large { (low, data.u16()?) } else { (low & 0x1FF, low) };
        let field = |shift: u8| (flags >> shift & 3) as u8;
        Ok(Self {
            rpi,
            size: size.into(),
            variable: flags & 1 << 9 != 0,
            priority: field(10),
            kind: field(13),
            redundant: flags >> 15 != 0,
        })
    }
}

#[derive(Debug)]
pub(crate) struct Open<'a> {
    pub(crate) produced_id: u32,
    pub(crate) triad: Triad,
    pub(crate) multiplier: u8,
    /// O->T, and T->O.
    pub(crate) consumed: Direction,
    pub(crate) produced: Direction,
    pub(crate) is_server: bool,
    pub(crate) trigger: u8,
    pub(crate) class: u8,
    pub(crate) path: &'a [u8],
}

impl<'a> Open<'a> {
    /// Sets `triad` as soon as it is known, since a refusal repeats it.
    pub(crate) fn parse(
        mut data: Reader<'a>,
        large: bool,
        triad: &mut Triad,
    ) -> Result<Self, Status> {
        // The time-out is for routers, and the O->T ID is ours to choose.
        let [_, _, _, _, _, _, a, b, c, d, named @ ..] = data.array::<18>()?;
        *triad = named;
        let (produced_id, [multiplier, _, _, _]) =
            (u32::from_le_bytes([a, b, c, d]), data.array()?);
        let (consumed, produced) =
            (Direction::parse(&mut data, large)?, Direction::parse(&mut data, large)?);
        let [transport, words] = data.array()?;
        let path = data.take(2 * usize::from(words))?;
        data.end()?;
        let (is_server, trigger, class) =
            (transport >> 7 != 0, transport >> 4 & 7, transport & 0x0F);
        Ok(Self {
            produced_id,
            triad: *triad,
            multiplier,
            consumed,
            produced,
            is_server,
            trigger,
            class,
            path,
        })
    }

    /// Checks the RPIs, against the `least` of O->T and of T->O.
    pub(crate) fn check_rpis(&self, least: [u32; 2], most: u32) -> Result<(), Refused> {
        let judge = |asked: u32, least: u32| match asked {
            _ if asked < least => (AT_LEAST, least),
            _ if asked > most => (AT_MOST, most),
            _ => (FINE, asked),
        };
        match [judge(self.consumed.rpi, least[0]), judge(self.produced.rpi, least[1])] {
            [(FINE, _), (FINE, _)] => Ok(()),
            verdicts => Err(Refused::Rpi(verdicts)),
        }
    }
}

pub(crate) fn parse_close(mut data: Reader<'_>, triad: &mut Triad) -> Result<(), Status> {
    let [_, _, named @ ..] = data.array::<10>()?;
    *triad = named;
    Ok(())
}

/// `message` as a request, if it is for the Connection Manager. A wrong key is the router's to refuse.
pub(crate) fn parse_own<'a>(message: Reader<'a>, identity: &Identity) -> Option<Request<'a>> {
    Request::parse_for(message, identity)
        .ok()
        .filter(|request| (request.path.class, request.path.instance) == (CONNECTION_MANAGER, 1))
}

/// The same, if it opens or closes a connection.
pub(crate) fn connection_request<'a>(
    message: Reader<'a>,
    identity: &Identity,
) -> Option<Request<'a>> {
    let [FORWARD_CLOSE | FORWARD_OPEN | LARGE_FORWARD_OPEN, ..] = message.rest() else {
        return None;
    };
    parse_own(message, identity)
}
