//! The map's columns for a PLC's or an HMI's tags, and the workbook.

use std::io::Cursor;

use calamine::{Data, Reader, Xlsx};
use serde_json::{Value, json};

use crate::program::*;

const STATION: &str = "slots = [
    { module = 'ST-1218', labels = ['-K1', '=A1+B2', '007', '@x; +y'] },
    'ST-221F', 'ST-3214', 'ST-3702', 'ST-4522', 'ST-5101',
]
";

fn rows(csv: &str) -> Vec<Vec<String>> {
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(csv.as_bytes());
    reader.deserialize().map(Result::unwrap).collect()
}

#[test]
fn a_channel_has_its_reference_type_unit_and_ranges_after_the_released_columns() {
    let rows = rows(&map(STATION, "csv"));
    let tail =
        |start: [&str; 4]| rows.iter().find(|row| row[..4] == start).unwrap()[23..33].join(" ");
    assert_eq!(rows[0][22], "eip-bit");
    assert_eq!(
        rows[0][23..].join(" "),
        "data-type unit count-low count-high value-low value-high modbus-reference \
         modbus-slot-register modbus-slot-reference modbus-slot-word profibus-byte profibus-bit"
    );
    assert_eq!(tail(["1", "ST-1218", "input", "0"]), "BOOL  0 1   10001   ");
    assert_eq!(tail(["2", "ST-221F", "output", "15"]), "BOOL  0 1   04112   ");
    assert_eq!(tail(["3", "ST-3214", "input", "2"]), "INT mA 0 4095 4 20  8266 38267 2");
    assert_eq!(tail(["4", "ST-3702", "input", "0"]), "INT °C -2000 8500 -200 850  8298 38299 0");
    assert_eq!(tail(["5", "ST-4522", "output", "1"]), "INT V -2048 2047 -10 10 42051   ");
    assert_eq!(tail(["6", "ST-5101", "input", "0"]), "BYTE  0 255   30007   ");
}

#[test]
fn the_slot_register_has_a_split_value_whole() {
    let map: Value = serde_json::from_str(&map(STATION, "json")).unwrap();
    let mut program = Program::start(format!("{STATION}{TCP}"), &[]);
    let channels = map["channels"].as_array().unwrap().iter();
    let split = Vec::from_iter(channels.filter(|it| it["modbus"]["reference"] == json!(null)));
    assert_eq!(split.len(), 6);
    for (count, channel) in (0x0A01_u16..).zip(split) {
        program.ok(&format!("set {}.{} {count}", channel["slot"], channel["channel"]));
        let [register, word] = ["slot-register", "slot-word"]
            .map(|key| channel["modbus"][key].as_u64().unwrap() as u16);
        assert!(program.connect().call(4, &[register, word + 1]).ends_with(&count.to_be_bytes()));
    }
}

#[test]
fn the_workbook_has_the_same_cells_and_every_label_as_its_very_text() {
    let plant = Plant::new([("station", STATION.into())]);
    let child = spawn_in(plant.folder.path(), &["map", "station.toml", "--format", "xlsx"]);
    let mut workbook = Xlsx::new(Cursor::new(child.wait_with_output().unwrap().stdout)).unwrap();
    assert!(workbook.worksheet_formula("Tags").unwrap().is_empty());
    let (sheet, mut expected) =
        (workbook.worksheet_range("Tags").unwrap(), rows(&map(STATION, "csv")));
    for (row, label) in (1..).zip(["-K1", "=A1+B2", "007", "@x; +y"]) {
        assert_eq!(sheet[(row, 6)], Data::String(label.into()));
        expected[row][6] = label.into();
    }
    assert_eq!(
        (&sheet[(1, 0)], &sheet[(9, 29)]),
        (&Data::Float(1.0), &Data::String("04097".into()))
    );
    let cells = sheet.rows().map(|row| Vec::from_iter(row.iter().map(Data::to_string)));
    assert_eq!(Vec::from_iter(cells), expected);
}
