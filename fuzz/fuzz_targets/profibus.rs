//! A PROFIBUS line with several masters and noise. Only an intact request to the slave may be
//! answered or change the station, and a master can always start it afterwards.
#![no_main]

use fnbus_core::{Duration, Model};
use fnbus_fuzz::{Build, INPUTS, OUTPUTS, Plant, Script};
use fnbus_profibus::parts::Parts;
use fnbus_profibus::{BitRate, Config, Protocol, Slave, check_rack};

const ADDRESS: u8 = 8;
const CONFIG: Config = Config::new(ADDRESS, 0x1234, &[BitRate::M1_5]);

/// Longer than any min Tsdr, and than the slave puts anything off.
const PAUSE: Duration = Duration::from_micros(300);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let script = &mut Script::new(bytes);
    let plant = Plant::new(script, &[Model::GENERIC, Model::NA_9161]);
    match script.build() {
        Build::Classic => Line { plant, slave: Slave::new(CONFIG) }.run(script),
        Build::Mixed => Line { plant, slave: Slave::bare(CONFIG).with_sync() }.run(script),
        Build::Bare => Line { plant, slave: Slave::bare(CONFIG) }.run(script),
    }
});

fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}

fn frame(body: &[u8]) -> Vec<u8> {
    let start = match body.len() as u8 {
        3 => vec![0x10],
        11 => vec![0xA2],
        len => vec![0x68, len, len, 0x68],
    };
    [&start, body, &[sum(body), 0x16]].concat()
}

/// What the checksum covers in each frame, up to the first error.
fn bodies(mut bytes: &[u8]) -> Vec<&[u8]> {
    let mut found = Vec::new();
    loop {
        let (len, rest) = match bytes {
            [0xE5, rest @ ..] | [0xDC, _, _, rest @ ..] => {
                bytes = rest;
                continue;
            }
            [0x10, rest @ ..] => (3, rest),
            [0xA2, rest @ ..] => (11, rest),
            [0x68, len @ 4..=249, again, 0x68, rest @ ..] if len == again => (*len, rest),
            _ => return found,
        };
        match rest.split_at_checked(len.into()) {
            Some((body, [check, 0x16, rest @ ..])) if sum(body) == *check => {
                found.push(body);
                bytes = rest;
            }
            _ => return found,
        }
    }
}

struct Line<P> {
    plant: Plant,
    slave: Slave<P>,
}

impl<P: Parts> Line<P> {
    fn run(mut self, script: &mut Script) {
        while script.goes_on() {
            match script.below(16) {
                0 => self.plant.disturb(script),
                1 => {
                    let mut timer = self.plant.timer(script.duration());
                    while timer(&mut self.plant, self.slave.poll_at()) {
                        self.plant.lend(|now, station| self.slave.poll(now, station));
                    }
                }
                2 => self.start(script.mostly(&[0x88, 0xB8, 0x80])),
                3 => _ = self.send(&script.bytes(300), script.byte()),
                _ => {
                    let mut request = self.some_request(script);
                    script.damage(&mut request);
                    self.send(&request, script.byte());
                }
            }
        }
        if self.plant.mend() {
            self.plant.factory_reset();
            self.finish();
        }
    }

    fn sizes(&self) -> [usize; 2] {
        let station = &self.plant.rig.station;
        let slots = station.slots().unwrap_or_default().iter();
        [
            slots.map(|slot| station.module(slot).unwrap().outputs().bytes()).sum(),
            station.rack_parameter_bytes(),
        ]
    }

    fn some_request(&self, script: &mut Script) -> Vec<u8> {
        let [outputs, parameters] = self.sizes();
        let (to, from) = (script.mostly(&[self.slave.address()]), script.mostly(&[2, 2, 2, 3]));
        let control = script.mostly(&[0x5D, 0x7D, 0x6C, 0x49]);
        let at = |sap: u8| vec![to | 0x80, from | 0x80, control, sap, 62];
        let (head, data) = match script.below(8) {
            0 => (at(55), vec![script.byte(), 0x12, 0x34, script.below(2)]),
            1 => (at(script.mostly(&[56, 57, 59, 60, 62])), script.bytes(12)),
            2 => {
                let own = [
                    script.mostly(&[0x88, 0x40, 0]),
                    script.byte(),
                    1,
                    script.byte(),
                    0x12,
                    0x34,
                    1,
                ];
                (at(61), [own.into(), script.data(parameters)].concat())
            }
            3 | 4 => {
                (vec![0xFF, from | 0x80, 0x46, 58, 62], vec![script.byte() & 0x3F, script.below(3)])
            }
            5 => (vec![to, from, control], script.bytes(246)),
            _ => (vec![to, from, control], script.data(outputs)),
        };
        frame(&[head, data].concat())
    }

    /// Sends `bytes` in pieces on an idle line, and returns what the reply's checksum covers.
    fn send(&mut self, bytes: &[u8], piece: u8) -> Vec<u8> {
        self.plant.lend(|now, station| self.slave.poll(now, station));
        let address = self.slave.address();
        for mut rest in bytes.chunks(256 - usize::from(piece)) {
            while !rest.is_empty() {
                rest = &rest
                    [self.plant.watch(|now, station| self.slave.receive(now, station, rest))..];
            }
        }
        let mut reply = Vec::new();
        self.slave.transmit(self.plant.now() + PAUSE, |bytes| {
            reply.extend(bytes);
            bytes.len()
        });
        let requests = bodies(bytes);
        let is_for = |to: u8| requests.iter().any(|it| it[0] & 0x7F == to && it[2] & 0xC0 == 0x40);
        assert!(
            !self.plant.take_changed() || is_for(address) || is_for(127),
            "{bytes:02X?} has changed the station"
        );
        assert!(reply.is_empty() || is_for(address), "{bytes:02X?} is answered {reply:02X?}");
        self.plant.advance_to(self.plant.now() + PAUSE + PAUSE);
        self.plant.lend(|now, station| self.slave.poll(now, station));
        match (&reply[..], &bodies(&reply)[..]) {
            ([] | [0xE5], _) => Vec::new(),
            (_, [body]) if body[2] & 0xF0 == 0 && reply.len() <= body.len() + 6 => body.to_vec(),
            _ => panic!("the reply {reply:02X?} is no frame"),
        }
    }

    fn ask(&mut self, sap: u8, data: &[u8]) -> Vec<u8> {
        let reply = self
            .send(&frame(&[&[self.slave.address() | 0x80, 0x82, 0x6D, sap, 62], data].concat()), 0);
        reply.get(5..).unwrap_or(&[]).to_vec()
    }

    fn start(&mut self, wishes: u8) {
        let modules = self.ask(59, &[]);
        self.ask(61, &[vec![wishes, 50, 1, 0, 0x12, 0x34, 1], vec![0; self.sizes()[1]]].concat());
        self.ask(62, &modules);
    }

    fn finish(&mut self) {
        self.plant.lend(|now, station| self.slave.poll(now, station));
        let station = &self.plant.rig.station;
        if check_rack(station.slots().unwrap().iter().map(|slot| *station.module(slot).unwrap()))
            .is_err()
        {
            self.start(0x88);
            return assert_eq!(
                self.ask(60, &[])[0] & 0x04,
                0x04,
                "a rack that is too large is not refused"
            );
        }
        self.start(0x88);
        let outputs = OUTPUTS.into_iter().chain(std::iter::repeat(0)).take(self.sizes()[0]);
        let reply =
            self.send(&frame(&Vec::from_iter([ADDRESS, 2, 0x6D].into_iter().chain(outputs))), 0);
        assert_eq!(reply[3..5], INPUTS);
        self.plant.assert_outputs_written();
    }
}
