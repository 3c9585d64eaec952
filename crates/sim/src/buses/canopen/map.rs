//! Objects and default PDOs in the address map.

use fnbus_canopen::map::{self, DefaultPdo, Location};
use fnbus_canopen::{Config, Node};
use fnbus_core::{IoBit, Slot, Station};
use serde_json::json;

use crate::bus::is_complete;
use crate::columns::{Columns, Located, Mapped, ValueColumns, bytes, span};

const KEY: &str =
    "CANopen: index:sub-index.bit, then the default PDO with its COB-ID and byte.bit.";
const PDO_OFF: &str = "  A PDO that is off needs a COB-ID: a node ID from LSS, or from the master if CiA 301 gives it none.";
const NO_PDO: &str =
    "  A channel that is in no default PDO is read or written by SDO, or mapped by the master.";

pub static COLUMNS: Columns = Columns {
    key: "canopen",
    first: &["#index", "sub-index", "bit", "pdo/number", "#pdo/cob-id", "pdo/byte", "pdo/bit"],
    later: &[],
    title: |station| {
        format!(", CANopen data mode {}", u8::from(station.arrangement().canopen_compressed))
    },
    notes: &[KEY, PDO_OFF, NO_PDO],
    values: Some(ValueColumns {
        heading: "CANopen",
        paths: &["mappable"],
        locate: |value| {
            let (index, sub, is_mappable) = fnbus_canopen::own::locate(value)?;
            let record = json!({"index": index, "sub-index": sub, "mappable": is_mappable});
            Some((record, format!("{index:#06X}:{sub}{}", if is_mappable { " PDO" } else { "" })))
        },
    }),
};

fn locator(config: Config, station: &Station) -> impl Fn(IoBit) -> Option<Location> {
    let complete = is_complete(station.profile()).then(|| Node::complete(config));
    move |bit| match &complete {
        Some(node) => map::locate_in(node, station, bit),
        None => map::locate(config, station, bit),
    }
}

/// Names the slots that have data in no default PDO.
pub fn warning(config: Config, station: &Station) -> Option<String> {
    let locate = locator(config, station);
    let lacks_pdo = |slot: &Slot| {
        let Ok(module) = station.module(*slot) else { return false };
        let inputs =
            (0..module.inputs().bits()).step_by(8).map(|bit| IoBit::Input(*slot, bit as _));
        let outputs =
            (0..module.outputs().bits()).step_by(8).map(|bit| IoBit::Output(*slot, bit as _));
        inputs.chain(outputs).filter_map(&locate).any(|at| at.pdo.is_none())
    };
    let slots: Vec<_> = station
        .slots()
        .ok()?
        .iter()
        .filter(lacks_pdo)
        .map(|slot| slot.number().to_string())
        .collect();
    let (plural, slots) = (if slots.len() > 1 { "s" } else { "" }, slots.join(", "));
    (!slots.is_empty()).then(|| format!("warning: CANopen has no default PDO for data of slot{plural} {slots}; it is left to SDO, or to the master's mapping"))
}

pub fn locate(config: Config, station: &Station, channel: &Mapped) -> Option<Located> {
    let locate = locator(config, station);
    let (first, last) = (locate(channel.first_bit())?, locate(channel.last_bit())?);
    let [from, to] =
        [first, last].map(|at| (format!("{:#06X}:{}", at.index, at.sub_index), at.bit));
    let pdo = first.pdo.map(
        |pdo| json!({"number": pdo.number, "cob-id": pdo.id, "byte": pdo.byte, "bit": pdo.bit}),
    );
    let note = first.pdo.map_or(Some(NO_PDO), |pdo| pdo.id.is_none().then_some(PDO_OFF));
    Some(Located {
        record: json!({"index": first.index, "sub-index": first.sub_index, "bit": first.bit, "pdo": pdo}),
        cells: vec![
            ("CANopen", span(from, to, channel.bits().max(8))),
            ("PDO", first.pdo.map_or("-".into(), |at| describe(at, channel))),
        ],
        notes: [KEY].into_iter().chain(note).collect(),
    })
}

fn describe(at: DefaultPdo, channel: &Mapped) -> String {
    let name = if channel.channel.is_input() { "TPDO" } else { "RPDO" };
    let id = at.id.map_or("off".into(), |id| format!("{id:#05X}"));
    format!("{name}{} {id:5} {}", at.number, bytes(at.byte.into(), at.bit, channel.bits()))
}
