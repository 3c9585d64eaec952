//! A serial line with a master, other slaves and noise (MODBUS over Serial Line V1.02).

use fnbus_core::{Duration, Model};
use fnbus_modbus::parts::Parts;
use fnbus_modbus::{Mode, SerialConfig, SerialServer};

use super::{EXCEPTION, MODELS, check, check_shape, request, still_serves};
use crate::{Build, Plant, Script};

const BROADCAST: u8 = 0;
const ASCII_SWITCH: u8 = 0x80;

pub fn run(mode: Mode, script: &mut Script) {
    let plant = Plant::new(script, &MODELS);
    let config = match script.below(4) {
        0 => SerialConfig::new(script.mostly(&[7, 0, 247])).with_watchdog(script.any()),
        1 => SerialConfig::configuration_port(&Model::NA_9211),
        _ => SerialConfig::from_switches(
            script.byte() & !ASCII_SWITCH,
            script.below(11),
            script.below(11),
        ),
    };
    let (config, echo) = (config.with_mode(mode), script.one_in(4));
    match script.build() {
        build @ Build::Classic => {
            play(Line::new(plant, config, echo, build, SerialServer::new), script)
        }
        build @ Build::Bare if mode == Mode::Rtu => {
            play(Line::new(plant, config, false, build, SerialServer::bare), script);
        }
        _ => {
            let mixed = |config| {
                SerialServer::bare(config)
                    .with_echo()
                    .with_diagnostics()
                    .with_ascii()
                    .with_slot_registers()
            };
            play(Line::new(plant, config, echo, Build::Mixed, mixed), script);
        }
    }
}

fn play(mut line: Line<impl Parts>, script: &mut Script) {
    while script.goes_on() {
        match script.below(16) {
            ..8 => line.request(&request(script)),
            8 => line.send_corrupted(script),
            9 | 10 => {
                let to = script.mostly(&[line.server.address(), BROADCAST, 9]);
                let mut bytes = line.frame(to, &request(script));
                script.damage(&mut bytes);
                line.send(&bytes, 1 + usize::from(script.byte()));
            }
            11 => {
                // With a checksum, this stands for another slave's reply too.
                let bytes = script.bytes(600);
                let bytes = if script.any() { line.frame(9, &bytes) } else { bytes };
                line.send(&bytes, usize::MAX);
            }
            12 => line.wait(script.duration()),
            13 => line.misbehave(script),
            _ => line.plant.disturb(script),
        }
    }
    let can_run = line.plant.mend();
    if line.build == Build::Bare {
        line.plant.factory_reset();
    }
    still_serves(line.build, can_run, |pdu| line.call(pdu));
    if can_run {
        line.plant.assert_outputs_written();
    }
}

pub struct Line<P> {
    pub plant: Plant,
    server: SerialServer<P>,
    build: Build,
    mode: Mode,
    /// The line echoes, as the server was told.
    echo: bool,
    /// How many bytes the UART takes at a time.
    room: usize,
    /// Nothing is under way that could be taken for the answer to the next request.
    quiet: bool,
    /// The last reply's address and PDU.
    reply: Option<Vec<u8>>,
}

impl<P: Parts> Line<P> {
    pub fn new(
        plant: Plant,
        config: SerialConfig,
        echo: bool,
        build: Build,
        server: fn(SerialConfig) -> SerialServer<P>,
    ) -> Self {
        let (server, mode) = (server(config.with_echo(echo)), config.mode());
        let mut line =
            Self { plant, server, build, mode, echo, room: usize::MAX, quiet: true, reply: None };
        line.pass();
        line
    }

    fn request(&mut self, pdu: &[u8]) {
        self.settle();
        let frame = self.frame(self.server.address(), pdu);
        match pdu[0] & EXCEPTION != 0 || self.hides_a_frame(&frame) {
            true => self.send(&frame, usize::MAX),
            false => _ = self.call(pdu),
        }
    }

    /// Sends a request on a quiet line, and checks its reply.
    pub fn call(&mut self, pdu: &[u8]) -> Vec<u8> {
        self.settle();
        let address = self.server.address();
        self.send(&self.frame(address, pdu), usize::MAX);
        self.run_until(|line| line.reply.is_some());
        let reply = self.reply.take().unwrap_or_else(|| panic!("no reply to {pdu:02X?}"));
        assert_eq!(reply[0], address);
        check(self.build, pdu, &reply[1..], self.plant.take_changed());
        self.quiet = true;
        reply[1..].to_vec()
    }

    /// A request with one bit flipped under its checksum gets no reply, and has no effect.
    fn send_corrupted(&mut self, script: &mut Script) {
        self.settle();
        let mut bytes = self.seal(self.server.address(), &request(script));
        let at = usize::from(script.byte()) % bytes.len();
        bytes[at] ^= 1 << script.below(8);
        let frame = self.encode(bytes);
        let mut starts =
            (0..frame.len()).filter(|at| [BROADCAST, self.server.address()].contains(&frame[*at]));
        let readable = self.hides_a_frame(&frame)
            || self.mode == Mode::Rtu && starts.any(|at| crc(&frame[at..]) == 0);
        self.send(&frame, usize::MAX);
        self.run_until(|_| false);
        assert!(
            readable || self.reply.is_none() && !self.plant.take_changed(),
            "{frame:02X?} was served"
        );
    }

    fn misbehave(&mut self, script: &mut Script) {
        self.quiet = false;
        match script.below(4) {
            0 => self.server.receive_error(self.plant.now()),
            1 => self.server.set_dip_switch(script.byte()),
            2 => self.room = script.below(4).into(),
            // The next reply's echo is lost.
            _ => {
                let echo = std::mem::replace(&mut self.echo, false);
                self.wait(Duration::from_millis(40));
                self.echo = echo;
            }
        }
    }

    /// Offers `bytes`, `piece` at a time. What the server will not take is lost, as in a full UART.
    fn send(&mut self, bytes: &[u8], piece: usize) {
        self.quiet = false;
        self.plant.watch(|now, station| {
            for mut rest in bytes.chunks(piece) {
                while let taken @ 1.. = self.server.receive(now, station, rest) {
                    rest = &rest[taken..];
                }
            }
        });
    }

    fn pass(&mut self) {
        self.plant.watch(|now, station| self.server.poll(now, station));
        let (now, mut sent) = (self.plant.now(), Vec::new());
        while self.server.has_reply(now) {
            self.server.transmit(now, |bytes| {
                sent.extend(bytes.iter().take(self.room));
                bytes.len().min(self.room)
            });
            if self.room == 0 {
                return;
            }
        }
        if !sent.is_empty() {
            let reply = self.decode(&sent);
            assert!((1..=247).contains(&reply[0]), "a reply from address {}", reply[0]);
            check_shape(&reply[1..]);
            self.reply = Some(reply);
            if self.echo {
                self.send(&sent, usize::MAX);
            }
        }
    }

    fn wait(&mut self, time: Duration) {
        let mut timer = self.plant.timer(time);
        while timer(&mut self.plant, self.server.poll_at()) {
            self.pass();
        }
    }

    /// Follows the server's own deadlines until it has none, or until `done`.
    fn run_until(&mut self, done: impl Fn(&Self) -> bool) {
        for _ in 0..2000 {
            let Some(due) = self.server.poll_at().filter(|_| !done(self)) else { return };
            self.plant.advance_to(due);
            self.pass();
        }
        panic!("the server never comes to rest");
    }

    fn settle(&mut self) {
        self.room = if self.room == 0 { usize::MAX } else { self.room };
        if !self.quiet {
            self.run_until(|_| false);
        }
        // After a reset, this is when the server takes its address.
        self.pass();
        self.plant.take_changed();
        self.reply = None;
    }

    /// Whether RTU bytes have a good CRC before their end, where the server may rightly cut them.
    fn hides_a_frame(&self, frame: &[u8]) -> bool {
        let mut sum = 0xFFFF;
        self.mode == Mode::Rtu
            && frame[..frame.len() - 1].iter().any(|byte| {
                sum = crc_step(sum, byte);
                sum == 0
            })
    }

    fn frame(&self, address: u8, pdu: &[u8]) -> Vec<u8> {
        self.encode(self.seal(address, pdu))
    }

    fn seal(&self, address: u8, pdu: &[u8]) -> Vec<u8> {
        let mut bytes = [&[address], pdu].concat();
        match self.mode {
            Mode::Rtu => bytes.extend(crc(&bytes).to_le_bytes()),
            Mode::Ascii => {
                bytes.push(bytes.iter().fold(0, |lrc: u8, byte| lrc.wrapping_sub(*byte)))
            }
        }
        bytes
    }

    fn encode(&self, bytes: Vec<u8>) -> Vec<u8> {
        let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
        match self.mode {
            Mode::Rtu => bytes,
            Mode::Ascii => {
                let text = digits.map(|digit| b"0123456789ABCDEF"[usize::from(digit)]);
                b":".iter().copied().chain(text).chain(*b"\r\n").collect()
            }
        }
    }

    /// The address and PDU of a frame, which has to be just what a master would make of them.
    fn decode(&self, frame: &[u8]) -> Vec<u8> {
        let bytes = match self.mode {
            Mode::Rtu => frame[..frame.len() - 2].to_vec(),
            Mode::Ascii => {
                let byte = |pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok();
                frame[1..frame.len() - 4].chunks(2).filter_map(byte).collect()
            }
        };
        assert_eq!(frame, self.frame(bytes[0], &bytes[1..]), "bad framing or checksum");
        bytes
    }
}

/// 6.2.2, without branches for the fuzzer to explore.
fn crc(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0xFFFF, crc_step)
}

fn crc_step(crc: u16, byte: &u8) -> u16 {
    (0..8).fold(crc ^ u16::from(*byte), |crc, _| (crc >> 1) ^ (0xA001 * (crc & 1)))
}
