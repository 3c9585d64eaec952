//! Which files `--pcap` writes to. What it writes is read by tshark, in `interop/`.

use std::fs;
use std::net::TcpListener;

use crate::program::{Program, TCP, refusal};

fn station() -> String {
    format!("slots = ['ST-221F']\n{TCP}")
}

#[test]
fn a_station_or_state_file_is_refused_and_left_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let [toml, state, new] = ["a.toml", "state", "new"].map(|name| folder.path().join(name));
    let [toml, state, new] = [&toml, &state, &new].map(|path| path.to_str().unwrap());
    fs::write(toml, station()).unwrap();
    Program::start(station(), &["--state", state]).finish();
    for path in [toml, state] {
        let before = fs::read(path).unwrap();
        let message = refusal(station(), &["--pcap", path]);
        assert!(message.contains(&format!("{path}: this is not a pcapng file")), "{message}");
        assert_eq!(fs::read(path).unwrap(), before);
    }
    assert!(refusal(station(), &["--pcap", new, "--state", new]).contains("not a pcapng file"));
}

#[test]
fn a_bad_path_is_named() {
    let message = refusal(station(), &["--pcap", "no/such\x1b[2J.pcapng"]);
    assert!(message.contains("capture file no/such\u{FFFD}[2J.pcapng: No such file"), "{message}");
    assert!(refusal(station(), &["--pcap", "."]).contains("capture file .: this is not a regular"));
}

#[test]
fn an_earlier_capture_is_replaced_only_by_a_station_that_starts() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let arguments = ["--pcap", file.path().to_str().unwrap()];
    let mut program = Program::start(station(), &arguments);
    program.connect().write("06 0800 A55A");
    assert!(refusal(station(), &arguments).contains("another fnbus"));
    assert_eq!(program.finish(), Some(0));
    let writes = || {
        let bytes = fs::read(&file).unwrap();
        bytes.windows(5).filter(|pdu| *pdu == b"\x06\x08\x00\xA5\x5A").count()
    };
    assert_eq!(writes(), 2);

    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port();
    assert!(
        refusal(format!("slots = []\n[modbus-tcp]\nlisten = {port}"), &arguments)
            .contains("in use")
    );
    assert_eq!(writes(), 2);
    assert_eq!(Program::start(station(), &arguments).finish(), Some(0));
    assert_eq!(writes(), 0);
}

#[test]
fn a_full_disk_stops_the_capture_but_not_the_station() {
    let (fnbus, folder) = crate::run("");
    let mut limited = std::process::Command::new("sh");
    let script = "trap '' XFSZ; ulimit -f 4; exec \"$0\" run station.toml --pcap full";
    limited.current_dir(&folder).args(["-c", script]).arg(fnbus.get_program()).env("TERM", "dumb");
    let mut terminal = crate::terminal::Terminal::start(&mut limited);
    let mut client = crate::connect(&terminal.shows("Ctrl-C"));
    (0..100).for_each(|_| client.write("06 0800 0001"));
    terminal.shows("recording has stopped");
    client.write("06 0800 0002");
    terminal.process.signal(rustix::process::Signal::TERM);
    terminal.ends_restored(1);
    terminal.shows("fnbus: capture file full: File too large");
}
