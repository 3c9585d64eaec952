//! Every console command.

use serde_json::json;

use crate::program::{Program, TCP};

fn start() -> Program {
    let slots = r#"slots = ["ST-1214", "ST-2424", "ST-3214", "ST-3524", "ST-3702", "ST-3802", "ST-5101", "ST-4112"]"#;
    Program::start(format!("{slots}\n{TCP}"), &[])
}

#[test]
fn input_and_set_reach_the_module() {
    let mut program = start();
    for (command, slot, expected) in [
        ("input 1 05", 1, "05"),
        ("set 1.1 1", 1, "07"),
        ("SET 1.0 off", 1, "06"),
        ("input 2 0A", 2, "0a"),
        ("set 3.0 20mA", 3, "ff0f000000000000"),
        ("set 3.1 open", 3, "ff0f008000000000"),
        ("set 3.2 0x123", 3, "ff0f008023010000"),
        ("set 3.3 0.008 A", 3, "ff0f008023010004"),
        ("set 4.0 -10V", 4, "00f8000000000000"),
        ("set 4.1 -5", 4, "00f8fbff00000000"),
        ("input 5 e803 0000", 5, "e8030000"),
        ("set 5.1 21.5C", 5, "e803d700"),
        ("set 6.0 212°F", 6, "e8030000"),
        ("input 7 010203040506", 7, "010203040506"),
        ("set 7.5 255", 7, "0102030405ff"),
    ] {
        assert_eq!(program.ok(command), json!({ "ok": true }));
        assert_eq!(program.ok(&format!("get {slot}"))["input"], expected, "{command}");
    }
    assert_eq!(program.ok("get 8"), json!({ "ok": true, "input": "", "output": "00000000" }));
    program.connect().ask("04 0000 0002", "04 04 0A06 0FFF");
}

#[test]
fn every_bad_line_gets_one_answer_that_names_the_cause() {
    let mut program = start();
    let long = vec![b'x'; 100_000];
    for (line, cause) in [
        (&b""[..], "unknown command"),
        (b"\xFF\xFE", "unknown command"),
        (&long, "too long"),
        (b"get", "usage: get SLOT"),
        (b"field-power maybe", "on|off"),
        (b"get 0", "from 1 to 32"),
        (b"unplug 9", "no such slot"),
        (b"input 1 5", "two digits"),
        (b"input 1 1F", "4 input bits"),
        (b"input 8 00", "0 input bits"),
        (b"set 1 1", "SLOT.CHANNEL"),
        (b"set 1.4 1", "no such input channel"),
        (b"set 1.0 2", "from 0 to 1"),
        (b"set 3.0 5V", "does not measure"),
        (b"set 3.0 1.5", "not a count"),
        (b"set 3.0 nanmA", "not a count"),
        (b"set 3.0 99999999A", "too large"),
    ] {
        program.type_in(&[line, b"\r\n"].concat());
        let answer = program.answer();
        assert!(
            answer["ok"] == false && answer["error"].as_str().unwrap().contains(cause),
            "{answer}"
        );
    }
    assert_eq!(program.ok("get 1")["input"], "00");
}

#[test]
fn status_follows_the_rack_and_the_field_supply() {
    let mut program = start();
    let mut client = program.connect();
    client.write("06 2031 0500");
    client.write("06 0800 000A");
    let leds = json!({ "mod": "green", "io": "green", "field-power": "green" });
    let healthy = json!({ "ok": true, "fnbus": 0, "faults": 0, "owner": null, "leds": leds });
    assert_eq!(
        (program.ok("status"), program.ok("get 2")["output"].take()),
        (healthy.clone(), json!("0a"))
    );

    program.ok("unplug 5");
    program.ok("field-power off");
    let status = program.ok("status");
    assert_eq!(
        (&status["fnbus"], &status["leds"]["io"], &status["leds"]["field-power"]),
        (&json!(2), &json!("red"), &json!("off"))
    );
    assert_eq!(program.ok("get 2")["output"], "05");
    program.ok("field-power on");
    program.ok("plug 5");
    client.ask("03 1119 0001", "03 02 0000");
    assert_eq!(
        (program.ok("status"), program.ok("get 2")["output"].take()),
        (healthy, json!("05"))
    );
}

#[test]
fn a_power_cycle_keeps_settings_signals_and_endpoints_and_nothing_else() {
    let mut program = start();
    let mut client = program.connect();
    program.ok("set 5.0 100C");
    client.write("06 2091 0100");
    client.write("06 0800 000F");
    program.ok("power-cycle");
    client.expect_closed();
    assert_eq!(
        (program.ok("get 2")["output"].take(), program.ok("get 5")["input"].take()),
        (json!("00"), json!("48080000"))
    );
    program.connect().ask("03 2091 0001", "03 02 0100");
}

#[test]
fn quit_and_the_end_of_input_exit_with_0_after_every_answer() {
    for last in ["quit\nstatus\n", "status"] {
        let mut program = Program::start("slots = []", &[]);
        program.type_in(format!("{}{last}", "status\n".repeat(100)).as_bytes());
        assert_eq!((program.finish(), &program.endpoints), (Some(0), &json!({})));
        assert!((0..100).all(|_| program.answer()["fnbus"] == 4));
        assert_eq!(program.answer()["ok"], true);
    }
}
