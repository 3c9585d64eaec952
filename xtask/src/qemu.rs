//! The firmware that runs in QEMU: its build, its lints, and the emulator to try `examples/qemu` in.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use crate::toolchain::{CORTEX_M0, CORTEX_M3, Toolchain};
use crate::tools;

const FOLDER: &str = "examples/qemu";

/// The board's UARTs, in order.
const UARTS: [&str; 5] = ["modbus", "canopen", "devicenet", "console", "profibus"];

/// The firmware can reach nobody, and only this host can reach the firmware.
const NETWORK: &str = "user,restrict=on,ipv6=off,net=192.0.2.0/24,\
    hostfwd=tcp:127.0.0.1:1502-192.0.2.50:502,\
    hostfwd=tcp:127.0.0.1:44818-192.0.2.50:44818";

const BANNER: &str = "\
Modbus TCP is on 127.0.0.1:1502 and EtherNet/IP on 127.0.0.1:44818, after some 7 s.
Modbus RTU address 7, CANopen node 5, DeviceNet MAC ID 9 and PROFIBUS address 3 are on the
terminals below.
Ctrl-C stops the board.";

pub fn run(sh: &Shell) -> Result<()> {
    let image = prepare(sh, &Toolchain::find(sh, &[CORTEX_M3])?)?;
    let mut qemu = Command::from(cmd!(
        sh,
        "qemu-system-arm -machine mps2-an385 -display none -monitor none -kernel {image} -nic {NETWORK}"
    ));
    for uart in UARTS {
        qemu.args(["-chardev", &format!("pty,id={uart}"), "-serial", &format!("chardev:{uart}")]);
    }
    println!("{BANNER}");
    // QEMU prints the name of each terminal.
    let status = qemu.status().context("cannot start qemu-system-arm")?;
    ensure!(status.success(), "qemu-system-arm ended with {status}");
    Ok(())
}

/// Checks the firmware's format and lints, and returns its image.
pub fn check_and_build(sh: &Shell) -> Result<PathBuf> {
    let toolchain = Toolchain::find(sh, &[CORTEX_M3])?;
    toolchain.lint(sh, FOLDER, CORTEX_M3)?;
    prepare(sh, &toolchain)
}

/// The same for `examples/block`.
pub fn check_and_build_block(sh: &Shell) -> Result<PathBuf> {
    let toolchain = Toolchain::find(sh, &[CORTEX_M0])?;
    // Only there does cargo read its capacities.
    let _inside = sh.push_dir("examples/block");
    toolchain.lint(sh, ".", CORTEX_M0)?;
    toolchain.cargo(sh, ".", "build", CORTEX_M0).run()?;
    Ok(toolchain.folder.join(CORTEX_M0).join("release/fnbus-block"))
}

/// Installs the emulator, and returns the image to give it.
fn prepare(sh: &Shell, toolchain: &Toolchain) -> Result<PathBuf> {
    tools::need_programs(sh, &[("qemu-system-arm", "qemu-system-arm")])?;
    toolchain.cargo(sh, FOLDER, "build", CORTEX_M3).run()?;
    Ok(toolchain.folder.join(CORTEX_M3).join("release/fnbus-qemu"))
}
