//! A DP master that starts its slave over and over, and a second one that would like to.

use fnbus_core::Duration;
use fnbus_profibus::parts::Parts;
use fnbus_profibus::{BitRate, Config, Protocol, Slave};
use fnbus_testing::Build;

use super::Network;
use crate::dice::Dice;
use crate::model::kinds::{Kind, Outputs, padded};
use crate::model::{MS, Model, Row, Rule, Who};
use crate::world::Scene;

const WHO: Who = Who::Profibus;
const SLAVE: u8 = 8;
const MASTER: u8 = 2;
const RIVAL: u8 = 3;

const SET_PRM: u8 = 61;
const CHK_CFG: u8 = 62;
const CLEAR: u8 = 0x02;
const UNSYNC: u8 = 0x10;
const SYNC: u8 = 0x20;
const RS: u8 = 0x03;

/// Longer than min Tsdr, and than the pause that ends a damaged frame.
const PAUSE: u64 = 50;

pub fn start(build: Build, _: &mut Dice) -> Box<dyn Network> {
    let config = Config::new(SLAVE, 0x1234, &[BitRate::M1_5]);
    match build {
        Build::Classic => Master::start(Slave::new(config), true),
        Build::Mixed => Master::start(Slave::bare(config).with_sync(), true),
        Build::Bare => Master::start(Slave::bare(config), false),
    }
}

/// From a start-up on.
struct Exchange {
    life: u64,
    until: u64,
    resets: u32,
    parameters: Row,
    is_clear: bool,
    is_synced: bool,
    /// Outputs that wait for a sync, and the count of rack faults when they came.
    held: Option<(Vec<u8>, u32)>,
}

struct Master<P> {
    slave: Slave<P>,
    has_sync: bool,
    exchange: Option<Exchange>,
    fcb: u8,
    jammed: bool,
    noisy_until: Option<u64>,
}

fn frame(body: &[u8]) -> Vec<u8> {
    let start = match body.len() as u8 {
        3 => vec![0x10],
        len => vec![0x68, len, len, 0x68],
    };
    [&start, body, &[body.iter().fold(0, |sum: u8, byte| sum.wrapping_add(*byte)), 0x16]].concat()
}

fn is_analog(kind: &Kind) -> bool {
    matches!(&kind.module.name()[..4], "ST-3" | "ST-4")
}

/// Turns an image into the data on the bus, or back.
fn swap_words(model: &Model, bytes: fn(&Kind) -> usize, mut data: Vec<u8>) -> Vec<u8> {
    let mut rest = &mut data[..];
    for kind in &model.rack {
        let own = rest.split_off_mut(..bytes(kind)).expect("data of the rack's length");
        own.chunks_mut(if is_analog(kind) { 2 } else { 1 }).for_each(<[u8]>::reverse);
    }
    data
}

fn identifier(kind: &Kind) -> Vec<u8> {
    let sizes = [kind.output_bytes() as u8, kind.input_bytes as u8];
    let length = |bytes: u8| if is_analog(kind) { 0xBF + bytes / 2 } else { 0x7F + bytes };
    let first = sizes[0].min(1) << 7 | sizes[1].min(1) << 6 | 1;
    let lengths = sizes.into_iter().filter(|bytes| *bytes > 0).map(length);
    let id = kind.module.descriptor().catalog_number().module_id();
    [first].into_iter().chain(lengths).chain([id]).collect()
}

/// As the modules get them, and as Set_Prm has them.
fn some_parameters(model: &Model, dice: &mut Dice) -> (Row, Vec<u8>) {
    let (mut row, mut sent) = (Row::default(), Vec::new());
    for (kind, own) in model.rack.iter().zip(&mut row).filter(|_| model.build != Build::Bare) {
        let mut bytes = dice.bytes(kind.parameter_bytes);
        *own = padded(&bytes);
        if let Outputs::Analog { signed } = kind.outputs {
            for at in [2, 4] {
                own[at + 1] &= 0x0F;
                let value = i16::from_le_bytes([own[at], own[at + 1]]);
                bytes[at..at + 2]
                    .copy_from_slice(&if signed { value << 4 >> 4 } else { value }.to_be_bytes());
            }
        }
        sent.extend(bytes);
    }
    (row, sent)
}

impl<P: Parts + 'static> Master<P> {
    fn start(slave: Slave<P>, has_sync: bool) -> Box<dyn Network> {
        Box::new(Self { slave, has_sync, exchange: None, fcb: 0, jammed: false, noisy_until: None })
    }

    /// Returns the reply. The token that follows leaves the slave no time to put anything off.
    fn send(&mut self, Scene { rig, .. }: &mut Scene, frame: &[u8]) -> Vec<u8> {
        let mut reply = Vec::new();
        for mut rest in [frame, &[0xDC, MASTER, MASTER]] {
            while !rest.is_empty() {
                rest = &rest[self.slave.receive(rig.now, &mut rig.station, rest)..];
            }
            self.slave.transmit(rig.now + Duration::from_micros(PAUSE), |bytes| {
                reply.extend(bytes.iter().filter(|_| !self.jammed));
                bytes.len()
            });
        }
        reply
    }

    fn request(&mut self, from: u8, sap: Option<u8>, data: &[u8]) -> Vec<u8> {
        self.fcb ^= 0x20;
        frame(&match sap {
            Some(sap) => [&[SLAVE | 0x80, from | 0x80, 0x5D | self.fcb, sap, 62], data].concat(),
            None => [&[SLAVE, from, 0x5D | self.fcb], data].concat(),
        })
    }

    fn start_up(&mut self, scene: &mut Scene, from: u8) {
        let Scene { model, dice, .. } = scene;
        let ((parameters, sent), factor) = (some_parameters(model, dice), dice.pick(&[4, 10, 30]));
        let mut modules: Vec<u8> = model.rack.iter().flat_map(identifier).collect();
        let (life, is_wrong) = (u64::from(factor) * 10 * MS, dice.one_in(8));
        if from == RIVAL {
            model.rule = Rule::OneOwner;
        } else if is_wrong {
            model.ignore("a PROFIBUS master has the wrong rack");
            modules[2] ^= 1;
            self.leave(model);
        } else {
            model.note(format_args!("PROFIBUS starts with {sent:02X?}"));
            let (until, resets) = (model.now + life, model.resets);
            self.exchange = Some(Exchange {
                life,
                until,
                resets,
                parameters,
                is_clear: false,
                is_synced: false,
                held: None,
            });
            self.take_charge(model);
        }
        for (sap, data) in [
            (SET_PRM, [vec![0x88, factor, 1, 0, 0x12, 0x34, 0], sent].concat()),
            (CHK_CFG, modules),
        ] {
            let request = self.request(from, Some(sap), &data);
            assert!(self.send(scene, &request) == [0xE5] || self.jammed, "no acknowledgement");
        }
    }

    fn take_charge(&mut self, model: &mut Model) {
        let Some(exchange) = &mut self.exchange else { return };
        model.claim(WHO, Some(exchange.until));
        if model.owner() != Some(WHO) {
            model.rule = Rule::OthersChangeNothing;
            return model.tell("PROFIBUS has inputs only");
        }
        model.lend_parameters(exchange.parameters);
        if exchange.is_clear {
            model.idle(WHO);
        }
    }

    fn leave(&mut self, model: &mut Model) {
        self.exchange = None;
        model.release(WHO);
    }

    fn exchange(&mut self, scene: &mut Scene) {
        let Scene { model, dice, .. } = scene;
        let outputs = if dice.one_in(12) { Vec::new() } else { dice.bytes(model.image().len()) };
        let mut data = if outputs.is_empty() {
            Vec::new()
        } else {
            swap_words(model, Kind::output_bytes, outputs.clone())
        };
        model.note(format_args!("PROFIBUS sends {data:02X?}"));
        let is_damaged = dice.one_in(20);
        if !data.is_empty() && !is_damaged && dice.one_in(100) {
            data.remove(0);
            self.leave(model);
        }
        let mut request = self.request(MASTER, None, &data);
        if is_damaged {
            model.ignore("a PROFIBUS frame is damaged");
            let bit = dice.below(8 * request.len());
            request[bit / 8] ^= 1 << (bit % 8);
            (self.noisy_until, self.fcb) = (Some(model.now + PAUSE), self.fcb ^ 0x20);
            return assert_eq!(self.send(scene, &request), [], "a damaged frame is answered");
        }
        if let Some(exchange) = &mut self.exchange {
            exchange.until = model.now + exchange.life;
            model.renew(WHO, Some(exchange.until));
            if exchange.is_clear || outputs.is_empty() {
                exchange.held = None;
                model.idle(WHO);
            } else if exchange.is_synced && model.owner() == Some(WHO) {
                exchange.held = (!model.fault).then_some((outputs, model.faults));
            } else {
                model.consume(WHO, outputs.into_iter().enumerate());
            }
            if model.owner().is_none() {
                model.tell("PROFIBUS takes over from another bus");
                self.take_charge(model);
            }
        }
        let reply = self.send(scene, &request);
        match (&reply[..], &self.exchange) {
            _ if self.jammed => {}
            ([0x68, _, _, _, MASTER, SLAVE, _, inputs @ .., _, _], Some(_)) => {
                scene.model.see_inputs(&swap_words(
                    &scene.model,
                    |kind| kind.input_bytes,
                    inputs.into(),
                ));
            }
            ([0x10, MASTER, SLAVE, RS, _, _], None) => {}
            _ => scene
                .model
                .breach(Rule::OneOwner, format!("Data_Exchange is answered {reply:02X?}")),
        }
        if self.exchange.is_some() && scene.dice.one_in(10) {
            scene.model.journal.count("a PROFIBUS request is repeated");
            let other = frame(
                &[&[SLAVE, MASTER, 0x5D | self.fcb], &scene.dice.bytes(data.len())[..]].concat(),
            );
            assert_eq!(self.send(scene, &other), reply, "a repeat gets another reply");
        }
    }

    fn control(&mut self, scene: &mut Scene) {
        let Scene { model, dice, .. } = scene;
        let command =
            dice.pick(&[0, 0, CLEAR, SYNC, SYNC, UNSYNC][..if self.has_sync { 6 } else { 3 }]);
        model.note(format_args!("PROFIBUS commands {command:02X}"));
        if let Some(exchange) = &mut self.exchange {
            exchange.is_clear = command == CLEAR;
            let held = exchange.held.take_if(|_| command != 0);
            if command == CLEAR {
                model.idle(WHO);
            } else if command != 0 {
                exchange.is_synced = command == SYNC;
                if let Some((outputs, _)) = held.filter(|(_, faults)| *faults == model.faults) {
                    model.tell("Global_Control releases held outputs");
                    model.consume(WHO, outputs.into_iter().enumerate());
                }
            }
        }
        self.send(scene, &frame(&[0xFF, MASTER | 0x80, 0x46, 58, 62, command, 0]));
    }
}

impl<P: Parts + 'static> Network for Master<P> {
    fn poll(&mut self, Scene { rig, model, .. }: &mut Scene) {
        self.slave.poll(rig.now, &mut rig.station);
        self.noisy_until.take_if(|until| model.now >= *until);
    }

    fn act(&mut self, scene: &mut Scene) {
        let Scene { model, dice, .. } = scene;
        self.exchange.take_if(|it| model.now >= it.until || model.resets != it.resets);
        match (dice.below(100), self.exchange.is_some()) {
            _ if self.noisy_until.is_some() || model.scanning => {}
            (..30, false) | (..2, true) => self.start_up(scene, MASTER),
            (2..4, true) => self.start_up(scene, RIVAL),
            (4..6, true) => {
                self.leave(model);
                let unlock = self.request(MASTER, Some(SET_PRM), &[0x40, 0, 0, 0, 0x12, 0x34, 0]);
                self.send(scene, &unlock);
            }
            (75.., _) => self.control(scene),
            _ => self.exchange(scene),
        }
    }

    fn jam(&mut self, jammed: bool) {
        self.jammed = jammed;
    }
}
