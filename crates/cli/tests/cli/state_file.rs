//! `--state`. Kills at random moments are in `interop/`.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::program::{Program, TCP, outcome, refusal};

fn station() -> String {
    format!("slots = [\"ST-2328\"]\ninput-mode = 3\n{TCP}")
}

#[test]
fn settings_are_saved_on_every_orderly_exit_and_override_the_file() {
    let endings: [fn(&mut Program); 3] = [
        |program| _ = program.ok("quit"),
        |program| drop(program.child.stdin.take()),
        |program| {
            let status = std::process::Command::new("sh")
                .args(["-c", &format!("kill {}", program.child.id())])
                .status();
            assert!(status.unwrap().success());
        },
    ];
    for end in endings {
        let empty = tempfile::NamedTempFile::new().unwrap();
        let arguments = ["--state", empty.path().to_str().unwrap()];
        let mut program = Program::start(station(), &arguments);
        program.connect().ask("03 1114 0001", "03 02 0003");
        program.connect().write("06 1114 0000");
        end(&mut program);
        assert_eq!(program.exit_code(), Some(0));
        Program::start(station(), &arguments).connect().ask("03 1114 0001", "03 02 0000");
    }
}

#[test]
fn another_file_is_refused_and_left_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("notes.txt");
    for contents in
        [b"my notes\n".to_vec(), vec![0xFF; 16_400], b"fnbus state 1\n\0\0 cut short".to_vec()]
    {
        fs::write(&path, &contents).unwrap();
        assert!(refusal(station(), &["--state", path.to_str().unwrap()]).contains("notes.txt"));
        assert_eq!(fs::read(&path).unwrap(), contents);
    }
    assert!(
        refusal(station(), &["--state", folder.path().to_str().unwrap()])
            .contains("not a regular file")
    );
}

#[test]
fn one_program_at_a_time_uses_a_file_and_a_damaged_one_gives_the_fault() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state");
    let arguments = ["--state", path.to_str().unwrap()];
    let mut program = Program::start(station(), &arguments);
    program.connect().write("06 1114 0000");
    assert!(refusal(station(), &arguments).contains("another fnbus"));
    program.finish();

    let mut bytes = fs::read(&path).unwrap();
    bytes[16 + 36] ^= 1;
    fs::write(&path, bytes).unwrap();
    let mut program = Program::start(station(), &arguments);
    let status = program.ok("status");
    assert!(status["faults"] == 0x10 && status["leds"]["mod"] == "flashing-red", "{status}");
    program.connect().ask("03 1114 0001", "03 02 0003");
}

#[test]
fn the_map_needs_only_to_read_the_file_and_never_completes_it() {
    let folder = tempfile::tempdir().unwrap();
    let (station, path) = ("slots = ['ST-1218']", folder.path().join("state"));
    let name = path.to_str().unwrap();
    let map = |code| outcome(code, station, &["map", "station.toml", "--state", name]);
    std::fs::write(&path, "fnbus st").unwrap();
    assert!(map(2).contains("it is missing or empty"));
    assert_eq!(std::fs::read(&path).unwrap(), b"fnbus st");

    assert_eq!(Program::start(station, &["--state", name]).finish(), Some(0));
    std::fs::set_permissions(&path, PermissionsExt::from_mode(0o444)).unwrap();
    assert!(map(0).contains("ST-1218"));
}
