//! A compiler for microcontrollers.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::Result;
use xshell::{Cmd, Shell, cmd};

use crate::tools;

pub const CORTEX_M0: &str = "thumbv6m-none-eabi";
pub const CORTEX_M3: &str = "thumbv7m-none-eabi";
pub const CORTEX_M4: &str = "thumbv7em-none-eabihf";

/// What the libraries' buffers are built for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Capacities {
    Default,
    /// For 16 digital inputs and 16 digital outputs.
    Block,
    /// A little of everything, so that every part can be named.
    Small,
}

const VARIABLES: [&str; 6] = [
    "FNBUS_SLOTS", "FNBUS_IMAGE_BYTES", "FNBUS_PARAMETER_BYTES", "FNBUS_SERVICE_MESSAGES",
    "FNBUS_PDOS", "FNBUS_ANALOG_CHANNELS",
];

impl Capacities {
    pub fn variables(self) -> Vec<(&'static str, &'static str)> {
        let values: &[&str] = match self {
            Self::Default => &[],
            Self::Block => &["2", "4", "0", "0", "4", "0"],
            Self::Small => &["3", "10", "8", "1", "5", "2"],
        };
        VARIABLES.into_iter().zip(values.iter().copied()).collect()
    }
}

pub struct Toolchain {
    /// Where it builds.
    pub folder: PathBuf,
    /// Set where rustup has no targets, and Debian's compiler builds `core` from source.
    debian_path: Option<OsString>,
    capacities: Capacities,
}

impl Toolchain {
    pub fn find(sh: &Shell, targets: &[&str]) -> Result<Self> {
        let (folder, capacities) = (tools::target_dir(sh).join("firmware"), Capacities::Default);
        let add = cmd!(sh, "rustup target add {targets...}").ignore_stderr();
        if tools::take_turn().map(|_turn| add.run().is_ok())? {
            return Ok(Self { folder, debian_path: None, capacities });
        }
        eprintln!("rustup cannot add the targets; building `core` from Debian's sources");
        tools::need_packages(sh, &["rustc-web", "cargo-web", "rust-web-src", "rust-web-clippy"])?;
        let linker_folder =
            Path::new(&cmd!(sh, "rustc --print target-libdir").read()?).with_file_name("bin");
        let others = std::env::var_os("PATH").unwrap_or_default();
        let path = std::env::join_paths(
            ["/usr/bin".into(), linker_folder].into_iter().chain(std::env::split_paths(&others)),
        )?;
        Ok(Self { folder, debian_path: Some(path), capacities })
    }

    /// Each set of capacities has a folder of its own, or the libraries would be built over and over.
    pub fn with(&self, capacities: Capacities) -> Self {
        let folder = match capacities {
            Capacities::Default => self.folder.clone(),
            Capacities::Block => self.folder.join("block"),
            Capacities::Small => self.folder.join("small"),
        };
        Self { folder, debian_path: self.debian_path.clone(), capacities }
    }

    /// Its `cargo` or its `rustc`.
    pub fn program<'a>(&self, sh: &'a Shell, name: &str) -> Cmd<'a> {
        let folder = Path::new(if self.debian_path.is_some() { "/usr/bin" } else { "" });
        self.lend(sh.cmd(folder.join(name)))
    }

    /// Makes it the one that `program` finds.
    pub fn lend<'a>(&self, program: Cmd<'a>) -> Cmd<'a> {
        let program = match &self.debian_path {
            None => program,
            Some(path) => ["CARGO", "RUSTC", "RUSTUP_TOOLCHAIN", "LD_LIBRARY_PATH"]
                .into_iter()
                .fold(program, Cmd::env_remove)
                .env("PATH", path)
                .envs([("RUSTC_BOOTSTRAP", "1"), ("CARGO_UNSTABLE_BUILD_STD", "core,alloc")]),
        };
        VARIABLES
            .into_iter()
            .fold(program, Cmd::env_remove)
            .envs(self.capacities.variables())
            .env("CARGO_TARGET_DIR", &self.folder)
    }

    /// `cargo ACTION` for a release of the package in `folder`.
    pub fn cargo<'a>(&self, sh: &'a Shell, folder: &str, action: &str, target: &str) -> Cmd<'a> {
        let manifest = format!("{folder}/Cargo.toml");
        self.program(sh, "cargo").args([
            action, "--locked", "--release", "--manifest-path", &manifest, "--target", target,
        ])
    }

    /// Checks the format and the lints of a package that is a workspace of its own.
    pub fn lint(&self, sh: &Shell, folder: &str, target: &str) -> Result<()> {
        cmd!(sh, "cargo fmt --check --manifest-path {folder}/Cargo.toml").run()?;
        Ok(self
            .cargo(sh, folder, "clippy", target)
            .args(["--all-features", "--", "--deny", "warnings"])
            .run()?)
    }
}
