//! The library's face, as a test of a PLC program uses it.

use std::io::{Read, Write};
use std::net::TcpStream;

use fnbus_sim::Plant;
use fnbus_testing::hex;

const TANK: &str = r#"
    slots = [{ module = "ST-3214", labels = ["Level"] }, { module = "ST-2328", labels = ["Pump"] }]
    modbus-tcp.listen = "127.0.0.1:0"
    start.Level = "20mA"
"#;

#[test]
fn a_master_moves_what_the_test_sees_until_the_plant_is_dropped() {
    let plant = Plant::start([("left", TANK), ("right", TANK)]).unwrap();
    let [left, right] = ["left", "right"].map(|name| plant.station(name).unwrap());
    let level = left.read("Level").unwrap();
    assert_eq!((level.count, level.value, level.unit.as_deref()), (4095, Some(20.0), Some("mA")));
    right.command("watch").unwrap();

    let address = right.endpoint("modbus-tcp").unwrap();
    let (mut plc, request) =
        (TcpStream::connect(&address).unwrap(), hex("0001 0000 0006 01 05 1000 FF00"));
    plc.write_all(&request).unwrap();
    plc.read_exact(&mut [0; 12]).unwrap();
    assert_eq!([&left, &right].map(|it| it.read("Pump").unwrap().count), [0, 1]);
    let events = plant.take_events().unwrap();
    assert_eq!((events.len(), &events[0]["label"]), (1, &"Pump".into()));
    drop(plant);
    assert!(TcpStream::connect(address).is_err());
}

#[test]
fn errors_are_in_the_programs_words() {
    let error = Plant::start([("tank", "slots = ['ST-9999']")]).unwrap_err().to_string();
    assert!(error.starts_with("tank, line 1: unknown module"), "{error}");
    let error = Plant::open(["no/such.toml"]).unwrap_err().to_string();
    assert!(error.starts_with("cannot read the station file no/such.toml"), "{error}");
    let plant = Plant::start([("tank", TANK)]).unwrap();
    let tank = plant.station("tank").unwrap();
    for (result, cause) in [
        (plant.station("tnak").map(drop), "did you mean"),
        (tank.set("Level", "5V"), "does not measure that"),
        (tank.endpoint("eip").map(drop), "unknown bus"),
        (tank.command("@other status").map(drop), "takes no @"),
    ] {
        assert!(result.unwrap_err().to_string().contains(cause), "{cause}");
    }
}
