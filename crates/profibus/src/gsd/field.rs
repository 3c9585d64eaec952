//! A module's parameters, in the types that a GSD has.

use core::fmt::{self, Display};

use fnbus_core::Descriptor;
use fnbus_core::catalogue::{Module, Setting};
use fnbus_core::image::copy_bytes;

use crate::parameters::numbers;

/// The most parameter bytes of a module, in any build.
const MAX_BYTES: usize = 32;

/// One `ExtUserPrmData`. It prints as its line with type, default and range.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Field {
    pub(super) name: Name,
    kind: Kind,
    default: i64,
    limits: (i64, i64),
    pub(super) choices: &'static [(u8, &'static str)],
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// The first and the last, within a byte.
    Bits(u8, u8),
    /// So many bits.
    Number(u8),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Name {
    setting: (&'static str, Option<u8>),
    unit: &'static str,
    /// For a piece of a parameter that no type holds whole: which of its bits.
    piece: Option<(u8, u8)>,
}

/// Each with its byte.
pub(super) fn fields(
    shape: Descriptor,
    own: Option<&'static Module>,
) -> impl Iterator<Item = (u8, Field)> {
    Setting::all(&shape, own).flat_map(move |Setting { parameter, number, .. }| {
        let (start, bits) = (parameter.offset(), usize::from(parameter.bits.clamp(1, 32)));
        let number_bytes =
            numbers(&shape, own).find(|it| it.byte == parameter.byte).map(|it| it.bytes().len());
        let whole_bytes = number_bytes.or((start % 8 == 0 && bits == 8).then_some(1));
        let (first, last) =
            (start / 8, if whole_bytes.is_some() { start } else { start + bits - 1 } / 8);
        let name = Name { setting: (parameter.name, number), unit: parameter.unit, piece: None };
        let (default, limits, choices) = (parameter.default, parameter.limits, parameter.choices);
        (first..=last).map(move |byte| {
            let (low, high) = (start.max(8 * byte), (start + bits - 1).min(8 * byte + 7));
            let kind = Kind::Bits((low % 8) as u8, (high % 8) as u8);
            let field = match whole_bytes {
                Some(bytes) => {
                    Field { name, kind: Kind::Number(8 * bytes as u8), default, limits, choices }
                }
                None if first == last && limits.0 >= 0 => {
                    Field { name, kind, default, limits, choices }
                }
                None => {
                    let (piece, mask) = ((low - start) as u8, 0xFF >> (7 - (high - low) % 8));
                    let name = Name { piece: Some((piece, (high - start) as u8)), ..name };
                    let default = default.wrapping_shr(piece.into()) & mask;
                    Field { name, kind, default, limits: (0, mask), choices: &[] }
                }
            };
            (byte as u8, field)
        })
    })
}

/// The module's bytes in Set_Prm, while every field has its default.
pub(super) fn defaults(shape: Descriptor, own: Option<&'static Module>) -> [u8; MAX_BYTES] {
    let mut bytes = [0; MAX_BYTES];
    for (byte, Field { kind, default, .. }) in fields(shape, own) {
        match (kind, bytes.get_mut(byte.into()..).unwrap_or_default()) {
            (Kind::Bits(first, _), [byte, ..]) => {
                *byte |= (default as u8).wrapping_shl(first.into())
            }
            (Kind::Number(bits), room) => {
                let value = (default as u32).to_be_bytes();
                copy_bytes(
                    value.get(4_usize.saturating_sub(usize::from(bits / 8))..).unwrap_or(&[]),
                    room,
                );
            }
            _ => {}
        }
    }
    bytes
}

impl Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            Kind::Bits(first, last) if first == last => write!(f, "Bit({first})")?,
            Kind::Bits(first, last) => write!(f, "BitArea({first}-{last})")?,
            Kind::Number(bits) if self.limits.0 < 0 => write!(f, "Signed{bits}")?,
            Kind::Number(bits) => write!(f, "Unsigned{bits}")?,
        }
        // A tool offers the values that have a name, so the range ends with them.
        let (low, high) = match self.choices {
            [(low, _), .., (high, _)] => {
                (self.default.min((*low).into()), self.default.max((*high).into()))
            }
            _ => self.limits,
        };
        write!(f, " {} {low}-{high}", self.default)
    }
}

impl Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.setting.0)?;
        self.setting.1.map_or(Ok(()), |number| write!(f, " {number}"))?;
        match self.piece {
            Some((first, last)) => write!(f, ", bits {first}-{last}"),
            None if self.unit.is_empty() => Ok(()),
            None => write!(f, " ({})", self.unit),
        }
    }
}
