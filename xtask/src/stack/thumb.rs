//! Frames and calls, read from the Thumb-2 code of a linked image.
//!
//! Unwind tables do not serve: they stop describing `sp` once the frame pointer is set. The few
//! encodings that matter are in the Armv7-M Architecture Reference Manual, A7.7.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, bail};
use object::{Object, ObjectSection, ObjectSymbol, SymbolKind};

#[derive(Default)]
pub struct Function {
    /// The optimiser gives equal functions one body.
    pub names: Vec<String>,
    /// All that its instructions take from the stack, as if none gave any back.
    pub frame: u64,
    /// Where it calls or jumps to, outside itself.
    pub calls: BTreeSet<u64>,
    pub calls_pointer: bool,
}

/// Each function by its address.
pub fn functions(image: &[u8]) -> Result<BTreeMap<u64, Function>> {
    let file = object::File::parse(image)?;
    let text = file.section_by_name(".text").context("the image has no code")?;
    let halfword = |address: u64| -> Result<u16> {
        let bytes = text.data_range(address, 2)?.context("a function lies outside `.text`")?;
        Ok(u16::from_le_bytes(bytes.try_into()?))
    };
    // `$t` starts code, and `$d` the constants and jump tables amid it.
    let is_code: BTreeMap<u64, bool> = file
        .symbols()
        .filter_map(|symbol| match symbol.name().ok()?.split('.').next()? {
            "$t" => Some((symbol.address(), true)),
            "$d" => Some((symbol.address(), false)),
            _ => None,
        })
        .collect();

    let mut functions = BTreeMap::new();
    for symbol in file.symbols().filter(|it| it.kind() == SymbolKind::Text && it.size() > 0) {
        let (name, start) = (symbol.name()?, symbol.address() & !1);
        let body = start..start + symbol.size();
        let function: &mut Function = functions.entry(start).or_default();
        function.names.push(name.into());
        let mut next = if function.names.len() == 1 { start } else { body.end };
        while next < body.end {
            let (at, first) = (next, halfword(next)?);
            next += 2;
            if is_code.range(..=at).next_back().is_some_and(|(_, is_code)| !is_code) {
                continue;
            }
            let effect = match first >> 11 {
                ..0b11101 => narrow(first),
                _ => {
                    next += 2;
                    wide(first, halfword(at + 2)?)
                }
            };
            match effect {
                Some(Effect::Takes(bytes)) => function.frame += u64::from(bytes),
                Some(Effect::Branches { offset, links }) => {
                    let to = (at + 4).wrapping_add_signed(offset.into());
                    function.calls.extend((links || !body.contains(&to)).then_some(to));
                }
                Some(Effect::CallsPointer) => function.calls_pointer = true,
                Some(Effect::SetsSp) => bail!("{name} sets `sp` from a register, at {at:#x}"),
                None => {}
            }
        }
    }
    Ok(functions)
}

#[derive(Debug, PartialEq)]
enum Effect {
    Takes(u32),
    SetsSp,
    Branches { offset: i32, links: bool },
    CallsPointer,
}

fn narrow(code: u16) -> Option<Effect> {
    let code = u32::from(code);
    Some(match code {
        0xB400..=0xB5FF => Effect::Takes(4 * (code & 0x1FF).count_ones()), // PUSH
        0xB080..=0xB0FF => Effect::Takes(4 * (code & 0x7F)),               // SUB sp
        0xE000..=0xE7FF => Effect::Branches { offset: signed(code << 1, 12), links: false },
        0x4770 => return None,                          // BX lr
        0x4700..=0x47FF => Effect::CallsPointer,        // BX, BLX
        _ if code & 0xFD87 == 0x4485 => Effect::SetsSp, // ADD, MOV
        _ => return None,
    })
}

fn wide(first: u16, second: u16) -> Option<Effect> {
    let (first, second) = (u32::from(first), u32::from(second));
    let (byte, is_to_sp) = (second & 0xFF, second & 0x8F00 == 0x0D00);
    let twelve_bits = (first >> 10 & 1) << 11 | (second >> 12 & 7) << 8 | byte;
    Some(match first {
        0xE92D => Effect::Takes(4 * second.count_ones()), // PUSH
        0xE96D | 0xED2D | 0xED6D => Effect::Takes(4 * byte), // STRD [sp, #-n]!, VPUSH
        0xF84D if second & 0x0F00 == 0x0D00 => Effect::Takes(byte), // STR [sp, #-n]!
        0xF1AD | 0xF5AD if is_to_sp => Effect::Takes(expand(twelve_bits)), // SUB sp
        0xF2AD | 0xF6AD if is_to_sp => Effect::Takes(twelve_bits), // SUBW sp
        0xEA00..=0xEBFF if is_to_sp => Effect::SetsSp,
        0xF000..=0xF7FF if second & 0x8000 != 0 => return branch(first, second),
        _ => return None,
    })
}

fn branch(first: u32, second: u32) -> Option<Effect> {
    let (sign, j1, j2) = (first >> 10 & 1, second >> 13 & 1, second >> 11 & 1);
    let low = (second & 0x7FF) << 1;
    let offset = if second & 0x1000 != 0 {
        let high = sign << 2 | (j1 ^ sign ^ 1) << 1 | (j2 ^ sign ^ 1);
        signed(high << 22 | (first & 0x3FF) << 12 | low, 25)
    } else if first >> 7 & 7 != 7 {
        signed(sign << 20 | j2 << 19 | j1 << 18 | (first & 0x3F) << 12 | low, 21)
    } else {
        return None;
    };
    Some(Effect::Branches { offset, links: second & 0x4000 != 0 })
}

fn signed(value: u32, bits: u32) -> i32 {
    (value << (32 - bits)).cast_signed() >> (32 - bits)
}

/// `ThumbExpandImm`.
fn expand(bits: u32) -> u32 {
    match bits >> 8 {
        pattern @ 0..4 => {
            (bits & 0xFF) * [1, 0x0001_0001, 0x0100_0100, 0x0101_0101][pattern as usize]
        }
        _ => (0x80 | bits & 0x7F).rotate_right(bits >> 7),
    }
}
