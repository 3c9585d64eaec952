//! Tests of the simulator on a vcan interface. `cargo xtask socketcan` runs them in a virtual
//! machine, whose interfaces and root folder they change.

mod bus;
mod simulator;

use self::bus::{Bus, ip_link};
use self::simulator::Simulator;

const CANOPEN: &str = "[canopen]\nport = 'socketcan:vcan0'\nnode-id = 5\n";
const DEVICENET: &str = "[devicenet]\nport = 'socketcan:vcan0'\nmac-id = 9\n";

/// The classes of an error frame.
const CONTROLLER: u32 = 0x004;
const BUS_OFF: u32 = 0x040;
const RESTARTED: u32 = 0x100;

fn main() {
    assert_eq!(std::os::unix::process::parent_id(), 1, "run `cargo xtask socketcan`");
    let tests: [(&str, fn()); 5] = [
        ("CANopen and error frames", canopen_and_error_frames),
        ("DeviceNet and bus-off", devicenet_and_bus_off),
        ("CANopen on a link that is down", || down_and_up(CANOPEN, run_canopen)),
        ("DeviceNet on a link that is down", || down_and_up(DEVICENET, run_devicenet)),
        ("an interface that is missing or removed", missing_or_removed),
    ];
    let failures = tests.into_iter().filter(|(name, test)| {
        println!("test: {name}");
        std::panic::catch_unwind(test).is_err()
    });
    if failures.count() == 0 {
        println!("all SocketCAN tests passed");
    }
}

/// Takes node 5 from its boot-up to an exchange of PDOs, which leaves the outputs at A5.
fn run_canopen(bus: &Bus, station: &mut Simulator) {
    bus.expect(0x705, &[0]);
    bus.send(0x605, &[0x40, 0x00, 0x10, 0, 0, 0, 0, 0]);
    bus.expect(0x585, &[0x43, 0x00, 0x10, 0, 0x91, 0x01]);
    station.ask("input 1 3c");
    bus.send(0x000, &[1, 5]);
    bus.expect(0x185, &[0x3C]);
    bus.send(0x205, &[0xA5]);
    station.expect_outputs("a5");
}

/// Takes MAC ID 9 from its check for a duplicate to a poll, which leaves the outputs at A5.
fn run_devicenet(bus: &Bus, station: &mut Simulator) {
    bus.expect(0x44F, &[0, 0, 0, 1, 0, 0, 0]);
    bus.expect(0x44F, &[0, 0, 0, 1, 0, 0, 0]);
    station.expect_led("net", "flashing-green");
    // Master 1 allocates the explicit and the polled connection, and turns their watchdogs off.
    bus.send(0x44E, &[1, 0x4B, 3, 1, 0x03, 1]);
    bus.expect(0x44B, &[1, 0xCB, 0]);
    for connection in [1, 2] {
        bus.send(0x44C, &[1, 0x10, 5, connection, 9, 0, 0]);
        bus.expect(0x44B, &[1, 0x90, 0, 0]);
    }
    station.ask("input 1 3c");
    bus.send(0x44D, &[0xA5]);
    bus.expect(0x3C9, &[0x3C]);
    station.expect_outputs("a5");
}

fn running(table: &str, run: fn(&Bus, &mut Simulator)) -> (Bus, Simulator) {
    let bus = Bus::new();
    bus.up();
    let mut station = Simulator::start(table);
    run(&bus, &mut station);
    (bus, station)
}

fn canopen_and_error_frames() {
    let (bus, mut station) = running(CANOPEN, run_canopen);
    // Error passive, error active again, and an overrun, with CiA 301's emergency for each.
    for (status, code) in [(0x20, 0x8120_u16), (0x40, 0), (0x01, 0x8110)] {
        bus.send_error(CONTROLLER, status);
        bus.expect(0x085, &code.to_le_bytes());
    }
    bus.expect(0x085, &[0, 0]);
    station.expect_outputs("a5");

    bus.send_error(BUS_OFF, 0);
    station.expect_led("err", "red");
    station.expect_outputs("00");
    bus.send_error(RESTARTED, 0);
    bus.expect(0x085, &[0x40, 0x81]);
}

fn devicenet_and_bus_off() {
    let (bus, mut station) = running(DEVICENET, run_devicenet);
    bus.send_error(BUS_OFF, 0);
    station.expect_led("net", "red");
    station.expect_outputs("00");
    // A faulted slave reads nothing, and must still learn of this.
    bus.down();
    bus.up();
    run_devicenet(&bus, &mut station);
}

fn down_and_up(table: &str, run: fn(&Bus, &mut Simulator)) {
    let bus = Bus::new();
    let mut station = Simulator::start(table);
    for times in 1..=2 {
        station.expect_outputs("00");
        assert!(station.ask("status")["owner"].is_null());
        // News of another interface changes nothing.
        ip_link(if times == 1 { "set lo up" } else { "set lo down" });
        station.expect_idle();
        station.expect_log("vcan0 is down", times);
        bus.up();
        run(&bus, &mut station);
        station.expect_log("vcan0 is up", times);
        bus.down();
    }
}

fn missing_or_removed() {
    let mut station = Simulator::start(CANOPEN);
    station.expect_exit(2);
    station.expect_log("line 3: cannot open the CAN interface vcan0", 1);

    for is_up in [false, true] {
        let bus = Bus::new();
        if is_up {
            bus.up();
        }
        let mut station = Simulator::start(&format!("{CANOPEN}{DEVICENET}"));
        station.ask("status");
        drop(bus);
        station.expect_exit(1);
        station.expect_log("lost the CAN interface vcan0", 1);
    }
}
