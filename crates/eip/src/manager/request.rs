//! The requests Forward Open and Forward Close, and what their fields say.

use fnbus_cip::{Reader, Status};
use fnbus_core::{Duration, Instant};

/// Connection serial number, originator's vendor and originator's serial number.
pub(super) type Triad = [u8; 8];

/// The connection types.
pub(super) const NULL: u8 = 0;
pub(super) const MULTICAST: u8 = 1;
pub(super) const POINT_TO_POINT: u8 = 2;

/// A connection's first packet may take this long.
const FIRST_PACKET_TIME: Duration = Duration::from_millis(10_000);

#[derive(Clone, Copy, Debug)]
pub(super) struct Direction {
    /// In µs.
    pub(super) rpi: u32,
    pub(super) size: usize,
    pub(super) variable: bool,
    /// Low, high, scheduled or urgent.
    pub(super) priority: u8,
    pub(super) kind: u8,
    pub(super) redundant: bool,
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
pub(super) struct Open<'a> {
    pub(super) produced_id: u32,
    pub(super) triad: Triad,
    pub(super) multiplier: u8,
    /// O->T, and T->O.
    pub(super) consumed: Direction,
    pub(super) produced: Direction,
    pub(super) is_server: bool,
    pub(super) trigger: u8,
    pub(super) class: u8,
    pub(super) path: &'a [u8],
}

impl<'a> Open<'a> {
    /// Sets `triad` as soon as it is known, since a refusal repeats it.
    pub(super) fn parse(
        mut data: Reader<'a>,
        large: bool,
        triad: &mut Triad,
    ) -> Result<Self, Status> {
        // The time-out is for routers, and the O->T ID is ours to choose.
        let produced_id = data.take(6).and_then(|_| data.u32())?;
        *triad = data.array()?;
        let [multiplier, _, _, _] = data.array()?;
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

    pub(super) fn watchdog(&self, now: Instant) -> Watchdog {
        let time = Duration::from_micros(u64::from(self.consumed.rpi) << (2 + self.multiplier % 8));
        Watchdog { time, deadline: now + time.max(FIRST_PACKET_TIME) }
    }
}

pub(super) fn parse_close(mut data: Reader<'_>, triad: &mut Triad) -> Result<(), Status> {
    *triad = data.take(2).and_then(|_| data.array())?;
    Ok(())
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Watchdog {
    time: Duration,
    pub(super) deadline: Instant,
}

impl Watchdog {
    pub(super) fn feed(&mut self, now: Instant) -> Instant {
        self.deadline = now + self.time;
        self.deadline
    }
}
