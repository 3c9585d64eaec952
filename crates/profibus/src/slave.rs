//! The front-end: its parts, and the bytes and times of its line.

use fnbus_core::event::{Kind, Traffic};
use fnbus_core::{Colour, Duration, Instant, Led, Station};
use fnbus_uart::Protocol;

use crate::bit_rate::{BitRate, CHARACTER_BITS};
use crate::config::Config;
use crate::dp::{Failure, State};
use crate::fdl::{BROADCAST, Heard, MAX_FRAME, Receiver};
use crate::image::HAS_SHORT_CUTS;
use crate::parts::{AutoRate, Classic, FreezeMode, NetworkSettings, Parts, SyncMode, has};
use crate::server::Server;

/// In a frame, a character ends every 11 bits. A request's first ends 44 or more after the last.
const IDLE_BITS: u32 = 28;

/// A DP-V0 slave, without I/O. [`Port`](crate::port::Port) adds a UART.
#[derive(Debug)]
#[repr(C)] // The buffers go last, since near fields take shorter instructions.
pub struct Slave<P = Classic> {
    /// When one was last received, or offered to the UART.
    last_byte: Instant,
    server: Server<P>,
    receiver: Receiver,
}

impl Slave {
    /// A slave with the [`Classic`] parts.
    #[inline(always)]
    pub const fn new(config: Config) -> Self {
        Self::build(config)
    }

    /// One with the services that every slave has, at a fixed address and bit rate.
    ///
    /// If `config` leaves the bit rate open and [`with_auto_rate`](Self::with_auto_rate) is not
    /// added, it reports a [fatal fault](Station::report_fatal_fault).
    #[inline(always)]
    pub const fn bare(config: Config) -> Slave<()> {
        Slave::build(config)
    }
}

impl<P: Parts> Slave<P> {
    fnbus_core::builder_methods! {
        /// Adds sync mode.
        with_sync -> Slave<(P, SyncMode)>;
        /// Adds freeze mode.
        with_freeze -> Slave<(P, FreezeMode)>;
        /// Adds Set_Slave_Add, which takes 7 bytes of the settings.
        with_network_settings -> Slave<(P, NetworkSettings)>;
        /// Adds the search for the bit rate.
        with_auto_rate -> Slave<(P, AutoRate)>;
    }

    #[inline(always)]
    const fn rebuild<Q: Parts>(&self) -> Slave<Q> {
        Slave::build(self.server.dp.config)
    }

    #[inline(always)]
    const fn build(config: Config) -> Self {
        Self { last_byte: Instant::ZERO, server: Server::new(config), receiver: Receiver::IDLE }
    }

    /// The address that it answers to. A stored one counts once it has been called with the station.
    pub fn address(&self) -> u8 {
        self.server.dp.address
    }

    /// What the UART has to be set to. During a search, that changes in [`poll`](Protocol::poll).
    pub fn bit_rate(&self) -> BitRate {
        self.server.bit_rate
    }

    /// How far a master has started it.
    pub fn state(&self) -> State {
        self.server.dp.state
    }

    /// The address of the master that has locked it.
    pub fn master(&self) -> Option<u8> {
        self.server.dp.master()
    }

    /// Why it has turned the last master away, until one starts it.
    pub fn failure(&self) -> Option<Failure> {
        self.server.dp.failure
    }

    /// The NET LED: green in data exchange, flashing red after a [`failure`](Self::failure), and
    /// else flashing green.
    pub fn network_led(&self) -> Led {
        match (self.server.dp.state, self.server.dp.failure) {
            (State::DataExchange, _) => Led::On(Colour::Green),
            (_, Some(_)) => Led::Flashing(Colour::Red),
            (_, None) => Led::Flashing(Colour::Green),
        }
    }

    pub(crate) fn config(&self) -> &Config {
        &self.server.dp.config
    }

    pub(crate) fn is_replying(&self) -> bool {
        self.server.responder.has_reply()
    }

    /// When the line counts as idle, or there has been time for a reply's last bits to leave.
    fn rests_at(&self) -> Instant {
        let gap =
            if self.receiver.is_in_frame() { self.config().frame_gap } else { Duration::ZERO };
        self.last_byte + gap.max(self.bit_rate().time(IDLE_BITS))
    }

    /// Whether anything waits for that.
    fn wants_rest(&self) -> bool {
        !self.receiver.is_between_frames() || self.server.has_job() && !self.is_replying()
    }

    #[inline(never)]
    fn receive_in_pieces(&mut self, now: Instant, station: &mut Station, bytes: &[u8]) -> usize {
        if bytes.is_empty() {
            return 0;
        }
        if self.server.dp.is_behind(now, station) {
            self.server.follow(now, station);
        }
        if self.server.has_job() {
            self.server.finish_job(now, station, self.receiver.body());
        }
        let (taken, heard) = self.receiver.receive(bytes);
        self.last_byte = now;
        self.server.responder.withhold();
        match heard {
            Heard::Nothing => {}
            Heard::Noise => self.hear_noise(station),
            Heard::Frame(len) => {
                self.hear_frame(
                    station,
                    self.receiver.body().first().map_or(0, |to| to & BROADCAST),
                    len.into(),
                );
                self.server.serve(now, station, self.receiver.body());
            }
        }
        taken
    }

    #[inline(always)]
    fn hear_frame(&mut self, station: &mut Station, to: u8, len: usize) {
        self.server.dp.parts.get_mut().map(AutoRate::confirm);
        station.trace(|| Traffic::new(self.config().bus, Kind::Frame, 0, [to.into(), len as u32]));
    }

    fn hear_noise(&mut self, station: &mut Station) {
        station.trace(|| Traffic::new(self.config().bus, Kind::Noise, 0, []));
    }

    #[cold]
    fn follow_line(&mut self, now: Instant, station: &mut Station) {
        let rests = self.wants_rest() && now >= self.rests_at();
        let (is_cut_short, Server { dp, bit_rate, .. }) =
            (rests && self.receiver.is_in_frame(), &mut self.server);
        if let (None, Some(search)) = (dp.config.bit_rate, dp.parts.get_mut::<AutoRate>()) {
            if self.receiver.is_lost() || is_cut_short {
                search.doubt();
            }
            *bit_rate = search.poll(now, dp.config.rates, *bit_rate);
        }
        if is_cut_short {
            self.hear_noise(station);
        }
        if rests {
            self.server.finish_job(now, station, self.receiver.body());
            self.receiver.restart();
        }
    }
}

impl<P: Parts> Protocol for Slave<P> {
    #[inline]
    fn receive(&mut self, now: Instant, station: &mut Station, bytes: &[u8]) -> usize {
        // Cyclic data that comes whole, as by DMA, needs neither the receiver's buffer nor parsing.
        if HAS_SHORT_CUTS
            && let Some((request, data, len)) =
                self.server.responder.next_exchange(self.address(), bytes)
            && self.receiver.is_between_frames()
            && !self.server.has_job()
            && !self.server.dp.is_behind(now, station)
        {
            self.last_byte = now;
            self.hear_frame(station, self.address(), len);
            self.server.answer(now, station, request, data);
            return len;
        }
        self.receive_in_pieces(now, station, bytes)
    }

    fn receive_error(&mut self, now: Instant) {
        self.last_byte = now;
        self.receiver.lose();
        self.server.responder.withhold();
    }

    #[inline]
    fn poll(&mut self, now: Instant, station: &mut Station) {
        if self.server.dp.is_behind(now, station) {
            self.server.follow(now, station);
        }
        if self.wants_rest() || has::<P, AutoRate>() && self.config().bit_rate.is_none() {
            self.follow_line(now, station);
        }
    }

    fn has_reply(&self, now: Instant) -> bool {
        self.server.responder.is_due(now)
    }

    #[inline]
    fn transmit(&mut self, now: Instant, write: impl FnMut(&[u8]) -> usize) {
        if self.has_reply(now) {
            self.server.responder.transmit(now, write);
            self.last_byte = now;
        }
    }

    fn poll_at(&self) -> Option<Instant> {
        let Server { dp, responder, bit_rate, .. } = &self.server;
        // Half a character keeps a UART without a queue from running dry.
        let retry = || self.last_byte + bit_rate.time(CHARACTER_BITS / 2);
        let reply = responder.has_reply().then(|| responder.starts_at().unwrap_or_else(retry));
        let search = dp.parts.get().and_then(AutoRate::poll_at);
        Instant::earliest(&[reply, dp.deadline, self.wants_rest().then(|| self.rests_at()), search])
    }

    fn line_time(&self, count: usize) -> Duration {
        self.bit_rate().time(count.min(MAX_FRAME) as u32 * CHARACTER_BITS)
    }
}
