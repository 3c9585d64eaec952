//! The libraries in builds with other capacities than the defaults (`docs/parts.md`).

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use crate::tools::target_dir;

/// Each crate's `tests/capacities.rs` runs with each of these.
const BUILDS: [&str; 2] = [
    "SLOTS=2 IMAGE_BYTES=4 PARAMETER_BYTES=4 PDOS=1 ANALOG_CHANNELS=0",
    "SLOTS=5 IMAGE_BYTES=12 PARAMETER_BYTES=6 PDOS=4 ANALOG_CHANNELS=2",
];

/// A choice, a crate that it must keep from building, and what the compiler has to say.
const IMPOSSIBLE: [(&str, &str, &str); 5] = [
    ("SLOTS=33", "fnbus-image", "FNBUS_SLOTS must be a number from 1 to 32"),
    ("IMAGE_BYTES=four", "fnbus-image", "FNBUS_IMAGE_BYTES must be a number from 1 to 252"),
    ("PARAMETER_BYTES=0", "fnbus-testing", "needs FNBUS_PARAMETER_BYTES above 0"),
    ("SERVICE_MESSAGES=0", "fnbus-testing", "needs FNBUS_SERVICE_MESSAGES = 1"),
    ("PDOS=9", "fnbus-canopen", "FNBUS_PDOS must be a number from"),
];

pub fn run(sh: &Shell) -> Result<()> {
    let _folder = sh.push_env("CARGO_TARGET_DIR", target_dir(sh).join("capacities"));
    let _quick = sh.push_env("CARGO_PROFILE_TEST_OPT_LEVEL", "0");
    let crates = sh.read_dir("crates")?.into_iter();
    let tested: Vec<_> = crates.filter(|it| it.join("tests/capacities.rs").exists()).collect();
    for build in BUILDS {
        for folder in &tested {
            cmd!(
                sh,
                "cargo test --quiet --locked --manifest-path {folder}/Cargo.toml --test capacities"
            )
            .envs(variables(build))
            .run()?;
        }
    }
    // A small image has a bit copier of its own.
    cmd!(sh, "cargo test --quiet --locked --package fnbus-image --test properties copy_bits")
        .envs(variables(BUILDS[0]))
        .run()?;
    for (choice, package, message) in IMPOSSIBLE {
        let build = cmd!(sh, "cargo build --locked --package {package}").envs(variables(choice));
        let output = build.ignore_status().output()?;
        let said = String::from_utf8_lossy(&output.stderr);
        ensure!(!output.status.success() && said.contains(message), "{choice} gives:\n{said}");
        println!("FNBUS_{choice} fails the build: {message}");
    }
    Ok(())
}

fn variables(choices: &str) -> impl Iterator<Item = (String, &str)> {
    let pairs = choices.split(' ').filter_map(|choice| choice.split_once('='));
    pairs.map(|(name, value)| (format!("FNBUS_{name}"), value))
}
