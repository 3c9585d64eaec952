//! The polarity of digital inputs and outputs, the edges that are events, and the output filter
//! (CiA 401).

use fnbus_core::Station;
use fnbus_core::image::Kind;

use crate::address::Address;
use crate::object::{Cell, Count, Object, objects};
use crate::part::{Part, name};
use crate::pdo::room::Room;
use crate::rack::Rack;
use crate::view::{MAX_BYTES, peek};

/// The digital bytes that have masks: at most 32 modules of 16 points.
const BYTES: usize = if MAX_BYTES < 64 { MAX_BYTES } else { 64 };

const INPUT_BYTES: Count = Count::Inputs(Kind::Digital, BYTES as u8);
const OUTPUT_BYTES: Count = Count::Outputs(Kind::Digital, BYTES as u8);

objects! {
    0x6002 INPUT_BYTES,  Array(Entry(U8, ReadWrite)), "Polarity input 8-bit" "Input byte";
    0x6005 INPUT_BYTES,  Var(Entry(Bool, ReadWrite)), "Global interrupt enable digital";
    0x6006 INPUT_BYTES,  Array(Entry(U8, ReadWrite)), "Interrupt mask any change 8-bit" "Input byte";
    0x6007 INPUT_BYTES,  Array(Entry(U8, ReadWrite)), "Interrupt mask low-to-high 8-bit" "Input byte";
    0x6008 INPUT_BYTES,  Array(Entry(U8, ReadWrite)), "Interrupt mask high-to-low 8-bit" "Input byte";
    0x6202 OUTPUT_BYTES, Array(Entry(U8, ReadWrite)), "Change polarity output 8-bit" "Output byte";
    0x6208 OUTPUT_BYTES, Array(Entry(U8, ReadWrite)), "Filter mask output 8-bit" "Output byte";
}

/// Objects 0x6002 to 0x6008, 0x6202 and 0x6208. Without them every change of an input is an event.
#[derive(Debug)]
pub struct DigitalMasks {
    has_events: u8,
    input_polarity: [u8; BYTES],
    any_edge: [u8; BYTES],
    rising_edge: [u8; BYTES],
    falling_edge: [u8; BYTES],
    output_polarity: [u8; BYTES],
    output_filter: [u8; BYTES],
}

impl Part for DigitalMasks {
    type Pdos<Else: Room> = Else;
    const NEW: Self = Self {
        has_events: 0,
        input_polarity: [0; _],
        any_edge: [0; _],
        rising_edge: [0; _],
        falling_edge: [0; _],
        output_polarity: [0; _],
        output_filter: [0; _],
    };
    const HAS: u16 = name::DIGITAL_MASKS;
    const OBJECTS: &[Object] = OBJECTS;
    const NAMES: &[(u16, &[&str])] = NAMES;

    fn cell(&mut self, address: Address) -> Option<Cell<'_>> {
        let masks = match address.index {
            0x6002 => &mut self.input_polarity,
            0x6005 => return Some(Cell::U8(&mut self.has_events)),
            0x6006 => &mut self.any_edge,
            0x6007 => &mut self.rising_edge,
            0x6008 => &mut self.falling_edge,
            0x6202 => &mut self.output_polarity,
            0x6208 => &mut self.output_filter,
            _ => return None,
        };
        masks.get_mut(address.element()).map(Cell::U8)
    }

    fn default(_: &Rack, index: u16) -> u32 {
        match index {
            0x6005 => 1,
            0x6006 | 0x6208 => 0xFF,
            _ => 0,
        }
    }

    fn limits(_: &Station, _: &Rack, address: Address) -> Option<(i32, i32)> {
        (address.index == 0x6005).then_some((0, 1))
    }

    fn moves_outputs(index: u16) -> bool {
        matches!(index, 0x6202 | 0x6208)
    }

    fn invert_inputs(&self, digital: &mut [u8]) {
        digital.iter_mut().zip(&self.input_polarity).for_each(|(byte, polarity)| *byte ^= polarity);
    }

    fn digital_events(&self, byte: usize, level: u64) -> u64 {
        let edges = peek(&self.any_edge, byte, 0xFF)
            | peek(&self.rising_edge, byte, 0) & level
            | peek(&self.falling_edge, byte, 0) & !level;
        if self.has_events != 0 { edges } else { 0 }
    }

    #[inline]
    fn output_masks(&self, byte: usize) -> (u64, u64) {
        (peek(&self.output_polarity, byte, 0), peek(&self.output_filter, byte, 0xFF))
    }
}
