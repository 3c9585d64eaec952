//! Breaks that are planted in a copy of the first release, to show that each check can fail.

use anyhow::{Result, ensure};
use xshell::Shell;

use super::tree::{Patch, Tree};
use super::{api, traffic};

const COMMIT: &str = "ee16837";

/// A public function goes, of a type that only an optional feature brings.
const HIDDEN_FUNCTION: Patch =
    Patch { file: "tcp/src/pool.rs", good: "pub fn poll_at(", bad: "pub(crate) fn poll_at(" };

const OTHER_EXCEPTION: Patch =
    Patch { file: "modbus/src/wire.rs", good: "IllegalValue = 3", bad: "IllegalValue = 5" };

/// The program still reads what it has written itself, so only a release's file shows this.
const OTHER_RECORD: Patch =
    Patch { file: "eip/src/settings.rs", good: "RECORD: u8 = 1", bad: "RECORD: u8 = 2" };

pub fn run(sh: &Shell) -> Result<()> {
    let release = Tree::released(sh, COMMIT)?;
    let broken = Tree::patched(sh, COMMIT, &[&HIDDEN_FUNCTION])?;
    let breaks = api::breaks(sh, &release, &broken, Some(&["fnbus-tcp"]))?;
    ensure!(
        matches!(&breaks[..], [it] if it.contains("with all features") && it.contains("poll_at")),
        "`Pool::poll_at` is hidden, but found is {breaks:#?}"
    );
    println!("planted: a function that is gone is found");

    let broken = Tree::patched(sh, COMMIT, &[&OTHER_EXCEPTION, &OTHER_RECORD])?.simulator(sh)?;
    let released = release.simulator(sh)?;
    for (scenario, sign) in [
        ("tcp/generic/small", " 05]"),
        ("state/generic/mixed", "request   reading back: eip get 0xf5"),
    ] {
        // No correction is listed under this name.
        let compare = traffic::compare(sh, "planted", &released, &broken)?;
        let output = compare.arg(scenario).ignore_status().output()?;
        let report = String::from_utf8_lossy(&output.stdout);
        ensure!(
            !output.status.success() && report.contains(sign),
            "{scenario} has missed the planted break:\n{report}"
        );
        println!("planted: {scenario} finds its break");
    }
    Ok(())
}
