//! The compressed CANopen mode from the station file, and data sheets that follow a state file.

use crate::masters::CanOpen;
use crate::program::*;

fn eds(station: &str, bus: &str, arguments: &[&str]) -> String {
    outcome(0, station, &[&["eds", "station.toml", "--bus", bus], arguments].concat())
}

/// 62 analog bytes, and `count` modules of four points.
fn na_9161(count: usize, keys: &str) -> String {
    let slots = "'ST-3118', ".repeat(3)
        + "'ST-3114', 'ST-3702', 'ST-121F', "
        + &"'ST-1214', ".repeat(count);
    format!("model = 'NA-9161'\nslots = [{slots}]\n[canopen]\n{keys}")
}

#[test]
fn the_key_is_named_for_a_rack_that_fits_only_with_it() {
    assert!(refusal(na_9161(4, ""), &[]).contains("`compressed = true`"));
    for keys in ["", "compressed = true"] {
        let message = refusal(na_9161(5, keys), &[]);
        assert!(message.contains("take modules out") && !message.contains("compressed"));
    }
    let station = na_9161(4, "compressed = true");
    assert!(squeezed(&map(&station, "table")).contains("\n10.0 ST-1214 in 0x6000:4.4 "));
    let sheet = eds(&station, "canopen", &[]);
    assert!(sheet.contains("[6000sub4]") && !sheet.contains("[6000sub5]"));
}

#[test]
fn every_data_sheet_follows_a_state_file_and_leaves_it_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state");
    let state = ["--state", path.to_str().unwrap()];
    let station = |head| format!("{head}\nslots = ['ST-1214', 'ST-1214', 'ST-1218']\n{TCP}");
    let mut program = Program::start(station(""), &state);
    program.connect().write("06 1114 0003");
    program.finish();
    for bus in ["devicenet", "eip"] {
        let sheet = eds(&station(""), bus, &state);
        assert_ne!(sheet, eds(&station(""), bus, &[]));
        assert_eq!(sheet, eds(&station("input-mode = 3"), bus, &[]));
    }

    let mut program = Program::start(station(""), &state);
    program.connect().ask("10 1116 0002 04 0001 0000", "10 1116 0002");
    program.finish();
    let stored = std::fs::read(&path).unwrap();
    assert!(eds(&station(""), "canopen", &[]).contains("[6000sub3]"));
    assert!(!eds(&station(""), "canopen", &state).contains("[6000sub3]"));
    assert_eq!(std::fs::read(&path).unwrap(), stored);
}

#[test]
fn the_data_sheet_follows_a_compressed_mode_that_a_master_has_stored() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state");
    let state = ["--state", path.to_str().unwrap()];
    let station = |keys| {
        format!("slots = ['ST-1214', 'ST-1214']\n[canopen]\nport = 'tcp:127.0.0.1:0'\n{keys}")
    };
    let mut program = Program::start(station("node-id = 5"), &state);
    CanOpen::new(program.socket("canopen")).download(0x4500, 2, 1, 1);
    program.finish();
    assert!(eds(&station("node-id = 5"), "canopen", &[]).contains("[6000sub2]"));
    let sheet = eds(&station("node-id = 5"), "canopen", &state);
    assert!(sheet.contains("[6000sub1]") && !sheet.contains("[6000sub2]"));
}
