//! Function 22, Mask Write Register (MODBUS Application Protocol V1.1b3, 6.16).

use byteorder::{BigEndian, ByteOrder};

use crate::call::Call;
use crate::image::{locate_outputs, write_registers};
use crate::part::{Part, name};
use crate::wire::{BAD_VALUE, MAX_PDU, Span, Stop, to_registers};

/// Function 22, on an output register.
#[derive(Debug)]
#[non_exhaustive]
pub struct MaskWrite;

impl Part for MaskWrite {
    const NEW: Self = Self;
    const HAS: u8 = name::MASK_WRITE;

    fn serve(
        call: &mut Call<'_>,
        pdu: &mut [u8; MAX_PDU],
        len: usize,
    ) -> Option<Result<usize, Stop>> {
        (pdu[0] == 22)
            .then(|| if len == 7 { write(call, pdu).map(|()| len) } else { Err(BAD_VALUE) })
    }
}

fn write(call: &mut Call<'_>, pdu: &[u8; MAX_PDU]) -> Result<(), Stop> {
    let register = BigEndian::read_u16(&pdu[1..]);
    let (and, or) = (BigEndian::read_u16(&pdu[3..]), BigEndian::read_u16(&pdu[5..]));
    let start = 2 * locate_outputs(call.station, Span { first: register, count: 1 })?;
    let mut word = [[0; 2]];
    to_registers(call.station.outputs().get(start..).unwrap_or(&[]), &mut word);
    let value = u16::from_be_bytes(word[0]) & and | or & !and;
    write_registers(call, register, &[value.to_be_bytes()])
}
