//! `fnbus map` in its three formats, and user text in them and in data sheets.

use std::collections::HashMap;

use serde_json::{Value, json};

use crate::program::{Program, TCP, map, outcome, squeezed};

fn json_map(station: &str) -> Value {
    serde_json::from_str(&map(station, "json")).unwrap()
}

fn csv_map(station: &str) -> Vec<HashMap<String, String>> {
    let text = map(station, "csv");
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let names = reader.headers().unwrap().clone();
    let row = |record: csv::StringRecord| {
        names.iter().zip(&record).map(|(name, cell)| (name.into(), cell.into())).collect()
    };
    reader.records().map(|record| row(record.unwrap())).collect()
}

#[test]
fn slots_are_counted_from_the_end_of_the_status_header() {
    let map = json_map("slots = ['ST-1214', 'ST-2414', 'ST-3702', 'ST-7641']\ninput-mode = 1");
    let place = |byte, bit, bits| json!({"byte": byte, "bit": bit, "bits": bits});
    assert_eq!(
        map["slots"],
        json!([
            {"slot": 1, "module": "ST-1214", "input": place(4, 0, 4), "output": null},
            {"slot": 2, "module": "ST-2414", "input": place(4, 4, 4), "output": place(0, 0, 4)},
            {"slot": 3, "module": "ST-3702", "input": place(0, 0, 32), "output": null},
            {"slot": 4, "module": "ST-7641", "input": null, "output": null},
        ])
    );
}

#[test]
fn the_table_spells_out_each_kind_of_channel() {
    let station = "model = 'NA-9171'\ninput-mode = 0\n\
                   slots = [{ module = 'ST-2414', labels = ['', 'Pump'] }, 'ST-3702', 'ST-5101', 'ST-1218', 'ST-3118', 'ST-3118']";
    let table = squeezed(&map(station, "table"));
    for line in [
        "channel module I/O Modbus bit CANopen PDO DeviceNet EtherNet/IP PROFIBUS label",
        "1.1 ST-2414 diag 0x0001.1 0x0011 0x6000:1.1 TPDO1 0x181 0.1 100:1.1 1:2.1 0.1 Pump",
        "1.1 ST-2414 out 0x0800.1 0x1001 0x6200:1.1 RPDO1 0x201 0.1 150:0.1 2:0.1 0.1 Pump",
        "2.0 ST-3702 in 0x0001.8-0x0002.7 - 0x6401:1 TPDO2 0x281 0-1 100:2-3 1:3-4 1-2",
        "3.0 ST-5101 out 0x0800.8-15 - 0x3200:1 - 150:1 2:1 1",
        "6.7 ST-3118 in 0x0016 - 0x6401:18 TPDO6 off 2-3 100:43-44 1:44-45 42-43",
    ] {
        assert!(table.lines().any(|printed| printed == line), "{line}\n{table}");
    }
    assert!(table.contains("A value in two registers"));
    assert!(
        !map(station.replace("mode = 0", "mode = 3"), "table").contains("A value in two registers")
    );
    assert!(map("slots = []", "table").contains("no channels"));
}

#[test]
fn only_the_buses_of_the_station_are_shown() {
    let station = format!("slots = ['ST-1214']\n{TCP}");
    assert!(squeezed(&map(&station, "table")).contains("\nchannel module I/O Modbus bit label\n"));
    let channel = &json_map(&station)["channels"][0];
    let shown = ["modbus", "canopen", "devicenet", "eip"].map(|bus| !channel[bus].is_null());
    assert_eq!(shown, [true, false, false, false]);

    let waiting = json_map("slots = ['ST-1214']\n[canopen]\nnode-id = 255");
    assert_eq!(
        waiting["channels"][0]["canopen"]["pdo"],
        json!({"number": 1, "cob-id": null, "byte": 0, "bit": 0})
    );
}

#[test]
fn csv_has_every_field_of_the_json() {
    fn flatten(name: &str, value: &Value, cells: &mut HashMap<String, String>) {
        let cell = match value {
            Value::Object(fields) => {
                return fields
                    .iter()
                    .for_each(|(key, field)| flatten(&format!("{name}-{key}"), field, cells));
            }
            Value::Null => return,
            Value::String(text) => text.clone(),
            _ if name == "-canopen-index" || name.ends_with("cob-id") => {
                format!("{:#X}", value.as_u64().unwrap())
            }
            Value::Number(number) => number.as_f64().unwrap().to_string(),
            _ => value.to_string(),
        };
        cells.insert(name[1..].into(), cell);
    }
    let station = "slots = [{ module = 'ST-2414', labels = ['a, \"b\"'] }, 'ST-4522', 'ST-5101']";
    let (rows, map) = (csv_map(station), json_map(station));
    assert_eq!(rows.len(), 8 + 2 + 8);
    for (mut row, channel) in rows.into_iter().zip(map["channels"].as_array().unwrap()) {
        let mut cells = HashMap::new();
        flatten("", channel, &mut cells);
        row.retain(|_, cell| !cell.is_empty());
        assert_eq!(row, cells);
    }
}

#[test]
fn a_label_stays_text_in_its_field() {
    // As typed in TOML, as it reads, and in CSV.
    let cases = [
        ("=1+1", "=1+1", "'=1+1"),
        ("+A1", "+A1", "'+A1"),
        ("-K3", "-K3", "'-K3"),
        ("@SUM(A1)", "@SUM(A1)", "'@SUM(A1)"),
        (r"\t\r =1", "=1", "'=1"),
        ("＝1", "＝1", "'＝1"),
        (r#"a;=1; \"+2"#, "a;=1; \"+2", "a;'=1;' \"+2"),
        (r#"a\",=1"#, "a\",=1", "a\",=1"),
        (r"a\r\n=1\u2028b", "a  =1 b", "a  =1 b"),
        (
            r"\u001B[2J\u009B\u007F\u0000",
            "\u{FFFD}[2J\u{FFFD}\u{FFFD}\u{FFFD}",
            "\u{FFFD}[2J\u{FFFD}\u{FFFD}\u{FFFD}",
        ),
        (r"a\u202Eb", "a\u{FFFD}b", "a\u{FFFD}b"),
        ("Kühlung 펌프 1-2", "Kühlung 펌프 1-2", "Kühlung 펌프 1-2"),
    ];
    let labels = cases.map(|case| format!("\"{}\"", case.0)).join(", ");
    let station = format!("[[slots]]\nmodule = 'ST-121F'\nlabels = [{labels}]");
    let (json, rows, table) = (json_map(&station), csv_map(&station), map(&station, "table"));
    assert_eq!(rows.len(), 16);
    for (channel, (_, text, cell)) in cases.into_iter().enumerate() {
        assert_eq!(json["channels"][channel]["label"], text);
        assert_eq!(rows[channel]["label"], cell);
        assert!(table.lines().nth(3 + channel).unwrap().ends_with(&format!("  {text}")), "{table}");
    }
}

#[test]
fn a_name_stays_in_its_field_of_a_data_sheet() {
    let station = |name: &str| format!("slots = ['ST-1218']\n[identity]\nname = '{name}'");
    for (bus, name) in [
        ("canopen", r#"a"_ X = 1 $ \ [b]"#),
        ("devicenet", "a_; X = 1 _ _ [b]"),
        ("eip", "a_; X = 1 _ _ [b]"),
    ] {
        let sheet = |name| outcome(0, station(name), &["eds", "station.toml", "--bus", bus]);
        assert_eq!(sheet(r#"a"; X = 1 $ \ [b]"#), sheet("plain name").replace("plain name", name));
        assert!(sheet("plain name").contains("plain name"));
    }
}

#[test]
fn a_state_file_is_followed_and_left_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state");
    let arguments = ["map", "station.toml", "--state", path.to_str().unwrap()];
    let station = format!("slots = ['ST-1218', 'ST-3702']\n{TCP}");
    assert!(outcome(2, &station, &arguments).contains("missing") && !path.exists());

    let mut program = Program::start(&station, &arguments[2..]);
    program.connect().write("06 1114 0003");
    program.finish();
    let stored = std::fs::read(&path).unwrap();
    let table = squeezed(&outcome(0, &station, &arguments));
    assert!(
        table.contains("input mode 3") && table.contains("\n2.0 ST-3702 in 0x0000 -\n"),
        "{table}"
    );
    assert!(outcome(0, "slots = ['ST-1214']", &arguments).contains("1.3"));
    assert_eq!(std::fs::read(&path).unwrap(), stored);
}

#[test]
fn a_rack_that_stored_settings_keep_from_running_has_no_map() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state");
    let arguments = ["map", "station.toml", "--state", path.to_str().unwrap()];
    // 32 bytes compressed, and 33 uncompressed.
    let slots = "['ST-3118', 'ST-3114', 'ST-3702', 'ST-121F', 'ST-1218', 'ST-1214', 'ST-1214']";
    let station = format!("model = 'NA-9211'\nslots = {slots}\ninput-mode = 3\n{TCP}");
    let mut program = Program::start(&station, &arguments[2..]);
    program.connect().write("06 1114 0002");
    program.finish();
    assert!(outcome(2, &station, &arguments).contains("over the model's limit"));
}
