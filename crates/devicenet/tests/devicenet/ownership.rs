//! DeviceNet beside another bus on one station.

use fnbus_core::catalogue::ST_221F;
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

/// Does `before` on three slots with the fault value `0F 00`. Returns their terminals after bus-off,
/// which are the same after a duplicate MAC ID.
#[track_caller]
fn cut_off(before: impl Fn(&mut Bus)) -> String {
    let [bus_off, duplicate] = [true, false].map(|is_bus_off| {
        let mut bus = Bus::allocated(&[&ST_221F; 3], 1);
        assert_eq!([1, 2, 3].map(|slot| bus.set([0x71, slot, 9], "00000F00")), [""; 3]);
        before(&mut bus);
        match is_bus_off {
            true => bus.wire().bus_off = true,
            false => bus.put("44F#80 0100 01000000"),
        }
        bus.wait(0);
        [1, 2, 3].map(|slot| text(&bus.rig.terminals(slot))).join(" ")
    });
    assert_eq!(bus_off, duplicate);
    bus_off
}

#[test]
fn a_slave_that_is_cut_off_takes_the_fault_actions_of_what_it_set_and_of_nothing_else() {
    let set_all = |bus: &mut Bus, path| assert_eq!(bus.set(path, "A55AA55AA55A"), "");
    let other_writes =
        |bus: &mut Bus| bus.rig.station.write_outputs(OTHER, |image| image.fill(0x11)).unwrap();
    assert_eq!(cut_off(|_| ()), "0000 0000 0000");
    assert_eq!(cut_off(|bus| set_all(bus, [4, 150, 3])), "0F00 0F00 0F00");
    assert_eq!(cut_off(|bus| set_all(bus, [0x70, 1, 33])), "0F00 0F00 0F00");
    let earlier = cut_off(|bus| {
        other_writes(bus);
        assert_eq!([1, 3].map(|slot| bus.set([0x71, slot, 6], "A55A")), [""; 2]);
    });
    assert_eq!(earlier, "0F00 1111 0F00");
    let later = cut_off(|bus| {
        set_all(bus, [4, 150, 3]);
        other_writes(bus);
    });
    assert_eq!(later, "1111 1111 1111");
    let beside = cut_off(|bus| {
        set_all(bus, [4, 150, 3]);
        bus.rig.station.write_outputs(OTHER, |image| image[2] = 0x11).unwrap();
    });
    assert_eq!(beside, "0F00 115A 0F00");
    let set_by_two_buses = cut_off(|bus| {
        set_all(bus, [4, 150, 3]);
        bus.rig.station.write_slots(OTHER, fnbus_core::SlotSet::from_bits(0b100), |_| ()).unwrap();
    });
    assert_eq!(set_by_two_buses, "0F00 0F00 A55A");
    let owned = cut_off(|bus| {
        set_all(bus, [4, 150, 3]);
        bus.rig.station.claim_outputs(bus.rig.now, OTHER, None).unwrap();
    });
    assert_eq!(owned, "A55A A55A A55A");
    let reset = cut_off(|bus| {
        set_all(bus, [4, 150, 3]);
        assert_eq!(bus.service(0x05, &[1, 1], ""), "");
        bus.wait(3000);
    });
    assert_eq!(reset, "0000 0000 0000");
}
