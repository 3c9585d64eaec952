//! The Identity object (NA-9188 manual, 6.2).

use fnbus_cip::IoState;
use fnbus_core::Model;
use fnbus_testing::hex;

use crate::client::*;

const STATUS: [u8; 3] = [1, 1, 5];

#[test]
fn attributes() {
    let mut client = Client::new();
    client.check(1, 0, &[(1, "0100"), (2, "0100"), (3, "0100"), (6, "0700"), (7, "6B00")]);
    client.check(
        1,
        1,
        &[
            (1, "E502"),
            (2, "0C00"),
            (3, "0002"),
            (4, "0101"),
            (5, "3000"),
            (6, "78563412"),
            (8, "03"),
            (100, "00"),
        ],
    );
    let name = [&[26][..], b"NA9188_EtherNET/IP_Adapter"].concat();
    assert_eq!(client.get([1, 1, 7]), Ok(name.clone()));
    assert_eq!(
        client.serve(&hex("01 02 20 01 24 01")),
        [hex("81000000 E502 0C00 0002 0101 3000 78563412"), name].concat()
    );
    client.expect("01 02 20 01 24 00", "81000000 0100 0100 0700 6B00");
    assert_eq!(client.set([1, 1, 1], "0100"), 0x0E);
}

#[test]
fn dates_come_from_the_profile() {
    let mut profile = fnbus_testing::profile(Model::NA_9112);
    (profile.identity.release_date, profile.identity.inspection_date) = (0x2026_1220, 0x2027_0105);
    let mut client = Client { rig: fnbus_testing::Rig::with(profile, &RACK), ..Client::new() };
    client.check(1, 1, &[(103, "0000"), (104, "20122620"), (107, "05012720")]);
    assert_eq!(client.get([1, 1, 102]).map(|code| code.len()), Ok(1));
}

#[test]
fn the_consistency_value_follows_the_settings() {
    let mut client = Client::new();
    let before = client.get([1, 1, 9]).unwrap();
    assert_eq!(client.set([0x71, 3, 9], "0F00"), 0);
    assert_ne!(client.get([1, 1, 9]).unwrap(), before);
}

#[test]
fn the_status_word_tells_connections_and_faults() {
    let mut client = Client::new();
    client.common.owned = true;
    for (io, word) in
        [(IoState::Running, "6100"), (IoState::Idle, "7100"), (IoState::Faulted, "2100")]
    {
        client.common.io = io;
        assert_eq!(client.get(STATUS), Ok(hex(word)));
    }
    client.rig.module(2).unplug();
    client.rig.advance(100);
    client.check(1, 1, &[(5, "5104"), (8, "04")]);
    Client::with(Model::NA_9188, &[]).check(1, 1, &[(5, "3001"), (100, "01")]);
}

#[test]
fn reset_0_keeps_the_settings_and_reset_1_does_not() {
    for (kind, mode, status) in
        [("", "03", "3400"), ("00", "03", "3400"), ("01", "02", "3000"), ("02", "02", "3000")]
    {
        let mut client = Client::new();
        assert_eq!((client.set([0x70, 1, 5], "03"), client.set([0x71, 3, 6], "0F")), (0, 0));
        assert_eq!(client.rig.terminals(3), [0x0F]);
        client.reset(kind);
        assert_eq!((client.rig.terminals(3), client.get(STATUS)), (vec![0], Ok(hex(status))));
        client.rig.power_cycle();
        client.check(0x70, 1, &[(5, mode)]);
    }
}

#[test]
fn a_reset_that_is_refused_changes_nothing() {
    let mut client = Client::new();
    let resets = client.rig.station.resets();
    client.expect("05 02 20 01 24 01 03", "85 00 20 00");
    client.expect("05 02 20 01 24 01 00 00", "85 00 15 00");
    client.expect("05 02 20 01 24 00", "85 00 08 00");
    client.rig.station.claim_outputs(client.rig.now, OTHER, None).unwrap();
    client.expect("05 02 20 01 24 01", "85 00 0C 00");
    assert_eq!(client.rig.station.resets(), resets);
}
