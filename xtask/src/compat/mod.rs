//! Holds the working tree to what each release promised. See `docs/releases.md`.

mod api;
mod planted;
mod traffic;
mod tree;

use anyhow::{Context, Result, ensure};
use xshell::Shell;

use self::tree::Tree;

/// The released commits, oldest first.
const RELEASES: &[&str] = &["ee16837"];

/// Each argument is `api`, `planted`, or for `compat/main.py`. None is everything.
pub fn run(sh: &Shell, arguments: &[String]) -> Result<()> {
    let wants = |check: &str| arguments.is_empty() || arguments.iter().any(|it| it == check);
    let scenarios: Vec<&str> = arguments
        .iter()
        .map(String::as_str)
        .filter(|it| !["api", "planted"].contains(it))
        .collect();
    let today = Tree::working(sh);
    for commit in RELEASES {
        let release = Tree::released(sh, commit)?;
        if arguments.is_empty() || !scenarios.is_empty() {
            let programs = [release.simulator(sh)?, today.simulator(sh)?];
            traffic::compare(sh, commit, &programs[0], &programs[1])?
                .args(&scenarios)
                .run()
                .ok()
                .with_context(|| format!("the simulator does not answer as {commit} did"))?;
        }
        if wants("api") {
            let breaks = api::breaks(sh, &release, &today, None)?;
            ensure!(
                breaks.is_empty(),
                "programs written for {commit} break:\n{}",
                breaks.join("\n")
            );
            api::build_probe(sh, &release)?;
            println!("{commit}: the libraries keep their public items and features");
        }
    }
    if wants("planted") {
        planted::run(sh)?;
    }
    Ok(())
}
