//! The library for C: its header, its tests, the proof that it cannot panic, and its examples.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xshell::{Cmd, Shell, cmd};

use crate::toolchain::{CORTEX_M0, CORTEX_M3, CORTEX_M4, Capacities, Toolchain};
use crate::{interop, tools};

const HEADER: &str = "crates/c/include/fnbus.h";

/// What it is written from, in its order.
const SOURCES: [&str; 9] = [
    "types/status", "types/drivers", "types/station", "types/buses", "border/memory",
    "border/station", "border/values", "border/buses", "border/network",
];

const WARNINGS: &str = "-Wall -Wextra -pedantic -Werror";
const SANITIZERS: &str = "-g -fsanitize=address,undefined -fno-sanitize-recover=all";

/// The C compiler's flags for each.
pub const M0: &str = "-mcpu=cortex-m0";
const M3: &str = "-mcpu=cortex-m3";
pub const M4: &str = "-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16";

pub fn run(sh: &Shell, arguments: &[String]) -> Result<()> {
    let header = header(sh)?;
    if arguments == ["--header"] {
        return Ok(sh.write_file(HEADER, header)?);
    }
    ensure!(
        sh.read_file(HEADER)? == header,
        "{HEADER} is stale; `cargo xtask c --header` writes it"
    );
    let toolchain = prepare(sh)?;
    let warnings: Vec<_> = WARNINGS.split(' ').collect();
    for language in [["-xc", "-std=c99"], ["-xc++", "-std=c++11"]] {
        let warnings = &warnings;
        cmd!(sh, "gcc -fsyntax-only {warnings...} {language...} {HEADER}").run()?;
    }
    sh.cmd(sanitized(sh, "crates/c/tests")?.join("tests")).run()?;
    prove(sh, &toolchain, &header)?;
    let firmware = Project::new(sh, "examples/c-qemu", "qemu").for_arm(&toolchain, M3).build()?;
    Ok(interop::pytest(sh, "interop/c", arguments)?
        .env("FNBUS_C_HOST", sanitized(sh, "examples/c-host")?.join("host"))
        .env("FNBUS_C_FIRMWARE", firmware.join("firmware"))
        .run()?)
}

/// Installs what C needs.
pub fn prepare(sh: &Shell) -> Result<Toolchain> {
    tools::need_packages(
        sh,
        &["cmake", "make", "g++", "gcc-arm-none-eabi", "libnewlib-arm-none-eabi"],
    )?;
    tools::need_programs(sh, &[("qemu-system-arm", "qemu-system-arm")])?;
    Toolchain::find(sh, &[CORTEX_M0, CORTEX_M3, CORTEX_M4])
}

/// cbindgen gets only these files, since it would mix the names in the others up.
fn header(sh: &Shell) -> Result<String> {
    let cbindgen = tools::cargo_program(sh, "cbindgen", "0.29.4")?;
    let (root, folder) =
        (tools::target_dir(sh).join("c/header.rs"), sh.current_dir().join("crates/c/src"));
    let module = |file: &str| {
        format!("#[path = {:?}] mod {};", folder.join(format!("{file}.rs")), file.replace('/', "_"))
    };
    sh.write_file(&root, SOURCES.map(module).concat())?;
    let text = cmd!(sh, "{cbindgen} --quiet --config crates/c/cbindgen.toml {root}").read()?;
    Ok(text + "\n")
}

/// A CMake project, and the folder to build it in.
pub struct Project<'a> {
    configure: Cmd<'a>,
    build: Cmd<'a>,
    folder: PathBuf,
}

impl<'a> Project<'a> {
    /// For the host. Only cargo's work is kept from one run to the next.
    pub fn new(sh: &'a Shell, source: impl AsRef<Path>, name: &str) -> Self {
        let (source, folder) = (source.as_ref(), tools::target_dir(sh).join("c").join(name));
        _ = sh.remove_path(&folder);
        let configure = cmd!(sh, "cmake --log-level WARNING -S {source} -B {folder}")
            .env("CARGO_TARGET_DIR", tools::target_dir(sh).join("c/cargo"));
        Self { configure, build: cmd!(sh, "cmake --build {folder}"), folder }
    }

    pub fn for_arm(self, toolchain: &Toolchain, processor: &str) -> Self {
        let file =
            Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/c-qemu/arm-none-eabi.cmake");
        let (configure, build) = (toolchain.lend(self.configure), toolchain.lend(self.build));
        Self { configure, build, ..self }
            .with("CMAKE_TOOLCHAIN_FILE", &file.to_string_lossy())
            .with("CMAKE_C_FLAGS", &format!("-std=c99 {WARNINGS} -Os -mthumb {processor}"))
    }

    pub fn with(self, variable: &str, value: &str) -> Self {
        Self { configure: self.configure.arg(format!("-D{variable}={value}")), ..self }
    }

    /// Returns the folder with its programs.
    pub fn build(self) -> Result<PathBuf> {
        self.configure.ignore_stdout().run()?;
        self.build.ignore_stdout().run()?;
        Ok(self.folder)
    }
}

/// AddressSanitizer sees the Rust too, which the stable compiler does only when told that it may.
fn sanitized(sh: &Shell, source: &str) -> Result<PathBuf> {
    let _variables = [
        sh.push_env("RUSTC_BOOTSTRAP", "1"),
        sh.push_env("RUSTFLAGS", "-Zsanitizer=address -Zexternal-clangrt"),
    ];
    Project::new(sh, source, &source.replace('/', "-"))
        .with("CMAKE_C_FLAGS", &format!("-std=c99 {WARNINGS} {SANITIZERS}"))
        .with("FNBUS_RUST_TARGET", &cmd!(sh, "rustc --print host-tuple").read()?)
        .build()
}

/// `probe/c` as a block on Modbus RTU.
pub fn block<'a>(sh: &'a Shell, toolchain: &Toolchain, name: &str) -> Project<'a> {
    Project::new(sh, "probe/c", name)
        .for_arm(&toolchain.with(Capacities::Block), M4)
        .with("FNBUS_PARTS", "modbus-serial")
}

/// Links every function of the header, with every part and with few.
fn prove(sh: &Shell, toolchain: &Toolchain, header: &str) -> Result<()> {
    let words = header.split([' ', '*']).filter(|word| word.starts_with("fnbus_"));
    let roots: String = words
        .filter_map(|word| word.split_once('('))
        .map(|(name, _)| format!(" -Wl,--require-defined={name}"))
        .collect();
    let everything = |name, toolchain, processor| {
        Project::new(sh, "probe/c", name)
            .for_arm(toolchain, processor)
            .with("CMAKE_EXE_LINKER_FLAGS", &roots)
    };
    let small = toolchain.with(Capacities::Small);
    for project in [
        everything("whole", toolchain, M4),
        everything("bare", &small, M0)
            .with("FNBUS_PARTS", "modbus-serial;modbus-tcp;canopen;devicenet;eip;profibus"),
    ] {
        project.build().context("if the linker misses `abort`, a panic is reachable")?;
    }

    let Project { configure, build, .. } = block(sh, toolchain, "canary");
    configure.ignore_stdout().run()?;
    let canary =
        build.env("CARGO_PROFILE_C_DEBUG_ASSERTIONS", "true").ignore_status().read_stderr()?;
    ensure!(
        canary.contains("`abort'"),
        "a library that can panic has linked, so the proof proves nothing"
    );
    println!("no panic is reachable from C");
    Ok(())
}
