//! Modbus TCP: the stream, several clients, and who owns the outputs.

use fnbus_core::catalogue::*;
use fnbus_modbus::{TcpConfig, TcpServer};
use fnbus_tcp::{Connection, Server, State};
use fnbus_testing::{Rig, hex};

struct Network {
    rig: Rig,
    server: TcpServer<3>,
}

impl Network {
    fn new(watchdog: bool) -> Self {
        let server = TcpServer::new(TcpConfig::new().with_watchdog(watchdog));
        Self { rig: Rig::new(&[&ST_221F, &ST_3702]), server }
    }

    fn connect(&mut self) -> Connection {
        self.wait(1);
        self.server.accept(self.rig.now, &mut self.rig.station, [127, 0, 0, 1].into()).unwrap()
    }

    fn wait(&mut self, millis: u32) {
        for _ in 0..millis {
            self.rig.advance(1);
            self.server.poll(self.rig.now, &mut self.rig.station);
        }
    }

    fn offer(&mut self, client: Connection, bytes: &[u8]) -> Option<usize> {
        let taken = self.server.receive(self.rig.now, &mut self.rig.station, client, bytes);
        (self.server.state(client) != State::Closed).then_some(taken)
    }

    /// Takes what is ready, three bytes at a time.
    fn collect(&mut self, client: Connection) -> Vec<u8> {
        let mut reply = Vec::new();
        for _ in 0..100 {
            self.server.transmit(client, &mut |bytes| {
                reply.extend(bytes.iter().take(3));
                bytes.len().min(3)
            });
        }
        reply
    }

    fn stream(&mut self, client: Connection, mut bytes: &[u8]) -> Vec<u8> {
        let mut replies = Vec::new();
        for _ in 0..10 {
            bytes = &bytes[self.offer(client, bytes).unwrap()..];
            self.wait(1);
            replies.extend(self.collect(client));
        }
        assert_eq!(bytes, []);
        replies
    }

    fn ask(&mut self, client: Connection, pdu: &str) -> Vec<u8> {
        self.stream(client, &adu(pdu))[7..].to_vec()
    }
}

fn adu(pdu: &str) -> Vec<u8> {
    hex(&format!("0001 0000 {:04X} FF {pdu}", hex(pdu).len() + 1))
}

#[test]
fn requests_may_be_split_and_joined_in_any_way_and_any_unit_is_echoed() {
    let requests =
        hex("1234 0000 0006 00 06 0800 ABCD  5678 0000 0006 F7 03 2033 0001  9ABC 0000 0002 11 41");
    let replies = hex(
        "1234 0000 0006 00 06 0800 ABCD  5678 0000 0005 F7 03 02 0000  9ABC 0000 0003 11 C1 01",
    );
    for size in 1..=requests.len() {
        let mut network = Network::new(false);
        let client = network.connect();
        let got: Vec<u8> =
            requests.chunks(size).flat_map(|piece| network.stream(client, piece)).collect();
        assert_eq!(got, replies, "pieces of {size}");
    }
}

#[test]
fn another_protocol_is_skipped_and_an_impossible_length_ends_the_stream() {
    let mut network = Network::new(false);
    let client = network.connect();
    let foreign = hex("0001 0001 0006 FF 06 0800 FFFF");
    assert_eq!(network.stream(client, &[foreign, adu("03 0800 0001")].concat()), adu("03 02 0000"));
    let longest = format!("08 0000 {}", "5A".repeat(250));
    assert_eq!(network.ask(client, &longest), hex(&longest));
    for length in ["0000", "0001", "00FF", "FFFF"] {
        let client = network.connect();
        assert_eq!(network.offer(client, &hex(&format!("0001 0000 {length} FF 03"))), None);
    }
}

#[test]
fn clients_that_stall_hold_up_nobody() {
    let mut network = Network::new(false);
    let [mute, deaf, good] = [(); 3].map(|()| network.connect());
    network.offer(mute, &adu("06 0800 FFFF")[..9]);
    network.offer(deaf, &adu("03 2033 0001"));
    assert_eq!(network.offer(deaf, &adu("03 2033 0001")), Some(0));
    assert_eq!(network.ask(good, "03 2032 0001"), hex("03 02 0008"));
    assert_eq!(network.ask(good, "03 2033 0001"), hex("03 02 0000"));
    assert_eq!((network.server.poll_at(), network.rig.terminals(1)), (None, vec![0, 0]));
}

#[test]
fn the_longest_idle_client_makes_room_but_never_the_owner() {
    let mut network = Network::new(true);
    let [first, second, third] = [(); 3].map(|()| network.connect());
    network.wait(1);
    network.ask(first, "03 0800 0001");
    network.offer(second, &[0]);
    assert_eq!(network.connect(), second);
    assert_eq!(network.ask(second, "06 0800 0001"), hex("06 0800 0001"));
    assert_eq!([(); 4].map(|()| network.connect()), [third, first, third, first]);
    assert_eq!(network.rig.terminals(1), [1, 0]);
    network.server.close(&mut network.rig.station, first);
    assert_eq!(network.connect(), first);
}

#[test]
fn a_polling_hmi_does_not_keep_a_dead_plcs_outputs_on() {
    let mut network = Network::new(true);
    let [plc, hmi] = [(); 2].map(|()| network.connect());
    network.ask(plc, "06 1020 000A");
    network.ask(plc, "06 0800 00FF");
    assert_eq!(network.ask(hmi, "06 0800 0001"), hex("86 06"));
    assert_eq!(network.ask(hmi, "06 1020 0000"), hex("86 06"));
    for remaining in ["000A", "0005"] {
        assert_eq!(network.ask(hmi, "03 1021 0001")[2..], hex(remaining));
        assert_eq!(network.rig.terminals(1), [0xFF, 0]);
        network.wait(480);
    }
    assert_eq!(
        (network.rig.terminals(1), network.ask(hmi, "03 1022 0001")),
        (vec![0, 0], hex("03 02 0001"))
    );
    assert_eq!(network.ask(hmi, "06 0800 0001"), hex("06 0800 0001"));
}

#[test]
fn closing_brings_the_fault_outputs_only_for_an_owner() {
    for (watchdog, after) in [(true, 0x00), (false, 0xFF)] {
        let mut network = Network::new(watchdog);
        let [plc, hmi] = [(); 2].map(|()| network.connect());
        network.ask(plc, "06 0800 00FF");
        network.server.close(&mut network.rig.station, hmi);
        assert_eq!(network.rig.terminals(1), [0xFF, 0]);
        network.server.close(&mut network.rig.station, plc);
        assert_eq!(network.rig.terminals(1), [after, 0]);
    }
}

#[test]
fn the_end_of_the_owners_connection_is_one_watchdog_error() {
    for (time, ends_by_garbage) in [("000A", false), ("000A", true), ("0000", false)] {
        let mut network = Network::new(true);
        let [plc, hmi, visitor] = [(); 3].map(|()| network.connect());
        for pdu in [&format!("06 1020 {time}"), "06 1023 0000", "06 0800 00FF"] {
            assert_eq!(network.ask(plc, pdu), hex(pdu));
        }
        network.server.close(&mut network.rig.station, visitor);
        assert_eq!(network.ask(hmi, "03 1022 0001"), hex("03 02 0000"));
        match ends_by_garbage {
            true => assert_eq!(network.offer(plc, &hex("0001 0000 FFFF FF 03")), None),
            false => network.server.close(&mut network.rig.station, plc),
        }
        network.wait(3000);
        assert_eq!(network.ask(hmi, "03 1119 0001"), hex("03 02 8000"));
        assert_eq!(network.ask(hmi, "03 1022 0001"), hex("03 02 0001"));
        assert_eq!(network.ask(hmi, "06 0800 0001"), hex("86 04"));
        assert_eq!(network.rig.terminals(1), [0, 0]);
        network.ask(hmi, "06 1020 000A");
        assert_eq!(network.ask(hmi, "06 0800 0001"), hex("06 0800 0001"));
    }
}

#[test]
fn with_auto_recovery_a_lost_owner_is_counted_and_the_next_write_is_taken() {
    let mut network = Network::new(true);
    for count in 0..3 {
        let client = network.connect();
        assert_eq!(network.ask(client, "03 1022 0001"), [3, 2, 0, count]);
        assert_eq!(network.ask(client, "06 0800 0001"), hex("06 0800 0001"));
        network.server.close(&mut network.rig.station, client);
    }
}

#[test]
fn an_owner_that_times_out_and_closes_before_the_station_is_polled_counts_once() {
    let mut network = Network::new(true);
    let [plc, hmi] = [(); 2].map(|()| network.connect());
    network.ask(plc, "06 0800 00FF");
    network.rig.now = network.rig.after(5000);
    network.server.poll(network.rig.now, &mut network.rig.station);
    network.server.close(&mut network.rig.station, plc);
    assert_eq!(network.ask(hmi, "03 1022 0001"), hex("03 02 0001"));
}

#[test]
fn the_response_delay_and_the_stored_record_of_format_version_1() {
    let mut network = Network::new(false);
    network.rig.load_fixture(fnbus_testing::VERSION_1);
    let client = network.connect();
    assert_eq!(network.ask(client, "03 1020 0001"), hex("03 02 000A"));
    assert_eq!(network.ask(client, "06 1100 0005"), hex("86 02"));
    network.ask(client, "06 1024 0005");
    network.offer(client, &adu("03 1100 0001"));
    network.wait(4);
    assert_eq!(
        (network.collect(client), network.server.poll_at()),
        (vec![], Some(network.rig.after(1)))
    );
    network.wait(1);
    assert_eq!(network.collect(client), adu("03 02 0000"));
}

#[test]
fn each_client_reads_memory_from_its_own_offset() {
    let mut network = Network::new(false);
    network.rig.set_inputs(2, &[1, 2, 3, 4]);
    let clients = [(); 3].map(|()| network.connect());
    for (offset, client) in clients.into_iter().enumerate() {
        network.offer(client, &adu(&format!("17 2034 0001 2034 0001 02 {offset:04X}")));
    }
    network.wait(10);
    assert_eq!(
        clients.map(|client| network.collect(client)),
        ["17 02 0201", "17 02 0302", "17 02 0403"].map(adu)
    );
    assert_eq!(network.ask(clients[0], "03 2034 0001"), hex("03 02 0201"));
    let newcomer = network.connect();
    assert_eq!(network.ask(newcomer, "03 2034 0001"), hex("03 02 0403"), "or from anybody's last");
}
