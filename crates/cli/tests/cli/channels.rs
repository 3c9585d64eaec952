//! Channels by label and unit: `set`, `read` and `[start]`.

use serde_json::json;

use crate::program::*;

const RACK: &str = r#"slots = [
    { module = "ST-1218", labels = ["Start", "Tank full", 'say "hi"', "twin", "twin", "a", "A"] },
    { module = "ST-2328", labels = ["Pump"] },
    { module = "ST-3702", labels = ["Tank"] },
    { module = "ST-3214", labels = ["Level"] },
    { module = "ST-4422", labels = ["Speed"] },
    { module = "ST-2414", labels = ["Valve"] },
]
"#;

#[test]
fn a_label_stands_for_its_channel() {
    let mut program = Program::start(RACK, &[]);
    for line in ["set start on", "set 'Tank full' on", r#"SET "say \"hi\"" 1"#, "set A on"] {
        program.ok(line);
    }
    assert_eq!(program.ok("get 1")["input"], "47");
    assert_eq!(program.ok(r#"read "tank FULL""#), json!({"ok": true, "count": 1}));
    for (line, cause) in [
        ("set Tank full on", "needs quotes"),
        ("read Tank full", "needs quotes"),
        ("set 'Tank full on", "a closing ' is missing"),
        ("set twin on", "name one of 1.3, 1.4"),
        ("set Pump on", "2.0 is an output, which only a master sets"),
        ("read Start out", "1.0 is an input"),
        ("read Strat", r#"did you mean "Start"?"#),
        ("read ''", "unknown label"),
        ("read 1.8", "the ST-1218 has no channel 8"),
        ("read 7.0", "no slot 7"),
        ("read Valve", "add `in` or `out`"),
        ("read 6.0", "add `in` or `out`"),
    ] {
        let message = program.error(line);
        assert!(message.contains(cause), "{line}: {message}");
    }
    assert_eq!(program.ok("get 1")["input"], "47");
}

#[test]
fn an_analog_channel_reads_in_the_unit_that_its_parameters_choose() {
    let mut program = Program::start(format!("{RACK}{TCP}"), &[]);
    let analog = |count, value: Option<f64>, unit| json!({"ok": true, "count": count, "value": value, "unit": unit});
    program.ok("set Tank -12.5 C");
    program.ok("set Level 20mA");
    assert_eq!(program.ok("read Tank"), analog(-125, Some(-12.5), "°C"));
    assert_eq!(program.ok("read Level in"), analog(0x0FFF, Some(20.0), "mA"));
    program.ok("set Level open");
    assert_eq!(program.ok("read 4.0"), analog(-0x8000, None, "mA"));

    let mut plc = program.connect();
    plc.write("06 2051 0100");
    assert_eq!(program.ok("read Tank"), analog(95, Some(9.5), "°F"));
    plc.ask("10 208B 0002 04 0333 0000", "10 208B 0002");
    assert_eq!(program.ok("read Speed"), analog(819, Some(2.0), "V"));
    plc.write("06 20AB 0001");
    assert_eq!(
        ["in", "out"].map(|side| program.ok(&format!("read Valve {side}"))["count"].take()),
        [0, 1]
    );
}

#[test]
fn inputs_have_their_start_values_in_the_first_scan() {
    let start = "[start]\nTank = '20C'\n'1.0' = 'on'\n1.7 = 1\ntank full = true\nLevel = '4 mA'\n";
    let mut program = Program::start(format!("{RACK}{start}{TCP}"), &[]);
    program.connect().ask("04 0000 0002", "04 04 C883 0000");
    program.ok("set Start off");
    program.ok("power-cycle");
    assert_eq!(program.ok("get 1")["input"], "82");
}

#[test]
fn a_bad_start_value_is_refused_with_its_line() {
    for (lines, cause) in [
        ("Tnak = '20C'", r#"line 10: "Tnak": unknown label "Tnak"; did you mean "Tank"?"#),
        ("Tank = '20mA'", "ST-3702: the channel does not measure that"),
        ("Tank = 20.5", "is not a count"),
        ("Tank = 20C", r#"quotes are missing; write Tank = "20C""#),
        ("Pump = 'on'", "only a master sets"),
        ("Start = 1\n'1.0' = 0", "line 11: \"1.0\": input 1.0 is given twice"),
        ("Start = [1]", "not a list"),
    ] {
        let message = refusal(format!("{RACK}[start]\n{lines}"), &[]);
        assert!(message.contains(cause), "{message}");
    }
}
