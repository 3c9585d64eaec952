//! Instruction counts of the operations in `bench/`, by callgrind, and the timing of the simulator.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

use crate::figures::{Figure, Report};
use crate::tools;

/// A count is that of twice this many runs less that of this many, so no set-up is in it.
const RUNS: u64 = 50;

const TARGETS: [(&str, u64); 11] = [
    ("rtu-read-2-registers", 350),
    ("rtu-read-125-registers", 2400),
    ("rtu-write-123-registers", 2750),
    ("rtu-read-2000-coils", 3000),
    ("rtu-write-1968-coils", 3300),
    ("canopen-idle", 100),
    ("canopen-sdo-upload", 400),
    ("canopen-pdo-cycle", 1700),
    ("eip-get-attribute", 500),
    ("eip-class-1-cycle", 400),
    ("profibus-exchange-32-bytes", 600),
];

/// Counting starts in the first function, and pauses in libmodbus's system calls.
const TOGGLES: [&str; 4] = ["counted", "select", "read", "write"];

pub fn run(sh: &Shell, arguments: &[String]) -> Result<()> {
    let report = Report::new(arguments)?;
    let program = build(sh)?.join("bench");
    let mut figures = Vec::new();
    for name in cmd!(sh, "{program}").read()?.lines().filter(|name| report.wants(name)) {
        let value = (count(sh, &program, name, 2 * RUNS)? - count(sh, &program, name, RUNS)?)
            .div_ceil(RUNS);
        let target = TARGETS.iter().find(|(other, _)| *other == name).map(|(_, target)| *target);
        figures.push(Figure { name: name.into(), value, target, slack: 0 });
    }
    report.finish(sh, &cmd!(sh, "rustc --version").read()?, "instructions", &figures)
}

/// Measures the simulator by the clock, so it gates nothing.
pub fn timing(sh: &Shell, parts: &[String]) -> Result<()> {
    cmd!(sh, "cargo build --locked --release --package fnbus-cli").run()?;
    let (timing, fnbus) = (build(sh)?.join("timing"), tools::target_dir(sh).join("release/fnbus"));
    let all = ["round-trips", "jitter", "idle", "plant", "cost"].map(String::from);
    for part in if parts.is_empty() { &all } else { parts } {
        // On one core, the time that it takes to wake another is left out.
        if part == "round-trips" {
            cmd!(sh, "taskset --cpu-list 0 {timing} {fnbus} {part}").quiet().run()?;
        }
        cmd!(sh, "{timing} {fnbus} {part}").quiet().run()?;
    }
    Ok(())
}

/// Lints and builds the programs of `bench/`, and returns their folder.
fn build(sh: &Shell) -> Result<PathBuf> {
    tools::need_programs(sh, &[("valgrind", "valgrind")])?;
    tools::need_packages(sh, &["libmodbus-dev"])?;
    let folder = tools::target_dir(sh).join("bench");
    let _folder = sh.push_env("CARGO_TARGET_DIR", &folder);
    let package = ["--manifest-path", "bench/Cargo.toml"];
    cmd!(sh, "cargo fmt --check {package...}").run()?;
    cmd!(sh, "cargo clippy --locked --release {package...} -- --deny warnings").run()?;
    cmd!(sh, "cargo build --locked --release {package...}").run()?;
    Ok(folder.join("release"))
}

/// The profile stays beside the program, for `callgrind_annotate`.
fn count(sh: &Shell, program: &Path, name: &str, runs: u64) -> Result<u64> {
    let profile = program.with_file_name(format!("{}.callgrind", name.replace('/', "-")));
    let (runs, toggles) =
        (runs.to_string(), TOGGLES.map(|function| format!("--toggle-collect={function}")));
    cmd!(sh, "valgrind --quiet --tool=callgrind --callgrind-out-file={profile} {toggles...} {program} {name} {runs}").quiet().run()?;
    let profile = sh.read_file(profile)?;
    let total = profile.lines().find_map(|line| line.strip_prefix("totals: "));
    Ok(total.context("callgrind gave no total")?.parse()?)
}
