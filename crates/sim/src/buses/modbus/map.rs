//! Registers, discrete inputs and coils in the address map.

use fnbus_core::Station;
use fnbus_modbus::map;
use serde_json::json;

use crate::columns::{Columns, Located, Mapped, ValueColumns, span};

const KEY: &str =
    "Modbus: register.bit, then the discrete input or coil. All count from 0, as on the wire.";
const SPLIT: &str = "  A value in two registers has its low byte in the first. Input mode 3 and output mode 1 avoid that.";

pub static COLUMNS: Columns = Columns {
    key: "modbus",
    first: &["register", "bit", "bit-address"],
    later: &["reference", "slot-register", "slot-reference", "slot-word"],
    title: |_| String::new(),
    notes: &[KEY, SPLIT],
    values: Some(ValueColumns {
        heading: "Modbus",
        paths: &["registers"],
        locate: |value| {
            let (first, count) =
                (fnbus_modbus::own::locate(value)?, value.kind.bytes().div_ceil(2));
            let reference = format!("4{:05}", u32::from(first) + 1);
            let last = (count > 1).then(|| format!("-{:#06X}", usize::from(first) + count - 1));
            let record = json!({"register": first, "registers": count, "reference": reference});
            Some((record, format!("{first:#06X}{}", last.unwrap_or_default())))
        },
    }),
};

pub fn locate(station: &Station, channel: &Mapped) -> Option<Located> {
    let first = map::locate(station, channel.first_bit())?;
    let last = map::locate(station, channel.last_bit())?;
    let [from, to] = [first, last].map(|at| (format!("{:#06X}", at.register), at.bit));
    let (is_bit, is_split) = (channel.bits() == 1, first.register != last.register);
    // Modicon's references: the table's digit, and the address from 1.
    let (bits, registers) = if channel.channel.is_input() { (1, 3) } else { (0, 4) };
    let reference = |table: u8, address: u16| format!("{table}{:04}", address + 1);
    let own = match is_bit {
        true => reference(bits, first.bit_address),
        false => reference(registers, first.register),
    };
    let whole = is_split.then(|| map::slot_register(channel.first_bit()));
    Some(Located {
        record: json!({
            "register": first.register,
            "bit": first.bit,
            "bit-address": first.bit_address,
            // Neither of its registers alone has a split value.
            "reference": (!is_split).then_some(own),
            "slot-register": whole,
            "slot-reference": whole.map(|register| reference(registers, register)),
            "slot-word": whole.map(|_| channel.channel.number),
        }),
        cells: vec![
            ("Modbus", span(from, to, 16)),
            ("bit", if is_bit { format!("{:#06X}", first.bit_address) } else { "-".into() }),
        ],
        notes: [KEY].into_iter().chain(is_split.then_some(SPLIT)).collect(),
    })
}
