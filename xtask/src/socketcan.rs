//! The simulator on SocketCAN. A build machine's kernel may lack it, so Debian's runs in QEMU,
//! with no network card and with the peer in `xtask/socketcan`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use crate::tools;

/// Under `kernel/` among the modules, in the order in which they load.
const MODULES: [&str; 4] =
    ["net/can/can", "net/can/can-raw", "drivers/net/can/dev/can-dev", "drivers/net/can/vcan"];

const PROGRAMS: [&str; 2] = ["fnbus", "socketcan-peer"];

/// The peer's last line.
const PASSED: &str = "all SocketCAN tests passed";

pub fn run(sh: &Shell) -> Result<()> {
    ensure!(cfg!(target_arch = "x86_64"), "this job needs an x86-64 host");
    tools::need_programs(sh, &[("qemu-system-x86_64", "qemu-system-x86"), ("strip", "binutils")])?;
    cmd!(sh, "cargo build --locked --package fnbus-cli --package socketcan-peer").run()?;
    let folder = tools::target_dir(sh).join("socketcan");
    let debian = folder.join("debian");
    if !debian.exists() {
        unpack_debian(sh, &folder.join("download"), &debian)?;
    }
    let (kernel, initrd) = (debian.join("vmlinuz"), make_initrd(sh, &folder, &debian)?);
    let console = cmd!(
        sh,
        "timeout --foreground 5m qemu-system-x86_64 -m 256 -nic none -display none -monitor none
         -serial stdio -no-reboot -kernel {kernel} -initrd {initrd}
         -append 'console=ttyS0 panic=-1 quiet cryptomgr.notests'"
    );
    let console = console.stdin("").ignore_status().read()?;
    println!("{console}");
    ensure!(console.lines().any(|line| line.trim() == PASSED), "the SocketCAN tests failed");
    Ok(())
}

/// Leaves the kernel, BusyBox and the modules in `debian`. To install them would change how the
/// host boots.
fn unpack_debian(sh: &Shell, scratch: &Path, debian: &Path) -> Result<()> {
    sh.remove_path(scratch)?;
    let _inside = sh.push_dir(sh.create_dir(scratch)?);
    let download = || -> Result<()> {
        let needs = cmd!(sh, "apt-cache depends linux-image-amd64").read()?;
        let mut names = needs.split_whitespace().skip(1);
        let kernel = names.find(|name| name.starts_with("linux-image-")).context("no kernel")?;
        Ok(cmd!(sh, "apt-get -qq download {kernel} busybox-static").run()?)
    };
    // A new machine has no lists of packages, or old ones.
    if download().is_err() {
        tools::apt(sh, &["update"])?;
        download().context("cannot download Debian's linux-image-amd64 and busybox-static")?;
    }
    for package in sh.read_dir(".")? {
        cmd!(sh, "dpkg-deb --extract {package} all").run()?;
    }
    let kept = sh.create_dir("kept")?;
    let keep = |pattern: &str, name: &str| -> Result<()> {
        let found = cmd!(sh, "find all -type f -path {pattern} -print -quit").read()?;
        ensure!(!found.is_empty(), "Debian's packages have no {pattern}");
        Ok(sh.copy_file(found, kept.join(name))?)
    };
    keep("*/boot/vmlinuz-*", "vmlinuz")?;
    keep("*/bin/busybox", "busybox")?;
    sh.create_dir(kept.join("modules"))?;
    for (index, module) in MODULES.iter().enumerate() {
        keep(&format!("*/kernel/{module}.ko*"), &format!("modules/{index}.ko"))?;
    }
    std::fs::rename(kept, debian)?;
    Ok(sh.remove_path(scratch)?)
}

fn make_initrd(sh: &Shell, folder: &Path, debian: &Path) -> Result<PathBuf> {
    let (root, busybox) = (folder.join("root"), debian.join("busybox"));
    sh.remove_path(&root)?;
    let bin = sh.create_dir(root.join("bin"))?;
    sh.copy_file(&busybox, &bin)?;
    cmd!(sh, "cp -r xtask/socketcan/init {debian}/modules {root}").quiet().run()?;
    for program in PROGRAMS {
        let built = tools::target_dir(sh).join("debug").join(program);
        cmd!(sh, "strip -o {bin}/{program} {built}").quiet().run()?;
        let needs = cmd!(sh, "ldd {built}").read()?;
        let libraries = needs.split_whitespace().filter(|word| word.starts_with('/'));
        cmd!(sh, "cp --parents --dereference {libraries...} {root}").quiet().run()?;
    }
    let _inside = sh.push_dir(root);
    let (files, initrd) = (cmd!(sh, "find .").read()?, folder.join("initrd"));
    cmd!(sh, "{busybox} cpio -o -H newc -F {initrd}").stdin(files).quiet().run()?;
    Ok(initrd)
}
