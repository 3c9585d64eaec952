//! CANopen and Modbus on one station.

use fnbus_canopen::State;
use fnbus_modbus::{TcpConfig, TcpServer};
use fnbus_tcp::{Connection, Server};
use fnbus_testing::hex;

use crate::bus::*;

struct Modbus(TcpServer<1>, Connection);

impl Modbus {
    fn connect(bus: &mut Bus) -> Self {
        let mut server = TcpServer::new(TcpConfig::new().with_watchdog(true));
        let connection =
            server.accept(bus.rig.now, &mut bus.rig.station, [127, 0, 0, 1].into()).unwrap();
        Self(server, connection)
    }

    #[track_caller]
    fn ask(&mut self, bus: &mut Bus, request: &str, expected: &str) {
        self.0.receive(
            bus.rig.now,
            &mut bus.rig.station,
            self.1,
            &hex(&format!("0001 0000 0006 01 {request}")),
        );
        let mut reply = Vec::<u8>::new();
        self.0.transmit(self.1, &mut |bytes| {
            reply.extend(&bytes[7..]);
            bytes.len()
        });
        assert_eq!(reply, hex(expected));
    }
}

#[test]
fn an_operational_network_owns_the_outputs() {
    let mut bus = Bus::operational();
    let mut modbus = Modbus::connect(&mut bus);
    bus.send("205#3412");
    for (request, refusal) in
        [("06 0800 0001", "86 06"), ("06 2051 0001", "86 06"), ("08 0001 0000", "88 06")]
    {
        modbus.ask(&mut bus, request, refusal);
    }
    modbus.ask(&mut bus, "03 0800 0001", "03 02 1234");
    bus.send("000#8005");
    modbus.ask(&mut bus, "06 0800 0001", "06 0800 0001");
    assert_eq!(bus.rig.terminals(2), [1, 0]);
}

#[test]
fn under_another_owner_the_node_sends_its_inputs_and_moves_nothing() {
    let mut bus = Bus::new(&RACK);
    bus.write(0x6200, 1, 0xFF);
    let mut modbus = Modbus::connect(&mut bus);
    modbus.ask(&mut bus, "06 0800 1234", "06 0800 1234");
    bus.write(0x1401, 2, 1);
    assert_eq!((bus.start().len(), bus.input(1, "0100")), (2, vec!["185#0100".into()]));
    for (index, sub, value) in [
        (0x6200, 1, 1),
        (0x6411, 1, 1),
        (0x6207, 1, 1),
        (0x6443, 1, 0),
        (0x4502, 2, 1),
        (0x4500, 2, 1),
        (0x2200, 3, 0x0101_0004),
        (0x1010, 1, SAVE),
        (0x1011, 1, LOAD),
    ] {
        assert_eq!(bus.try_write(index, sub, value), Err(0x0800_0022), "{index:04X}");
    }
    assert_eq!((bus.read(0x6200, 1), bus.upload(0x2000, 3).unwrap().len()), (0x34, 8));
    let resets = bus.rig.station.resets();
    for frame in ["205#FFFF", "000#0205"] {
        bus.send(frame);
    }
    assert_eq!(bus.send("000#8105"), ["705#00"]);
    assert_eq!((bus.rig.terminals(2), bus.rig.station.resets()), (vec![0x34, 0x12], resets));

    // Once the owner has gone the network takes over, with new data only.
    bus.write(0x1401, 2, 1);
    bus.start();
    bus.send("305#01010101");
    modbus.0.close(&mut bus.rig.station, modbus.1);
    bus.send("080#");
    bus.send("205#0100");
    assert_eq!(bus.rig.station.outputs(), [1, 0, 0, 0, 0, 0]);
}

#[test]
fn a_reset_from_modbus_boots_the_node_again() {
    let mut bus = Bus::new(&RACK);
    let mut modbus = Modbus::connect(&mut bus);
    bus.write(0x100C, 0, 7);
    modbus.ask(&mut bus, "08 0001 0000", "08 0001 0000");
    assert_eq!(
        (bus.wait(1), bus.node.state(), bus.read(0x100C, 0)),
        (vec!["705#00".into()], State::PreOperational, 0)
    );
}

#[test]
fn reset_communication_takes_back_what_an_sdo_wrote() {
    let mut bus = Bus::new(&RACK);
    bus.write(0x6200, 1, 0xFF);
    bus.wait(2);
    assert_eq!(bus.rig.terminals(2)[0], 0xFF);
    bus.send("000#8205");
    bus.wait(2);
    assert_eq!(bus.rig.terminals(2)[0], 0);
}

#[test]
fn a_stop_leaves_alone_what_another_master_wrote_since() {
    let mut bus = Bus::operational();
    bus.write(0x6200, 1, 0xFF);
    bus.send("000#8005");
    let other = fnbus_core::Master::new(fnbus_modbus::TCP_BUS, 1);
    bus.rig.station.write_outputs(other, |image| image[0] = 0x55).unwrap();
    bus.send("000#0200");
    bus.wait(2);
    assert_eq!(bus.rig.terminals(2)[0], 0x55);
}

#[test]
fn polarity_and_filter_are_refused_under_another_owner() {
    let mut bus = Bus::new(&RACK);
    let other = fnbus_core::Master::new(fnbus_modbus::TCP_BUS, 1);
    bus.rig.station.claim_outputs(bus.rig.now, other, None).unwrap();
    assert_eq!([0x6202, 0x6208].map(|index| bus.try_write(index, 1, 1)), [Err(0x0800_0022); 2]);
    assert_eq!(bus.try_write(0x1017, 0, 1000), Ok(()));
}

#[test]
fn a_reset_from_modbus_leaves_off_what_an_sdo_wrote() {
    let mut bus = Bus::new(&RACK);
    let mut modbus = Modbus::connect(&mut bus);
    bus.write(0x4502, 2, 0xFFFF_0000);
    bus.write(0x6200, 1, 0x0F);
    modbus.ask(&mut bus, "08 0001 0000", "");
    assert_eq!(bus.wait(200), ["705#00"]);
    assert_eq!(bus.rig.terminals(2), [0, 0]);
}
