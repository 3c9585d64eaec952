//! The tests in `interop/`, where other people's masters talk to the built simulator.

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::tools;

pub fn run(sh: &Shell, arguments: &[String]) -> Result<()> {
    tools::need_programs(sh, &[("mbpoll", "mbpoll")])?;
    let python = tools::python(sh)?;
    cmd!(sh, "cargo build --locked --release --package fnbus-cli").run()?;
    let fnbus = tools::target_dir(sh).join("release/fnbus");
    Ok(cmd!(sh, "{python} -m pytest --quiet interop {arguments...}").env("FNBUS", fnbus).run()?)
}

pub fn ruff(sh: &Shell) -> Result<()> {
    let python = tools::python(sh)?;
    cmd!(sh, "{python} -m ruff format --check interop").run()?;
    Ok(cmd!(sh, "{python} -m ruff check interop").run()?)
}
