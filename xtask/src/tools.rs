//! Finding and installing what the jobs need.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

/// Where cargo builds, which is also where the jobs keep their own files.
pub fn target_dir(sh: &Shell) -> PathBuf {
    sh.current_dir().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// Installs the Debian package of each program that is not on the path.
pub fn need_programs(sh: &Shell, programs: &[(&str, &str)]) -> Result<()> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let found =
        |program: &str| std::env::split_paths(&path).any(|folder| folder.join(program).is_file());
    let missing: Vec<&str> = programs
        .iter()
        .filter(|(program, _)| !found(program))
        .map(|(_, package)| *package)
        .collect();
    need_packages(sh, &missing)
}

pub fn apt(sh: &Shell, arguments: &[&str]) -> Result<()> {
    let sudo = (cmd!(sh, "id -u").read()? != "0").then_some("sudo");
    let command =
        cmd!(sh, "env {sudo...} env DEBIAN_FRONTEND=noninteractive apt-get -qq {arguments...}");
    let _turn = take_turn()?;
    Ok(command.ignore_stdout().run()?)
}

/// Waits until no other job is installing, since neither apt nor rustup would.
pub fn take_turn() -> Result<File> {
    let file = File::open(concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml"))?;
    file.lock()?;
    Ok(file)
}

/// The files of a Debian package. Only what it needs is installed, so that its daemon does not start
/// on the machine's own network.
pub fn unpacked(sh: &Shell, package: &str) -> Result<PathBuf> {
    let folder = sh.create_dir(target_dir(sh).join("tools").join(package))?;
    let _inside = sh.push_dir(&folder);
    if !sh.path_exists("root") {
        apt(sh, &["update"])?;
        sh.read_dir(".")?.iter().try_for_each(|old| sh.remove_path(old))?;
        cmd!(sh, "apt-get -qq download {package}").run()?;
        let file = sh.read_dir(".")?;
        apt(
            sh,
            &[
                "satisfy",
                "-y",
                "--no-install-recommends",
                &cmd!(sh, "dpkg-deb --field {file...} Depends").read()?,
            ],
        )?;
        let file = sh.read_dir(".")?;
        cmd!(sh, "dpkg-deb --extract {file...} root").run()?;
    }
    Ok(folder.join("root"))
}

/// Installs these Debian packages, unless they are all there.
pub fn need_packages(sh: &Shell, packages: &[&str]) -> Result<()> {
    let installed = |package: &&str| {
        let query = cmd!(sh, "dpkg-query --show --showformat '${db:Status-Status}'").arg(package);
        query.ignore_stderr().read().is_ok_and(|status| status == "installed")
    };
    if packages.iter().all(installed) {
        return Ok(());
    }
    let apt = |arguments: &[&str]| apt(sh, arguments);
    apt(&["update"])
        .and_then(|()| apt(&[&["install", "--yes", "--no-install-recommends"], packages].concat()))
        .with_context(|| {
            format!(
                "cannot install {}; install them with your package manager",
                packages.join(", ")
            )
        })
}

/// Builds this version of a crate's program under the target folder, unless it is there.
pub fn cargo_program(sh: &Shell, name: &str, version: &str) -> Result<PathBuf> {
    let root = target_dir(sh).join(format!("tools/{name}-{version}"));
    let program = root.join("bin").join(name);
    if !program.exists() {
        // Optimising takes longer than it saves.
        cmd!(sh, "cargo install --quiet --locked {name} --version {version} --root {root}")
            .env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0")
            .env("CARGO_PROFILE_RELEASE_LTO", "off")
            .env("CARGO_PROFILE_RELEASE_CODEGEN_UNITS", "16")
            .run()?;
    }
    Ok(program)
}

/// The interpreter of a virtual environment with the packages of `interop/requirements.txt`.
pub fn python(sh: &Shell) -> Result<PathBuf> {
    let requirements = Path::new("interop/requirements.txt");
    let folder = target_dir(sh).join("python");
    let (python, stamp) = (folder.join("bin/python"), folder.join("requirements.txt"));
    if sh.read_file(&stamp).ok() != Some(sh.read_file(requirements)?) || !python.exists() {
        if cmd!(sh, "python3 -c 'import venv, ensurepip'").quiet().ignore_stderr().run().is_err() {
            need_packages(sh, &["python3-venv"])?;
        }
        cmd!(sh, "python3 -m venv --clear {folder}").run()?;
        cmd!(sh, "{python} -m pip install --quiet --requirement {requirements}").run()?;
        sh.copy_file(requirements, stamp)?;
    }
    Ok(python)
}
