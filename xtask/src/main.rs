//! `cargo xtask JOB`: the checks that need more than cargo. Each installs what it lacks.

mod adapter;
mod bench;
mod c;
mod capacities;
mod compat;
mod costs;
mod figures;
mod firmware;
mod fuzz;
mod interop;
mod mutants;
mod python;
mod qemu;
mod release;
mod size;
mod socketcan;
mod stack;
mod toolchain;
mod tools;

use std::path::Path;

use anyhow::{Context, Result, bail};
use xshell::Shell;

const USAGE: &str = "usage: cargo xtask JOB

  interop [PYTEST ARGUMENTS]  run independent masters against the simulator and the QEMU firmware
  c [--header]                test the library for C and its examples; or only write its header
  socketcan                   run the simulator on a SocketCAN interface, in a virtual machine
  qemu                        start the firmware of examples/qemu on an emulated board
  firmware                    build the libraries for microcontrollers, and prove that they cannot panic
  bench [FLAGS] [NAME...]     count the instructions of each operation, and those of the peers
  size [FLAGS] [NAME...]      measure flash, static RAM and stack on a Cortex-M4, and what each part costs
  timing [PART...]            measure the simulator: round-trips, jitter, idle, plant, cost
  fuzz [SECONDS] [TARGET...]  run the fuzz targets; `coverage` for SECONDS reports what they reach
  capacities                  test the libraries with small capacities, and see impossible ones fail the build
  mutants                     plant a bug in each output rule, and see the simulation catch it
  compat [CHECK...]           compare with each release: api, traffic or one bus of it, state, planted
  release                     try the porting guide, `cargo install` and the packages, outside the checkout
  python [ARGUMENT...]        install the Python package, check its types, and run its tests and example with pytest
  ruff                        check the format and the lints of the Python code

FLAGS are --json and --record. With names, only the rows that start so are measured, and growth is no failure.";

fn main() -> Result<()> {
    let sh = Shell::new()?;
    sh.change_dir(
        Path::new(env!("CARGO_MANIFEST_DIR")).parent().context("xtask has no parent folder")?,
    );
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.split_first().map(|(job, rest)| (job.as_str(), rest)) {
        Some(("interop", rest)) => interop::run(&sh, rest),
        Some(("c", rest)) => c::run(&sh, rest),
        Some(("socketcan", [])) => socketcan::run(&sh),
        Some(("firmware", [])) => firmware::run(&sh),
        Some(("bench", rest)) => bench::run(&sh, rest),
        Some(("timing", rest)) => bench::timing(&sh, rest),
        Some(("size", rest)) => size::run(&sh, rest),
        Some(("fuzz", rest)) => fuzz::run(&sh, rest),
        Some(("capacities", [])) => capacities::run(&sh),
        Some(("mutants", [])) => mutants::run(&sh),
        Some(("compat", rest)) => compat::run(&sh, rest),
        Some(("qemu", [])) => qemu::run(&sh),
        Some(("release", [])) => release::run(&sh),
        Some(("ruff", [])) => python::ruff(&sh),
        Some(("python", rest)) => python::package(&sh, rest),
        _ => bail!(USAGE),
    }
}
