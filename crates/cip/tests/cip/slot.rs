//! The Expansion Slot object (NA-9188 manual, 6.10).

use fnbus_core::Model;
use fnbus_core::catalogue::*;
use fnbus_testing::hex;

use crate::client::*;

const MEMORY: [u8; 3] = [0x71, 5, 11];

#[test]
fn attributes() {
    let mut client = Client::new();
    client.rig.set_inputs(2, &[0x34, 0x12]);
    client.check(0x71, 0, &[(2, "0500"), (3, "0500")]);
    client.check(
        0x71,
        2,
        &[
            (1, "13"),
            (3, "0100"),
            (4, ""),
            (5, "3412"),
            (6, ""),
            (7, "00"),
            (8, "00"),
            (9, ""),
            (10, "00"),
            (11, ""),
        ],
    );
    client.check(
        0x71,
        3,
        &[
            (1, "10"),
            (2, "00C4"),
            (3, ""),
            (4, "0000"),
            (5, ""),
            (8, "02"),
            (100, "018083C0"),
            (101, "81001000"),
        ],
    );
    client.check(
        0x71,
        4,
        &[(2, "0082"), (4, "0100"), (8, "06"), (10, "0C"), (100, "03A041C0"), (101, "81412E00")],
    );
    client.check(
        0x71,
        5,
        &[(2, "4642"), (3, "0300"), (4, "0500"), (10, "18"), (100, "03D00105"), (101, "C1010534")],
    );
    assert_eq!(client.get([0x71, 5, 102]).map(|revision| revision.len()), Ok(2));
    assert_eq!([client.get([0x71, 6, 1]), client.get([0x71, 1, 15])], [Err(0x05), Err(0x14)]);
}

#[test]
fn offsets_count_the_status_word_and_single_bits() {
    let mut client = Client::with(Model::NA_9188, &[&ST_1214, &ST_1214, &ST_2324, &ST_2324]);
    assert_eq!([client.set([0x70, 1, 5], "01"), client.set([0x70, 1, 6], "01")], [0, 0]);
    client.reset("");
    client.rig.set_inputs(2, &[0x9]);
    assert_eq!(client.set([0x71, 4, 6], "F6"), 0);
    client.check(0x71, 2, &[(3, "0204"), (5, "09")]);
    client.check(0x71, 4, &[(4, "0004"), (6, "06")]);
    assert_eq!((client.rig.terminals(3), client.rig.terminals(4)), (vec![0], vec![6]));
}

#[test]
fn parameters_and_the_active_flag_are_stored() {
    let mut client = Client::new();
    assert_eq!([client.set([0x71, 3, 9], "0305"), client.set([0x71, 1, 7], "01")], [0, 0]);
    assert_eq!(
        [
            client.set([0x71, 3, 9], "03"),
            client.set([0x71, 3, 9], "030500"),
            client.set([0x71, 2, 9], "00")
        ],
        [0x13, 0x15, 0x0E]
    );
    client.rig.advance(2000);
    client.rig.power_cycle();
    client.check(0x71, 3, &[(9, "0305")]);
    client.check(0x71, 1, &[(3, ""), (7, "01")]);
    client.check(0x70, 1, &[(7, "01000000")]);
}

#[test]
fn memory_is_read_and_written_through_a_slow_backplane() {
    let mut client = Client::new();
    client.rig.rack.delay = 5;
    assert_eq!(client.set(MEMORY, "0800 03 112233"), 0);
    assert_eq!(client.get_with(MEMORY, "0900 02"), Ok(hex("2233")));
    let whole = client.get(MEMORY).unwrap();
    assert_eq!((whole.len(), &whole[8..11]), (24, &[0x11, 0x22, 0x33][..]));
    assert_eq!(
        ["1700 02", "0000 00", "0000"].map(|window| client.get_with(MEMORY, window)),
        [Err(9), Err(9), Err(0x13)]
    );
    assert_eq!(
        ["1700 02 0000", "0800 02 00", "0800 01 0000"].map(|data| client.set(MEMORY, data)),
        [9, 0x13, 0x15]
    );
}
