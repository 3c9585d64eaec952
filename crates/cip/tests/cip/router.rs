//! Paths, the order of checks, and the services with many parts.

use fnbus_testing::{Noise, hex};

use crate::client::*;

#[test]
fn the_object_list_names_every_class() {
    let mut client = Client::new();
    client.check(2, 1, &[(1, "0600 0100 0200 0400 7000 7100 0103"), (2, "1000")]);
    client.expect("01 02 20 02 24 00", "81000000 0100 0000 0000 0700 0200");
}

#[test]
fn wide_segments_name_the_same_things() {
    let mut client = Client::new();
    for path in ["06 21000100 25000100 31000100", "05 2001 260001000000 3001"] {
        client.expect(&format!("0E {path}"), "8E000000 E502");
    }
}

#[test]
fn checks_go_class_instance_service_attribute_length() {
    let mut client = Client::new();
    for (request, status) in [
        ("0E 09 2001 2401", 0x26),
        ("0E 02 E000 2401", 0x04),
        ("0E 02 2001 2401", 0x04),
        ("4B 03 2063 2402 3063", 0x05),
        ("4B 03 2001 2402 3063", 0x05),
        ("4B 03 2001 2401 3063", 0x08),
        ("10 03 2001 2401 3063 00", 0x14),
        ("10 03 2001 2401 3001 00", 0x0E),
        ("10 03 2070 2400 3001 0100", 0x0E),
        ("0E 03 2001 2401 3001 00", 0x15),
        ("01 02 2070 2401", 0x08),
    ] {
        let request = hex(request);
        assert_eq!(client.serve(&request), [request[0] | 0x80, 0, status, 0], "{request:02X?}");
    }
}

#[test]
fn an_unconnected_request_may_end_in_an_empty_route() {
    let mut client = Client::new();
    assert_eq!(client.set([4, 2, 3], "0A 00000000 0000 0000"), 0x15);
    client.unconnected = true;
    assert_eq!(client.set([4, 2, 3], "0F 00000000 0000 0100"), 0x15);
    assert_eq!(
        (client.set([4, 2, 3], "0A 00000000 0000 0000"), client.rig.terminals(3)),
        (0, vec![0x0A])
    );
    assert_eq!(client.get_with([1, 1, 1], "0000"), Ok(hex("E502")));
    client.reset("0000");
}

#[test]
fn lists_give_each_attribute_its_status() {
    let mut client = Client::new();
    client.expect("03 02 2001 2401 0200 0100 0400", "83000000 0200 0100 0000 E502 0400 0000 0101");
    client.expect("03 02 2001 2401 0200 6300 0200", "83000A00 0200 6300 1400 0200 0000 0C00");
    client.expect("03 02 2001 2401 0200 0100", "83001300");
    client
        .expect("04 02 2070 2401 0200 0500 03 0700 01000000", "84000000 0200 0500 0000 0700 0000");
    client.expect("04 02 2070 2401 0200 0500 07 0600 01", "84000A00 0200 0500 0900 0600 0000");
    // The length of an unknown attribute is unknown too, so nothing after it is set.
    client.expect("04 02 2070 2401 0200 6300 0500 0500 00", "84000A00 0100 6300 1400");
    client.check(0x70, 1, &[(5, "03"), (6, "01"), (7, "01000000")]);
}

#[test]
fn a_multiple_service_packet_serves_each_request_once_even_if_one_waits() {
    let mut client = Client::new();
    client.rig.rack.delay = 5;
    client.expect(
        "0A 02 2002 2401 0400 0A00 1400 2000 2B00
         0E 04 21000103 2401 3001   10 04 21000103 2401 3001 0700   0E 03 2071 2405 300B 0800 02   0E 03 2001 2401 3063",
        "8A001E00 0400 0A00 1000 1400 1A00 8E000000 0000 90000000 8E000000 0000 8E001400",
    );
    assert_eq!(client.own.0, 7);
}

#[test]
fn a_multiple_service_packet_with_bad_offsets_serves_none() {
    let mut client = Client::new();
    let set = "10 04 21000103 2401 3001 0700";
    for offsets in ["0200 0600 4000", "0200 0600 0400", "0200 0000 0600"] {
        client.expect(&format!("0A 02 2002 2401 {offsets} {set}"), "8A002000");
    }
    assert_eq!(client.own.0, 0);
}

#[test]
fn a_reply_that_does_not_fit_says_so() {
    let mut client = Client { room: 24, ..Client::new() };
    assert_eq!(client.get([1, 1, 7]), Err(0x11));
    client.expect("03 02 2001 2401 0200 0700 0100", "83000A00 0200 0700 1100 0100 0000 E502");
    client.expect(
        "0A 02 2002 2401 0200 0600 0E00 0E03200124013007 0E03200124013001",
        "8A001E00 0200 0600 0A00 8E001100 8E000000 E502",
    );
}

#[test]
fn firmware_can_add_an_object() {
    let mut client = Client::new();
    client.expect("10 04 21000103 2401 3001 3412", "90000000");
    client.expect("0E 04 21000103 2401 3001", "8E000000 3412");
    client.expect("0E 04 21000103 2400 3001", "8E000000 0700");
    client.expect("01 03 21000103 2400", "81000000 0700 0100 0100 0000 0000 0700 0100");
    client.expect("0E 04 21000103 2402 3001", "8E000500");
}

#[test]
fn a_request_that_fails_changes_nothing() {
    let (mut client, mut noise) = (Client::new(), Noise::new(5));
    let mut failures = 0;
    for _ in 0..30_000 {
        let mut pick = |from: &[u8]| from[noise.below(from.len())];
        let (service, class) =
            (pick(&[0x01, 0x03, 0x04, 0x0A, 0x0E, 0x10, 0x10]), pick(&[1, 2, 4, 0x70, 0x71]));
        let mut request = vec![
            service,
            pick(&[2, 3, 3, 3, 9]),
            0x20,
            class,
            0x24,
            pick(&[0, 1, 1, 2, 3, 5]),
            0x30,
            pick(&[3, 5, 6, 7, 9, 11, 14, 33]),
        ];
        request.extend((0..noise.below(10)).map(|_| [0, 1, 2, noise.byte()][noise.below(4)]));
        let state = |rig: &fnbus_testing::Rig| {
            (rig.station.outputs().to_vec(), rig.station.settings().checksum())
        };
        let before = state(&client.rig);
        let reply = client.serve(&request);
        if !matches!(reply[2], 0 | 0x0A | 0x1E) {
            assert_eq!((reply.len(), state(&client.rig)), (4, before), "{request:02X?}");
            failures += 1;
        }
    }
    assert!((10_000..29_900).contains(&failures), "{failures}");
}

#[test]
fn a_list_sets_outputs_only_in_last_place_and_of_the_right_length() {
    let mut client = Client::new();
    client.expect("04 02 2071 2404 0100 0600 1111 2222 33", "84000A00 0100 0600 1500");
    client.expect("04 02 2071 2404 0200 0600 1111 22 0700 00", "84000A00 0100 0600 1500");
    assert_eq!(client.rig.terminals(4), [0; 4]);
    client
        .expect("04 02 2071 2404 0200 0700 00 0600 1101 2202", "84000000 0200 0700 0000 0600 0000");
    assert_eq!(client.rig.terminals(4), hex("1101 2202"));
}

#[test]
fn a_key_counts_only_at_the_start_of_a_path_and_also_within_a_packet() {
    let (mut client, right, wrong) =
        (Client::new(), "3404 E502 0C00 0002 0101", "3404 E502 0C00 0102 0101");
    client.expect(
        &format!("0A 07 {right} 2002 2401 0200 0600 1800 0E08 {wrong} 200124013001 0E08 {right} 200124013001"),
        "8A001E00 0200 0600 0C00 8E002501 1401 8E000000 E502",
    );
    client.expect(&format!("0E 08 2001 {right} 2401 3001"), "8E000400");
    client.expect(&format!("0E 05 {right}"), "8E000400");
    client.expect("0E 02 3404 E502", "8E000400");
    client.room = 4;
    client.expect(&format!("0E 08 {wrong} 2001 2401 3001"), "8E002500");
}
