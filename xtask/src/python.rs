//! The lints of all Python code, and the package in `python/`.

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::tools;

pub fn ruff(sh: &Shell) -> Result<()> {
    let (python, folders) = (tools::python(sh)?, ["interop", "compat", "python"]);
    cmd!(sh, "{python} -m ruff format --check {folders...}").run()?;
    Ok(cmd!(sh, "{python} -m ruff check {folders...}").run()?)
}

/// Installs the package as its users do, checks its types, and runs its tests and its example.
pub fn package(sh: &Shell, arguments: &[String]) -> Result<()> {
    let python = tools::python(sh)?;
    cmd!(sh, "cargo build --locked --profile quick --package fnbus-cli").run()?;
    cmd!(sh, "{python} -m pip install --quiet --force-reinstall ./python").run()?;
    let target = tools::target_dir(sh);
    let _folder = sh.push_dir("python");
    cmd!(sh, "{python} -m mypy src examples").env("MYPY_CACHE_DIR", target.join("mypy")).run()?;
    Ok(cmd!(sh, "{python} -m pytest --quiet -W error {arguments...}")
        .env("FNBUS", target.join("quick/fnbus"))
        .run()?)
}
