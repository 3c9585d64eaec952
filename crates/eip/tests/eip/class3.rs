//! Explicit messages on a connection.

use fnbus_tcp::{Server, State};
use fnbus_testing::hex;

use crate::net::*;
use crate::open::*;

const VENDOR: &str = "0E03 2001 2401 3001";

/// The router's reply, or the encapsulation status.
#[track_caller]
pub fn ask(
    net: &mut Net,
    client: Client,
    opened: &Opened,
    count: u8,
    request: &str,
) -> Result<Vec<u8>, u32> {
    let list = [
        (0xA1, opened.consumed_id.to_le_bytes().to_vec()),
        (0xB1, [vec![count, 0], hex(request)].concat()),
    ];
    let [address, (0xB1, data)] = &net.exchange(client, 0x70, &list)?[..] else {
        panic!("wrong items")
    };
    assert_eq!(
        (address, &data[..2]),
        (&(0xA1, opened.produced_id.to_le_bytes().to_vec()), &[count, 0][..])
    );
    Ok(data[2..].to_vec())
}

#[test]
fn plain_and_large_connections_carry_requests_until_they_are_closed() {
    let mut net = Net::new();
    let client = net.register(1);
    for large in [false, true] {
        let opened = net.open(client, Open { large, ..EXPLICIT });
        assert_eq!((opened.produced_id, opened.sockets.len()), (EXPLICIT.id(), 0));
        assert_eq!(ask(&mut net, client, &opened, 0, VENDOR), Ok(hex("8E000000 E502")));
        net.close(client, EXPLICIT);
        assert_eq!(ask(&mut net, client, &opened, 1, VENDOR), Err(3));
    }
}

#[test]
fn a_repeated_count_is_answered_again_and_not_executed_again() {
    let mut net = Net::new();
    let client = net.register(1);
    let opened = net.open(client, EXPLICIT);
    assert_eq!(ask(&mut net, client, &opened, 7, "1003 2004 2402 3003 A55A"), Ok(hex("90000000")));
    for _ in 0..2 {
        assert_eq!(
            ask(&mut net, client, &opened, 7, "1003 2004 2402 3003 FFFF"),
            Ok(hex("90000000"))
        );
        assert_eq!(net.get(client, [4, 2, 3]), ON);
    }
    assert_eq!(ask(&mut net, client, &opened, 8, "0E03 2004 2401 3003"), Ok(hex("8E000000 0000")));
    net.rig.set_inputs(1, &[1, 2]);
    assert_eq!(ask(&mut net, client, &opened, 8, "0E03 2004 2401 3003"), Ok(hex("8E000000 0000")));
    assert_eq!(ask(&mut net, client, &opened, 9, "0E03 2004 2401 3003"), Ok(hex("8E000000 0102")));
}

#[test]
fn a_reply_keeps_to_the_size_of_its_connection() {
    let mut net = Net::new();
    let client = net.register(1);
    let opened = net.open(client, Open { parameters: [0x4200 | 20; 2], ..EXPLICIT });
    assert_eq!(ask(&mut net, client, &opened, 1, "0E03 2001 2401 3007"), Ok(hex("8E001100")));
}

#[test]
fn it_belongs_to_its_session_and_ends_with_it_or_with_silence() {
    let mut net = Net::new();
    let (client, other) = (net.register(1), net.register(1));
    let opened = net.open(client, EXPLICIT);
    assert_eq!(ask(&mut net, other, &opened, 1, VENDOR), Err(3));
    for (count, (silence, lives)) in (1..).zip([(9999, true), (3999, true), (4000, false)]) {
        net.wait(silence);
        assert_eq!(net.adapter.state(client.place) != State::Closed, lives);
        assert!(!lives || ask(&mut net, client, &opened, count, VENDOR).is_ok());
    }
    let client = net.register(1);
    net.open(client, EXPLICIT);
    assert_eq!(net.refusal(other, EXPLICIT), [0x0100]);
    net.adapter.close(&mut net.rig.station, client.place);
    net.open(other, EXPLICIT);
}

#[test]
fn a_reset_is_answered_on_the_connection_that_asked_for_it() {
    let mut net = Net::new();
    let client = net.register(1);
    let opened = net.open(client, EXPLICIT);
    assert_eq!(ask(&mut net, client, &opened, 1, "1003 2070 2401 3005 03"), Ok(hex("90000000")));
    assert_eq!(ask(&mut net, client, &opened, 2, "0502 2001 2401 01"), Ok(hex("85000000")));
    net.power_cycle();
    let client = net.register(1);
    assert_eq!(net.get(client, [0x70, 1, 5]), [2]);
}
