//! The project as a new user meets it, outside the checkout: as a git dependency of firmware, from
//! CMake, through `cargo install`, and as packages.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use crate::c::{self, Project};
use crate::toolchain::Toolchain;
use crate::tools;

/// What `docs/porting.md` has in the place of this repository's URL, and the files with which it grows the block.
const PLACEHOLDER: &str = "https://example.com/fnbus";
const FILES: [&str; 2] = [".cargo/config.toml", "src/lib.rs"];

const COMMANDS: [&str; 6] =
    ["modules", "map", "gsd", "eds --bus canopen", "eds --bus devicenet", "eds --bus eip"];

/// Lines for the demo station's console, and a part of each one's answer.
const DIALOGUE: [(&str, &str); 3] =
    [("set 3.0 100C", r#""ok":true"#), ("get 3", r#""input":"e803"#), ("status", r#""fnbus":0"#)];

pub fn run(sh: &Shell) -> Result<()> {
    tools::need_programs(sh, &[("git", "git"), ("unshare", "util-linux")])?;
    tools::need_packages(sh, &["iproute2"])?;
    let toolchain = c::prepare(sh)?;
    let guide_for_c = sh.read_file("docs/c.md")?;
    let (guide, target) = (sh.read_file("docs/porting.md")?, tools::target_dir(sh));
    let outside = sh.create_temp_dir()?;
    let url = snapshot(sh, &outside.path().join("fnbus.git"))?;
    let _outside = sh.push_dir(outside.path());

    cmd!(sh, "git clone --quiet {url} clone").run()?;
    build_firmware(sh, &toolchain, &guide.replace(PLACEHOLDER, &url))?;
    build_from_c(sh, &toolchain, &guide_for_c.replace(PLACEHOLDER, &url))?;
    // In the checkout's target folder, cargo would take the program that is there for this one.
    cmd!(sh, "cargo install --locked --git {url} fnbus-cli --root installed --target-dir built")
        // Optimising takes minutes, and shows nothing here.
        .envs([("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0"), ("CARGO_PROFILE_RELEASE_LTO", "off")])
        .env("CARGO_PROFILE_RELEASE_CODEGEN_UNITS", "16")
        .run()?;
    let installed = try_out(sh, &outside.path().join("installed/bin/fnbus"))?;
    let packaged = try_out(sh, &build_packages(sh, &target)?)?;
    ensure!(
        installed == packaged,
        "the packaged program does not print what the installed one does"
    );
    println!(
        "firmware in Rust and in C builds from git, and the installed and the packaged program work alike"
    );
    Ok(())
}

/// Commits the checkout as it stands to a new repository, and returns that one's URL.
fn snapshot(sh: &Shell, repository: &Path) -> Result<String> {
    cmd!(sh, "git init --quiet --bare --initial-branch main {repository}").run()?;
    let git =
        || cmd!(sh, "git --git-dir {repository} --work-tree . -c user.name=xtask -c user.email=");
    git().args(["add", "--all"]).run()?;
    git().args(["commit", "--quiet", "--no-gpg-sign", "--message", "Snapshot"]).run()?;
    Ok(format!("file://{}", repository.display()))
}

/// Follows the guide: builds a copy of the block from git, and then what the guide makes of it.
fn build_firmware(sh: &Shell, toolchain: &Toolchain, guide: &str) -> Result<()> {
    cmd!(sh, "cp --recursive clone/examples/block firmware").run()?;
    let _project = sh.push_dir("firmware");
    let manifest = sh.read_file("Cargo.toml")?;
    let others: Vec<_> = manifest.lines().filter(|line| !line.starts_with("fnbus-")).collect();
    let ours = format!("[dependencies]\n{}", code_for(guide, "Cargo.toml")?);
    sh.write_file("Cargo.toml", others.join("\n").replace("[dependencies]", &ours))?;
    // The git library in Debian's cargo cannot fetch, should that be the one to build.
    cmd!(sh, "cargo fetch").run()?;
    let build = || toolchain.program(sh, "cargo").args(["build", "--release"]).run();
    build()?;
    for name in FILES {
        sh.write_file(name, code_for(guide, name)?)?;
    }
    Ok(build()?)
}

/// Builds the program of the guide for C, with `FetchContent`: for the host, and for soft and hard float.
fn build_from_c(sh: &Shell, toolchain: &Toolchain, guide: &str) -> Result<()> {
    for name in ["CMakeLists.txt", "main.c"] {
        sh.write_file(format!("c/{name}"), code_for(guide, name)?)?;
    }
    sh.copy_file("clone/crates/c/tests/outside.c", "c/board.c")?;
    sh.cmd(Project::new(sh, "c", "host").build()?.join("firmware")).run()?;
    for processor in [c::M0, c::M4] {
        Project::new(sh, "c", "arm")
            .for_arm(toolchain, processor)
            .with("CMAKE_EXE_LINKER_FLAGS", "--specs=nano.specs --specs=nosys.specs")
            .build()?;
    }
    Ok(())
}

/// The code block after the line that ends in a file's name and a colon.
fn code_for<'a>(guide: &'a str, name: &str) -> Result<&'a str> {
    guide
        .split_once(&format!("`{name}`:\n\n```"))
        .and_then(|(_, rest)| Some(rest.split_once("\n```")?.0.split_once('\n')?.1))
        .with_context(|| format!("the porting guide has no {name}"))
}

/// Builds every crate from the `.crate` files and nothing else, and returns the program. That covers
/// what cargo would verify, and the optional features too.
fn build_packages(sh: &Shell, target: &Path) -> Result<PathBuf> {
    // To spare CI a second build of other people's crates.
    let _target = sh.push_env("CARGO_TARGET_DIR", target);
    sh.remove_path(target.join("package"))?;
    cmd!(sh, "cargo package --locked --workspace --no-verify --manifest-path clone/Cargo.toml")
        .run()?;
    let _unpacked = sh.push_dir(sh.create_dir("unpacked")?);
    let mut manifest =
        "[workspace]\nresolver = '3'\nmembers = ['fnbus-*']\n[patch.crates-io]\n".to_owned();
    for package in sh.read_dir(target.join("package"))? {
        let file = package.file_name().and_then(|name| name.to_str()).unwrap_or("");
        let Some(folder) = file.strip_suffix(".crate").filter(|it| it.starts_with("fnbus-")) else {
            continue;
        };
        let (name, _version) = folder.rsplit_once('-').context("a package has no version")?;
        cmd!(sh, "tar --extract --touch --file {package}").quiet().run()?;
        manifest += &format!("{name}.path = '{folder}'\n");
    }
    sh.write_file("Cargo.toml", manifest)?;
    sh.copy_file("../clone/Cargo.lock", ".")?;
    cmd!(sh, "cargo build --workspace --all-features").run()?;
    Ok(target.join("debug/fnbus"))
}

/// Runs the demo station, in a network of its own, and returns all that the other commands print.
fn try_out(sh: &Shell, program: &Path) -> Result<String> {
    let script = "ip link set lo up && exec timeout 60 \"$0\" run --console";
    let answers = cmd!(sh, "unshare --map-root-user --net sh -c {script} {program}")
        .stdin(DIALOGUE.map(|(line, _)| format!("{line}\n")).concat())
        .read()?;
    // The first line names the endpoints.
    let mut lines = answers.lines().skip(1);
    for (line, part) in DIALOGUE {
        ensure!(
            lines.next().is_some_and(|it| it.contains(part)),
            "`{line}` has failed:\n{answers}"
        );
    }
    COMMANDS.iter().map(|command| Ok(sh.cmd(program).args(command.split(' ')).read()?)).collect()
}
