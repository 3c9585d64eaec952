//! The explicit requests that DeviceNet and EtherNet/IP share (NA-9188 manual, chapter 6).

use super::{some_parameters, some_slot};
use crate::dice::Dice;
use crate::model::{Answer, Model, Request, Rule, Who};

const RESET: u8 = 0x05;
const GET: u8 = 0x0E;
pub const SET: u8 = 0x10;

const IDENTITY: u8 = 0x01;
const ASSEMBLY: u8 = 0x04;
const MANAGER: u8 = 0x70;
const SLOT: u8 = 0x71;

const PATH_UNKNOWN: u8 = 0x05;
pub const OBJECT_STATE: u8 = 0x0C;
const DEVICE_STATE: u8 = 0x10;
const NOT_ENOUGH_DATA: u8 = 0x13;
const NO_SUCH_OBJECT: u8 = 0x16;

/// A request, and the data or the general status that it has to be answered with.
pub struct Message {
    pub service: u8,
    /// Class, instance, and for a get or set the attribute.
    pub path: Vec<u8>,
    pub data: Vec<u8>,
    pub outcome: Result<Vec<u8>, u8>,
}

pub fn outcome(answer: Answer) -> Result<Vec<u8>, u8> {
    match answer {
        Answer::Done => Ok(Vec::new()),
        Answer::NotOwner => Err(OBJECT_STATE),
        Answer::Fault | Answer::Scanning => Err(DEVICE_STATE),
    }
}

fn lack(who: Who, model: &mut Model, dice: &mut Dice) -> Message {
    model.lack("CIP is asked for a part that it lacks");
    Message {
        service: SET,
        path: vec![SLOT, 1, 6],
        data: dice.bytes(2),
        outcome: Err(if matches!(who, Who::EtherNetIp(_)) { PATH_UNKNOWN } else { NO_SUCH_OBJECT }),
    }
}

/// Makes a request that arrives. `assembly` is the instance for the outputs on this bus.
pub fn some_message(
    who: Who,
    assembly: u8,
    has_vendor_objects: bool,
    model: &mut Model,
    dice: &mut Dice,
) -> Message {
    let (service, path, request) = match dice.below(100) {
        0..20 | 45..65 | 66.. if !has_vendor_objects => return lack(who, model, dice),
        20..25 if model.scanning && !has_vendor_objects => return lack(who, model, dice),
        0..20 => {
            model.note(format_args!("{who:?} reads the FnBus status"));
            model.rule = Rule::ChangedRack;
            let outcome = Ok(vec![if model.scanning { 1 } else { 2 * u8::from(model.fault) }]);
            return Message { service: GET, path: vec![MANAGER, 1, 10], data: vec![], outcome };
        }
        20..25 if !model.scanning => {
            model.note(format_args!("{who:?} sets the output assembly"));
            model.ignore("an explicit write is a byte short");
            let (path, data) = (vec![ASSEMBLY, assembly, 3], dice.bytes(model.image().len() - 1));
            return Message { service: SET, path, data, outcome: Err(NOT_ENOUGH_DATA) };
        }
        25..45 => {
            let data = dice.bytes(model.image().len());
            (SET, vec![ASSEMBLY, assembly, 3], Request::Outputs { at: 0, data })
        }
        45..65 => {
            let slot = some_slot(model, dice, |kind| kind.output_bytes() > 0).unwrap();
            let (at, data) = (model.span(slot).start, dice.bytes(model.span(slot).len()));
            (SET, vec![SLOT, slot as u8 + 1, 6], Request::Outputs { at, data })
        }
        65 => (RESET, vec![IDENTITY, 1], Request::Reset { factory: dice.one_in(5) }),
        _ => {
            let request = some_parameters(model, dice, 6);
            let Request::Parameters { slot, .. } = request else { unreachable!() };
            (SET, vec![SLOT, slot as u8 + 1, 9], request)
        }
    };
    let answer = match request {
        // Even the owner has to use its connection for them.
        Request::Outputs { .. } if model.owner() == Some(who) => {
            model.note(format_args!("{who:?} writes its own outputs explicitly"));
            model.answer(Answer::NotOwner);
            Answer::NotOwner
        }
        _ => model.ask(who, &request),
    };
    let data = match request {
        Request::Outputs { data, .. } | Request::Parameters { data, .. } => data,
        Request::Reset { factory } => vec![factory.into()],
        Request::Memory { .. } | Request::Setting => unreachable!(),
    };
    Message { service, path, data, outcome: outcome(answer) }
}
