//! DeviceNet beside another bus on one station.

use fnbus_core::{Master, Model};
use fnbus_modbus::{SerialConfig, SerialServer};
use fnbus_testing::hex;

use crate::bus::*;

const OTHER: Master = Master::new(fnbus_modbus::TCP_BUS, 0);

/// An RTU request, and the reply without its CRC.
fn modbus(bus: &mut Bus, server: &mut SerialServer, request: &str) -> String {
    let mut reply = Vec::new();
    let mut frame = hex(request);
    let crc = frame.iter().fold(0xFFFF_u16, |crc, byte| {
        (0..8).fold(crc ^ u16::from(*byte), |crc, _| (crc >> 1) ^ ((crc & 1) * 0xA001))
    });
    frame.extend(crc.to_le_bytes());
    server.receive(bus.rig.now, &mut bus.rig.station, &frame);
    for _ in 0..20 {
        bus.wait(1);
        server.poll(bus.rig.now, &mut bus.rig.station);
        server.transmit(bus.rig.now, |bytes: &[u8]| {
            reply.extend(bytes);
            bytes.len()
        });
    }
    text(&reply[..reply.len() - 2])
}

#[test]
fn the_configuration_port_watches_but_cannot_take_the_outputs() {
    for model in [Model::NA_9211, Model::NA_9212] {
        let (mut bus, mut port) = (
            Bus::online(model, &SMALL, FIXED),
            SerialServer::new(SerialConfig::configuration_port(&model)),
        );
        assert_eq!(
            (modbus(&mut bus, &mut port, "01 06 0800 FFFF"), bus.terminals()),
            ("01060800FFFF".into(), vec![0xFF; 2])
        );
        bus.allocate(0x03);
        bus.set_rate(2, 200);
        assert_eq!(bus.terminals(), OFF);
        bus.send("44D#A55A");
        assert_eq!(modbus(&mut bus, &mut port, "01 03 0800 0001"), "0103025AA5");
        assert_eq!(modbus(&mut bus, &mut port, "01 06 0800 FFFF"), "018606");
        assert_eq!(modbus(&mut bus, &mut port, "01 08 0001 0000"), "018806");
        modbus(&mut bus, &mut port, "01 08 000A 0000");
        assert_eq!(bus.terminals(), ON);
        // Its traffic does not keep a dead scanner's outputs on.
        (0..40).for_each(|_| _ = modbus(&mut bus, &mut port, "01 03 0800 0001"));
        assert_eq!(bus.terminals(), OFF);
    }
}

#[test]
fn under_another_owner_inputs_can_be_had_and_nothing_else() {
    let mut bus = Bus::allocated(&SMALL, 0x17);
    bus.rig.station.claim_outputs(bus.rig.now, OTHER, None).unwrap();
    bus.rig.station.write_outputs(OTHER, |image| image.copy_from_slice(&ON)).unwrap();
    let refused = [
        bus.set([5, 2, 9], "0000"),
        bus.set([4, 150, 3], "FFFF"),
        bus.set([3, 1, 3], "01"),
        bus.service(0x05, &[1, 1], ""),
    ];
    assert_eq!(refused, ["!0CFF"; 4]);
    [3, 4].into_iter().for_each(|instance| bus.set_rate(instance, 0));
    bus.expect(&[
        ("44D#FFFF", &[]),
        ("450#", &["389#0000"]),
        ("44E#0A 4C 03 01 17", &["44B#0A CC"]),
    ]);
    assert_eq!((bus.terminals(), bus.rig.station.owner()), (ON.into(), Some(OTHER)));
}
