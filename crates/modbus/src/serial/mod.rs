//! A slave on a serial line (MODBUS over Serial Line V1.02).

mod ascii;
mod checksum;
mod config;
mod frame;
mod reply;
mod rtu;

use fnbus_core::event::{Kind, Traffic};
use fnbus_core::{Colour, Duration, Instant, Led, Station, Ticket};

use self::config::Line;
pub use self::config::{Format, Mode, Parity, SerialConfig};
use self::frame::{BROADCAST, Frame, Heard};
use self::reply::Reply;
use crate::call::Session;
use crate::counters::Counters;
use crate::own::Registers;
use crate::part::name;
use crate::parts::{Ascii, Classic, Echo, Parts, common_parts};
use crate::server::Server;
use crate::wire::{EXCEPTION, Exception, may_broadcast};

/// How long the RXD and TXD LEDs stay lit for a frame (2.3.2).
const FLASH_TIME: Duration = Duration::from_millis(20);

#[derive(Debug)]
enum Phase {
    Listening,
    /// The request of `len` bytes in the buffer has to wait.
    Serving {
        len: usize,
        retry_at: Instant,
    },
    Replying(Reply),
}

/// Modbus RTU or ASCII on one line, without I/O. [`Port`](crate::port::Port) adds a UART.
///
/// In each pass, [`receive`](Self::receive) what has come, then [`poll`](Self::poll), then
/// [`transmit`](Self::transmit).
#[derive(Debug)]
#[repr(C)] // The buffer goes last, since near fields take shorter instructions.
pub struct SerialServer<P = Classic, Own = ()> {
    phase: Phase,
    last_byte: Instant,
    line: Line,
    rxd_until: Option<Instant>,
    txd_until: Option<Instant>,
    rtu: rtu::Receiver,
    ascii: ascii::Receiver,
    session: Session,
    server: Server<P, Own>,
    frame: Frame,
}

impl SerialServer {
    /// A server with the [`Classic`] parts. It takes its stored settings from the station when first
    /// called.
    pub const fn new(config: SerialConfig) -> Self {
        Self::bare(config).rebuild()
    }

    /// An RTU server for the process image alone: functions 1 to 6, 15, 16 and 23, and the watchdog.
    ///
    /// If `config` asks for ASCII or an echo and that part is not added, the server reports a
    /// [fatal fault](Station::report_fatal_fault).
    ///
    /// ```
    /// # use fnbus_modbus::*;
    /// let server = SerialServer::bare(SerialConfig::new(7)).with_diagnostics().with_ascii();
    /// ```
    #[inline(always)]
    pub const fn bare(config: SerialConfig) -> SerialServer<()> {
        let needs = if matches!(config.mode(), Mode::Ascii) { name::ASCII } else { 0 }
            | if config.echo { name::ECHO } else { 0 };
        SerialServer::build(Server::new(config.setup, config.node(), needs, ()), config.line())
    }
}

impl<P: Parts> SerialServer<P> {
    common_parts!(SerialServer);

    fnbus_core::builder_methods! {
        /// Adds [`Mode::Ascii`].
        with_ascii -> SerialServer<(P, Ascii)>;
        /// Adds what [`SerialConfig::with_echo`] needs.
        with_echo -> SerialServer<(P, Echo)>;
    }

    /// Adds registers of the firmware's own, after the last part.
    #[inline(always)]
    pub const fn with_own<Own: Registers>(self, own: Own) -> SerialServer<P, Own> {
        let built = self.rebuild_with(own);
        core::mem::forget(self);
        built
    }

    #[inline(always)]
    const fn rebuild<Q: Parts>(&self) -> SerialServer<Q> {
        self.rebuild_with(())
    }

    #[inline(always)]
    const fn rebuild_with<Q: Parts, Own: Registers>(&self, own: Own) -> SerialServer<Q, Own> {
        let Server { base, needs, .. } = &self.server;
        SerialServer::build(Server::new(base.setup, base.node, *needs, own), self.line)
    }
}

impl<P: Parts, Own: Registers> SerialServer<P, Own> {
    /// The firmware's own registers.
    pub fn registers_mut(&mut self) -> &mut Own {
        &mut self.server.own
    }

    #[inline(always)]
    const fn build(server: Server<P, Own>, line: Line) -> Self {
        Self {
            phase: Phase::Listening,
            last_byte: Instant::ZERO,
            line,
            rxd_until: None,
            txd_until: None,
            rtu: rtu::Receiver::START,
            ascii: ascii::Receiver::Idle,
            session: Session::new(0),
            server,
            frame: Frame::EMPTY,
        }
    }

    /// Takes bytes from the line, up to the end of one frame, and returns their number.
    ///
    /// Offer the rest again. While a reply is under way, it may take none.
    pub fn receive(&mut self, now: Instant, station: &mut Station, bytes: &[u8]) -> usize {
        self.server.poll(now, station);
        let (taken, heard) = match self.phase {
            Phase::Listening => self.listen(bytes),
            Phase::Serving { .. } => return 0,
            Phase::Replying(_) => return self.receive_while_replying(now, station, bytes),
        };
        if taken > 0 {
            self.last_byte = now;
        }
        self.hear(now, station, heard);
        if self.frame.spent > 0 {
            self.catch_up(now, station, false);
        }
        taken
    }

    /// Reports a parity, framing or overrun error. The frame that it hit is not served.
    pub fn receive_error(&mut self, now: Instant) {
        if let Phase::Listening = self.phase {
            self.last_byte = now;
            if !self.uses(name::ASCII) {
                self.rtu.spoil(&mut self.frame);
            } else if self.ascii.cancel() == Heard::Noise {
                self.server.base.counters.count_error();
            }
        }
    }

    /// Lets time pass. Call it after all bytes that have come are received: it takes the line as
    /// having been silent since, whereas a byte that is merely read late ends no frame.
    pub fn poll(&mut self, now: Instant, station: &mut Station) {
        self.server.poll(now, station);
        now.expire(&mut self.rxd_until);
        now.expire(&mut self.txd_until);
        match &self.phase {
            Phase::Listening if now.reached(self.frame_ends_at()) => {
                let heard = match self.uses(name::ASCII) {
                    true => self.ascii.cancel(),
                    false => self.rtu.silence(&mut self.frame, self.server.base.node.address),
                };
                self.hear(now, station, heard);
                self.catch_up(now, station, true);
            }
            Phase::Serving { len, .. } => {
                self.serve(now, station, *len);
                self.catch_up(now, station, false);
            }
            Phase::Replying(reply) if now >= reply.give_up_at => self.listen_again(),
            _ => {}
        }
    }

    /// Whether [`transmit`](Self::transmit) has bytes to offer.
    pub fn has_reply(&self, now: Instant) -> bool {
        matches!(&self.phase, Phase::Replying(reply) if reply.is_due(now))
    }

    /// Offers the reply's next bytes to `write`, if they are due, until it takes fewer than offered.
    pub fn transmit(&mut self, now: Instant, mut write: impl FnMut(&[u8]) -> usize) {
        let (is_ascii, echoes) = (self.uses(name::ASCII), self.uses(name::ECHO));
        let (true, Phase::Replying(reply)) = (self.has_reply(now), &mut self.phase) else { return };
        let (sent, frame) = (reply.sent.into(), self.frame.bytes());
        let taken = match is_ascii {
            true => ascii::transmit(frame, sent, &mut write),
            false => frame.get(sent..).map_or(0, |rest| write(rest).min(rest.len())),
        };
        reply.note_sent(now, taken, &self.line);
        if taken > 0 {
            self.txd_until = Some(now + FLASH_TIME);
        }
        match (reply.is_sent(), echoes) {
            (true, true) => reply.await_echo(now, &self.line),
            (true, false) => self.listen_again(),
            (false, _) => {}
        }
    }

    /// When to [`poll`](Self::poll) and [`transmit`](Self::transmit) next, if no byte comes first.
    pub fn poll_at(&self) -> Option<Instant> {
        let line = match &self.phase {
            Phase::Listening => self.frame_ends_at(),
            Phase::Serving { retry_at, .. } => Some(*retry_at),
            Phase::Replying(reply) => Some(reply.poll_at()),
        };
        Instant::earliest(&[line, self.server.poll_at(), self.rxd_until, self.txd_until])
    }

    /// The address that it answers to. A stored one counts once it has been called with the station.
    pub fn address(&self) -> u8 {
        self.server.base.node.address
    }

    /// What it has seen on the line.
    pub fn counters(&self) -> &Counters {
        &self.server.base.counters
    }

    /// Reports how the DIP switch stands now. Masters can read that; it acts at the next power-up.
    pub fn set_dip_switch(&mut self, dip: u8) {
        self.server.base.node.dip[0] = dip;
    }

    /// The station's MOD LED, alternating during an error of watchdog, checksums or set-up.
    pub fn module_led(&self, station: &Station) -> Led {
        match station.module_led() {
            Led::On(Colour::Green) | Led::Flashing(Colour::Green) if self.server.has_error() => {
                Led::Alternating
            }
            led => led,
        }
    }

    /// The RXD LED, lit briefly for each intact frame to this adapter.
    pub fn rxd_led(&self) -> Led {
        Led::green_if(self.rxd_until.is_some())
    }

    /// The TXD LED, lit briefly for each reply.
    pub fn txd_led(&self) -> Led {
        Led::green_if(self.txd_until.is_some())
    }

    /// Whether it has `part`, and is set up for it.
    #[inline(always)]
    fn uses(&self, part: u8) -> bool {
        P::HAS & part != 0 && self.server.needs & part != 0
    }

    /// Takes bytes until it has heard something, and returns their number.
    fn listen(&mut self, bytes: &[u8]) -> (usize, Heard) {
        // The short cut is of a kind with the table: flash for speed.
        if cfg!(feature = "crc-table")
            && !self.uses(name::ASCII)
            && let Some(len) =
                self.rtu.receive_whole(&mut self.frame, bytes, self.server.base.node.address)
        {
            return (len, Heard::Frame(len - 2));
        }
        self.listen_in_pieces(bytes)
    }

    #[inline(never)]
    fn listen_in_pieces(&mut self, bytes: &[u8]) -> (usize, Heard) {
        let (mut taken, mut heard, address) = (0, Heard::Nothing, self.address());
        while let (Some(rest @ [first, ..]), Heard::Nothing) = (bytes.get(taken..), heard) {
            let more;
            (more, heard) = match self.uses(name::ASCII) {
                true => (1, self.ascii.receive(&mut self.frame, first & self.line.character_mask)),
                false => self.rtu.receive(&mut self.frame, rest, address),
            };
            taken += more;
        }
        (taken, heard)
    }

    /// Hears the RTU frames that came while the end of an earlier one was in doubt.
    #[cold]
    fn catch_up(&mut self, now: Instant, station: &mut Station, is_silent: bool) {
        while let (Phase::Listening, spent @ 1..) = (&self.phase, self.frame.spent) {
            self.frame.spent = 0;
            self.frame.drop_front(spent.into());
            let address = self.address();
            let heard = match self.rtu.next_frame(&mut self.frame, address) {
                Heard::Nothing if is_silent => self.rtu.silence(&mut self.frame, address),
                heard => heard,
            };
            self.hear(now, station, heard);
        }
    }

    fn listen_again(&mut self) {
        (self.phase, self.frame.len, self.frame.spent) = (Phase::Listening, 0, 0);
    }

    fn frame_ends_at(&self) -> Option<Instant> {
        let gap = match self.uses(name::ASCII) {
            true => self.server.ascii_gap().filter(|_| self.ascii != ascii::Receiver::Idle),
            false => self.rtu.is_in_frame(&self.frame).then_some(self.line.frame_gap),
        };
        gap.map(|gap| self.last_byte + gap)
    }

    fn hear(&mut self, now: Instant, station: &mut Station, heard: Heard) {
        let bus = self.server.base.setup.bus;
        if let Heard::Noise | Heard::NoiseAndFrame(_) = heard {
            station.trace(|| Traffic::new(bus, Kind::Noise, 0, []));
            self.server.base.counters.count_error();
        }
        let (Heard::Frame(len) | Heard::NoiseAndFrame(len)) = heard else { return };
        self.server.base.counters.count_frame();
        let [address, function, ..] = self.frame.buffer;
        station.trace(|| {
            Traffic::new(bus, Kind::Frame, function.into(), [address.into(), len as u32])
        });
        // An exception is a reply, whatever its address; answering one could go on for ever.
        if address != self.address() && address != BROADCAST || function & EXCEPTION != 0 {
            return;
        }
        self.rxd_until = Some(now + FLASH_TIME);
        self.server.begin(now, station, &mut self.session);
        if address == BROADCAST {
            self.server.base.counters.count_silence();
        }
        if address != BROADCAST || may_broadcast(function) {
            self.serve(now, station, len.saturating_sub(1));
        } else {
            let refusal = Exception::IllegalFunction as u32;
            station.trace(|| {
                Traffic::new(bus, Kind::Broadcast, function.into(), []).with_status(refusal, None)
            });
        }
    }

    fn serve(&mut self, now: Instant, station: &mut Station, len: usize) {
        let kind = if self.frame.buffer[0] == BROADCAST { Kind::Broadcast } else { Kind::Request };
        match self.server.serve(
            now,
            station,
            &mut self.session,
            self.frame.pdu(),
            len,
            (kind, None),
        ) {
            None => self.phase = Phase::Serving { len, retry_at: now + Ticket::RETRY_TIME },
            // A broadcast only writes, so the bytes behind it are as they came.
            Some(_) if self.frame.buffer[0] == BROADCAST => self.phase = Phase::Listening,
            Some(len) => self.start_reply(now, len),
        }
    }

    /// Seals the reply PDU of `len` bytes, which stands after the request's own address.
    fn start_reply(&mut self, now: Instant, len: usize) {
        self.server.base.counters.count_reply(self.frame.buffer[1]);
        self.frame.len = 1 + len;
        let len = if self.uses(name::ASCII) {
            ascii::seal(&mut self.frame);
            ascii::encoded_len(self.frame.len)
        } else {
            rtu::seal(&mut self.frame);
            self.frame.len
        };
        let wait = self.line.turnaround.max(self.server.response_delay());
        self.phase = Phase::Replying(Reply::new(now.max(self.last_byte + wait), len));
    }

    fn receive_while_replying(
        &mut self,
        now: Instant,
        station: &mut Station,
        bytes: &[u8],
    ) -> usize {
        let Phase::Replying(mut reply) = self.phase else { return 0 };
        if !self.uses(name::ECHO) {
            // Kept through a long response delay, a master's retries would be carried out late.
            return if reply.is_delayed(now, &self.line) { bytes.len() } else { 0 };
        }
        for (taken, byte) in bytes.iter().enumerate() {
            let expected = self.character(self.frame.bytes(), reply.echoed.into());
            if reply.echoed < reply.sent && byte & self.line.character_mask == expected {
                reply.echoed += 1;
            } else if reply.is_sent() {
                self.resume_after(reply.echoed.into());
                return taken + self.receive(now, station, bytes.get(taken..).unwrap_or(&[]));
            }
            if reply.is_echoed() {
                self.listen_again();
                return taken + 1;
            }
        }
        self.phase = Phase::Replying(reply);
        bytes.len()
    }

    /// Listens again, as if the reply's first `count` characters had just come: they were not its
    /// echo after all, or that was garbled.
    fn resume_after(&mut self, count: usize) {
        let (reply, len) = (self.frame.buffer, self.frame.len);
        self.listen_again();
        for index in 0..count {
            self.listen_in_pieces(&[self.character(reply.get(..len).unwrap_or(&[]), index)]);
        }
    }

    /// Character `index` of `frame` on the line.
    fn character(&self, frame: &[u8], index: usize) -> u8 {
        match self.uses(name::ASCII) {
            true => ascii::encode(frame, index),
            false => frame.get(index).copied().unwrap_or(0),
        }
    }
}

impl<P: Parts, Own: Registers> fnbus_uart::Protocol for SerialServer<P, Own> {
    fn receive(&mut self, now: Instant, station: &mut Station, bytes: &[u8]) -> usize {
        self.receive(now, station, bytes)
    }

    fn receive_error(&mut self, now: Instant) {
        self.receive_error(now);
    }

    fn poll(&mut self, now: Instant, station: &mut Station) {
        self.poll(now, station);
    }

    fn has_reply(&self, now: Instant) -> bool {
        self.has_reply(now)
    }

    fn transmit(&mut self, now: Instant, write: impl FnMut(&[u8]) -> usize) {
        self.transmit(now, write);
    }

    fn poll_at(&self) -> Option<Instant> {
        self.poll_at()
    }

    fn line_time(&self, count: usize) -> Duration {
        self.line.time(count)
    }
}
