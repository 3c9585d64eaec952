//! Station files, in any encoding. They are only read: no port that they name is opened.
#![no_main]

use std::{env, fs, process};

use fnbus_core::FnBusStatus;
use fnbus_sim::parsers::StationFile;
use fnbus_testing::Rig;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(bytes));

fn run(bytes: &[u8]) {
    let path = env::temp_dir().join(format!("fnbus-fuzz-{}.toml", process::id()));
    fs::write(&path, bytes).expect("a temporary file");
    let result = StationFile::load(Some(&path));
    fs::remove_file(&path).expect("the same file");
    match result {
        Ok(file) => check_station(&file),
        Err(error) => {
            let message = format!("{error:#}");
            let rest = message.strip_prefix(&*path.to_string_lossy());
            let (place, cause) = rest.and_then(|rest| rest.split_once(": ")).expect(&message);
            let line = place.strip_prefix(", line ").and_then(|line| line.parse().ok());
            let lines = 1 + bytes.iter().filter(|byte| b"\r\n".contains(byte)).count();
            // What is not text has no lines.
            let placed = line.map_or(bytes.contains(&0), |line| (1..=lines).contains(&line));
            assert!(placed && !cause.is_empty(), "{message}");
        }
    }
}

/// A file that is accepted gives a station that runs, and text that is safe to print.
fn check_station(file: &StationFile) {
    let status =
        if file.rack.modules.is_empty() { FnBusStatus::NoSlots } else { FnBusStatus::Normal };
    assert_eq!(Rig::with(file.profile, &file.rack.modules).station.status(), status);
    assert!(file.rack.labels().all(|(_, (slot, ..))| slot.index() < file.rack.modules.len()));
    let labels = file.rack.labels().map(|(label, _)| label);
    for text in labels.chain([file.profile.identity.product_name]) {
        assert!(!text.contains(char::is_control), "{text:?}");
    }
}
