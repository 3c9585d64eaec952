//! The front-end: DP's services on the data link layer.

use fnbus_core::event::{Kind, Traffic};
use fnbus_core::{Colour, Duration, Instant, Led, Station};
use fnbus_uart::Protocol;

use crate::bit_rate::{BitRate, CHARACTER_BITS};
use crate::config::Config;
use crate::dp::{Dp, Failure, State, sap};
use crate::fdl::{Answer, BROADCAST, Function, Header, Heard, MAX_FRAME, Receiver, Responder};
use crate::parts::{AutoRate, Classic, FreezeMode, NetworkSettings, Parts, SyncMode, has};

/// In a frame, a character ends every 11 bits. A request's first ends 44 or more after the last.
const IDLE_BITS: u32 = 28;

/// What is put off until its request has been answered, since it takes long for a long rack.
#[derive(Clone, Copy, Debug)]
enum Job {
    /// The request in the receiver, which sets something.
    Request,
    TakeCharge,
}

/// A DP-V0 slave, without I/O. [`Port`](crate::port::Port) adds a UART.
#[derive(Debug)]
#[repr(C)] // The buffers go last, since near fields take shorter instructions.
pub struct Slave<P = Classic> {
    bit_rate: BitRate,
    is_checked: bool,
    last_byte: Instant,
    job: Option<(Job, Instant)>,
    dp: Dp<P>,
    responder: Responder,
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
        Slave::build(self.dp.config)
    }

    #[inline(always)]
    const fn build(config: Config) -> Self {
        Self {
            bit_rate: match (config.bit_rate, config.rates.fastest()) {
                (Some(rate), _) | (_, Some(rate)) => rate,
                _ => BitRate::K9_6,
            },
            is_checked: false,
            last_byte: Instant::ZERO,
            job: None,
            dp: Dp::new(config),
            responder: Responder::IDLE,
            receiver: Receiver::IDLE,
        }
    }

    /// The address that it answers to. A stored one counts once it has been called with the station.
    pub fn address(&self) -> u8 {
        self.dp.address
    }

    /// What the UART has to be set to. During a search, that changes in [`poll`](Protocol::poll).
    pub fn bit_rate(&self) -> BitRate {
        self.bit_rate
    }

    /// How far a master has started it.
    pub fn state(&self) -> State {
        self.dp.state
    }

    /// The address of the master that has locked it.
    pub fn master(&self) -> Option<u8> {
        self.dp.master()
    }

    /// Why it has turned the last master away, until one starts it.
    pub fn failure(&self) -> Option<Failure> {
        self.dp.failure
    }

    /// The NET LED: green in data exchange, flashing red after a [`failure`](Self::failure), and
    /// else flashing green.
    pub fn network_led(&self) -> Led {
        match (self.dp.state, self.dp.failure) {
            (State::DataExchange, _) => Led::On(Colour::Green),
            (_, Some(_)) => Led::Flashing(Colour::Red),
            (_, None) => Led::Flashing(Colour::Green),
        }
    }

    pub(crate) fn config(&self) -> &Config {
        &self.dp.config
    }

    pub(crate) fn is_replying(&self) -> bool {
        self.responder.poll_at().is_some()
    }

    #[cold]
    fn follow(&mut self, now: Instant, station: &mut Station) {
        let Config { rates, bit_rate, .. } = self.dp.config;
        if !core::mem::replace(&mut self.is_checked, true) {
            if !rates.contains(self.bit_rate) {
                station.report_bad_set_up("the PROFIBUS bit rate is not among the firmware's");
            } else if bit_rate.is_none() && !has::<P, AutoRate>() {
                station.report_bad_set_up("an automatic bit rate needs `with_auto_rate`");
            }
        }
        let master = self.dp.master();
        self.dp.follow(now, station);
        if self.dp.master() != master {
            self.responder.forget();
            self.job = None;
        }
    }

    #[cold]
    fn work(&mut self, now: Instant, station: &mut Station) {
        match (self.job.take(), Header::parse(self.receiver.body())) {
            (Some((Job::Request, _)), Some((Header { from, saps: Some([sap, _]), .. }, data))) => {
                let refusal = self.dp.set(now, station, (from, sap), data).err();
                let failure = self.dp.failure.filter(|_| sap != sap::SET_SLAVE_ADD);
                let status = refusal.map_or(failure.map_or(0, Failure::code), |_| IGNORED);
                self.trace(station, Kind::Request, (from, sap), status);
            }
            _ => self.dp.take_charge(now, station),
        }
    }

    #[inline(always)]
    fn trace(&self, station: &mut Station, kind: Kind, (from, sap): (u8, u8), status: u8) {
        let traffic = || Traffic::new(self.dp.config.bus, kind, sap.into(), [from.into()]);
        station.trace(|| traffic().with_status(status.into(), None));
    }

    fn hear_noise(&mut self, station: &mut Station) {
        station.trace(|| Traffic::new(self.dp.config.bus, Kind::Noise, 0, []));
    }

    /// When the line counts as idle, while that would change anything.
    fn idle_at(&self) -> Option<Instant> {
        let gap = match (self.receiver.is_lost(), self.receiver.is_in_frame()) {
            (true, _) => Duration::ZERO,
            (_, true) => self.dp.config.frame_gap,
            _ => return None,
        };
        Some(self.last_byte + gap.max(self.bit_rate.time(IDLE_BITS)))
    }

    #[inline]
    fn serve(&mut self, now: Instant, station: &mut Station) {
        let Some((request, data)) = Header::parse(self.receiver.body()) else { return };
        let (from, is_own) = (request.from, request.to == self.dp.address);
        // A UART has a character in the middle of its stop bit, hence one bit more.
        let send_at = now + self.bit_rate.time(u32::from(self.dp.min_tsdr) + 1);
        let (function, sap) = (request.function(), request.saps.map(|[sap, _]| sap));
        match function {
            Function::Send
                if sap == Some(sap::GLOBAL_CONTROL) && (is_own || request.to == BROADCAST) =>
            {
                return self.dp.control(station, from, data);
            }
            Function::Send => return,
            _ if !is_own => return,
            // A master asks this of every address, so it says nothing of its care for this slave.
            Function::Status => return self.responder.send_status(request, send_at),
            Function::SendAndRequest => self.dp.hear(now, station, from),
            Function::Other => {}
        }
        if !self.responder.is_repeat(request) {
            let (reply, mut job) = (self.responder.data(), None);
            let (answer, len) = match (function, sap) {
                (Function::Other, _) => (Answer::Refused, 0),
                (_, None) => {
                    let exchanged = self.dp.exchange(station, from, data, reply);
                    let is_served = exchanged.0 != Answer::Refused;
                    job =
                        (is_served && self.dp.can_take_charge(station)).then_some(Job::TakeCharge);
                    exchanged
                }
                (_, Some(sap)) if self.dp.can_set(station, sap) => {
                    job = Some(Job::Request);
                    (Answer::Data, 0)
                }
                (_, Some(sap)) => {
                    let len = self.dp.read(station, from, sap, reply);
                    len.map_or((Answer::Refused, 0), |len| (Answer::Data, len))
                }
            };
            self.responder.store(request, answer, len);
            if let Some(job) = job {
                // By then an acknowledgement has left, and the direction pin is low again.
                self.job = Some((job, send_at + self.line_time(4)));
            } else if answer == Answer::Refused || sap.is_some() {
                let status = if answer == Answer::Refused { answer as u8 } else { 0 };
                self.trace(station, Kind::Request, (from, sap.unwrap_or(0)), status);
            }
            // pyprofibus does not count a Data_Exchange that is only acknowledged. Carrying out a
            // true repeat of one again changes nothing.
            if sap.is_none() && len == 0 {
                self.responder.forget();
            }
        }
        self.responder.send_stored(send_at);
    }
}

/// The status in the trace of a request that was acknowledged, and not carried out.
const IGNORED: u8 = 0x80;

impl<P: Parts> Protocol for Slave<P> {
    fn receive(&mut self, now: Instant, station: &mut Station, bytes: &[u8]) -> usize {
        if bytes.is_empty() {
            return 0;
        }
        if self.dp.is_behind(now, station) {
            self.follow(now, station);
        }
        if self.job.is_some() {
            self.work(now, station);
        }
        let (taken, heard) = self.receiver.receive(bytes);
        self.last_byte = now;
        match heard {
            Heard::Nothing => {}
            Heard::Noise => self.hear_noise(station),
            Heard::Traffic => self.responder.withhold(),
            Heard::Frame(len) => {
                self.responder.withhold();
                self.dp.parts.get_mut().map(AutoRate::confirm);
                station.trace(|| {
                    let to = self.receiver.body().first().map_or(0, |to| to & BROADCAST);
                    Traffic::new(self.dp.config.bus, Kind::Frame, 0, [to.into(), len.into()])
                });
                self.serve(now, station);
            }
        }
        taken
    }

    fn receive_error(&mut self, now: Instant) {
        self.last_byte = now;
        self.receiver.lose();
    }

    fn poll(&mut self, now: Instant, station: &mut Station) {
        if self.dp.is_behind(now, station) {
            self.follow(now, station);
        }
        if self.job.is_some_and(|(_, at)| now >= at) && !self.is_replying() {
            self.work(now, station);
        }
        let is_idle = now.reached(self.idle_at());
        if let (Some(search), None) = (self.dp.parts.get_mut::<AutoRate>(), self.dp.config.bit_rate)
        {
            if is_idle || self.receiver.is_lost() {
                search.doubt();
            }
            self.bit_rate = search.poll(now, self.dp.config.rates, self.bit_rate);
        }
        if is_idle {
            if self.receiver.is_in_frame() {
                self.hear_noise(station);
            }
            self.receiver.restart();
        }
    }

    fn has_reply(&self, now: Instant) -> bool {
        self.responder.is_due(now)
    }

    fn transmit(&mut self, now: Instant, write: impl FnMut(&[u8]) -> usize) {
        if self.has_reply(now) {
            // Half a character keeps a UART without a queue from running dry.
            self.responder.transmit(now, || self.bit_rate.time(CHARACTER_BITS / 2), write);
        }
    }

    fn poll_at(&self) -> Option<Instant> {
        let next = self.responder.poll_at().or(self.job.map(|(_, at)| at));
        let search = self.dp.parts.get().and_then(AutoRate::poll_at);
        Instant::earliest(&[next, self.dp.deadline, self.idle_at(), search])
    }

    fn line_time(&self, count: usize) -> Duration {
        self.bit_rate.time(count.min(MAX_FRAME) as u32 * CHARACTER_BITS)
    }
}
