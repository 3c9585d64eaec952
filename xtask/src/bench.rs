//! Instruction counts of the operations in `bench/`, by callgrind and in QEMU, and the timing of the simulator.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use crate::figures::{Figure, Report};
use crate::toolchain::{CORTEX_M3, Toolchain};
use crate::tools;

/// A count is that of twice this many runs less that of this many, so no set-up is in it.
const RUNS: u64 = 50;

const TARGETS: [(&str, u64); 16] = [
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
    ("devicenet-poll-252-bytes", 7000),
    ("profibus-exchange-32-bytes", 600),
    ("scan-modes-0-0", 1500),
    ("scan-modes-1-1", 1500),
    ("scan-modes-2-0", 1500),
    ("scan-modes-3-1", 1500),
];

/// For the longest poll of each part, on the Cortex-M3.
const WORST_TARGET: u64 = 15_000;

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
    figures.extend(on_board(sh, &report)?);
    report.finish(sh, &cmd!(sh, "rustc --version").read()?, "instructions", &figures)
}

/// The same operations and the worst polls on a Cortex-M3, built for speed and as `size` builds.
fn on_board(sh: &Shell, report: &Report) -> Result<Vec<Figure>> {
    tools::need_programs(sh, &[("qemu-system-arm", "qemu-system-arm")])?;
    let toolchain = Toolchain::find(sh, &[CORTEX_M3])?;
    let mut figures = Vec::new();
    for (build, profile, feature) in
        [("m3-speed-", "release", None), ("m3-size-", "size", Some("--features=small-mem"))]
    {
        if !report.wants_some(build) {
            continue;
        }
        let cargo = |action| {
            let package = ["--locked", "--manifest-path", "bench/Cargo.toml", "--bin", "bench"];
            toolchain
                .program(sh, "cargo")
                .arg(action)
                .args(package)
                .args(feature)
                .args(["--profile", profile, "--target", CORTEX_M3])
        };
        if feature.is_some() {
            cargo("clippy").args(["--", "--deny", "warnings"]).run()?;
        }
        cargo("build").run()?;
        let image = toolchain.folder.join(CORTEX_M3).join(profile).join("bench");
        let board =
            "-machine mps2-an385 -display none -nic none -semihosting -icount shift=7,sleep=off"
                .split(' ');
        let output = cmd!(sh, "timeout 300 qemu-system-arm {board...} -kernel {image}")
            .ignore_status()
            .output()?;
        let text = String::from_utf8(output.stdout)?;
        ensure!(output.status.success(), "the benchmark has failed on the board:\n{text}");
        for (name, value) in text.lines().filter_map(|line| line.split_once(' ')) {
            let target = name.starts_with("worst-").then_some(WORST_TARGET);
            figures.push(Figure {
                name: format!("{build}{name}"),
                value: value.parse()?,
                target,
                slack: 0,
            });
        }
    }
    figures.retain(|figure| report.wants(&figure.name));
    Ok(figures)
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
