//! Each front-end with its masters and the wire between them.
//!
//! A master makes its own bytes, from the standards. It tells the model what has arrived, and
//! follows its connection's state by its own reckoning, never by asking the front-end.

mod awaited;
mod can;
mod canopen;
mod cip;
mod devicenet;
mod eip;
pub mod modbus;
mod modbus_serial;
mod modbus_tcp;
mod profibus;
mod socket;

use fnbus_testing::Build;

use crate::dice::Dice;
use crate::model::kinds::Kind;
use crate::model::{Model, Request, Who};
use crate::world::Scene;

pub const NAMES: [&str; 6] =
    ["Modbus serial", "Modbus TCP", "CANopen", "DeviceNet", "EtherNet/IP", "PROFIBUS"];
pub const COUNT: usize = NAMES.len();

pub trait Network {
    /// The front-end's part of a pass. Its masters hear what it sends.
    fn poll(&mut self, scene: &mut Scene);

    /// One of its masters does something, or something happens to the wire.
    fn act(&mut self, scene: &mut Scene);

    /// Stops or resumes taking what the front-end sends.
    fn jam(&mut self, jammed: bool);

    /// Checks what its masters should have heard by the end of a step.
    fn check(&mut self, _: &mut Model, _hung: bool) {}
}

/// As at power-up, in the order of [`NAMES`]. On a mixed station, each has a build of its own.
pub fn all(model: &Model, dice: &mut Dice) -> [Box<dyn Network>; COUNT] {
    let networks = [
        modbus_serial::start,
        modbus_tcp::start,
        canopen::start,
        devicenet::start,
        eip::start,
        profibus::start,
    ];
    networks.map(|start| match model.build {
        Build::Mixed => start(dice.pick(&[Build::Mixed, Build::Mixed, Build::Bare]), dice),
        build => start(build, dice),
    })
}

pub fn index(who: Who) -> usize {
    match who {
        Who::ModbusSerial => 0,
        Who::ModbusTcp(_) => 1,
        Who::CanOpen => 2,
        Who::DeviceNet => 3,
        Who::EtherNetIp(_) => 4,
        Who::Profibus => 5,
    }
}

/// Any slot whose module `suits`, if there is one.
fn some_slot(model: &Model, dice: &mut Dice, suits: impl Fn(&Kind) -> bool) -> Option<usize> {
    let slots: Vec<_> = (0..model.rack.len()).filter(|slot| suits(&model.rack[*slot])).collect();
    (!slots.is_empty()).then(|| dice.pick(&slots))
}

/// New parameters, and so new fault actions, for a module that has at most so many bytes of them.
fn some_parameters(model: &Model, dice: &mut Dice, most: usize) -> Request {
    let slot = some_slot(model, dice, |kind| (1..=most).contains(&kind.parameter_bytes)).unwrap();
    Request::Parameters { slot, data: dice.bytes(model.rack[slot].parameter_bytes) }
}
