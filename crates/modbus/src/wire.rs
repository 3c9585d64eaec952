//! Request PDUs (MODBUS Application Protocol V1.1b3, section 6). Nothing here knows the station.

/// The longest PDU. A reply is built in the place of its request.
pub(crate) const MAX_PDU: usize = 253;

/// Set in the function code of an exception reply.
pub(crate) const EXCEPTION: u8 = 0x80;

/// The exception codes that the adapter uses (section 7).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exception {
    IllegalFunction = 1,
    IllegalAddress = 2,
    IllegalValue = 3,
    DeviceFailure = 4,
    Busy = 6,
}

/// Neighbouring bits or registers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub(crate) first: u16,
    pub(crate) count: usize,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Request<'a> {
    ReadCoils(Span),
    ReadDiscreteInputs(Span),
    ReadHoldingRegisters(Span),
    ReadInputRegisters(Span),
    WriteCoils(Span, &'a [u8]),
    WriteRegisters { first: u16, words: &'a [[u8; 2]] },
    MaskWrite { register: u16, and: u16, or: u16 },
    ReadWrite { read: Span, first: u16, words: &'a [[u8; 2]] },
    Diagnostics { sub_function: u16, data: &'a [u8] },
    DeviceIdentification { access: u8, object: u8 },
}

/// The functions that may be broadcast: those that only write.
pub(crate) fn may_broadcast(function: u8) -> bool {
    matches!(function, 5 | 6 | 15 | 16 | 22)
}

impl<'a> Request<'a> {
    /// Checks the function and then the quantities, which the standard puts before the addresses.
    #[inline]
    pub(crate) fn parse(pdu: &'a [u8]) -> Result<Self, Exception> {
        let word = |high: u8, low: u8| u16::from_be_bytes([high, low]);
        Ok(match *pdu {
            [1, a, b, c, d] => Self::ReadCoils(span([a, b, c, d], 2000)?),
            [2, a, b, c, d] => Self::ReadDiscreteInputs(span([a, b, c, d], 2000)?),
            [3, a, b, c, d] => Self::ReadHoldingRegisters(span([a, b, c, d], 125)?),
            [4, a, b, c, d] => Self::ReadInputRegisters(span([a, b, c, d], 125)?),
            [5, a, b, 0x00, 0] => Self::WriteCoils(Span { first: word(a, b), count: 1 }, &[0]),
            [5, a, b, 0xFF, 0] => Self::WriteCoils(Span { first: word(a, b), count: 1 }, &[1]),
            [6, a, b, ref data @ ..] if data.len() == 2 => {
                Self::WriteRegisters { first: word(a, b), words: data.as_chunks().0 }
            }
            [8, a, b, ref data @ ..] => Self::Diagnostics { sub_function: word(a, b), data },
            [15, a, b, c, d, ref counted @ ..] => {
                let span = span([a, b, c, d], 1968)?;
                Self::WriteCoils(span, data(counted, span.count.div_ceil(8))?)
            }
            [16, a, b, c, d, ref counted @ ..] => {
                let Span { first, count } = span([a, b, c, d], 123)?;
                Self::WriteRegisters { first, words: data(counted, 2 * count)?.as_chunks().0 }
            }
            [22, a, b, c, d, e, f] => {
                Self::MaskWrite { register: word(a, b), and: word(c, d), or: word(e, f) }
            }
            [23, a, b, c, d, e, f, g, h, ref counted @ ..] => {
                let (read, Span { first, count }) =
                    (span([a, b, c, d], 125)?, span([e, f, g, h], 121)?);
                Self::ReadWrite { read, first, words: data(counted, 2 * count)?.as_chunks().0 }
            }
            [43, 14, access @ 1..=4, object] => Self::DeviceIdentification { access, object },
            [1..=6 | 8 | 15 | 16 | 22 | 23, ..] | [43] | [43, 14, ..] => {
                return Err(Exception::IllegalValue);
            }
            _ => return Err(Exception::IllegalFunction),
        })
    }
}

fn span([a, b, c, d]: [u8; 4], most: usize) -> Result<Span, Exception> {
    let count = usize::from(u16::from_be_bytes([c, d]));
    let span = Span { first: u16::from_be_bytes([a, b]), count };
    (1..=most).contains(&count).then_some(span).ok_or(Exception::IllegalValue)
}

/// The data after a byte count, if both are as long as the quantity asks for.
fn data(counted: &[u8], bytes: usize) -> Result<&[u8], Exception> {
    match counted {
        [count, data @ ..] if usize::from(*count) == bytes && data.len() == bytes => Ok(data),
        _ => Err(Exception::IllegalValue),
    }
}
