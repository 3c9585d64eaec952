//! The Assembly and FnBus Manager objects (NA-9188 manual, 6.4 and 6.9).

use fnbus_core::Model;
use fnbus_core::catalogue::*;
use fnbus_testing::hex;

use crate::client::*;

const INPUTS: [u8; 3] = [4, 1, 3];
const OUTPUTS: [u8; 3] = [4, 2, 3];

#[test]
fn attributes() {
    let mut client = Client::new();
    client.rig.set_inputs(1, &[0x05]);
    client.rig.set_inputs(2, &[0x34, 0x12]);
    let ids = format!("00 03 13 10 2E 34 {}", "00".repeat(27));
    client.check(
        0x70,
        1,
        &[
            (1, "05"),
            (2, "05"),
            (3, "00"),
            (4, &ids),
            (5, "02"),
            (6, "00"),
            (7, "00000000"),
            (8, "1F000000"),
            (9, "00000000"),
            (10, "00"),
            (11, "0900"),
            (12, "0700"),
            (13, "00"),
            (14, "01"),
            (32, "05 3412 000000000000"),
            (33, "00 00000000 0000"),
        ],
    );
    client.check(4, 1, &[(3, "05 3412 000000000000"), (4, "0900")]);
    client.check(4, 170, &[(3, ""), (4, "0000")]);
    for id in [1, 2, 3, 4, 8, 9, 10, 11, 12, 32] {
        assert_eq!(client.set([0x70, 1, id], "00"), 0x0E);
    }
}

#[test]
fn the_outputs_are_written_whole_or_not_at_all() {
    for path in [OUTPUTS, [0x70, 1, 33]] {
        let mut client = Client::new();
        assert_eq!(
            [client.set(path, "0A 1111 2222 00"), client.set(path, "0A 1111 2222 0000 00")],
            [0x13, 0x15]
        );
        assert_eq!(client.rig.terminals(3), [0]);
        assert_eq!(client.set(path, "0A 2301 5604 0000"), 0);
        assert_eq!(
            (client.rig.terminals(3), client.rig.terminals(4)),
            (hex("0A"), hex("2301 5604"))
        );
        assert_eq!(client.get(path), Ok(hex("0A 2301 5604 0000")));
        assert_eq!(client.set(INPUTS, "000000000000000000"), 0x0E);
    }
}

#[test]
fn modes_and_the_inactive_list_read_back_at_once_and_act_after_a_reset() {
    let mut client =
        Client::with(Model::NA_9188, &[&ST_1214, &ST_1218, &ST_1214, &ST_2324, &ST_2324]);
    client.rig.set_inputs(1, &[0x1]);
    client.rig.set_inputs(2, &[0xFF]);
    client.rig.set_inputs(3, &[0x2]);
    for (id, value) in [(5, "01"), (6, "01"), (7, "02000000"), (13, "01"), (14, "00")] {
        assert_eq!(client.set([0x70, 1, id], value), 0);
        client.check(0x70, 1, &[(id, value)]);
    }
    assert_eq!(client.get(INPUTS), Ok(hex("01 FF 02")));
    client.reset("");
    client.rig.power_cycle();
    assert_eq!(client.get(INPUTS), Ok(hex("0000 21")));
    client.check(
        0x70,
        1,
        &[(2, "04"), (3, "01"), (11, "0300"), (12, "0100"), (13, "01"), (14, "00"), (32, "21")],
    );
    client.rig.rack.inner.set_field_power(false);
    client.rig.poll();
    assert_eq!(client.get(INPUTS), Ok(hex("8000 21")));

    client.rig.rack.inner.swap(fnbus_testing::slot(2), &ST_121F).unwrap();
    client.rig.power_cycle();
    client.check(0x70, 1, &[(5, "02"), (6, "00"), (7, "00000000"), (13, "00"), (14, "01")]);
}

#[test]
fn bad_values_are_refused() {
    let mut client = Client::new();
    for (id, value, status) in [
        (5, "04", 9),
        (6, "02", 9),
        (13, "02", 9),
        (5, "", 0x13),
        (7, "0100", 0x13),
        (6, "0100", 0x15),
    ] {
        assert_eq!(client.set([0x70, 1, id], value), status, "{id}");
    }
    client.check(0x70, 1, &[(5, "02"), (6, "00"), (7, "00000000"), (13, "00")]);
}

#[test]
fn a_pulled_module_shows_in_the_lists_and_stops_output_writes() {
    let mut client = Client::new();
    client.rig.module(5).unplug();
    client.rig.advance(100);
    client.check(0x70, 1, &[(8, "0F000000"), (9, "10000000"), (10, "02")]);
    assert_eq!((client.set(OUTPUTS, "0F 00000000 0000"), client.rig.terminals(3)), (0x10, vec![0]));
}

#[test]
fn under_another_owner_nothing_can_be_set() {
    let mut client = Client::new();
    client.rig.station.claim_outputs(client.rig.now, OTHER, None).unwrap();
    for (path, value) in [
        (OUTPUTS, "0F 00000000 0000"),
        ([0x70, 1, 5], "00"),
        ([0x70, 1, 6], "01"),
        ([0x70, 1, 7], "01000000"),
        ([0x70, 1, 14], "00"),
        ([0x71, 3, 6], "0F"),
        ([0x71, 3, 7], "01"),
        ([0x71, 3, 9], "0F0F"),
        ([0x71, 5, 11], "0800 01 FF"),
    ] {
        let before = client.get(path);
        assert_eq!((client.set(path, value), client.get(path)), (0x0C, before), "{path:?}");
    }
}
