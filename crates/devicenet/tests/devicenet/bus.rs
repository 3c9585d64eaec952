//! A slave with MAC ID 9 in its port, and a master with MAC ID 10. Frames are written as `44C#0A0E…`.

use std::collections::VecDeque;

use embedded_can::ErrorKind;
use fnbus_can::port::Port;
use fnbus_can::{BitRate, Controller, ErrorState, Frame, Mode};
use fnbus_core::catalogue::*;
use fnbus_core::{Duration, Instant, Led, Model};
use fnbus_devicenet::parts::{Classic, Parts};
use fnbus_devicenet::{Config, Slave};
use fnbus_testing::{Rig, hex, profile};

/// 2 bytes each way.
pub const SMALL: [&Module; 2] = [&ST_121F, &ST_221F];
/// 2 bytes in and 10 out.
pub const WIDE: [&Module; 4] = [&ST_121F, &ST_221F, &ST_4112, &ST_4112];
pub const FIXED: Config = Config::new(9).with_bit_rate(Some(BitRate::from_kbits(125)));
pub const NOTHING: [&str; 0] = [];
pub const ON: [u8; 2] = [0xA5, 0x5A];
pub const OFF: [u8; 2] = [0, 0];

#[derive(Default)]
pub struct Wire {
    pub incoming: VecDeque<Result<Frame, ErrorKind>>,
    pub running: Option<(u16, Mode)>,
    pub bus_off: bool,
    /// Nobody acknowledges, so nothing leaves.
    pub alone: bool,
    outgoing: Vec<Frame>,
}

impl embedded_can::nb::Can for Wire {
    type Frame = Frame;
    type Error = ErrorKind;

    fn transmit(&mut self, frame: &Frame) -> nb::Result<Option<Frame>, ErrorKind> {
        assert_eq!(self.running.map(|(_, mode)| mode), Some(Mode::Normal));
        self.outgoing.push(*frame);
        Ok(None)
    }

    fn receive(&mut self) -> nb::Result<Frame, ErrorKind> {
        Ok(self.incoming.pop_front().ok_or(nb::Error::WouldBlock)??)
    }
}

impl Controller for Wire {
    const KEEPS_ORDER: bool = true;

    fn start(&mut self, rate: BitRate, mode: Mode) {
        self.stop();
        (self.running, self.bus_off, self.incoming) =
            (Some((rate.kbits(), mode)), false, VecDeque::new());
    }

    fn stop(&mut self) {
        self.running = None;
        self.outgoing.retain(|_| !self.alone);
    }

    fn error_state(&mut self) -> ErrorState {
        if self.bus_off { ErrorState::BusOff } else { ErrorState::Active }
    }

    fn has_sent_all(&mut self) -> bool {
        !self.alone || self.outgoing.is_empty()
    }
}

pub fn text(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

pub fn data(frame: &str) -> Vec<u8> {
    hex(&frame[4..])
}

pub struct Bus<P = Classic> {
    pub rig: Rig,
    pub port: Port<Slave<(), P>, Wire>,
    pub config: Config,
}

impl Bus {
    /// Not yet polled.
    pub fn cold(model: Model, rack: &[&'static Module], config: Config) -> Self {
        Self {
            rig: Rig::with(profile(model), rack),
            port: Port::new(Slave::new(config), Wire::default()),
            config,
        }
    }

    pub fn online(model: Model, rack: &[&'static Module], config: Config) -> Self {
        let mut bus = Self::cold(model, rack, config);
        assert_eq!(bus.wait(2000).len(), 2);
        bus
    }

    /// An NA-9112 that the master has allocated, with no watchdog on the explicit connection.
    pub fn allocated(rack: &[&'static Module], choice: u8) -> Self {
        let mut bus = Self::online(Model::NA_9112, rack, FIXED);
        bus.allocate(choice);
        bus
    }

    /// Polled every 200 ms, with the outputs on.
    pub fn running() -> Self {
        let mut bus = Self::allocated(&SMALL, 0x03);
        bus.set_rate(2, 200);
        assert_eq!((bus.send("44D#A55A"), bus.terminals()), (vec!["3C9#0000".into()], ON.into()));
        bus
    }

    pub fn power_cycle(&mut self) {
        self.rig.power_cycle();
        self.port.restart(Slave::new(self.config));
    }
}

impl<P: Parts> Bus<P> {
    /// Cycles power into firmware with other parts, and gives it time to go online.
    pub fn update<Q: Parts>(mut self, slave: Slave<(), Q>) -> Bus<Q> {
        self.rig.advance(200);
        self.rig.power_cycle();
        let port = Port::new(slave, Wire::default());
        let mut bus = Bus { rig: self.rig, port, config: self.config };
        bus.wait(2000);
        bus
    }

    #[track_caller]
    pub fn allocate(&mut self, choice: u8) {
        assert_eq!(self.send(&format!("44E#0A4B0301{choice:02X}0A")), ["44B#0ACB00"]);
        self.set_rate(1, 0);
    }

    pub fn wire(&mut self) -> &mut Wire {
        self.port.can_mut()
    }

    pub fn net_led(&self) -> Led {
        self.port.protocol().network_led()
    }

    /// Lets time pass, waking only when asked to. Returns the frames, each with its time in ms.
    pub fn watch(&mut self, millis: u32) -> Vec<(u64, String)> {
        let (start, end, mut seen) = (self.rig.now, self.rig.after(millis), Vec::new());
        for _ in 0..1_000_000 {
            self.rig.poll();
            self.port.poll(self.rig.now, &mut self.rig.station);
            let (now, wire) = (self.rig.now, self.port.can_mut());
            let frames = wire.outgoing.extract_if(.., |_| !wire.alone);
            seen.extend(frames.map(|frame| {
                (
                    (now - start).micros() / 1000,
                    format!("{:03X}#{}", frame.id(), text(frame.data())),
                )
            }));
            if !now.reached(self.port.poll_at()) {
                if now >= end {
                    return seen;
                }
                let station =
                    self.rig.station.poll_at().map(|at| at.max(now + Duration::from_millis(1)));
                self.rig.now =
                    Instant::earliest(&[self.port.poll_at(), station, Some(end)]).unwrap();
            }
        }
        panic!("it never sleeps");
    }

    pub fn wait(&mut self, millis: u32) -> Vec<String> {
        self.watch(millis).into_iter().map(|(_, frame)| frame).collect()
    }

    pub fn times(&mut self, millis: u32) -> Vec<u64> {
        self.watch(millis).into_iter().map(|(at, _)| at).collect()
    }

    pub fn put(&mut self, frame: &str) {
        let frame = Frame::new(u16::from_str_radix(&frame[..3], 16).unwrap(), &data(frame));
        self.wire().incoming.push_back(Ok(frame));
    }

    /// Returns what is sent at once.
    pub fn send(&mut self, frame: &str) -> Vec<String> {
        self.put(frame);
        self.wait(0)
    }

    #[track_caller]
    pub fn expect(&mut self, steps: &[(&str, &[&str])]) {
        for (frame, replies) in steps {
            let replies: Vec<_> = replies.iter().map(|reply| reply.replace(' ', "")).collect();
            assert_eq!(self.send(frame), replies, "{frame}");
        }
    }

    /// A whole explicit message, with its fragments either way. Returns the response's body.
    #[track_caller]
    pub fn ask(&mut self, body: &[u8]) -> Vec<u8> {
        let mut frames = Vec::new();
        if body.len() <= 7 {
            frames = self.send(&format!("44C#0A{}", text(body)));
        }
        for (index, piece) in body.chunks(6).enumerate().filter(|_| body.len() > 7) {
            let kind = if index == 0 {
                0
            } else if 6 * index + 6 < body.len() {
                0x40
            } else {
                0x80
            };
            frames = self.send(&format!("44C#8A{:02X}{}", kind | index, text(piece)));
            assert_eq!(frames.remove(0), format!("44B#8A{:02X}00", 0xC0 | index));
        }
        for _ in 0..600 {
            frames.extend(if frames.is_empty() { self.wait(1) } else { break });
        }
        let mut response = Vec::new();
        for count in 0..64 {
            assert!(frames.first().is_some_and(|frame| frame.starts_with("44B")), "{frames:?}");
            match &data(&frames[0])[..] {
                [0x0A, whole @ ..] => return whole.into(),
                [0x8A, fragment, piece @ ..] => {
                    assert_eq!((fragment & 0x3F, *fragment == 0), (count, count == 0));
                    response.extend(piece);
                    frames = self.send(&format!("44C#8A{:02X}00", 0xC0 | count));
                    if fragment >> 6 == 2 {
                        return response;
                    }
                }
                other => panic!("{other:02X?}"),
            }
        }
        panic!("no last fragment");
    }

    /// The response's data, or `!` and its two error codes.
    #[track_caller]
    pub fn service(&mut self, service: u8, path: &[u8], value: &str) -> String {
        match &self.ask(&[&[service], path, &hex(value)].concat())[..] {
            [0x94, codes @ ..] => format!("!{}", text(codes)),
            [code, data @ ..] if *code == service | 0x80 => text(data),
            other => panic!("{other:02X?}"),
        }
    }

    #[track_caller]
    pub fn get(&mut self, path: [u8; 3]) -> String {
        self.service(0x0E, &path, "")
    }

    #[track_caller]
    pub fn set(&mut self, path: [u8; 3], value: &str) -> String {
        self.service(0x10, &path, value)
    }

    #[track_caller]
    pub fn set_rate(&mut self, instance: u8, millis: u16) {
        let value = text(&millis.to_le_bytes());
        assert_eq!(self.set([5, instance, 9], &value), value);
    }

    /// The state of each connection, with 0 for one that is not there.
    pub fn states(&mut self) -> [u8; 4] {
        [1, 2, 3, 4].map(|instance| match &self.get([5, instance, 1])[..] {
            "!16FF" => 0,
            state => hex(state)[0],
        })
    }

    pub fn terminals(&mut self) -> Vec<u8> {
        self.rig.terminals(2)
    }
}
