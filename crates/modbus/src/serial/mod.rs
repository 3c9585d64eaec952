//! A slave on a serial line (MODBUS over Serial Line V1.02).

mod ascii;
mod checksum;
mod config;
mod frame;
mod reply;
mod rtu;

use fnbus_core::{Colour, Duration, Instant, Led, Station, Ticket};

pub use self::config::{Format, Mode, Parity, SerialConfig};
use self::frame::{BROADCAST, Frame, Heard};
use self::reply::Reply;
use crate::Counters;
use crate::server::{Server, Session};
use crate::wire::{EXCEPTION, may_broadcast};

/// How long the RXD and TXD LEDs stay lit for a frame (2.3.2).
const FLASH_TIME: Duration = Duration::from_millis(20);

#[derive(Debug)]
enum Receiver {
    Rtu(rtu::Receiver),
    Ascii(ascii::Receiver),
}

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
pub struct SerialServer {
    server: Server,
    session: Session,
    receiver: Receiver,
    phase: Phase,
    frame: Frame,
    last_byte: Instant,
    frame_gap: Duration,
    turnaround: Duration,
    character_micros: u32,
    /// Some UARTs leave the parity bit in a 7-bit character.
    character_mask: u8,
    echo: bool,
    rxd_until: Option<Instant>,
    txd_until: Option<Instant>,
}

impl SerialServer {
    /// A server that takes its stored settings from the station when first called.
    pub const fn new(config: SerialConfig) -> Self {
        Self {
            server: Server::new(config.bus, config.watchdog, config.node()),
            session: Session::new(0),
            receiver: match config.mode() {
                Mode::Rtu => Receiver::Rtu(rtu::Receiver::START),
                Mode::Ascii => Receiver::Ascii(ascii::Receiver::Idle),
            },
            phase: Phase::Listening,
            frame: Frame::EMPTY,
            last_byte: Instant::ZERO,
            frame_gap: config.frame_gap(),
            turnaround: config.turnaround(),
            character_micros: config.character_micros(),
            character_mask: if config.format().data_bits() == 7 { 0x7F } else { 0xFF },
            echo: config.echo,
            rxd_until: None,
            txd_until: None,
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
            match &mut self.receiver {
                Receiver::Rtu(rtu) => rtu.spoil(&mut self.frame),
                Receiver::Ascii(ascii) => {
                    if ascii.cancel() == Heard::Noise {
                        self.server.counters.count_error();
                    }
                }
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
                let heard = match &mut self.receiver {
                    Receiver::Rtu(rtu) => rtu.silence(&mut self.frame, self.server.node.address),
                    Receiver::Ascii(ascii) => ascii.cancel(),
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

    /// When to [`poll`](Self::poll) and [`transmit`](Self::transmit) next, if no byte comes first.
    pub fn poll_at(&self) -> Option<Instant> {
        let line = match &self.phase {
            Phase::Listening => self.frame_ends_at(),
            Phase::Serving { retry_at, .. } => Some(*retry_at),
            Phase::Replying(reply) => Some(reply.poll_at()),
        };
        Instant::earliest(&[line, self.server.poll_at(), self.rxd_until, self.txd_until])
    }

    /// The address that it answers to, once it has been called with the station.
    pub fn address(&self) -> u8 {
        self.server.node.address
    }

    /// What it has seen on the line.
    pub fn counters(&self) -> &Counters {
        &self.server.counters
    }

    /// Reports how the DIP switch stands now. Masters can read that; it acts at the next power-up.
    pub fn set_dip_switch(&mut self, dip: u8) {
        self.server.node.dip[0] = dip;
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

    /// The time that `count` characters take on the line.
    pub(crate) fn line_time(&self, count: usize) -> Duration {
        Duration::from_micros(u64::from(self.character_micros) * count as u64)
    }

    /// Takes bytes until it has heard something, and returns their number.
    #[inline]
    fn listen(&mut self, bytes: &[u8]) -> (usize, Heard) {
        if let Receiver::Rtu(rtu) = &mut self.receiver
            && let Some(len) = rtu.receive_whole(&mut self.frame, bytes, self.server.node.address)
        {
            return (len, Heard::Frame(len - 2));
        }
        self.listen_in_pieces(bytes)
    }

    #[inline(never)]
    fn listen_in_pieces(&mut self, bytes: &[u8]) -> (usize, Heard) {
        let (mut taken, mut heard) = (0, Heard::Nothing);
        while let (Some(rest @ [first, ..]), Heard::Nothing) = (bytes.get(taken..), heard) {
            let more;
            (more, heard) = match &mut self.receiver {
                Receiver::Rtu(rtu) => rtu.receive(&mut self.frame, rest, self.server.node.address),
                Receiver::Ascii(ascii) => {
                    (1, ascii.receive(&mut self.frame, first & self.character_mask))
                }
            };
            taken += more;
        }
        (taken, heard)
    }

    /// Hears the frames that came while the end of an earlier one was in doubt.
    #[cold]
    fn catch_up(&mut self, now: Instant, station: &mut Station, is_silent: bool) {
        while let (Phase::Listening, Receiver::Rtu(rtu), spent @ 1..) =
            (&self.phase, &mut self.receiver, self.frame.spent)
        {
            self.frame.spent = 0;
            self.frame.drop_front(spent.into());
            let address = self.server.node.address;
            let heard = match rtu.next_frame(&mut self.frame, address) {
                Heard::Nothing if is_silent => rtu.silence(&mut self.frame, address),
                heard => heard,
            };
            self.hear(now, station, heard);
        }
    }

    fn listen_again(&mut self) {
        (self.phase, self.frame.len, self.frame.spent) = (Phase::Listening, 0, 0);
    }

    fn frame_ends_at(&self) -> Option<Instant> {
        let gap = match &self.receiver {
            Receiver::Rtu(rtu) => rtu.is_in_frame(&self.frame).then_some(self.frame_gap),
            Receiver::Ascii(ascii::Receiver::Idle) => None,
            Receiver::Ascii(_) => self.server.ascii_gap(),
        };
        gap.map(|gap| self.last_byte + gap)
    }

    fn hear(&mut self, now: Instant, station: &mut Station, heard: Heard) {
        if let Heard::Noise | Heard::NoiseAndFrame(_) = heard {
            self.server.counters.count_error();
        }
        let (Heard::Frame(len) | Heard::NoiseAndFrame(len)) = heard else { return };
        self.server.counters.count_frame();
        let [address, function, ..] = self.frame.buffer;
        // An exception is a reply, whatever its address; answering one could go on for ever.
        if address != self.address() && address != BROADCAST || function & EXCEPTION != 0 {
            return;
        }
        self.rxd_until = Some(now + FLASH_TIME);
        self.server.begin(now, station, &mut self.session);
        if address == BROADCAST {
            self.server.counters.count_silence();
        }
        if address != BROADCAST || may_broadcast(function) {
            self.serve(now, station, len.saturating_sub(1));
        }
    }

    fn serve(&mut self, now: Instant, station: &mut Station, len: usize) {
        match self.server.serve(now, station, &mut self.session, self.frame.pdu(), len) {
            None => self.phase = Phase::Serving { len, retry_at: now + Ticket::RETRY_TIME },
            // A broadcast only writes, so the bytes behind it are as they came.
            Some(_) if self.frame.buffer[0] == BROADCAST => self.phase = Phase::Listening,
            Some(len) => self.start_reply(now, len),
        }
    }
}
