//! The libraries' public items, by cargo-semver-checks, and their features.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Error, Result};
use serde_json::Value;
use xshell::{Shell, cmd};

use super::tree::Tree;
use crate::tools;

/// It has to read the JSON of the rustdoc in use.
const TOOL_VERSION: &str = "0.51.0";

/// A crate's features, and what each turns on.
type Features = BTreeMap<String, Vec<String>>;

/// What `today` has broken in the libraries of `release`, or in those of `only`.
pub fn breaks(
    sh: &Shell,
    release: &Tree,
    today: &Tree,
    only: Option<&[&str]>,
) -> Result<Vec<String>> {
    let tool = tools::cargo_program(sh, "cargo-semver-checks", TOOL_VERSION)?;
    let (mut breaks, current) = (Vec::new(), libraries(sh, today)?);
    for (name, old) in libraries(sh, release)? {
        if only.is_some_and(|only| !only.contains(&name.as_str())) {
            continue;
        }
        let Some(new) = current.get(&name) else {
            breaks.push(format!("{name} is gone"));
            continue;
        };
        breaks.extend(lost_features(&old, new).map(|lost| format!("{name}: {lost}")));

        let mut tried = BTreeSet::new();
        for choice in ["default", "no", "all"] {
            let [was, is] = [&old, new].map(|features| chosen(features, choice));
            if !tried.insert((was.clone(), is.clone())) {
                continue;
            }
            println!("{name} with {choice} features");
            let (was, is) = (rustdoc(sh, release, &name, &was)?, rustdoc(sh, today, &name, &is)?);
            let was = without_moved_items(sh, &was, &is)?;
            // Left to the version numbers, it would allow any break from one 0.x to the next.
            let output = cmd!(sh, "{tool} semver-checks --release-type minor --color never")
                .args(["--baseline-rustdoc".as_ref(), was.as_path()])
                .args(["--current-rustdoc".as_ref(), is.as_path()])
                .env("RUST_BACKTRACE", "0")
                .ignore_status()
                .output()?;
            if !output.status.success() {
                let report = [output.stdout, output.stderr].concat();
                let report = String::from_utf8_lossy(&report);
                breaks.push(format!("{name} with {choice} features:\n{report}"));
            }
        }
    }
    Ok(breaks)
}

/// The tool takes an item that now comes from another of our crates for one that is gone. So they
/// are taken out of a copy of `was`, and left to [`build_probe`].
fn without_moved_items(sh: &Shell, was: &Path, is: &Path) -> Result<PathBuf> {
    let read = |path| Ok::<Value, Error>(serde_json::from_str(&sh.read_file(path)?)?);
    let (mut old, new) = (read(was)?, read(is)?);
    let items = |json: &Value| {
        Vec::from_iter(json["index"].as_object().into_iter().flat_map(|it| it.values().cloned()))
    };
    let imports =
        Vec::from_iter(items(&new).into_iter().map(|mut item| item["inner"]["use"].take()));
    let is_moved = |item: &Value| {
        let is_ours =
            |import: &Value| import["source"].as_str().is_some_and(|it| it.starts_with("fnbus_"));
        imports.iter().any(|import| is_ours(import) && import["name"] == item["name"])
    };
    let moved =
        Vec::from_iter(items(&old).into_iter().filter(is_moved).map(|mut item| item["id"].take()));
    for item in old["index"].as_object_mut().into_iter().flat_map(|index| index.values_mut()) {
        if let Some(Value::Array(members)) = item.pointer_mut("/inner/module/items") {
            members.retain(|member| !moved.contains(member));
        }
    }
    let copy = is.with_extension("baseline.json");
    sh.write_file(&copy, old.to_string())?;
    Ok(copy)
}

/// Compiles the release's probe, which calls its every public function, with today's libraries.
pub fn build_probe(sh: &Shell, release: &Tree) -> Result<()> {
    let (probe, crates) = (release.root.join("probe"), sh.current_dir().join("crates"));
    let manifest = probe.join("Cargo.toml");
    sh.write_file(
        &manifest,
        sh.read_file(&manifest)?.replace("../crates", &crates.to_string_lossy()),
    )?;
    // A port now takes a server with any parts, so it no longer gives a type to one that has none.
    let modbus = probe.join("src/bin/everything/modbus.rs");
    let typed = sh.read_file(&modbus)?.replace("(any(), uart()", "(any::<SerialServer>(), uart()");
    sh.write_file(modbus, typed)?;
    sh.copy_file("probe/Cargo.lock", &probe)?;
    cmd!(sh, "cargo check --quiet --release --bins --manifest-path {manifest}")
        .env("CARGO_TARGET_DIR", &release.products)
        .run()
        .context("the release's probe does not compile any more")
}

/// The libraries that are published.
fn libraries(sh: &Shell, tree: &Tree) -> Result<BTreeMap<String, Features>> {
    let metadata = tree.cargo(sh, "metadata").args(["--no-deps", "--format-version=1"]).read()?;
    let metadata: Value = serde_json::from_str(&metadata)?;
    let is_library = |package: &&Value| {
        let mut targets = package["targets"].as_array().into_iter().flatten();
        package["publish"] != Value::Array(Vec::new()) && targets.any(|it| it["kind"][0] == "lib")
    };
    let packages = metadata["packages"].as_array().context("cargo lists no packages")?;
    let read = |package: &Value| {
        let name = serde_json::from_value(package["name"].clone())?;
        Ok((name, serde_json::from_value(package["features"].clone())?))
    };
    packages.iter().filter(is_library).map(read).collect()
}

fn chosen<'a>(features: &'a Features, choice: &str) -> BTreeSet<&'a str> {
    match choice {
        "all" => features.keys().map(String::as_str).collect(),
        "no" => BTreeSet::new(),
        _ => implied(features, choice),
    }
}

/// `feature` and all the crate's others that it turns on.
fn implied<'a>(features: &'a Features, feature: &str) -> BTreeSet<&'a str> {
    let (mut found, mut left) = (BTreeSet::new(), vec![feature]);
    while let Some(next) = left.pop() {
        if let Some((name, others)) = features.get_key_value(next)
            && found.insert(name.as_str())
        {
            left.extend(others.iter().map(String::as_str));
        }
    }
    found
}

/// The tool's own lints for this need manifests, and it is given only rustdoc's output.
fn lost_features(old: &Features, new: &Features) -> impl Iterator<Item = String> {
    old.keys().filter_map(|feature| {
        let lost = *implied(old, feature).difference(&implied(new, feature)).next()?;
        Some(match new.contains_key(feature) {
            true => format!("the feature {feature} does not turn on {lost}"),
            false => format!("the feature {feature} is gone"),
        })
    })
}

/// The tool could do this, but without the lock file, and would build each dependency many times.
fn rustdoc(sh: &Shell, tree: &Tree, name: &str, features: &BTreeSet<&str>) -> Result<PathBuf> {
    let features = Vec::from_iter(features.iter().copied()).join(",");
    // The name holds the compiler's version, since two files have to be of one format.
    let compiler = cmd!(sh, "rustc --version").read()?;
    let kept = tree.products.join(format!("{name} [{features}] {compiler}.json"));
    if !(tree.is_fixed && kept.exists()) {
        tree.cargo(sh, "rustdoc")
            .args(["--package", name, "--lib", "--no-default-features", "--features", &features])
            .args(["-Zunstable-options", "--output-format=json", "--", "--cap-lints=allow"])
            .args(["--document-private-items", "--document-hidden-items"])
            .env("RUSTC_BOOTSTRAP", "1")
            // Build scripts watch that variable, and would run again for the other jobs.
            .env("CARGO_BUILD_BUILD_DIR", tools::target_dir(sh).join("compat/rustdoc"))
            .quiet()
            .run()?;
        let written = tree.products.join("doc").join(name.replace('-', "_") + ".json");
        std::fs::rename(&written, &kept).with_context(|| format!("no {}", written.display()))?;
    }
    Ok(kept)
}
