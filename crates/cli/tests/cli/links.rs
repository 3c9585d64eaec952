//! `port = "pty:PATH"`.

use std::fs;
use std::os::unix::fs::symlink;

use rustix::process::{Pid, Signal, kill_process};

use crate::masters::Rtu;
use crate::program::*;

fn plant() -> Plant {
    let text = "slots = ['ST-1218']\nmodbus-serial.port = 'pty:line'\ncanopen.port = 'pty:can'";
    Plant::new([("station", text.into())])
}

fn is_served(plant: &Plant) {
    Rtu::open(plant.path("line")).ask("01 04 0000 0001", "01 04 02 0000");
}

#[test]
fn the_link_is_there_while_the_station_is_however_that_ends() {
    let plant = plant();
    for signal in [None, Some(Signal::TERM), Some(Signal::INT), Some(Signal::HUP)] {
        let mut program = plant.start(&[]);
        assert_eq!(
            [&program.endpoints["modbus-serial"], &program.endpoints["canopen"]],
            ["line", "can"]
        );
        assert!(fs::read_link(plant.path("can")).unwrap().starts_with("/dev/pts"));
        is_served(&plant);
        match signal {
            Some(signal) => kill_process(Pid::from_child(&program.child), signal).unwrap(),
            None => _ = program.ok("quit"),
        }
        assert_eq!(
            (program.exit_code(), fs::read_dir(&plant.folder).unwrap().count()),
            (Some(0), 1)
        );
    }
}

#[test]
fn a_stale_link_is_replaced_even_if_its_terminal_is_now_another_programs() {
    let plant = plant();
    symlink("/dev/pts/999999", plant.path("line")).unwrap();
    let killed = plant.start(&[]);
    is_served(&plant);
    // File times go in steps of the kernel's tick.
    std::thread::sleep(std::time::Duration::from_millis(30));
    drop(killed);
    let _other = Program::start("slots = []\n[modbus-serial]\naddress = 9\n[canopen]", &[]);
    let _again = plant.start(&[]);
    is_served(&plant);
}

#[test]
fn anything_else_is_left_alone_and_refused() {
    let plant = plant();
    let (line, refusal) = (plant.path("line"), || plant.refusal(&[]));
    let mut running = plant.start(&[]);
    assert!(refusal().contains("line 2: cannot make the link line: another fnbus is using it"));
    is_served(&plant);
    fs::remove_file(&line).unwrap();
    fs::write(&line, "mine").unwrap();
    running.finish();
    assert!(refusal().contains("there is a file of that name"));
    assert_eq!(fs::read(&line).unwrap(), b"mine");

    let other = Program::start("slots = []\n[modbus-serial]", &[]);
    for target in ["station.toml", other.endpoints["modbus-serial"].as_str().unwrap()] {
        fs::remove_file(&line).unwrap();
        symlink(target, &line).unwrap();
        // This makes a terminal look younger than its link.
        std::thread::sleep(std::time::Duration::from_millis(30));
        fs::set_permissions(&line, fs::metadata(&line).unwrap().permissions()).unwrap();
        assert!(refusal().contains("which is there"));
        assert_eq!(fs::read_link(&line).unwrap().to_str(), Some(target));
    }
    let message = self::refusal("slots = []\ncanopen.port = 'pty:no/folder'", &[]);
    assert!(
        message.contains("link no/folder: folder /") && message.contains("/no: No such file"),
        "{message}"
    );
}
