//! Station files as people write them, right and wrong.

use std::fs::File;
use std::io::Write;

use rustix::fs::{CWD, FileType, Mode, mknodat};

use crate::program::{Program, TCP, map, outcome, refusal};

#[test]
fn every_key_has_its_effect() {
    let station = r#"
        model = "NA-9171"
        slots = ["ST-1218", "ST-2314", "ST-2314"]
        input-mode = 0
        output-mode = 1
        [identity]
        vendor-id = 0x1234
        product-code = 5
        serial = 4_000_000_000
        name = "Press"
    "#;
    let mut program = Program::start(format!("{station}{TCP}watchdog = true"), &[]);
    let mut client = program.connect();
    client.ask("03 101E 0007", "03 0E 0000 1234 000C 0005 0101 2800 EE6B");
    client.ask("03 1005 0004", "03 08 0005 5072 6573 7300");
    client.ask("03 110E 0002", "03 04 9171 1218");
    client.ask("03 1104 0001", "03 02 0002");
    client.write("06 0800 0021");
    assert!(program.ok("get 3")["output"] == "02" && program.ok("status")["owner"] == "modbus-tcp");
}

#[test]
fn spellings_and_encodings_give_the_same_station() {
    let clean = "model = 'NA-9173'\nslots = ['ST-1218', { module = 'ST-2328', labels = ['Kühlung €'] }]\n\
                 input-mode = 0\n[modbus-serial]\n[canopen]\nnode-id = 5";
    let text = "# Kühlhaus\r\nModel = 'na9173'\r\n\
                slots = [\"st1218\", { Module = \"ST 2328\", LABELS = [' Kühlung € '] }]\r\ninput_mode = \"0\"\r\n\
                [modbus_serial]\r\nmode = \"RTU\"\r\nformat = \"8e1\"\r\n[Modbus-TCP]\r\nlisten = \"localhost:0\"\r\n\
                [CANopen]\r\nnode_id = '05'\r\nport = 'PTY'\r\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{text}").encode_utf16().flat_map(bytes).collect()
    };
    let files: [Vec<u8>; 10] = [
        text.into(),
        format!("\u{FEFF}{text}").into(),
        text.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect(),
        utf16(u16::to_le_bytes, "\u{FEFF}"),
        utf16(u16::to_be_bytes, "\u{FEFF}"),
        utf16(u16::to_le_bytes, ""),
        utf16(u16::to_be_bytes, ""),
        text.replace('\n', "").into(),
        format!("```toml\n{text}```\n").into(),
        text.replace("st1218", "ＳＴ－１２１８")
            .replace("05", "５")
            .replace("PTY", "ｐｔｙ")
            .into(),
    ];
    let expected = map(clean, "json");
    for file in files {
        assert_eq!(map(&file, "json"), expected);
        let program = Program::start(file, &[]);
        program.connect().ask("03 110E 0003", "03 06 9173 1218 2328");
        program.connect().ask("03 1114 0001", "03 02 0000");
        assert!(program.endpoints["modbus-serial"].is_string());
    }
}

#[test]
fn a_file_without_end_is_refused() {
    assert!(outcome(2, "", &["map", "/dev/zero"]).contains("/dev/zero: this is over 1 MiB"));

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("fifo");
    mknodat(CWD, &path, FileType::Fifo, Mode::RWXU, 0).unwrap();
    let message = std::thread::scope(|scope| {
        // It stays open until the program has ended, which so never sees an end of file.
        let writer = scope.spawn(|| {
            let mut fifo = File::create(&path).unwrap();
            _ = fifo.write_all(&vec![b'#'; 2 << 20]);
            fifo
        });
        let message = outcome(2, "", &["map", path.to_str().unwrap()]);
        drop(writer.join());
        message
    });
    assert!(message.contains("over 1 MiB"), "{message}");
    assert!(map(format!("slots = []\n{}", "#".repeat((1 << 20) - 11)), "csv").starts_with("slot,"));
}

#[test]
fn a_message_takes_nothing_from_the_file_that_commands_a_terminal() {
    for station in [
        "slots = [\"\\u001B[2J\"]",
        "slots = []\n\u{1B}[2J\u{9B}",
        "slots = []\n[modbus-serial]\nport = \"./\\u001B[2J\\n\\u009B\"",
    ] {
        let message = refusal(station, &[]);
        assert!(
            message.contains("[2J") && !message.trim_end().contains(char::is_control),
            "{message:?}"
        );
    }
}

#[test]
fn mistakes_are_named_with_their_line_and_a_fix() {
    let many =
        |module: &str, count| format!("\nslots = [{}]", format!("{module:?},").repeat(count));
    let serial = |line: &str| format!("slots = []\n[modbus-serial]\n{line}");
    let slot = |keys: &str| format!("slots = [\n{{ {keys} }}]");
    for (station, expected) in [
        (
            "slots = []\n[modbus]".into(),
            r#"line 2: unknown key "modbus"; did you mean "modbus-serial"? Or "modbus-tcp"?"#,
        ),
        ("slots = []\n[EtherNet-IP]".into(), r#"did you mean "eip"?"#),
        (
            "slots = []\n[eip]\nmodel = 'NA-9188'".into(),
            "\"model\"; `model` belongs before the first",
        ),
        ("slots = [“ST-1218”]".into(), "quotes are straight ones"),
        (serial("mode = RTU"), "line 3: this is not valid TOML: `mode = RTU`: quotes are missing"),
        (serial("port = ''"), r#"line 3: `port` must be "pty", "pty:PATH" or a device"#),
        ("slots = []\n[canopen]\nport = 'can0'".into(), r#"or "tcp:ADDRESS:PORT", not "can0""#),
        ("PK\u{3}\u{4}\0\0".into(), "this is not plain text"),
        (slot("labels = []"), "line 2: `module` is missing"),
        (
            slot("module = 'ST-1218', label = []"),
            r#"line 2: unknown key "label"; did you mean "labels"?"#,
        ),
        (
            slot("module = 'ST-2742', labels = [1, 2, 3]"),
            "line 2: too many labels: 3 for the 2 output channels",
        ),
        (
            slot("module = 'ST-2742', input-labels = [1]"),
            "line 2: too many labels: 1 for the 0 input channels",
        ),
        (
            slot("module = 'ST-1218', labels = [], input-labels = []"),
            "line 2: `labels` names the inputs already",
        ),
        (
            slot(&format!("module = 'ST-1218', labels = ['{}']", "x".repeat(81))),
            "up to 80 characters, not 81",
        ),
        (
            format!("model = \"NA-9211\"{}", many("ST-5212", 3)),
            "the input image takes 36 bytes, 4 more than the 32 of model NA-9211; the output image takes 36",
        ),
        (String::new(), "line 1: `slots` is missing"),
        (
            "slots = [\n\"ST-1218\",\n\"ST-2382\"]".into(),
            r#"line 3: unknown module "ST-2382"; did you mean "ST-2328"?"#,
        ),
        (
            "slots = []\nmodel = \"NA-9174\"".into(),
            r#"line 2: unknown model "NA-9174"; did you mean "NA-9171"?"#,
        ),
        (
            "slots = []\n[modbus-tpc]".into(),
            r#"line 2: unknown key "modbus-tpc"; did you mean "modbus-tcp"?"#,
        ),
        ("[identity]\nslots = []".into(), "`slots` belongs before the first [table]"),
        ("slots = \"ST-1218\"".into(), "line 1: `slots` must be a list"),
        ("slots = []\n\ninput-mode 2".into(), "line 3: this is not valid TOML"),
        (
            "slots = []\ninput-mode = 4".into(),
            "line 2: `input-mode` must be a whole number from 0 to 3",
        ),
        (
            "slots = []\ninput-mode = 1\ninput_mode = 2".into(),
            "line 3: `input-mode` is given twice",
        ),
        (
            "slots = []\n[identity]\nname = \"Kühl\"".into(),
            "line 3: `name` takes up to 32 printable ASCII",
        ),
        (
            "slots = []\n[modbus-tcp]\nlisten = \"nowhere\"".into(),
            "line 3: `listen` must be an IP address",
        ),
        (serial("adress = 7"), r#"line 3: unknown key "adress"; did you mean "address"?"#),
        (serial("address = 248"), "line 3: `address` must be a whole number from 0 to 247"),
        (serial("watchdog = 5"), "line 3: `watchdog` must be true or false"),
        (serial("format = \"7E1\""), "line 3: RTU needs 8 data bits"),
        (
            format!("model = \"NA-9211\"\n{}", serial("baud = 9600")),
            "line 4: the NA-9211 cannot change `baud`",
        ),
        (many("ST-1218", 33), "line 2: there are 33 modules, 1 more than the 32 slots"),
        (many("ST-3118", 16), "line 2: the input image takes 256 bytes, 4 more than the 252"),
        (
            format!("model = \"NA-9161\"{}", many("ST-4114", 9)),
            "the output image takes 72 bytes, 8 more than the 64",
        ),
        ("#".repeat((1 << 20) + 1), "over 1 MiB"),
    ] {
        let message = refusal(&station, &[]);
        assert!(
            message.starts_with("fnbus: station.toml") && message.contains(expected),
            "{message}"
        );
    }
}

/// Checks the hint for each line under `table`: the end of the message, but for its list of names.
#[track_caller]
fn expect_hints(table: &str, cases: &[(&str, &str)]) {
    for (line, expected) in cases {
        let message = refusal(format!("{table}\n{line}\n"), &[]);
        let hint = message.split(" Here there can be").next().unwrap().trim_end();
        assert!(hint.contains("line ") && hint.ends_with(expected), "{line}: {message}");
    }
}

#[test]
fn the_words_of_other_tools_get_a_hint_by_their_meaning() {
    for (table, words, key) in [
        ("", "modbus-rtu,RTU,Modbus RTU,rs485,serial", "modbus-serial"),
        ("", "ethernet-ip,enip,EtherNet/IP", "eip"),
        ("", "Modbus/TCP,tcp", "modbus-tcp"),
        ("", "can", r#"canopen"? Or "devicenet"#),
        ("", "modules,rack", "slots"),
        ("[identity]", "serial_number", "serial"),
        ("[modbus-serial]", "slave-id,unit_id,Slave ID,node", "address"),
        ("[modbus-serial]", "baudrate,bit-rate", "baud"),
        ("[modbus-serial]", "device", "port"),
        ("[modbus-tcp]", "ip,host,address", "listen"),
        ("[canopen]", "node,address", "node-id"),
        ("[canopen]", "channel,interface", "port"),
        ("[devicenet]", "mac,node-id", "mac-id"),
        ("[devicenet]", "baudrate", "bit-rate"),
        ("[eip]", "ip,host", "listen"),
    ] {
        for word in words.split(',') {
            let line = if table.is_empty() { format!("[{word}]") } else { format!("{word} = 1") };
            let hint = format!("{word:?}; did you mean \"{key}\"?");
            expect_hints(&format!("slots = []\n{table}"), &[(&line, &hint)]);
        }
    }
    let format = r#"as in format = "8E1"."#;
    expect_hints(
        "slots = []\n[modbus-serial]",
        &[
            ("parity = 'even'", format),
            ("stopbits = 1", format),
            ("data_bits = 8", format),
            ("format = 'even'", r#"write "8E1"."#),
            ("format = '8,E,1'", r#"did you mean "8E1"?"#),
            ("mode = 'tcp'", "[modbus-tcp]."),
            ("modules = []", "`slots` belongs before the first [table]."),
        ],
    );
    expect_hints(
        "slots = []",
        &[
            ("modbus-tcp.port = 502", r#"listen = "127.0.0.1:1502"."#),
            ("modbus-tcp.unit-id = 1", "remove this line."),
            ("[modbus-ascii]", r#"mode = "ascii"."#),
            ("[modbus-udp]", "does not have that bus; remove it."),
            ("baud = 9600", "`baud` belongs in [modbus-serial], or `baud` belongs in [profibus]."),
            ("model = 'NA-9189'", "add [modbus-tcp]."),
            ("canopen.port = 'vcan0'", r#"write "socketcan:vcan0""#),
            ("devicenet.port = '/dev/ttyACM0'", r#"write "slcan:/dev/ttyACM0""#),
        ],
    );
    expect_hints("", &[("slots = [{ model = 'ST-1218' }]", r#"did you mean "module"?"#)]);
}

#[test]
fn only_a_slip_gets_a_near_spelling() {
    expect_hints(
        "slots = []\n[modbus-serial]",
        &[
            ("prot = 1", r#"did you mean "port"?"#),
            ("host = 1", r#"unknown key "host"."#),
            ("code = 1", r#"unknown key "code"."#),
            ("format = '8E2'", r#"unknown format "8E2"."#),
            ("format = '801'", r#"did you mean "8O1"?"#),
        ],
    );
    expect_hints(
        "",
        &[
            ("model = 9173", r#"did you mean "NA-9173"?"#),
            ("model = 'NA-9174'", r#""NA-9171"? Or "NA-9173"?"#),
            ("slots = ['750-402']", r#""750-402". `fnbus modules` lists them all."#),
            ("slots = ['GT-1218']", r#""GT-1218". `fnbus modules` lists them all."#),
        ],
    );
}

#[test]
fn missing_quotes_are_shown_where_they_go() {
    for (line, fixed) in [
        ("model = NA-9173", r#"model = "NA-9173""#),
        ("model = generic # or NA-9173", r#"model = "generic""#),
        ("slots = [ST-1218, 'ST-2328', ST 3702]", r#"slots = ["ST-1218", 'ST-2328', "ST 3702"]"#),
        ("slots = ST-1218, ST-2328", r#"slots = ["ST-1218", "ST-2328"]"#),
        (
            "slots = [{ module = ST-2328, labels = [Pump, 2] }]",
            r#"slots = [{ module = "ST-2328", labels = ["Pump", 2] }]"#,
        ),
        ("listen = 127.0.0.1:502", r#"listen = "127.0.0.1:502""#),
        ("listen = 127.0.0.5", r#"listen = "127.0.0.5""#),
        ("listen = [::1]:502", r#"listen = "[::1]:502""#),
        ("port = /dev/ttyUSB0", r#"port = "/dev/ttyUSB0""#),
        ("format = 8N1", r#"format = "8N1""#),
        ("bit-rate = 125k", r#"bit-rate = "125k""#),
        ("name = Press, left", r#"name = "Press, left""#),
    ] {
        expect_hints("", &[(line, &format!("quotes are missing; write {fixed}"))]);
    }
    expect_hints("slots = [", &[("ST-1218,\nST-2328]", r#"missing; write "ST-1218","#)]);
    expect_hints(
        "slots = []",
        &[
            ("identity.name = 2024-05-01", "quotes are missing round 2024-05-01"),
            ("model: NA-9173", r#"`=` is missing; write model = "NA-9173""#),
            ("input-mode = 2 ; as on the rig", "a comment starts with #"),
            (r#"port = "\\.\COM3""#, r"write port = '\\.\COM3'"),
        ],
    );
}

#[test]
fn names_of_several_words_need_no_quotes() {
    // To TOML a bare 8E1 is a number, and the label only looks like a table.
    let slots = "slots = [{ module = 'ST-1218', labels = ['''\n[Pump 1]'''] }]";
    let typed = format!(
        "{slots}\nInput Mode = 0\n[Modbus TCP] # the HMI\nlisten = 0\n[ Modbus Serial ]\n\
         format = 8E1\n[CAN open]\nnode id = 5"
    );
    let clean = "slots = [{ module = 'ST-1218', labels = ['[Pump 1]'] }]\ninput-mode = 0\n\
                 [modbus-tcp]\n[modbus-serial]\nformat = '8E1'\n[canopen]\nnode-id = 5";
    assert_eq!(map(&typed, "json"), map(clean, "json"));
    Program::start(typed, &[]).connect().ask("03 1114 0001", "03 02 0000");
}
