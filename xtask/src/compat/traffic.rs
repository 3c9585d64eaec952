//! The comparison of two running simulators, which is in `compat/`.

use std::path::Path;

use anyhow::Result;
use xshell::{Cmd, Shell, cmd};

use crate::tools;

/// Sends two simulators the same traffic, allowing the corrections that are listed for `release`.
pub fn compare<'a>(sh: &'a Shell, release: &str, released: &Path, today: &Path) -> Result<Cmd<'a>> {
    tools::need_programs(sh, &[("unshare", "util-linux")])?;
    tools::need_packages(sh, &["iproute2"])?;
    let python = tools::python(sh)?;
    Ok(cmd!(
        sh,
        "unshare --map-root-user --net {python} compat/main.py {release} {released} {today}"
    ))
}
