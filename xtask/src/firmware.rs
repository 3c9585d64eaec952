//! Cross builds of the library crates, and the link-time proof that they cannot panic.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xshell::{Cmd, Shell, cmd};

use crate::tools;

const TARGETS: [&str; 3] =
    ["thumbv6m-none-eabi", "thumbv7em-none-eabihf", "riscv32imc-unknown-none-elf"];

/// The folders of `crates/` that need `std`. Every other one is part of the proof.
const HOST_CRATES: [&str; 2] = ["cli", "testing"];

/// These call smoltcp, which can panic. They are cross-built, but outside the proof.
const SMOLTCP_BINDINGS: [&str; 2] = ["tcp/src/pool.rs", "eip/src/port.rs"];

/// What the probe's panic handler calls, and nothing defines.
const PANIC_SYMBOL: &str = "a_panic_is_reachable";

pub fn run(sh: &Shell) -> Result<()> {
    check_probe_is_complete(sh)?;
    let toolchain = Toolchain::find(sh)?;
    cmd!(sh, "cargo fmt --check --manifest-path probe/Cargo.toml").run()?;
    toolchain
        .cargo(sh, "clippy", TARGETS[1])
        .args(["--all-features", "--", "--deny", "warnings"])
        .run()?;
    for target in TARGETS {
        toolchain.cargo(sh, "build", target).run().with_context(|| {
            format!(
                "if the linker misses `{PANIC_SYMBOL}`, see \"Finding a panic\" in docs/testing.md"
            )
        })?;
        check_catalogue_is_optional(sh, &toolchain.folder.join(target).join("release"))?;
    }

    let canary = toolchain
        .cargo(sh, "build", TARGETS[0])
        .args(["--features", "canary"])
        .ignore_status()
        .output()?;
    let refused =
        !canary.status.success() && String::from_utf8_lossy(&canary.stderr).contains(PANIC_SYMBOL);
    ensure!(refused, "a probe that can panic has linked, so the proof proves nothing");
    println!("no panic is reachable on {}", TARGETS.join(", "));
    check_stm32_examples(sh, &toolchain)
}

/// Each is a workspace of its own, so no other step sees them.
fn check_stm32_examples(sh: &Shell, toolchain: &Toolchain) -> Result<()> {
    for example in ["stm32f4", "embassy"] {
        let manifest = format!("examples/{example}/Cargo.toml");
        cmd!(sh, "cargo fmt --check --manifest-path {manifest}").run()?;
        let cargo = |action| toolchain.cargo_for(sh, &manifest, action, TARGETS[1]);
        cargo("clippy").args(["--", "--deny", "warnings"]).run()?;
        cargo("build").run()?;
    }
    Ok(())
}

/// The proof covers only what the probe calls. This finds public functions that it never names.
fn check_probe_is_complete(sh: &Shell) -> Result<()> {
    let probe = sources(sh, Path::new("probe/src"))?;
    let named: BTreeSet<&str> = probe.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
    let mut missing = BTreeSet::new();
    for folder in sh
        .read_dir("crates")?
        .iter()
        .filter(|folder| !HOST_CRATES.iter().any(|host| folder.ends_with(host)))
    {
        for line in sources(sh, &folder.join("src"))?.lines().map(str::trim) {
            let signature =
                line.strip_prefix("pub fn ").or_else(|| line.strip_prefix("pub const fn "));
            let name = signature.and_then(|signature| signature.split(['(', '<']).next());
            missing.extend(name.filter(|name| !named.contains(name)).map(String::from));
        }
    }
    ensure!(missing.is_empty(), "the probe does not call {missing:?}");
    Ok(())
}

fn sources(sh: &Shell, folder: &Path) -> Result<String> {
    let read =
        |path: PathBuf| if path.is_dir() { sources(sh, &path) } else { Ok(sh.read_file(path)?) };
    let is_proven = |path: &PathBuf| !SMOLTCP_BINDINGS.iter().any(|file| path.ends_with(file));
    sh.read_dir(folder)?.into_iter().filter(is_proven).map(read).collect()
}

fn check_catalogue_is_optional(sh: &Shell, binaries: &Path) -> Result<()> {
    let has = |binary: &str, text: &str| -> Result<bool> {
        Ok(sh
            .read_binary_file(binaries.join(binary))?
            .windows(text.len())
            .any(|bytes| bytes == text.as_bytes()))
    };
    for text in ["ST-2328", "FnIO", "PT100", "fault action"] {
        ensure!(
            has("everything", text)? && !has("lean", text)?,
            "only the full probe should contain {text:?}"
        );
    }
    Ok(())
}

/// A compiler that can build for [`TARGETS`].
pub struct Toolchain {
    folder: PathBuf,
    /// Set where rustup has no targets, and Debian's compiler builds `core` from source.
    debian_path: Option<OsString>,
}

impl Toolchain {
    pub fn find(sh: &Shell) -> Result<Self> {
        let folder = tools::target_dir(sh).join("firmware");
        if cmd!(sh, "rustup target add {TARGETS...}").ignore_stderr().run().is_ok() {
            return Ok(Self { folder, debian_path: None });
        }
        eprintln!("rustup cannot add the targets; building `core` from Debian's sources");
        tools::need_packages(sh, &["rustc-web", "cargo-web", "rust-web-src", "rust-web-clippy"])?;
        let linker_folder =
            Path::new(&cmd!(sh, "rustc --print target-libdir").read()?).with_file_name("bin");
        let others = std::env::var_os("PATH").unwrap_or_default();
        let path = std::env::join_paths(
            ["/usr/bin".into(), linker_folder].into_iter().chain(std::env::split_paths(&others)),
        )?;
        Ok(Self { folder, debian_path: Some(path) })
    }

    fn cargo<'a>(&self, sh: &'a Shell, action: &str, target: &str) -> Cmd<'a> {
        self.cargo_for(sh, "probe/Cargo.toml", action, target)
    }

    pub fn cargo_for<'a>(
        &self,
        sh: &'a Shell,
        manifest: &str,
        action: &str,
        target: &str,
    ) -> Cmd<'a> {
        let cargo = match &self.debian_path {
            None => sh.cmd("cargo"),
            Some(path) => ["CARGO", "RUSTC", "RUSTUP_TOOLCHAIN", "LD_LIBRARY_PATH"]
                .into_iter()
                .fold(sh.cmd("/usr/bin/cargo"), Cmd::env_remove)
                .env("PATH", path)
                .envs([("RUSTC_BOOTSTRAP", "1"), ("CARGO_UNSTABLE_BUILD_STD", "core")]),
        };
        let arguments =
            [action, "--locked", "--release", "--manifest-path", manifest, "--target", target];
        cargo.args(arguments).env("CARGO_TARGET_DIR", &self.folder)
    }
}
