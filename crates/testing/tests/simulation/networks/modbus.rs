//! What a Modbus master asks, whichever way it is sent (NA-9171/9173 manual, chapter 3).

use fnbus_core::Duration;
use fnbus_testing::Build;

use super::{some_parameters, some_slot};
use crate::dice::Dice;
use crate::model::kinds::{MIRROR, Outputs};
use crate::model::{Answer, MS, Model, Request, Rule, Who};

const NO_SUCH_FUNCTION: u8 = 1;
const NO_SUCH_ADDRESS: u8 = 2;
const FAILURE: u8 = 4;
pub const BUSY: u8 = 6;

const OUTPUTS: u16 = 0x0800;
const OUTPUT_BITS: u16 = 0x1000;
const WATCHDOG_TIME: u16 = 0x1020;
const STATUS_WORD: u16 = 0x1119;

/// In the high byte of the status word.
const EW: u8 = 0x80;

/// Between registers and the image, whose earlier byte is a register's low half.
pub fn swapped(bytes: &[u8]) -> Vec<u8> {
    bytes.chunks(2).flat_map(|pair| [pair.get(1).copied().unwrap_or(0), pair[0]]).collect()
}

fn pdu(function: u8, first: u16, second: u16) -> Vec<u8> {
    [&[function][..], &first.to_be_bytes(), &second.to_be_bytes()].concat()
}

pub fn read(register: u16, bytes: usize) -> Vec<u8> {
    pdu(3, register, bytes.div_ceil(2) as u16)
}

pub fn write(register: u16, bytes: &[u8]) -> Vec<u8> {
    let data = swapped(bytes);
    [pdu(16, register, data.len() as u16 / 2), vec![data.len() as u8], data].concat()
}

pub fn mbap(transaction: u16, pdu: &[u8]) -> Vec<u8> {
    [&transaction.to_be_bytes()[..], &[0, 0, 0, 1 + pdu.len() as u8, 1], pdu].concat()
}

fn slot_register(slot: usize, offset: u16) -> u16 {
    0x2000 + 0x20 * slot as u16 + offset
}

/// Some write of registers or coils.
pub fn some_write(model: &Model, dice: &mut Dice) -> (Vec<u8>, Request) {
    let mut image = model.image();
    if dice.one_in(3) {
        let first = dice.below(8 * image.len());
        let count = 1 + dice.below(8 * image.len() - first);
        let bits = dice.bytes(count.div_ceil(8));
        for (from, to) in (first..first + count).enumerate() {
            let bit = bits[from / 8] >> (from % 8) & 1;
            image[to / 8] = image[to / 8] & !(1 << (to % 8)) | bit << (to % 8);
        }
        let head = pdu(15, OUTPUT_BITS + first as u16, count as u16);
        return (
            [head, vec![bits.len() as u8], bits].concat(),
            Request::Outputs { at: 0, data: image },
        );
    }
    let at = dice.below(image.len()) & !1;
    let len = ((2 + dice.below(image.len() - at)) & !1).min(image.len() - at);
    let data = dice.bytes(len);
    (write(OUTPUTS + at as u16 / 2, &data), Request::Outputs { at, data })
}

/// The parts that a server has.
#[derive(Clone, Copy)]
pub struct Has {
    pub adapter_registers: bool,
    pub slot_registers: bool,
    pub diagnostics: bool,
}

impl Has {
    pub const ALL: Self = Self { adapter_registers: true, slot_registers: true, diagnostics: true };
    pub const NONE: Self =
        Self { adapter_registers: false, slot_registers: false, diagnostics: false };
}

/// The watchdog time that the firmware sets, in 100 ms.
const BUILT_IN_STEPS: u8 = 2;
pub const BUILT_IN_TIME: Duration = Duration::from_millis(100 * BUILT_IN_STEPS as u32);

/// One front-end's watchdog, as its masters know it.
pub struct Watchdog {
    pub on: bool,
    has: Has,
    /// In 100 ms, and [`Model::forgettings`] when it was written.
    time: Option<(u8, u32)>,
    /// [`Model::resets`] when an owner's connection ended, until that error is cleared.
    lost_owner: Option<u32>,
}

impl Watchdog {
    pub fn new(on: bool, has: Has) -> Self {
        let time = (!has.adapter_registers).then_some((BUILT_IN_STEPS, 0));
        Self { on, has, time, lost_owner: None }
    }

    pub fn close(&mut self, who: Who, model: &mut Model) {
        if model.owner() == Some(who) && self.has.adapter_registers {
            self.lost_owner = Some(model.resets);
        }
        model.release(who);
    }

    fn deadline(&self, model: &Model) -> Option<u64> {
        self.time
            .filter(|(time, _)| *time > 0)
            .map(|(time, _)| model.now + u64::from(time) * 100 * MS)
    }

    /// Makes a request that arrives whole, and the start of the reply that is due.
    pub fn request(&mut self, who: Who, model: &mut Model, dice: &mut Dice) -> (Vec<u8>, Vec<u8>) {
        model.renew(who, self.deadline(model));
        let Has { adapter_registers, slot_registers, diagnostics } = self.has;
        let is_set_up = !(self.on && adapter_registers)
            || self.time.is_some_and(|(_, at)| at == model.forgettings);
        let analog = some_slot(model, dice, |kind| matches!(kind.outputs, Outputs::Analog { .. }));
        let (pdu, request) = match (dice.below(100), analog) {
            _ if model.scanning => some_write(model, dice),
            (0..15, _) if self.lost_owner == Some(model.resets) => {
                model.tell("the status word tells of a Modbus TCP owner that closed");
                model.rule = Rule::FaultActions;
                return (read(STATUS_WORD, 2), vec![3, 2, EW]);
            }
            (0..30, _) => return read_inputs(who, model),
            (30..35, _) => return write_too_much(who, model, dice),
            (35..50, _) if !slot_registers => {
                return lack(model, write(slot_register(0, 0x11), &dice.bytes(4)), NO_SUCH_ADDRESS);
            }
            (50, _) if !diagnostics => return lack(model, pdu(8, 1, 0), NO_SUCH_FUNCTION),
            (50..54, _) if !adapter_registers => {
                return lack(model, write(WATCHDOG_TIME, &[0, 0]), NO_SUCH_ADDRESS);
            }
            (35..45, _) => {
                let request = some_parameters(model, dice, 6);
                let Request::Parameters { slot, data } = &request else { unreachable!() };
                (write(slot_register(*slot, 0x11), data), request)
            }
            (45..50, Some(slot)) if !model.is_changing() && model.build == Build::Classic => {
                let data = dice.bytes(6);
                let words = [&[MIRROR, 0][..], &data].concat();
                (write(slot_register(slot, 0x14), &words), Request::Memory { slot, data })
            }
            (50, _) if dice.one_in(2) => {
                let factory = dice.one_in(5);
                (pdu(8, 1, if factory { 0x55AA } else { 0 }), Request::Reset { factory })
            }
            (roll, _) if roll < 54 && adapter_registers || !is_set_up => {
                let time = dice.pick(&[1, 1, 1, 2, 2, 3, 5, 0]);
                if model.permits(who) == Answer::Done {
                    (self.time, self.lost_owner) = (Some((time, model.forgettings)), None);
                    model.renew(who, self.deadline(model));
                }
                model.note(format_args!("{who:?} wants a watchdog time of {time}00 ms"));
                (write(WATCHDOG_TIME, &[time, 0]), Request::Setting)
            }
            _ => some_write(model, dice),
        };
        let reply = match model.ask(who, &request) {
            Answer::Done => {
                if self.on && matches!(request, Request::Outputs { .. }) {
                    model.claim(who, self.deadline(model));
                }
                pdu[..5].to_vec()
            }
            Answer::NotOwner | Answer::Scanning => vec![pdu[0] | 0x80, BUSY],
            Answer::Fault => vec![pdu[0] | 0x80, FAILURE],
        };
        (pdu, reply)
    }
}

fn lack(model: &mut Model, pdu: Vec<u8>, exception: u8) -> (Vec<u8>, Vec<u8>) {
    model.lack("Modbus is asked for a part that it lacks");
    let reply = vec![pdu[0] | 0x80, exception];
    (pdu, reply)
}

fn read_inputs(who: Who, model: &mut Model) -> (Vec<u8>, Vec<u8>) {
    model.note(format_args!("{who:?} reads the inputs"));
    model.rule = Rule::OneOwner;
    let data = swapped(model.inputs());
    (read(0, data.len()), [vec![3, data.len() as u8], data].concat())
}

fn write_too_much(who: Who, model: &mut Model, dice: &mut Dice) -> (Vec<u8>, Vec<u8>) {
    model.note(format_args!("{who:?} writes"));
    model.ignore("a write runs past the end of the image");
    (write(OUTPUTS, &dice.bytes(model.image().len() + 2)), vec![0x90, NO_SUCH_ADDRESS])
}
