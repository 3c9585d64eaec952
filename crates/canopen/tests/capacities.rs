//! These hold at any capacity. `cargo xtask capacities` runs them at small ones.

#[allow(dead_code, reason = "the main tests use the rest")]
#[path = "canopen/bus.rs"]
mod bus;

use fnbus_canopen::capacity::PDOS;
use fnbus_core::catalogue::*;
use fnbus_testing::hex;

use self::bus::*;

const DIGITAL: [&Module; 2] = [&ST_1218, &ST_2328];

#[test]
fn the_last_pdo_works_and_is_saved_and_there_is_no_other() {
    let (mut bus, last) = (Bus::new(&DIGITAL), PDOS as u16 - 1);
    bus.map(0x1400 + last, 0x333, 255, &[0x6200_0108]);
    bus.map(0x1800 + last, 0x344, 255, &[0x6000_0108]);
    bus.write(0x1010, 1, SAVE);
    bus.power_cycle();
    assert!(bus.start().contains(&"344#00".into()));
    bus.send("333#A5");
    assert_eq!(bus.rig.terminals(2), [0xA5]);
    for first in [0x1400, 0x1600, 0x1800, 0x1A00] {
        assert_eq!(bus.upload_window(first + last + 1, 0, ""), Err(0x0602_0000));
    }
}

#[test]
fn a_saved_set_up_with_more_pdos_runs_none_and_stays_stored() {
    let mut bus = Bus::new(&DIGITAL);
    // 0x1807:2 = 5, as `docs/settings.md` has it.
    let rack = bus.rig.station.fingerprint().unwrap().to_le_bytes();
    let record = [&rack[..], &hex("0718 02 01 01 05")].concat();
    bus.rig.station.settings_mut().set_record(fnbus_canopen::BUS, 3, &record).unwrap();
    bus.wait(500);
    let said = bus.power_cycle();
    if PDOS == 8 {
        assert_eq!((said.len(), bus.read(0x1807, 2)), (1, 5));
    } else {
        assert!(said[1].starts_with("085#2063"), "{said:?}");
        assert_eq!(bus.start(), NONE);
    }
    assert_eq!(bus.rig.station.settings().record(fnbus_canopen::BUS, 3), Some(&record[..]));
}
