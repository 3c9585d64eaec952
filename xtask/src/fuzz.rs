//! The fuzz targets: their lints, a run of each, and the coverage of what the runs have kept.
//!
//! Plain cargo builds them, with cargo-fuzz's flags, which spares CI the install of that.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use xshell::{Cmd, Shell, cmd};

use crate::tools;

const DEFAULT_SECONDS: u32 = 3;

const FOR_FUZZING: &str = "--cfg fuzzing -Cpasses=sancov-module \
    -Cllvm-args=-sanitizer-coverage-level=4 \
    -Cllvm-args=-sanitizer-coverage-inline-8bit-counters \
    -Cllvm-args=-sanitizer-coverage-pc-table \
    -Cllvm-args=-sanitizer-coverage-trace-compares";

const FOR_COVERAGE: &str = "--cfg fuzzing -Cinstrument-coverage";

/// Takes `[SECONDS | coverage] [TARGET...]`. With 0 seconds it only replays `fuzz/corpus`.
pub fn run(sh: &Shell, arguments: &[String]) -> Result<()> {
    let seconds = arguments.first().and_then(|first| first.parse::<u32>().ok());
    let wants_coverage = arguments.first().is_some_and(|first| first == "coverage");
    let targets = targets(sh, &arguments[usize::from(seconds.is_some() || wants_coverage)..])?;
    // libFuzzer is C++.
    tools::need_programs(sh, &[("c++", "g++")])?;
    if wants_coverage {
        return report_coverage(sh, &targets);
    }

    let build = Build::new(sh, "fuzz", FOR_FUZZING)?;
    cmd!(sh, "cargo fmt --check --manifest-path fuzz/Cargo.toml").run()?;
    build.cargo(sh, "clippy").args(["--", "--deny", "warnings"]).run()?;
    build.compile(sh, &targets)?;
    for target in &targets {
        let limits = match seconds {
            Some(0) => vec!["-runs=0".into()],
            Some(seconds) => vec![format!("-max_total_time={seconds}")],
            // CI takes much the same way each time.
            None => vec![format!("-max_total_time={DEFAULT_SECONDS}"), "-seed=1".into()],
        };
        println!("{target}: {}", fuzz(sh, target, sh.cmd(build.program(target)).args(limits))?);
    }
    Ok(())
}

/// The `chosen` targets, or all of them.
fn targets(sh: &Shell, chosen: &[String]) -> Result<Vec<String>> {
    let paths = sh.read_dir("fuzz/fuzz_targets")?;
    let all: Vec<String> =
        paths.iter().filter_map(|path| Some(path.file_stem()?.to_str()?.into())).collect();
    for name in chosen {
        ensure!(
            all.contains(name),
            "no fuzz target is called {name}; there are: {}",
            all.join(", ")
        );
    }
    Ok(if chosen.is_empty() { all } else { chosen.to_vec() })
}

/// Runs a target on its corpus, and returns libFuzzer's last line of figures.
fn fuzz(sh: &Shell, target: &str, program: Cmd<'_>) -> Result<String> {
    let corpus = sh.create_dir(format!("fuzz/corpus/{target}"))?;
    let artifacts = sh.create_dir(format!("fuzz/artifacts/{target}"))?;
    let if_there = |path: String| sh.path_exists(&path).then_some(path);
    let output = program
        .args(["-max_len=1024", "-len_control=20", "-timeout=60"])
        .arg(format!("-artifact_prefix={}/", artifacts.display()))
        .args(
            if_there(format!("fuzz/dictionaries/{target}.dict"))
                .map(|path| format!("-dict={path}")),
        )
        .arg(corpus)
        .args(if_there(format!("fuzz/seeds/{target}")))
        .ignore_status()
        .output()?;
    let log = String::from_utf8_lossy(&output.stderr);
    let (figures, report): (Vec<&str>, Vec<&str>) = log
        .lines()
        .filter(|line| !line.contains("NEW_FUNC"))
        .partition(|line| line.starts_with('#'));
    ensure!(output.status.success(), "{}\nthe fuzz target {target} has failed", report.join("\n"));
    let done = figures.into_iter().rfind(|line| line.contains("DONE"));
    Ok(done.with_context(|| format!("{target} did not finish its run"))?.into())
}

/// Replays each corpus, and prints the lines of `crates/` that they reach together.
fn report_coverage(sh: &Shell, targets: &[String]) -> Result<()> {
    let llvm = rustc_says(sh, "LLVM version: ")?;
    let major = llvm.split('.').next().unwrap_or(&llvm);
    let [cov, profdata] = ["cov", "profdata"].map(|tool| format!("llvm-{tool}-{major}"));
    tools::need_programs(sh, &[(&cov, &format!("llvm-{major}"))])?;

    let build = Build::new(sh, "fuzz-coverage", FOR_COVERAGE)?;
    build.compile(sh, targets)?;
    let profiles: Vec<PathBuf> =
        targets.iter().map(|target| build.folder.join(target).with_extension("profraw")).collect();
    for (target, profile) in targets.iter().zip(&profiles) {
        fuzz(
            sh,
            target,
            sh.cmd(build.program(target)).arg("-runs=0").env("LLVM_PROFILE_FILE", profile),
        )?;
    }
    let merged = build.folder.join("merged.profdata");
    cmd!(sh, "{profdata} merge --sparse {profiles...} --output {merged}").quiet().run()?;
    let objects =
        targets.iter().map(|target| format!("--object={}", build.program(target).display()));
    let crates = sh.current_dir().join("crates");
    cmd!(sh, "{cov} report --instr-profile {merged} {objects...} --show-branch-summary=false")
        .args([
            "--show-region-summary=false",
            "--ignore-filename-regex=crates/testing",
            "--sources",
        ])
        .arg(crates)
        .quiet()
        .run()?;
    Ok(())
}

fn rustc_says(sh: &Shell, label: &str) -> Result<String> {
    let text = cmd!(sh, "rustc --version --verbose").read()?;
    let value = text.lines().find_map(|line| line.strip_prefix(label));
    Ok(value.with_context(|| format!("rustc does not say {label:?}"))?.into())
}

/// The targets, instrumented in one way.
struct Build {
    folder: PathBuf,
    flags: &'static str,
    /// Naming it keeps the flags from the build scripts.
    host: String,
}

impl Build {
    fn new(sh: &Shell, name: &str, flags: &'static str) -> Result<Self> {
        Ok(Self {
            folder: tools::target_dir(sh).join(name),
            flags,
            host: rustc_says(sh, "host: ")?,
        })
    }

    /// The lints use the same flags as the build, so that libFuzzer is compiled once.
    fn cargo<'a>(&self, sh: &'a Shell, action: &str) -> Cmd<'a> {
        let Self { folder, flags, host } = self;
        cmd!(sh, "cargo {action} --locked --release --manifest-path fuzz/Cargo.toml")
            .args(["--target", host, "--target-dir"])
            .arg(folder)
            .env("RUSTFLAGS", flags)
    }

    fn compile(&self, sh: &Shell, targets: &[String]) -> Result<()> {
        Ok(self.cargo(sh, "build").args(targets.iter().flat_map(|name| ["--bin", name])).run()?)
    }

    fn program(&self, target: &str) -> PathBuf {
        self.folder.join(&self.host).join("release").join(target)
    }
}
