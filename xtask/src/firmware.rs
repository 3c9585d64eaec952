//! Cross builds of the library crates, and the link-time proof that they cannot panic.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xshell::{Cmd, Shell, cmd};

use crate::adapter::{self, BUSES, Build, Part};
use crate::toolchain::{CORTEX_M0, CORTEX_M4, Capacities, Toolchain};

const TARGETS: [&str; 3] = [CORTEX_M0, CORTEX_M4, "riscv32imc-unknown-none-elf"];

/// The folders of `crates/` that need `std`. Every other one is part of the proof, but
/// for `c`, which has its own.
const OTHER_CRATES: [&str; 4] = ["c", "cli", "sim", "testing"];

/// These call smoltcp, which can panic. They are cross-built, but outside the proof.
const SMOLTCP_BINDINGS: [&str; 2] = ["tcp/src/pool.rs", "eip/src/port.rs"];

/// What the probe's panic handler calls, and nothing defines.
const PANIC_SYMBOL: &str = "a_panic_is_reachable";

pub fn run(sh: &Shell) -> Result<()> {
    check_probe_is_complete(sh)?;
    let toolchain = Toolchain::find(sh, &TARGETS)?;
    toolchain.lint(sh, "probe", CORTEX_M4)?;
    let parts = adapter::parts(sh)?;
    for build in [Build::full(&BUSES), mixed(parts.iter())] {
        toolchain
            .cargo(sh, "probe", "clippy", CORTEX_M4)
            .args(build.features())
            .args(["--bin", "adapter", "--", "--deny", "warnings"])
            .args(build.compiler_flags())
            .run()?;
    }
    for target in TARGETS {
        prove(sh, &toolchain, target, &parts).with_context(|| {
            format!(
                "if the linker misses `{PANIC_SYMBOL}`, see \"Finding a panic\" in docs/testing.md"
            )
        })?;
    }

    let canary = everything(sh, &toolchain, TARGETS[0])
        .args(["--features", "canary"])
        .ignore_status()
        .output()?;
    let refused =
        !canary.status.success() && String::from_utf8_lossy(&canary.stderr).contains(PANIC_SYMBOL);
    ensure!(refused, "a probe that can panic has linked, so the proof proves nothing");
    println!("no panic is reachable on {}", TARGETS.join(", "));

    toolchain.lint(sh, "examples/mem", CORTEX_M4)?;
    cmd!(sh, "cargo test --locked --manifest-path examples/mem/Cargo.toml")
        .env("CARGO_TARGET_DIR", toolchain.folder.join("host"))
        .run()?;
    for example in ["examples/stm32f4", "examples/embassy"] {
        toolchain.lint(sh, example, CORTEX_M4)?;
        toolchain.cargo(sh, example, "build", CORTEX_M4).run()?;
    }
    Ok(())
}

/// Links every function with the default capacities and all a vendor may add, then with small
/// ones and without, and adapters of several parts.
fn prove(sh: &Shell, toolchain: &Toolchain, target: &str, parts: &[Part]) -> Result<()> {
    everything(sh, toolchain, target).args(["--features", "own"]).run()?;
    check_catalogue_is_optional(
        &sh.read_binary_file(toolchain.folder.join(target).join("release/everything"))?,
        &Build::full(&["modbus"]).link(sh, toolchain, "release", target)?.elf,
    )?;
    everything(sh, &toolchain.with(Capacities::Small), target).run()?;
    for (name, build) in [
        ("bare", Build::bare(Capacities::Block, &BUSES)),
        ("as a block", Build::block(&BUSES)),
        ("with every other part", mixed(parts.iter().step_by(2))),
        ("with the rest", mixed(parts.iter().skip(1).step_by(2))),
    ] {
        eprintln!("linking all buses {name} for {target}");
        build.link(sh, toolchain, "release", target)?;
    }
    Ok(())
}

fn everything<'a>(sh: &'a Shell, toolchain: &Toolchain, target: &str) -> Cmd<'a> {
    // The smallest processor is the likeliest to go without the CRC table.
    let features = (target == TARGETS[0]).then_some("--no-default-features");
    toolchain.cargo(sh, "probe", "build", target).args(["--bin", "everything"]).args(features)
}

fn mixed<'a>(parts: impl Iterator<Item = &'a Part>) -> Build {
    parts.fold(Build::bare(Capacities::Small, &BUSES), |build, it| build.with(it.owner, &it.name))
}

/// The proof covers only what the probe calls. This finds public functions that it never names.
fn check_probe_is_complete(sh: &Shell) -> Result<()> {
    let probe = sources(sh, Path::new("probe/src"))?;
    let named: BTreeSet<&str> = probe.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
    let mut missing = BTreeSet::new();
    for folder in sh
        .read_dir("crates")?
        .iter()
        .filter(|folder| !OTHER_CRATES.iter().any(|host| folder.ends_with(host)))
    {
        for line in sources(sh, &folder.join("src"))?.lines().map(str::trim) {
            missing.extend(function(line).filter(|name| !named.contains(name)).map(String::from));
        }
    }
    ensure!(missing.is_empty(), "the probe does not call {missing:?}");
    Ok(())
}

/// The public function that `line` declares, outright or in `builder_methods!`.
fn function(line: &str) -> Option<&str> {
    let builder = (line.starts_with("with_") && line.contains(" -> ")).then_some(line);
    let signature = line.strip_prefix("pub fn ").or(line.strip_prefix("pub const fn ")).or(builder);
    signature?.split(['(', '<', ' ']).next().filter(|name| !name.starts_with('$'))
}

fn sources(sh: &Shell, folder: &Path) -> Result<String> {
    let read =
        |path: PathBuf| if path.is_dir() { sources(sh, &path) } else { Ok(sh.read_file(path)?) };
    let is_proven = |path: &PathBuf| !SMOLTCP_BINDINGS.iter().any(|file| path.ends_with(file));
    sh.read_dir(folder)?.into_iter().filter(is_proven).map(read).collect()
}

fn check_catalogue_is_optional(everything: &[u8], adapter: &[u8]) -> Result<()> {
    let has = |image: &[u8], text: &str| image.windows(text.len()).any(|it| it == text.as_bytes());
    for text in ["ST-2328", "FnIO", "PT100", "fault action"] {
        ensure!(
            has(everything, text) && !has(adapter, text),
            "only the full probe should contain {text:?}"
        );
    }
    Ok(())
}
