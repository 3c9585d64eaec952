//! A [`Protocol`] on a peripheral that has the `embedded-can` traits and is a [`Controller`].

use embedded_can::nb::Can;
use embedded_can::{Error, ErrorKind, Id, StandardId};
use fnbus_core::{Duration, Instant, Station};

use crate::{BitRate, Controller, ErrorState, Event, Frame, Link, Mode, Protocol};

/// The most frames that one poll takes in unless told otherwise, and that it sends after each of those.
const BURST: u8 = 16;

/// How soon to look for room in a full controller: about one frame at 500 kbit/s.
const RETRY_TIME: Duration = Duration::from_micros(250);

/// How often to look whether the last frame has left, which on a lone node it never does.
const SENT_TIME: Duration = Duration::from_millis(5);

/// How often to look at the error counters, which raise no event of their own.
const WATCH_TIME: Duration = Duration::from_millis(100);

/// A controller that is still bus-off this long after a start has gone there again unseen.
const RECOVERY_TIME: Duration = Duration::from_millis(1000);

/// How long a search listens at a rate: 100 to 131 ms. The times are scattered, so that no cyclic
/// traffic can stay in step with the search and be missed every time.
fn dwell(step: usize) -> Duration {
    let mixed = (step as u32).wrapping_mul(0x9E37_79B9);
    Duration::from_millis(100 + (mixed.wrapping_mul(mixed) >> 27))
}

/// A front-end that does its own I/O.
///
/// Frames reach the bus in the order in which the protocol made them. None is lost while the
/// controller is full, since the protocol is not asked for the next.
#[derive(Debug)]
#[repr(C)] // The front-end goes last, since near fields take shorter instructions.
pub struct Port<P, C> {
    /// What the controller was last told. `None` before the first poll.
    link: Option<Link>,
    state: ErrorState,
    recovered_by: Option<Instant>,
    /// How many rates the search has left behind, and when it moves on.
    search: (usize, Instant),
    /// A frame that the controller did not take, or gave back.
    held: Option<Frame>,
    /// The rank of the frame that the controller took last. None that it still has ranks higher.
    last_rank: u16,
    /// Some drivers report an overrun before the frames that came ahead of it, so until the
    /// controller is empty the gap may be before any frame.
    overrun: bool,
    burst: u8,
    poll_at: Option<Instant>,
    can: C,
    protocol: P,
}

impl<P: Protocol, C: Can + Controller> Port<P, C> {
    /// A port that starts the controller when first polled.
    #[inline(always)]
    pub const fn new(protocol: P, can: C) -> Self {
        let (state, search) = (ErrorState::Active, (0, Instant::ZERO));
        Self {
            protocol,
            can,
            link: None,
            state,
            recovered_by: None,
            search,
            held: None,
            last_rank: 0,
            overrun: false,
            burst: BURST,
            poll_at: Some(Instant::ZERO),
        }
    }

    /// Makes a poll take at most this many frames, from 1, where it takes 16 otherwise. That shortens
    /// the longest poll on a flooded bus. While more are waiting, [`poll_at`](Self::poll_at) is now.
    #[inline(always)]
    pub const fn with_burst(mut self, frames: u8) -> Self {
        self.burst = if frames == 0 { 1 } else { frames };
        self
    }

    /// Receives, serves and sends what can be without waiting.
    pub fn poll(&mut self, now: Instant, station: &mut Station) {
        self.protocol.poll(now, station);
        self.follow_link(now);
        if let (true, Some(Link::Searching(rates))) = (self.protocol.may_search(), self.link) {
            self.search(now, station, rates);
        }
        self.poll_at = match self.link {
            Some(Link::At(_)) => Some(self.exchange(now, station)),
            Some(Link::Searching(_)) => Some(self.search.1),
            _ => None,
        };
    }

    /// When to [`poll`](Self::poll) next, if no frame comes first. A time in the past means at once.
    pub fn poll_at(&self) -> Option<Instant> {
        Instant::earliest(&[self.poll_at, self.protocol.poll_at()])
    }

    /// The front-end, for its LEDs.
    pub fn protocol(&self) -> &P {
        &self.protocol
    }

    /// The front-end, to tell it things. Poll afterwards.
    pub fn protocol_mut(&mut self) -> &mut P {
        &mut self.protocol
    }

    /// The peripheral.
    pub fn can(&self) -> &C {
        &self.can
    }

    /// The peripheral, to serve its interrupts.
    pub fn can_mut(&mut self) -> &mut C {
        &mut self.can
    }

    /// Starts again with a new front-end, as at power-up.
    pub fn restart(&mut self, protocol: P) {
        (self.protocol, self.link, self.poll_at) = (protocol, None, Some(Instant::ZERO));
        self.state = ErrorState::Active;
    }

    /// Returns whether the link has changed.
    fn follow_link(&mut self, now: Instant) -> bool {
        let link = self.protocol.link();
        if self.link.replace(link) == Some(link) {
            return false;
        }
        (self.held, self.last_rank, self.overrun) = (None, 0, false);
        match link {
            Link::At(rate) => {
                self.can.start(rate, Mode::Normal);
                self.recovered_by = Some(now + RECOVERY_TIME);
            }
            Link::Searching(rates) if self.protocol.may_search() => self.listen(now, rates, 0),
            Link::Searching(_) | Link::Off => self.can.stop(),
        }
        true
    }

    fn listen(&mut self, now: Instant, rates: &[BitRate], step: usize) {
        self.search = (step, now + dwell(step));
        if let Some(rate) = rate_at(rates, step) {
            self.can.start(rate, Mode::ListenOnly);
        }
    }

    /// Errors are what a wrong rate gives, so none of them reaches the protocol.
    fn search(&mut self, now: Instant, station: &mut Station, rates: &[BitRate]) {
        let (step, until) = self.search;
        let mut results = (0..BURST).map(|_| self.can.receive());
        let heard = matches!(
            results.find(|result| !matches!(result, Err(nb::Error::Other(_)))),
            Some(Ok(_))
        );
        if let Some(rate) = self.can.given_rate().or(rate_at(rates, step).filter(|_| heard)) {
            self.protocol.notify(now, station, Event::RateFound(rate));
            self.protocol.poll(now, station);
            self.follow_link(now);
        } else if now >= until {
            self.listen(now, rates, step.wrapping_add(1));
        }
    }

    /// Returns when to do it again.
    fn exchange(&mut self, now: Instant, station: &mut Station) -> Instant {
        let state = self.can.error_state();
        let relapsed = now.expire(&mut self.recovered_by) && state == ErrorState::BusOff;
        if core::mem::replace(&mut self.state, state) != state || relapsed {
            self.protocol.notify(now, station, Event::State(state));
        }
        let mut errors = 0;
        for _ in 0..self.burst {
            if self.follow_link(now) {
                break;
            }
            let sent_all = self.send(now, station);
            if sent_all && self.protocol.awaits_sent() && self.can.has_sent_all() {
                self.protocol.notify(now, station, Event::Sent);
                continue;
            }
            match self.can.receive() {
                Err(nb::Error::WouldBlock) => {
                    self.overrun = false;
                    return now
                        + match (self.protocol.awaits_sent(), sent_all) {
                            (true, _) => SENT_TIME,
                            (_, true) => WATCH_TIME,
                            (_, false) => RETRY_TIME,
                        };
                }
                Err(nb::Error::Other(error)) => {
                    errors += 1;
                    self.take_error(now, station, &error);
                }
                Ok(frame) => {
                    if let Some(frame) = from_driver(&frame) {
                        self.protocol.receive(now, station, &frame);
                    }
                    if self.overrun {
                        self.protocol.notify(now, station, Event::Overrun);
                    }
                }
            }
        }
        // A driver may give an error for as long as its cause lasts, which must not keep us awake.
        if errors == self.burst { now + RETRY_TIME } else { now }
    }

    /// Errors other than an overrun count towards the controller's standing.
    fn take_error(&mut self, now: Instant, station: &mut Station, error: &C::Error) {
        if error.kind() == ErrorKind::Overrun {
            self.overrun = true;
            self.protocol.notify(now, station, Event::Overrun);
        }
    }

    /// Returns whether the protocol has nothing more to send.
    fn send(&mut self, now: Instant, station: &mut Station) -> bool {
        for _ in 0..BURST {
            // Mailboxes compete by identifier, so a second frame could overtake the first.
            if !C::KEEPS_ORDER && !self.can.has_sent_all() {
                return false;
            }
            let Some(frame) = self.held.take().or_else(|| self.protocol.transmit(now)) else {
                return true;
            };
            // A full queue may give up a weaker frame for this one, and that would lose its turn.
            let may_displace = C::KEEPS_ORDER && rank(&frame) < self.last_rank;
            let converted = to_driver(&frame).filter(|_| !may_displace || self.can.has_sent_all());
            match converted.map(|converted| self.can.transmit(&converted)) {
                Some(Ok(displaced)) => {
                    self.last_rank = rank(&frame);
                    self.held = displaced.as_ref().and_then(from_driver);
                }
                refusal => {
                    self.held = Some(frame);
                    if let Some(Err(nb::Error::Other(error))) = refusal {
                        self.take_error(now, station, &error);
                    }
                    return false;
                }
            }
        }
        false
    }
}

/// The lower rank wins arbitration.
fn rank(frame: &Frame) -> u16 {
    frame.id() << 1 | u16::from(frame.is_remote())
}

fn rate_at(rates: &[BitRate], step: usize) -> Option<BitRate> {
    rates.get(step.checked_rem(rates.len())?).copied()
}

/// A driver's frame as ours, unless its identifier is extended.
pub fn from_driver(frame: &impl embedded_can::Frame) -> Option<Frame> {
    let Id::Standard(id) = frame.id() else { return None };
    Some(match frame.is_remote_frame() {
        true => Frame::remote(id.as_raw(), frame.dlc() as u8),
        false => Frame::new(id.as_raw(), frame.data()),
    })
}

/// Our frame as a driver's.
pub fn to_driver<F: embedded_can::Frame>(frame: &Frame) -> Option<F> {
    let id = StandardId::new(frame.id())?;
    if frame.is_remote() { F::new_remote(id, frame.dlc()) } else { F::new(id, frame.data()) }
}

/// So that a driver of your own can use [`Frame`] as its frame type.
impl embedded_can::Frame for Frame {
    fn new(id: impl Into<Id>, data: &[u8]) -> Option<Self> {
        let (Id::Standard(id), ..=8) = (id.into(), data.len()) else { return None };
        Some(Self::new(id.as_raw(), data))
    }

    fn new_remote(id: impl Into<Id>, dlc: usize) -> Option<Self> {
        let (Id::Standard(id), ..=8) = (id.into(), dlc) else { return None };
        Some(Self::remote(id.as_raw(), dlc as u8))
    }

    fn is_extended(&self) -> bool {
        false
    }

    fn is_remote_frame(&self) -> bool {
        self.is_remote()
    }

    fn id(&self) -> Id {
        StandardId::new(self.id()).unwrap_or(StandardId::MAX).into()
    }

    fn dlc(&self) -> usize {
        self.dlc()
    }

    fn data(&self) -> &[u8] {
        self.data()
    }
}
