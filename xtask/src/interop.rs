//! The tests in `interop/`, where other people's masters talk to the built simulator and firmware.

use anyhow::Result;
use xshell::{Cmd, Shell, cmd};

use crate::{qemu, tools};

pub fn run(sh: &Shell, arguments: &[String]) -> Result<()> {
    tools::need_programs(sh, &[("mbpoll", "mbpoll"), ("tshark", "tshark")])?;
    tools::need_packages(sh, &["dnsmasq-base", "libuid-wrapper"])?;
    let lldpd = tools::unpacked(sh, "lldpd")?;
    cmd!(sh, "cargo build --locked --profile quick --bin fnbus --example own_product").run()?;
    cmd!(
        sh,
        "cargo build --locked --profile quick --package fnbus-eip --features smoltcp --example tap"
    )
    .run()?;
    let firmware = qemu::check_and_build(sh)?;
    let block = qemu::check_and_build_block(sh)?;
    let built = tools::target_dir(sh).join("quick");
    Ok(pytest(sh, "interop", arguments)?
        .arg("--ignore=interop/c")
        .env("FNBUS", built.join("fnbus"))
        .env("FNBUS_OWN", built.join("examples/own_product"))
        .env("FNBUS_TAP", built.join("examples/tap"))
        .env("FNBUS_FIRMWARE", firmware)
        .env("FNBUS_BLOCK", block)
        .env("FNBUS_LLDPD", lldpd)
        .run()?)
}

/// In a network of their own, the tests can make devices and use fixed ports, and reach nobody.
pub fn pytest<'a>(sh: &'a Shell, folder: &str, arguments: &[String]) -> Result<Cmd<'a>> {
    tools::need_packages(sh, &["iproute2", "util-linux"])?;
    let python = tools::python(sh)?;
    Ok(cmd!(sh, "unshare --map-root-user --net {python} -m pytest --quiet {folder} {arguments...}"))
}
