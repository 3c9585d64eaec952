//! PDO mapping, transmission types and timers, and SYNC.

use fnbus_canopen::State;
use fnbus_core::catalogue::*;
use fnbus_core::{Colour, Led};

use crate::bus::*;

const OFF: u32 = 1 << 31;

fn entries(index: u32, subs: std::ops::RangeInclusive<u32>, bits: u32) -> Vec<u32> {
    subs.map(|sub| index << 16 | sub << 8 | bits).collect()
}

/// Operational, with TPDO 1 of this type.
fn with_type(transmission: u32) -> Bus {
    let mut bus = Bus::new(&RACK);
    bus.write(0x1800, 2, transmission);
    bus.write(0x1801, 1, OFF);
    bus.start();
    bus
}

fn syncs(bus: &mut Bus, frames: &[&str]) -> Vec<usize> {
    frames.iter().map(|data| bus.send(&format!("080#{data}")).len()).collect()
}

fn big_rack() -> Vec<&'static Module> {
    [vec![&ST_121F; 5], vec![&ST_3114; 4], vec![&ST_2328, &ST_5101]].concat()
}

#[test]
fn the_default_mapping_of_cia_401() {
    let mut bus = Bus::new(&big_rack());
    let expected = [
        (0x185, entries(0x6000, 1..=8, 8)),
        (0x285, entries(0x6401, 1..=4, 16)),
        (0x385, entries(0x6401, 5..=8, 16)),
        (0x485, entries(0x6401, 9..=12, 16)),
        (OFF, entries(0x6000, 9..=10, 8)),
        (OFF, entries(0x6401, 13..=16, 16)),
        (OFF, vec![]),
        (OFF, vec![]),
    ];
    assert_eq!((0x1800..0x1808).map(|index| bus.pdo(index)).collect::<Vec<_>>(), expected);
    assert_eq!(
        (bus.pdo(0x1400), bus.pdo(0x1401)),
        ((0x205, vec![0x6200_0108]), (OFF | 0x305, vec![]))
    );
    assert_eq!(
        [bus.read(0x1800, 2), bus.read(0x1407, 2), bus.read(0x6423, 0), bus.read(0x1000, 0)],
        [255, 255, 0, 0x0007_0191]
    );
}

#[test]
fn the_default_mapping_of_the_na_9161() {
    let mut bus = Bus::na_9161(&big_rack());
    let expected = [
        (0x185, entries(0x6000, 1..=8, 8)),
        (0x285, entries(0x6401, 1..=4, 16)),
        (OFF, entries(0x6000, 9..=10, 8)),
        (OFF, entries(0x6401, 5..=8, 16)),
        (OFF, entries(0x6401, 9..=12, 16)),
    ];
    assert_eq!((0x1800..0x1805).map(|index| bus.pdo(index)).collect::<Vec<_>>(), expected);
    assert_eq!([bus.read(0x1800, 2), bus.read(0x1401, 1), bus.read(0x6423, 0)], [254, 0x305, 1]);
}

#[test]
fn event_driven_tpdos_go_once_at_the_start_and_then_on_a_change() {
    let mut bus = Bus::new(&RACK);
    assert_eq!(
        (bus.input(1, "0102"), bus.send("205#FFFF"), bus.rig.terminals(2)),
        (vec![], vec![], vec![0, 0])
    );
    assert_eq!(bus.start(), ["185#0102", "285#00000000"]);
    assert_eq!((bus.start(), bus.wait(1000)), (vec![], vec![]));
    assert_eq!(bus.input(1, "0103"), ["185#0103"]);
    bus.send("205#3412");
    bus.send("305#2301FF0F");
    assert_eq!(
        (bus.rig.terminals(2), bus.rig.terminals(4)),
        (vec![0x34, 0x12], vec![0x23, 0x01, 0xFF, 0x0F])
    );
}

#[test]
fn mapping_down_to_single_bits_with_dummies() {
    let mut bus = Bus::new(&[&ST_121F, &ST_221F, &ST_3702, &ST_4112, &ST_5101]);
    bus.map(0x1807, 0x1F0, 255, &[0x6000_0201, 0x6000_0103, 0x6401_020C, 0x3000_0608, 0x1001_0001]);
    bus.map(
        0x1407,
        0x1F1,
        255,
        &[0x0001_0001, 0x6200_0102, 0x0005_0008, 0x6411_020C, 0x6200_0201, 0x3200_0208],
    );
    bus.write(0x6200, 1, 0xF0);
    bus.input(1, "FDFF");
    bus.input(3, "0000 BCFA");
    bus.input(5, "00000000005A");
    assert_eq!(bus.start()[2], "1F0#CBAB5A00");
    assert_eq!(bus.input(1, "05FF"), ["185#05FF"], "bits that are not mapped are no event");

    // From bit 0: 1, 10, 8 ones, 0x123, 1, 0xA5.
    bus.send("1F1#FD1F89A5");
    let outputs = [2, 4, 5].map(|slot| bus.rig.terminals(slot));
    assert_eq!(outputs, [vec![0xF2, 0x01], vec![0, 0, 0x23, 0x01], vec![0, 0xA5]]);
}

#[test]
fn remapping_is_checked() {
    let mut bus = Bus::new(&RACK);
    for (index, sub, value, result) in [
        (0x1A00, 0, 0, Err(0x0601_0000)),
        (0x1800, 1, 0x186, Err(0x0609_0030)),
        (0x1800, 1, 0x4000_0185, Ok(())),
        (0x1800, 3, 10, Err(0x0609_0030)),
        (0x1800, 3, 0, Ok(())),
        (0x1800, 6, 1, Err(0x0609_0030)),
        (0x1800, 1, OFF | 0x186, Ok(())),
        (0x1800, 6, 241, Err(0x0609_0030)),
        (0x1800, 1, 0x2000_0186, Err(0x0609_0030)),
        (0x1800, 1, 0x0986, Err(0x0609_0030)),
        (0x1800, 2, 241, Err(0x0609_0030)),
        (0x1400, 2, 252, Err(0x0609_0030)),
        (0x1A00, 1, 0x6000_0108, Err(0x0601_0000)),
        (0x1A00, 0, 0, Ok(())),
        (0x1A00, 1, 0x6100_0108, Err(0x0602_0000)),
        (0x1A00, 1, 0x6000_0308, Err(0x0602_0000)),
        (0x1A00, 1, 0x6200_0108, Err(0x0604_0041)),
        (0x1A00, 1, 0x6000_0008, Err(0x0604_0041)),
        (0x1A00, 1, 0x6000_0110, Err(0x0604_0041)),
        (0x1A00, 1, 0x6000_0100, Err(0x0604_0041)),
        (0x1A00, 1, 0x0005_0008, Err(0x0604_0041)),
        (0x1A00, 1, 0x1017_0010, Err(0x0604_0041)),
        (0x1A00, 1, 0x4500_0120, Ok(())),
        (0x1A00, 2, 0x4500_0120, Ok(())),
        (0x1A00, 3, 0x6000_0101, Ok(())),
        (0x1A00, 4, 0, Ok(())),
        (0x1A00, 0, 3, Err(0x0604_0042)),
        (0x1A00, 0, 4, Err(0x0602_0000)),
        (0x1A00, 0, 9, Err(0x0604_0042)),
        (0x1A00, 0, 2, Ok(())),
        (0x1607, 1, 0x6000_0108, Err(0x0604_0041)),
    ] {
        assert_eq!(bus.try_write(index, sub, value), result, "{index:04X}:{sub} = {value:08X}");
    }
    for id in [0x000, 0x07F, 0x101, 0x180, 0x581, 0x5FF, 0x601, 0x67F, 0x6E0, 0x6FF, 0x701, 0x7FF] {
        assert_eq!(
            [bus.try_write(0x1800, 1, id), bus.try_write(0x1005, 0, id)],
            [Err(0x0609_0030); 2]
        );
    }
}

#[test]
fn type_0_goes_at_the_sync_after_an_event_with_the_data_of_that_sync() {
    let mut bus = with_type(0);
    assert_eq!(bus.send("080#"), ["185#0000"]);
    assert_eq!(
        (bus.send("080#"), bus.input(1, "0100"), bus.input(1, "0200")),
        (vec![], vec![], vec![])
    );
    bus.put("080#");
    assert_eq!(bus.input(1, "0300"), ["185#0200"]);
    assert_eq!((bus.send("080#"), bus.send("080#")), (vec!["185#0300".into()], vec![]));
}

#[test]
fn cyclic_types_count_syncs_from_their_start_value() {
    assert_eq!(syncs(&mut with_type(1), &[""; 3]), [1, 1, 1]);
    assert_eq!(syncs(&mut with_type(3), &[""; 7]), [0, 0, 1, 0, 0, 1, 0]);
    assert_eq!(syncs(&mut with_type(240), &[""; 480]).iter().sum::<usize>(), 2);
    let mut bus = with_type(2);
    bus.write(0x1019, 0, 4);
    bus.write(0x1800, 1, OFF);
    bus.write(0x1800, 6, 3);
    bus.write(0x1800, 1, 0x185);
    assert_eq!(
        syncs(&mut bus, &["04", "01", "02", "03", "04", "01", "02", "03"]),
        [0, 0, 0, 1, 0, 1, 0, 1]
    );
    assert_eq!((bus.input(1, "0100"), bus.send("185#R")), (vec![], vec![]));
}

#[test]
fn remote_requests() {
    let mut bus = with_type(252);
    assert_eq!(
        (bus.send("185#R"), bus.input(1, "0100"), bus.send("080#"), bus.input(1, "0200")),
        (vec![], vec![], vec![], vec![])
    );
    assert_eq!([bus.send("185#R"), bus.send("185#R")].concat(), ["185#0100"; 2]);
    let mut bus = with_type(253);
    assert_eq!(
        (bus.input(1, "0100"), bus.send("080#"), bus.send("185#R")),
        (vec![], vec![], vec!["185#0100".into()])
    );
    let mut bus = with_type(254);
    assert_eq!(bus.send("185#R"), ["185#0000"]);
    bus.write(0x1800, 1, 0x4000_0185);
    assert_eq!((bus.take_others(), bus.send("185#R")), (vec![], vec![]));
}

#[test]
fn the_inhibit_time_delays_an_event_and_each_frame_restarts_the_event_timer() {
    let mut bus = with_type(255);
    bus.write(0x1800, 1, OFF);
    bus.write(0x1800, 3, 200);
    bus.write(0x1800, 5, 100);
    bus.write(0x1800, 1, 0x185);
    assert_eq!(bus.take_others(), ["185#0000"]);
    assert_eq!([bus.input(1, "0100"), bus.input(1, "0200"), bus.wait(17)].concat(), NONE);
    assert_eq!(bus.wait(1), ["185#0200"]);
    for _ in 0..3 {
        assert_eq!((bus.wait(99), bus.wait(1)), (vec![], vec!["185#0200".into()]));
    }
    bus.wait(50);
    assert_eq!(bus.input(1, "0300"), ["185#0300"]);
    assert_eq!((bus.wait(99), bus.wait(1).len()), (vec![], 1));
    bus.write(0x1800, 5, 0);
    assert_eq!(bus.wait(500), NONE);
    bus.write(0x1800, 5, 30);
    assert_eq!(bus.wait(90).len(), 3);
}

#[test]
fn synchronous_rpdos_act_together_at_the_next_sync_and_never_later() {
    let mut bus = Bus::operational();
    bus.write(0x1400, 2, 0);
    bus.write(0x1401, 2, 10);
    for frame in ["205#FFFF", "205#0102", "305#03040506"] {
        bus.send(frame);
    }
    assert_eq!(bus.rig.station.outputs(), [0; 6]);
    bus.send("080#");
    assert_eq!(bus.rig.station.outputs(), [1, 2, 3, 4, 5, 6]);

    for frame in ["205#FFFF", "000#8005", "000#0105", "080#", "205#FFFF"] {
        bus.send(frame);
    }
    bus.rig.module(1).unplug();
    bus.wait(5);
    bus.send("205#FFFF");
    bus.rig.module(1).plug();
    bus.wait(5);
    bus.send("080#");
    assert_eq!(bus.rig.station.outputs(), [0; 6]);
}

#[test]
fn a_short_rpdo_is_reported_once_and_a_long_one_is_taken() {
    let mut bus = Bus::operational();
    assert_eq!(
        [bus.send("205#FF"), bus.send("205#"), bus.send("305#00000000")].concat(),
        ["085#1082110100000000"]
    );
    assert_eq!(bus.rig.terminals(2), [0, 0]);
    assert_eq!(
        (bus.send("205#0102030405060708"), bus.rig.terminals(2)),
        (vec!["085#0000000000000000".into()], vec![1, 2])
    );
}

#[test]
fn an_rpdo_reaches_its_own_bits_anywhere_in_the_image_and_shares_its_identifier() {
    let mut bus = Bus::new(&[&ST_221F; 6]);
    bus.write(0x6202, 12, 0x0F);
    bus.write(0x6208, 11, 0xF0);
    bus.map(0x1400, 0x205, 254, &[0x6200_0208, 0x6200_0304]);
    bus.map(0x1401, 0x201, 254, &entries(0x6200, 11..=12, 8));
    bus.start();
    bus.send("205#FFFF");
    bus.send("201#FFFF");
    let terminals =
        |bus: &mut Bus| (1..=6).flat_map(|slot| bus.rig.terminals(slot)).collect::<Vec<_>>();
    assert_eq!(terminals(&mut bus), [0, 0xFF, 0x0F, 0, 0, 0, 0, 0, 0, 0, 0xF0, 0xF0]);

    bus.map(0x1402, 0x205, 254, &[0x6200_0508]);
    bus.send("205#1102");
    assert_eq!(terminals(&mut bus)[..5], [0, 0x11, 0x02, 0, 0x11]);
}

#[test]
fn an_rpdo_that_misses_its_deadline_brings_the_error_values() {
    let mut bus = Bus::operational();
    bus.write(0x1400, 5, 50);
    assert_eq!(bus.wait(200), NONE);
    bus.send("205#0102");
    assert_eq!((bus.wait(49), bus.rig.terminals(2)), (vec![], vec![1, 2]));
    assert_eq!(
        (bus.wait(1), bus.rig.terminals(2)),
        (vec!["085#5082110100000000".into()], vec![0, 0])
    );
    assert_eq!(
        (bus.node.state(), bus.node.error_led(&bus.rig.station)),
        (State::Operational, Led::Flashes(Colour::Red, 4))
    );
    assert_eq!(
        (bus.send("205#0304"), bus.rig.terminals(2)),
        (vec!["085#0000000000000000".into()], vec![3, 4])
    );
}

#[test]
fn sync_parameters_and_length() {
    let mut bus = with_type(1);
    assert_eq!([1, 241].map(|value| bus.try_write(0x1019, 0, value)), [Err(0x0609_0030); 2]);
    assert_eq!(bus.try_write(0x1005, 0, 0x4000_0080), Err(0x0609_0030));
    assert_eq!(bus.send("080#01"), ["085#4082110100000000"]);
    bus.write(0x1005, 0, 0x8000_0100);
    assert_eq!(
        (bus.send("080#"), bus.send("100#")),
        (vec![], vec!["085#0000000000000000".into(), "185#0000".into()])
    );
    bus.write(0x1006, 0, 1000);
    assert_eq!(bus.try_write(0x1019, 0, 2), Err(0x0800_0022));
}

#[test]
fn losing_sync_is_losing_the_master() {
    let mut bus = Bus::operational();
    bus.write(0x1006, 0, 100_000);
    bus.send("205#0102");
    assert_eq!(bus.wait(500), NONE);
    bus.send("080#");
    assert_eq!((bus.wait(149), bus.wait(1)), (vec![], vec!["085#0081110000000000".into()]));
    assert_eq!((bus.node.state(), bus.rig.terminals(2)), (State::PreOperational, vec![0, 0]));
    assert_eq!(bus.node.error_led(&bus.rig.station), Led::Flashes(Colour::Red, 3));
    assert_eq!(bus.send("080#"), ["085#0000000000000000"]);
}

#[test]
fn a_tpdo_that_misses_the_sync_window_is_dropped() {
    for (busy_for, frames) in [(4, 1), (5, 0)] {
        let mut bus = with_type(1);
        bus.write(0x1007, 0, 5000);
        bus.put("080#");
        bus.rig.advance(busy_for);
        assert_eq!((bus.drain().len(), bus.wait(100)), (frames, vec![]));
    }
}

#[test]
fn a_synchronous_tpdo_outlasts_a_sync_that_finds_it_unsent() {
    for (transmission, syncs) in [(0, 2), (2, 3)] {
        let mut bus = Bus::new(&RACK);
        bus.write(0x1800, 2, transmission);
        bus.start();
        bus.input(1, "0100");
        (0..syncs).for_each(|_| bus.put("080#"));
        assert_eq!(bus.drain(), ["185#0100"]);
    }
}

#[test]
fn a_held_rpdo_does_not_outlast_a_fault_that_the_node_slept_through() {
    let mut bus = Bus::new(&RACK);
    bus.write(0x1400, 2, 1);
    bus.start();
    bus.send("205#3412");
    bus.rig.module(4).unplug();
    bus.rig.advance(5);
    bus.rig.module(4).plug();
    bus.rig.advance(5);
    bus.send("080#");
    assert_eq!(bus.rig.terminals(2), [0, 0]);
}

#[test]
fn type_0_tells_its_first_state_at_the_first_sync_after_each_start() {
    let mut bus = Bus::new(&[&ST_1218]);
    bus.write(0x1800, 2, 0);
    bus.input(1, "5A");
    for _ in 0..2 {
        assert_eq!([bus.send("000#8005"), bus.send("080#"), bus.start()].concat(), NONE);
        assert_eq!(bus.send("080#"), ["185#5A"]);
        assert_eq!([bus.send("080#"), bus.start(), bus.send("080#")].concat(), NONE);
    }
    bus.map(0x1800, 0x190, 0, &[0x6000_0104]);
    assert_eq!([bus.send("080#"), bus.send("080#")].concat(), ["190#0A"]);
}
