//! The adapter's special registers, row by row (3.3.1 to 3.3.3).

use fnbus_core::catalogue::*;
use fnbus_core::{Faults, Model, Revision};
use fnbus_modbus::SerialConfig;
use fnbus_testing::{hex, profile};

use crate::line::{CONFIG, Line, rtu};

fn line() -> Line {
    let mut profile = profile(Model::NA_9173);
    let identity = profile.identity.with_vendor_name("ACME!").with_inspection_date(0x2026_0203);
    profile.identity = identity.with_firmware(Revision::new(1, 4), 0x2026_0102);
    Line::with_profile(profile, CONFIG, &[&ST_1218, &ST_2328, &ST_3702, &ST_4112, &ST_7408])
}

fn padded(words: &[u16], len: usize) -> Vec<u16> {
    words.iter().copied().chain(std::iter::repeat(0)).take(len).collect()
}

fn rows() -> Vec<(u16, Vec<u16>)> {
    let name = [
        0x0015, 0x4E41, 0x3931, 0x3733, 0x5F4D, 0x4F44, 0x4255, 0x535F, 0x4164, 0x6170, 0x7465,
        0x7200,
    ];
    vec![
        (0x1000, vec![0x02E5]),
        (0x1001, vec![0x000C]),
        (0x1002, vec![0x0301]),
        (0x1003, vec![0x0104]),
        (0x1004, vec![0x5678, 0x1234]),
        (0x1005, padded(&name, 17)),
        // The one record is address 7: 81 01 02 00 07 01.
        (0x1006, vec![0x008C]),
        (0x1010, vec![0x0102, 0x2026]),
        (0x1011, vec![0x0203, 0x2026]),
        (0x1012, padded(&[5, 0x4143, 0x4D45, 0x2100], 17)),
        (0x101E, vec![0x0707, 0x02E5, 0x000C, 0x0301, 0x0104, 0x5678, 0x1234]),
        (0x1020, vec![50]),
        (0x1021, vec![50]),
        (0x1022, vec![0]),
        (0x1023, vec![1]),
        (0x1024, vec![0]),
        (0x1025, vec![1000]),
        (0x1028, vec![3, 3]),
        (0x1100, vec![0x0707]),
        (0x1101, vec![0x0707]),
        (0x1102, vec![0x0000]),
        (0x1103, vec![0x0800]),
        (0x1104, vec![3]),
        (0x1105, vec![3]),
        (0x1106, vec![0x0000]),
        (0x1107, vec![0x1000]),
        (0x1108, vec![48]),
        (0x1109, vec![48]),
        (0x110E, padded(&[0x9173, 0x1218, 0x2328, 0x3702, 0x4112, 0x7408], 33)),
        (0x1110, vec![5]),
        (0x1111, vec![5]),
        (0x1112, vec![0]),
        (0x1113, padded(&[0x00, 0x07, 0x12, 0x28, 0x2C, 0xE4], 33)),
        (0x1114, vec![2]),
        (0x1115, vec![0]),
        (0x1116, vec![0, 0]),
        (0x1117, vec![0x001F, 0]),
        (0x1118, vec![0, 0]),
        (0x1119, vec![0]),
        (0x111D, vec![0x0100]),
    ]
}

#[test]
fn every_row_reads_whole_or_in_part_but_never_runs_on() {
    let mut line = line();
    for (register, words) in rows() {
        for count in 1..=words.len() {
            assert_eq!(
                line.read(register, count as u16).as_deref(),
                Ok(&words[..count]),
                "{register:04X}"
            );
        }
        assert_eq!(line.read(register, words.len() as u16 + 1), Err(2), "{register:04X}");
        assert_eq!(
            line.ask(&format!("04 {register:04X} 0001")),
            Ok(hex(&format!("04 02 {:04X}", words[0])))
        );
    }
}

#[test]
fn nothing_else_is_there_and_only_the_r_w_rows_take_a_write() {
    let (mut line, rows) = (line(), rows());
    let writable = [0x1020, 0x1023, 0x1024, 0x1025, 0x1114, 0x1115, 0x1116];
    for register in (0x1000..0x1140).chain([0x1FFF, 0x2400, 0xFFFF]) {
        let row = rows.iter().find(|(address, _)| *address == register);
        assert_eq!(line.read(register, 1).is_ok(), row.is_some(), "{register:04X}");
        let words = row.map_or(vec![0], |(_, words)| words.clone());
        let expected = if writable.contains(&register) { Ok(()) } else { Err(2) };
        assert_eq!(line.write(register, &words), expected, "{register:04X}");
        assert_eq!(
            line.write(register, &padded(&words, words.len() + 1)),
            Err(2),
            "{register:04X}"
        );
    }
    assert_eq!(line.write(0x1116, &[1]), Err(2));
}

#[test]
fn values_out_of_range_are_refused() {
    let mut line = line();
    for (register, value) in [(0x1023, 2), (0x1114, 4), (0x1114, 0x0100), (0x1115, 2)] {
        let before = line.word(register);
        assert_eq!((line.write(register, &[value]), line.word(register)), (Err(3), before));
    }
}

#[test]
fn what_is_set_survives_a_power_cut_but_not_a_factory_reset() {
    let settings: [(u16, &[u16]); 8] = [
        (0x1020, &[20]),
        (0x1023, &[0]),
        (0x1024, &[2]),
        (0x1025, &[300]),
        (0x1114, &[1]),
        (0x1115, &[1]),
        (0x1116, &[0x0001, 0x8000]),
        (0x2031, &[0xA00F]),
    ];
    let mut line = line();
    let read_all = |line: &mut Line| {
        settings.map(|(register, words)| line.read(register, words.len() as u16).unwrap())
    };
    let (defaults, checksum) = (read_all(&mut line), line.word(0x1006));
    for (register, words) in settings {
        line.write(register, words).unwrap();
    }
    assert_eq!(read_all(&mut line), settings.map(|(_, words)| words));
    assert_eq!(
        [0x1104, 0x1111, 0x1112].map(|register| line.word(register)),
        [3, 5, 0],
        "not before a reset"
    );
    assert_ne!(line.word(0x1006), checksum);

    line.power_cycle();
    assert_eq!(read_all(&mut line), settings.map(|(_, words)| words));
    assert_eq!([0x1111, 0x1112, 0x1117].map(|register| line.word(register)), [4, 1, 0x1E]);

    assert_eq!(line.diagnose(1, 0x55AA), Ok(0x55AA));
    assert_eq!(read_all(&mut line), defaults);
    line.power_cycle();
    assert_eq!(read_all(&mut line), defaults);
}

#[test]
fn the_times_of_0x1028_follow_the_loop() {
    let mut line = line();
    line.rig.rack.delay = 7;
    line.wait(10);
    assert_eq!(line.read(0x1028, 2), Ok(vec![20, 3]));
}

#[test]
fn with_the_rotary_switches_at_0_software_sets_the_address() {
    let mut line = line();
    assert_eq!(line.write(0x1100, &[9]), Err(2), "not while the switches say 7");
    line.power_cycle_with(SerialConfig::new(120));
    assert_eq!(line.send(&rtu("78 03 1100 0001")), rtu("78 03 02 0078"));
    line.power_cycle_with(SerialConfig::new(0));
    assert_eq!(line.word(0x1100), 0x0007, "the last valid address");
    assert_eq!([0, 248, 0x0109].map(|address| line.write(0x1100, &[address])), [Err(3); 3]);
    line.write(0x1100, &[247]).unwrap();
    assert_eq!(line.send(&rtu("07 03 1100 0001")), []);
    line.address = 247;
    line.power_cycle();
    assert_eq!(line.word(0x1100), 0x00F7);
    line.diagnose(1, 0x55AA).unwrap();
    line.address = 1;
    assert_eq!(line.word(0x1100), 0x0001);
}

#[test]
fn remembering_the_address_does_not_hide_lost_settings() {
    let mut line = line();
    line.rig.flash.fate().bytes.fill(0);
    line.power_cycle();
    line.wait(1000);
    assert_eq!((line.word(0x1100), line.rig.station.faults()), (0x0707, Faults::SETTINGS));
}

#[test]
fn records_of_format_version_1_open() {
    let mut line = Line::with(SerialConfig::new(0), &[]);
    line.rig.load_fixture(fnbus_testing::VERSION_1);
    line.address = 200;
    assert_eq!(
        [0x1020, 0x1023, 0x1024, 0x1025].map(|register| line.word(register)),
        [25, 0, 3, 500]
    );
}

#[test]
fn the_configuration_port_of_the_na_9212() {
    let model = Model::NA_9212;
    let mut line =
        Line::with_profile(profile(model), SerialConfig::configuration_port(&model), &[&ST_2328]);
    line.address = 1;
    assert_eq!(
        [0x1002, 0x1013, 0x110E].map(|register| line.word(register)),
        [0x1101, 0x9212, 0x9212]
    );
    assert_eq!(line.ask("03 1005 000C").unwrap()[4..25], *b"NA9212_MODBUS_Adapter");
    assert_eq!(line.write(0x1100, &[2]), Err(2));

    line.write(0x0800, &[0xFF]).unwrap();
    assert_eq!((line.diagnose(0x0A, 1), line.rig.terminals(1)), (Ok(1), vec![0xFF]));
    let scanner = fnbus_core::Master::new(fnbus_core::Bus::new(64), 0);
    line.rig.station.claim_outputs(line.rig.now, scanner, Some(line.rig.after(50))).unwrap();
    assert_eq!((line.diagnose(0x0A, 0), line.rig.terminals(1)), (Ok(0), vec![0xFF]));
    line.wait(50);
    line.write(0x0800, &[0xFF]).unwrap();
    assert_eq!((line.diagnose(0x0A, 0), line.rig.terminals(1)), (Ok(0), vec![0x00]));
}
