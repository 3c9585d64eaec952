//! The host's sockets and terminals under clients that misbehave.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, UdpSocket};
use std::time::Duration;

use fnbus_testing::hex;
use rustix::process::{Pid, Signal, WaitOptions, kill_process, waitpid};
use rustix::pty::{self, OpenptFlags};

use crate::program::{Program, TCP, adu, own_address, refusal};

const RACK: &str = "slots = [\"ST-221F\", \"ST-3702\"]\n";

#[test]
fn a_client_that_floods_and_never_reads_holds_up_nobody_and_loses_nothing() {
    let mut program = Program::start(format!("{RACK}{TCP}"), &[]);
    let (mut deaf, mut good) = (program.connect(), program.connect());
    let query = format!("08 0000 {}", "5A".repeat(250));
    deaf.0.set_write_timeout(Some(Duration::from_millis(300))).unwrap();
    let request = adu(&query);
    let sent = (0..400_000).take_while(|_| deaf.0.write_all(&request).is_ok()).count();
    assert!(sent < 400_000, "the server must stop reading");

    good.write("06 0800 1234");
    assert_eq!(program.ok("get 1")["output"], "3412");
    let mut replies = vec![0; sent * request.len()];
    deaf.0.read_exact(&mut replies).unwrap();
    assert!(replies.chunks(request.len()).all(|reply| reply == request));
}

#[test]
fn a_seventeenth_client_displaces_the_longest_idle() {
    let program = Program::start(format!("{RACK}{TCP}"), &[]);
    let mut clients: Vec<_> = (0..16).map(|_| program.connect()).collect();
    for client in clients.iter_mut().rev() {
        client.ask("03 0800 0001", "03 02 0000");
    }
    program.connect().write("06 0800 0001");
    clients.pop().unwrap().expect_closed();
    clients.iter_mut().for_each(|client| client.ask("03 0800 0001", "03 02 0001"));
}

#[test]
fn a_backlog_of_brief_clients_is_served_and_displaces_nobody() {
    let program = Program::start(format!("{RACK}{TCP}"), &[]);
    let mut steady = program.connect();
    steady.write("06 0800 0001");

    // While the program stands still, the host queues the connections.
    let pid = Pid::from_child(&program.child);
    kill_process(pid, Signal::STOP).unwrap();
    waitpid(Some(pid), WaitOptions::UNTRACED).unwrap();
    let mut brief = Vec::new();
    for _ in 0..64 {
        let mut client = program.connect();
        client.0.write_all(&adu("03 0800 0001")).unwrap();
        client.0.shutdown(Shutdown::Write).unwrap();
        brief.push(client);
    }
    kill_process(pid, Signal::CONT).unwrap();

    brief.iter_mut().for_each(|client| client.expect("03 02 0001"));
    steady.ask("03 0800 0001", "03 02 0001");
}

#[test]
fn a_client_that_has_finished_sending_gets_all_its_replies() {
    let program = Program::start(format!("{RACK}{TCP}"), &[]);
    let mut client = program.connect();
    client
        .0
        .write_all(&["06 1024 0005", "03 2033 0001", "03 1024 0001"].map(adu).concat())
        .unwrap();
    client.0.shutdown(Shutdown::Write).unwrap();
    for reply in ["06 1024 0005", "03 02 0000", "03 02 0005"] {
        client.expect(reply);
    }
    client.expect_closed();

    let mut browser = program.connect();
    browser.0.write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
    browser.expect_closed();
}

#[test]
fn a_serial_device_is_served_and_its_loss_ends_the_program() {
    let master =
        pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    pty::unlockpt(&master).unwrap();
    let device = pty::ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
    let mut master = std::fs::File::from(master);
    let station = format!(
        "{RACK}[modbus-serial]\nport = {device:?}\naddress = 7\necho = true\nframe-gap-ms = 5000\n"
    );
    let mut program = Program::start(station, &[]);
    assert_eq!(program.endpoints["modbus-serial"], device);

    for frame in ["07 06 08 00 11 22 07 85", "07 05 10 01 FF 00 D9 5C"].map(hex) {
        let mut reply = [0; 8];
        master.write_all(&frame).unwrap();
        master.read_exact(&mut reply).unwrap();
        assert_eq!(reply[..], frame);
        master.write_all(&reply).unwrap();
    }
    assert_eq!(program.ok("get 1")["output"], "2211");

    drop(master);
    assert_eq!(program.exit_code(), Some(1));
}

#[test]
fn a_port_in_use_and_a_missing_device_are_named() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap();
    let message = refusal(format!("{RACK}[modbus-tcp]\nlisten = \"{address}\""), &[]);
    assert!(
        message.contains(&format!("line 3: cannot listen on {address}"))
            && message.contains("in use (os error 98); stop what has it"),
        "{message}"
    );
    let message = refusal(format!("{RACK}[modbus-serial]\nport = \"./ttyNone\""), &[]);
    assert!(message.contains("line 3: cannot open the serial device ./ttyNone"), "{message}");
    let message = refusal(format!("{RACK}[modbus-serial]\nport = \"station.toml\""), &[]);
    assert!(message.contains("line 3: station.toml is not a serial device"), "{message}");

    for bus in ["canopen", "devicenet"] {
        let message = refusal(format!("{RACK}[{bus}]\nport = \"tcp:{address}\""), &[]);
        assert!(message.contains(&format!("line 3: cannot listen on {address}")), "{message}");
        let message = refusal(format!("{RACK}[{bus}]\nport = \"slcan:./ttyNone\""), &[]);
        assert!(message.contains("line 3: ") && message.contains("./ttyNone"), "{message}");
    }
    let taken = UdpSocket::bind((own_address(), 2222)).unwrap();
    let address = taken.local_addr().unwrap();
    let message = refusal(format!("{RACK}[eip]\nlisten = \"{}\"", address.ip()), &[]);
    assert!(
        message.contains(&address.to_string()) && message.contains("in use (os error 98); stop"),
        "{message}"
    );
}
