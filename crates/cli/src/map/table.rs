//! The map for people.

use std::collections::BTreeSet;

use fnbus_canopen::map::DefaultPdo;
use fnbus_core::catalogue::Signal;

use super::{AddressMap, Channel};
use crate::text::align;

/// What the columns mean, in the order in which they stand under the table.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Note {
    Modbus,
    SplitValue,
    CanOpen,
    PdoOff,
    NoPdo,
    Cip,
}

impl Note {
    fn text(self) -> &'static str {
        match self {
            Self::Modbus => {
                "Modbus: register.bit, then the discrete input or coil. All count from 0, as on the wire."
            }
            Self::SplitValue => {
                "  A value in two registers has its low byte in the first. Input mode 3 and output mode 1 avoid that."
            }
            Self::CanOpen => {
                "CANopen: index:sub-index.bit, then the default PDO with its COB-ID and byte.bit."
            }
            Self::PdoOff => {
                "  A PDO that is off needs a COB-ID: a node ID from LSS, or from the master if CiA 301 gives it none."
            }
            Self::NoPdo => {
                "  A channel that is in no default PDO is read or written by SDO, or mapped by the master."
            }
            Self::Cip => {
                "DeviceNet, EtherNet/IP: assembly:byte.bit, low byte first, without a run/idle header."
            }
        }
    }
}

/// A row's cells, each with the heading of its column.
type Row = Vec<(&'static str, String)>;

pub fn text(map: &AddressMap<'_>) -> String {
    let mut notes = BTreeSet::new();
    let rows: Vec<Row> =
        map.channels().iter().map(|channel| row(map, channel, &mut notes)).collect();
    let arrangement = map.station.arrangement();
    let mut title = format!(
        "Model {}, input mode {}, output mode {}",
        map.station.profile().model.name(),
        arrangement.input_mode as u8,
        arrangement.output_mode as u8
    );
    if map.canopen.is_some() {
        title += &format!(", CANopen data mode {}", u8::from(arrangement.canopen_compressed));
    }
    let Some(first) = rows.first() else {
        return format!("{title}\n\nThe rack has no channels.\n");
    };
    let mut lines: Vec<Vec<String>> =
        vec![first.iter().map(|(heading, _)| (*heading).into()).collect()];
    lines.extend(rows.into_iter().map(|row| row.into_iter().map(|(_, cell)| cell).collect()));
    let notes: String = notes.iter().map(|note| format!("{}\n", note.text())).collect();
    format!("{title}\n\n{}\n{notes}", align(&lines))
}

fn row(map: &AddressMap<'_>, channel: &Channel<'_>, notes: &mut BTreeSet<Note>) -> Row {
    let (first, last) = (map.locate(channel.first_bit()), map.locate(channel.last_bit()));
    let (bits, is_output) = (channel.signal.bits(), channel.is_output);
    let direction = match channel.signal {
        Signal::Diagnostic => "diag",
        _ if is_output => "out",
        _ => "in",
    };
    let mut row = vec![
        ("channel", format!("{}.{}", channel.slot.number(), channel.number)),
        ("module", channel.module.name().into()),
        ("I/O", direction.into()),
    ];
    if let Some((first, last)) = first.modbus.zip(last.modbus) {
        let [from, to] = [first, last].map(|at| (format!("{:#06X}", at.register), at.bit));
        notes.insert(Note::Modbus);
        notes.extend((bits == 16 && first.bit != 0).then_some(Note::SplitValue));
        row.push(("Modbus", span(from, to, 16)));
        row.push((
            "bit",
            if bits == 1 { format!("{:#06X}", first.bit_address) } else { "-".into() },
        ));
    }
    if let Some((first, last)) = first.canopen.zip(last.canopen) {
        let [from, to] =
            [first, last].map(|at| (format!("{:#06X}:{}", at.index, at.sub_index), at.bit));
        notes.insert(Note::CanOpen);
        notes.extend(match first.pdo {
            Some(pdo) => pdo.id.is_none().then_some(Note::PdoOff),
            None => Some(Note::NoPdo),
        });
        row.push(("CANopen", span(from, to, bits.max(8))));
        row.push(("PDO", first.pdo.map_or("-".into(), |at| pdo(at, is_output, bits))));
    }
    for (heading, at) in [("DeviceNet", first.devicenet), ("EtherNet/IP", first.eip)] {
        let Some(at) = at else { continue };
        notes.insert(Note::Cip);
        row.push((heading, format!("{}:{}", at.instance, bytes(at.byte, at.bit, bits))));
    }
    // Last, so that a long or wide one moves nothing else.
    row.push(("label", channel.label.into()));
    row
}

/// From one bit to another, each in a named unit of `width` bits. A whole unit is just its name.
fn span((unit, bit): (String, u8), (last_unit, last_bit): (String, u8), width: usize) -> String {
    match usize::from(last_bit.abs_diff(bit)) + 1 {
        _ if unit != last_unit => format!("{unit}.{bit}-{last_unit}.{last_bit}"),
        1 => format!("{unit}.{bit}"),
        bits if bits == width => unit,
        _ => format!("{unit}.{bit}-{last_bit}"),
    }
}

/// The place of a channel of so many `bits` in a row of bytes.
fn bytes(byte: u16, bit: u8, bits: usize) -> String {
    match (bit, bits) {
        (0, 8) => byte.to_string(),
        (0, 16) => format!("{byte}-{}", byte + 1),
        _ => format!("{byte}.{bit}"),
    }
}

fn pdo(at: DefaultPdo, is_output: bool, bits: usize) -> String {
    let name = if is_output { "RPDO" } else { "TPDO" };
    let id = at.id.map_or("off".into(), |id| format!("{id:#05X}"));
    format!("{name}{} {id:5} {}", at.number, bytes(at.byte.into(), at.bit, bits))
}
