//! Plants bugs in a copy of the libraries, one at a time, to show that the whole-station
//! simulation catches a breach of each output rule and names that rule.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use xshell::{Shell, cmd};

use crate::tools::target_dir;

struct Bug {
    rule: u8,
    what: &'static str,
    /// Under `crates/`. It has to hold `good` exactly once.
    file: &'static str,
    good: &'static str,
    bad: &'static str,
}

const OUTPUTS: &str = "fnbus-core/src/station/outputs.rs";
const CYCLE: &str = "fnbus-core/src/station/cycle.rs";

const BUGS: &[Bug] = &[
    Bug {
        rule: 1,
        what: "fault values are applied before the first write",
        file: OUTPUTS,
        good: "!self.outputs.written",
        bad: "false",
    },
    Bug {
        rule: 2,
        what: "anyone's traffic keeps the owner's claim alive",
        file: OUTPUTS,
        good: "self.expire_owner(now);",
        bad: "self.expire_owner(now); \
              if self.outputs.deadline.is_some() { \
                  self.outputs.deadline = self.outputs.deadline.max(deadline); \
              }",
    },
    Bug {
        rule: 2,
        what: "a deadline is missed when 32 bits of the clock have wrapped",
        file: OUTPUTS,
        good: "now.reached(self.outputs.deadline)",
        bad: "self.outputs.deadline.is_some_and(|at| now >= at && now.micros() as u32 >= at.micros() as u32)",
    },
    Bug {
        rule: 3,
        what: "a second master on the owner's bus passes for the owner",
        file: OUTPUTS,
        good: "owner != master",
        bad: "owner.bus() != master.bus()",
    },
    Bug {
        rule: 4,
        what: "an owner that times out leaves the outputs as they are",
        file: OUTPUTS,
        good: "self.tell(Event::Expired(owner));",
        bad: "self.tell(Event::Expired(owner)); (self.outputs.owner, self.outputs.deadline) = (None, None); return;",
    },
    Bug {
        rule: 5,
        what: "a class 1 packet that is too short is applied as far as it goes",
        file: "eip/src/class_1/consumer.rs",
        good: "data.len() == 2 +",
        bad: "data.len() <= 2 +",
    },
    Bug {
        rule: 5,
        what: "only the start of a scan's inputs is published",
        file: CYCLE,
        good: "&mut self.inputs",
        bad: "&mut self.inputs[..8]",
    },
    Bug {
        rule: 6,
        what: "data marked as unchanged is skipped after a fault or an idle spell",
        file: OUTPUTS,
        good: "changed || !self.outputs.current",
        bad: "changed",
    },
    Bug {
        rule: 6,
        what: "a module that is put back gets its last outputs again",
        file: CYCLE,
        good: "clear_slots(lost, &self.output_layout, &mut self.outputs.image);",
        bad: "",
    },
    Bug {
        rule: 7,
        what: "the owner's fault actions reach the slots that firmware keeps",
        file: OUTPUTS,
        good: "self.fault_slots(slots - self.kept_slots());",
        bad: "self.fault_slots(slots);",
    },
];

pub fn run(sh: &Shell) -> Result<()> {
    let folder = target_dir(sh).join("mutants");
    let tree = folder.join("tree");
    sh.remove_path(&tree)?;
    sh.create_dir(&tree)?;
    cmd!(sh, "cp -R Cargo.toml Cargo.lock crates xtask {tree}").quiet().run()?;
    let _in_tree = sh.push_dir(&tree);

    // Before the first build, so that a patch that has gone stale is reported at once.
    let plantings = BUGS.iter().map(|bug| plant(sh, bug)).collect::<Result<Vec<_>>>()?;
    if let Some(failure) = simulate(sh, &folder)? {
        bail!("the simulation fails without any planted bug:\n{failure}");
    }
    for (bug, (sound, planted)) in BUGS.iter().zip(plantings) {
        let (file, Bug { rule, what, .. }) = (Path::new("crates").join(bug.file), bug);
        sh.write_file(&file, planted)?;
        let failure = simulate(sh, &folder)
            .with_context(|| format!("cannot try this bug: {what}"))?
            .with_context(|| format!("this bug has survived: {what}"))?;
        ensure!(
            failure.contains(&format!("rule {rule} is broken")),
            "this bug is caught, but not as a breach of rule {rule}: {what}\n{failure}"
        );
        let place = failure.lines().find_map(|line| line.strip_prefix("Run it again with "));
        println!("rule {rule}: {what}: caught by {}", place.unwrap_or("an unknown seed"));
        sh.write_file(&file, sound)?;
    }
    Ok(())
}

/// The bug's file without it and with it.
fn plant(sh: &Shell, Bug { file, good, bad, .. }: &Bug) -> Result<(String, String)> {
    let sound = sh.read_file(Path::new("crates").join(file))?;
    let count = sound.matches(good).count();
    ensure!(count == 1, "crates/{file} has `{good}` {count} times; mend xtask/src/mutants.rs");
    let planted = sound.replace(good, bad);
    Ok((sound, planted))
}

/// Runs the quick seeds, and returns what they printed if they failed.
fn simulate(sh: &Shell, folder: &Path) -> Result<Option<String>> {
    // Building takes longer than running, so optimising does not pay.
    let test = || {
        cmd!(sh, "cargo test --quiet --locked --package fnbus-testing --test simulation")
            .env("CARGO_TARGET_DIR", folder)
            .env("CARGO_PROFILE_TEST_OPT_LEVEL", "0")
            .env("CARGO_PROFILE_TEST_DEBUG", "false")
            .env("CARGO_INCREMENTAL", "1")
            .env("RUSTFLAGS", "--cap-lints=allow")
            .env_remove("FNBUS_SEEDS")
            .env_remove("FNBUS_STEPS")
            .quiet()
    };
    test().arg("--no-run").run()?;
    let output = test().ignore_status().output()?;
    Ok((!output.status.success()).then(|| String::from_utf8_lossy(&output.stdout).into()))
}
