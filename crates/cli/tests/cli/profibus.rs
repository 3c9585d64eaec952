//! PROFIBUS: the GSD, the map, the station file, and profirust as the master.

use profirust::dp::{ChannelDataType, ChannelError, DiagnosticFlags, ExtDiagBlock};
use serde_json::{Value, json};

use crate::profirust_master::{Profirust, Slot, peripheral};
use crate::program::*;

const RACK: &str = "slots = ['ST-1214', 'ST-3214', 'ST-2328', 'ST-4112']\n";
const SLOTS: [Slot; 4] = [
    ("ST-1214 ", &[]),
    ("ST-3214 ", &[]),
    ("ST-2328 ", &[("fault action 0", 1), ("fault value 7", 1)]),
    ("ST-4112 ", &[("fault value 1 (counts)", 0x0123)]),
];

fn station(address: u8) -> String {
    format!(
        "{RACK}[start]\n2 = {{0 = '4mA', 1 = '4mA', 2 = '4mA', 3 = '20mA'}}\n\
             [profibus]\nport = 'pty:line'\nident = 0x1234\naddress = {address}\n"
    )
}

fn gsd(station: &str) -> String {
    outcome(0, station, &["gsd", "station.toml"])
}

/// The blocks of the last diagnosis, in words.
fn diagnosis(master: &mut Profirust) -> Vec<String> {
    let Some(diagnosis) = master.slave(8).last_diagnostics() else { return Vec::new() };
    let has_fault = diagnosis.flags.contains(DiagnosticFlags::EXT_DIAG);
    let words = diagnosis.extended_diagnostics.iter_diag_blocks().map(|block| match block {
        ExtDiagBlock::Device(bits) => format!("device {bits:02X?}"),
        ExtDiagBlock::Identifier(bits) => format!("modules {:?}", Vec::from_iter(bits.iter_ones())),
        ExtDiagBlock::Channel(it) => {
            assert!(
                it.input
                    && it.dtype == ChannelDataType::Word
                    && it.error == ChannelError::LineBreak
            );
            format!("channel {}.{}", it.module, it.channel)
        }
    });
    words.filter(|_| has_fault).collect()
}

#[test]
fn profirust_starts_it_moves_data_in_every_mode_reads_the_diagnosis_and_dies() {
    let plant = Plant::new([("a", station(8))]);
    let mut program = plant.start(&[]);
    let mut master =
        Profirust::open(&plant.path("line"), [peripheral(&gsd(&station(8)), 8, &SLOTS, [9, 5])]);
    master.slave(8).pi_q_mut().copy_from_slice(&[0x11, 0x0A, 0xBC, 0x00, 0x01]);
    program.ok("input 1 09");
    master.until(|it| it.slave(8).pi_i() == [0x09, 0, 0, 0, 0, 0, 0, 0x0F, 0xFF]);
    assert_eq!(
        [3, 4].map(|slot| program.ok(&format!("get {slot}"))["output"].take()),
        ["11", "bc0a0100"]
    );
    assert_eq!(program.ok("status")["owner"], "profibus");

    master.command(0x28);
    master.slave(8).pi_q_mut()[0] = 0x33;
    program.ok("input 1 06");
    master.cycle();
    assert_eq!(
        (program.ok("get 3")["output"].take(), master.slave(8).pi_i()[0]),
        (json!("11"), 0x09)
    );
    master.command(0x28);
    assert_eq!(
        (program.ok("get 3")["output"].take(), master.slave(8).pi_i()[0]),
        (json!("33"), 0x06)
    );
    master.command(0x14);

    for (line, blocks) in [
        ("set 2.1 1mA", &["device [40]", "modules [1]", "channel 1.1"][..]),
        ("set 2.1 4mA", &[]),
        ("unplug 1", &["device [02]", "modules [0]"]),
        ("plug 1", &[]),
    ] {
        program.ok(line);
        master.until(|it| diagnosis(it) == blocks);
    }

    master.cycle();
    assert_eq!(program.ok("get 3")["output"], "33");
    drop(master);
    program.until("get 3", "output", "81");
    assert_eq!(
        (program.ok("get 4")["output"].take(), program.ok("status")["owner"].take()),
        (json!("00002301"), json!(null))
    );
}

#[test]
fn profirust_runs_three_stations_on_one_line_and_is_told_of_a_wrong_rack_on_a_fourth() {
    let plant = Plant::new([5, 6, 7, 8].map(|address| (format!("s{address}"), station(address))));
    let (mut program, gsd) = (plant.start(&[]), gsd(&station(8)));
    let slaves = [5, 6, 7, 8].map(|address| {
        peripheral(&gsd, address, &SLOTS[..if address == 8 { 3 } else { 4 }], [9, 5])
    });
    let mut master = Profirust::open(&plant.path("line"), slaves);
    for address in 5..=7 {
        program.ok(&format!("@s{address} input 1 0{address}"));
        master.slave(address).pi_q_mut()[0] = 0x10 * address;
    }
    for address in 5..=7 {
        master.until(|it| it.slave(address).pi_i()[0] == address);
        assert_eq!(program.ok(&format!("@s{address} get 3"))["output"], format!("{address}0"));
    }
    let is_refused = DiagnosticFlags::CONFIGURATION_FAULT;
    master
        .until(|it| it.slave(8).last_diagnostics().is_some_and(|it| it.flags.contains(is_refused)));
    assert_eq!(program.ok("@s8 status")["owner"], json!(null));
}

#[test]
fn the_gsd_is_the_products_whatever_the_rack_and_offers_the_rates_up_to_baud() {
    let table = "[profibus]\nbaud = 93750\n";
    let text = gsd(&format!("{RACK}{table}"));
    assert_eq!(text, gsd(&format!("slots = []\n{table}")));
    let rates = Vec::from_iter(text.lines().filter_map(|line| line.strip_prefix("MaxTsdr_")));
    assert_eq!(rates, ["9.6=60", "19.2=60", "45.45=60", "93.75=60"]);
    assert!(text.contains("\r\nModule=\"ST-1218 8 Sinking In 24Vdc\" 0x41,0x80,0x07\r\n"));
    assert!(
        gsd(RACK).contains("Ident_Number=0xFFFF")
            && outcome(0, "", &["gsd"]).starts_with("#Profibus_DP")
    );
}

#[test]
fn the_map_gives_each_channels_first_byte() {
    let station = format!("input-mode = 3\n{RACK}[profibus]");
    let map_json: Value = serde_json::from_str(&map(&station, "json")).unwrap();
    let places = [3, 5, 15, 17].map(|row| map_json["channels"][row]["profibus"].clone());
    assert_eq!(
        places,
        [(0, 3), (3, 0), (0, 7), (3, 0)].map(|(byte, bit)| json!({"byte": byte, "bit": bit}))
    );
    assert!(squeezed(&map(&station, "table")).contains("\n2.1 ST-3214 in 3-4\n"));
}

#[test]
fn a_mistake_in_its_table_is_named() {
    let large = format!("slots = [{}]\n", "'ST-5212', ".repeat(21));
    for (rack, table, message) in [
        (
            &*large,
            "",
            "line 2: the inputs take 252 bytes, and PROFIBUS carries 244; take modules out",
        ),
        (RACK, "baud = 115200", "`baud` must be one of 9600, 19200, 45450,"),
        (RACK, "address = 127", "from 0 to 126"),
        (RACK, "ident = 0x10000", "from 0 to 65535"),
        (RACK, "parity = 'even'", "always 8E1"),
        (
            RACK,
            "port = 'pty:x'\n[modbus-serial]\nport = 'pty:x'",
            "has that port for another kind of bus",
        ),
    ] {
        let said = refusal(format!("{rack}[profibus]\n{table}"), &[]);
        assert!(said.contains(message), "{said}");
    }
    let said = Plant::new([("a", station(8)), ("b", station(8))]).refusal(&[]);
    assert!(said.contains("PROFIBUS address 8"), "{said}");
}
