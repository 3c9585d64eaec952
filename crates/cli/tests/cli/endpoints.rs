//! The host's sockets and terminals under clients that misbehave.

use std::fs::File;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, UdpSocket};
use std::time::Duration;

use fnbus_testing::hex;
use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;
use rustix::process::{Pid, Signal, WaitOptions, kill_process, waitpid};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::ioctl_tiocexcl;
use rustix::thread::{self, CapabilitySet};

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
    let mut brief = Vec::new();
    unseen_by(&program, || {
        for _ in 0..64 {
            let mut client = program.connect();
            client.0.write_all(&adu("03 0800 0001")).unwrap();
            client.0.shutdown(Shutdown::Write).unwrap();
            brief.push(client);
        }
    });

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

/// A new one's own end, and the name of the other.
fn pseudo_terminal() -> (File, String) {
    let master =
        pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    pty::unlockpt(&master).unwrap();
    let device = pty::ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
    (master.into(), device)
}

/// Runs `test`, and the programs that it starts, without root's right to open a locked terminal.
fn as_a_user(test: impl FnOnce() + Send + 'static) {
    let user = std::thread::spawn(|| {
        let mut rights = thread::capabilities(None).unwrap();
        if rights.effective.contains(CapabilitySet::SYS_ADMIN) {
            thread::remove_capability_from_bounding_set(CapabilitySet::SYS_ADMIN).unwrap();
            rights.effective.remove(CapabilitySet::SYS_ADMIN);
            rights.inheritable.remove(CapabilitySet::SYS_ADMIN);
            thread::set_capabilities(None, rights).unwrap();
        }
        test();
    });
    user.join().unwrap();
}

fn open(path: &str) -> Result<File, Errno> {
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC | OFlags::NONBLOCK;
    rustix::fs::open(path, flags, Mode::empty()).map(File::from)
}

#[track_caller]
fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let wait = || std::thread::sleep(Duration::from_millis(5));
    (0..2000).find_map(|_| attempt().ok_or_else(wait).ok()).expect("it does not happen")
}

/// Waits until exactly `count` bytes are there to read.
#[track_caller]
fn await_bytes(terminal: &File, count: usize) {
    eventually(|| (rustix::io::ioctl_fionread(terminal) == Ok(count as u64)).then_some(()));
}

/// Runs `act` while the program stands still, so that it learns of it all at once.
fn unseen_by(program: &Program, act: impl FnOnce()) {
    let pid = Pid::from_child(&program.child);
    kill_process(pid, Signal::STOP).unwrap();
    waitpid(Some(pid), WaitOptions::UNTRACED).unwrap();
    act();
    kill_process(pid, Signal::CONT).unwrap();
}

#[test]
fn a_lock_on_a_pseudo_terminal_lasts_as_long_as_its_client() {
    as_a_user(|| {
        let write = hex("07 06 08 00 11 22 07 85");
        for (bus, keys, request, reply) in [
            ("modbus-serial", "address = 7", &write[..], &write[..]),
            ("canopen", "node-id = 5", b"O\r", b"t705100\r"),
            ("devicenet", "mac-id = 9", b"O\r", b"t44F700000001000000\r"),
        ] {
            let mut program = Program::start(format!("{RACK}[{bus}]\n{keys}"), &[]);
            let path = program.endpoints[bus].as_str().unwrap().to_owned();
            let locked = || {
                let client = eventually(|| open(&path).ok());
                ioctl_tiocexcl(&client).unwrap();
                client
            };
            drop(locked());
            let (earlier, client) = (eventually(|| open(&path).ok()), locked());
            drop(earlier);
            program.ok("status");
            assert_eq!(open(&path).err(), Some(Errno::BUSY), "{bus}");
            drop(client);

            let clients = (eventually(|| open(&path).ok()), locked());
            program.ok("status");
            unseen_by(&program, || drop(clients));

            let mut client = locked();
            client.write_all(request).unwrap();
            let mut heard = Vec::new();
            eventually(|| {
                _ = client.read_to_end(&mut heard);
                (heard.len() >= reply.len()).then_some(())
            });
            assert_eq!(heard[..reply.len()], *reply, "{bus}");
        }
    });
}

#[test]
fn an_unread_reply_is_kept_until_the_last_client_has_gone() {
    let mut program = Program::start(format!("{RACK}[modbus-serial]\naddress = 7"), &[]);
    let path = program.endpoints["modbus-serial"].as_str().unwrap().to_owned();
    let mut clients = Vec::new();
    unseen_by(&program, || clients.extend([open(&path).unwrap(), open(&path).unwrap()]));
    clients[1].write_all(&hex("07 06 08 00 11 22 07 85")).unwrap();
    await_bytes(&clients[0], 8);
    clients.pop();
    program.ok("status");
    await_bytes(&clients[0], 8);
    clients.pop();
    await_bytes(&open(&path).unwrap(), 0);
}

#[test]
fn a_killed_station_leaves_no_lock_on_the_pseudo_terminal_of_another_program() {
    as_a_user(|| {
        for (bus, kind) in [("modbus-serial", ""), ("canopen", "slcan:")] {
            let (_master, device) = pseudo_terminal();
            let station = format!("{RACK}[{bus}]\nport = '{kind}{device}'");
            let program = Program::start(&station, &[]);
            assert!(refusal(&station, &[]).contains("cannot open the serial device"));
            drop(program);
            assert_eq!(open(&device).err(), None);
        }
    });
}

#[test]
fn a_serial_device_is_served_and_its_loss_ends_the_program() {
    let (mut master, device) = pseudo_terminal();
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
