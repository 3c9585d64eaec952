//! Builds of `probe/src/bin/adapter`, whose modules list the parts.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use xshell::Shell;

use crate::toolchain::{Capacities, Toolchain};

pub const STATION: &str = "station";
pub const BUSES: [&str; 5] = ["modbus", "canopen", "eip", "devicenet", "profibus"];

/// The probe's features. A part with such a name turns it on.
const FEATURES: [&str; 7] =
    ["channel_faults", "events", "local_logic", "own_modules", "trace", "update", "values"];

#[derive(Debug, PartialEq)]
pub struct Part {
    /// [`STATION`] or a bus.
    pub owner: &'static str,
    pub name: String,
    pub description: String,
    /// The owner's parts that come with this one.
    pub needs: Vec<String>,
}

/// The station's, and then each bus's.
pub fn parts(sh: &Shell) -> Result<Vec<Part>> {
    let mut all = Vec::new();
    for owner in [STATION].into_iter().chain(BUSES) {
        let path = format!("probe/src/bin/adapter/{owner}.rs");
        all.extend(parse(owner, &sh.read_file(&path)?).context(path)?);
    }
    Ok(all)
}

/// The probe's `main.rs` gives the rules.
fn parse(owner: &'static str, source: &str) -> Result<Vec<Part>> {
    let key = format!("{owner} = \"");
    let names = |text| -> Vec<&str> {
        str::split(text, &key).skip(1).filter_map(|rest| rest.split('"').next()).collect()
    };
    let lines: Vec<&str> = source.lines().map(str::trim).collect();
    let declarations: Vec<(&str, Vec<&str>)> = lines
        .array_windows()
        .filter(|[_, line]| line.starts_with("#[cfg("))
        .filter_map(|[comment, line]| Some((comment.strip_prefix("// ")?, names(line))))
        .filter(|(_, names)| !names.is_empty())
        .collect();
    for name in names(source) {
        let count = declarations.iter().filter(|(_, names)| names[0] == name).count();
        ensure!(
            count == 1,
            "`{name}` must come first in one `#[cfg]` under a comment, not in {count}"
        );
    }
    let needs = |name| {
        let needed = declarations.iter().filter(|(_, names)| names[1..].contains(&name));
        needed.map(|(_, names)| names[0].into()).collect()
    };
    let part = |(description, names): &(&str, Vec<_>)| Part {
        owner,
        name: String::from(names[0]),
        description: String::from(*description),
        needs: needs(names[0]),
    };
    Ok(declarations.iter().map(part).collect())
}

/// One choice of buses, parts and capacities.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Build {
    binary: &'static str,
    capacities: Capacities,
    cfgs: BTreeSet<String>,
}

impl Build {
    pub fn bare(capacities: Capacities, buses: &[&str]) -> Self {
        Self { binary: "adapter", capacities, cfgs: buses.iter().map(|&bus| bus.into()).collect() }
    }

    pub fn block(buses: &[&str]) -> Self {
        Self::bare(Capacities::Block, &[buses, &["block"]].concat())
    }

    pub fn full(buses: &[&str]) -> Self {
        Self::bare(Capacities::Default, &[buses, &["full"]].concat())
    }

    /// No adapter, but frames of known sizes.
    pub fn planted() -> Self {
        Self { binary: "planted", ..Self::bare(Capacities::Default, &[]) }
    }

    /// The block of `probe/c`, in Rust.
    pub fn twin() -> Self {
        Self { binary: "twin", ..Self::bare(Capacities::Block, &[]) }
    }

    pub fn with(mut self, owner: &str, part: &str) -> Self {
        self.cfgs.insert(format!("{owner}=\"{part}\""));
        self
    }

    pub fn compiler_flags(&self) -> impl Iterator<Item = String> {
        self.cfgs.iter().map(|cfg| format!("--cfg={cfg}"))
    }

    pub fn features(&self) -> impl Iterator<Item = String> {
        let is_named =
            |name: &&str| self.cfgs.iter().any(|it| it.ends_with(&format!("\"{name}\"")));
        FEATURES.into_iter().filter(is_named).map(|name| format!("--features={name}"))
    }

    pub fn link(
        &self,
        sh: &Shell,
        toolchain: &Toolchain,
        profile: &str,
        target: &str,
    ) -> Result<Image> {
        let toolchain = toolchain.with(self.capacities);
        let has_table = self.cfgs.contains("full") || self.cfgs.contains("modbus=\"crc_table\"");
        // Cargo keeps each build, but knows nothing of its IR, which so needs a name of its own.
        let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(self);
        let folder = toolchain.folder.join(target).join(profile);
        let ir = folder.join(format!("{hash:016x}.ll"));
        toolchain
            .program(sh, "cargo")
            .args(["rustc", "--quiet", "--locked", "--manifest-path", "probe/Cargo.toml"])
            .args(["--bin", self.binary, "--profile", profile, "--target", target])
            .args((!has_table).then_some("--no-default-features"))
            .args(self.features())
            .args(["--", &format!("--emit=llvm-ir={}", ir.display())])
            .args(self.compiler_flags())
            .quiet()
            .run()
            .with_context(|| format!("with the capacities {:?}", self.capacities.variables()))?;
        Ok(Image { elf: sh.read_binary_file(folder.join(self.binary))?, ir })
    }
}

pub struct Image {
    pub elf: Vec<u8>,
    /// The file of the LLVM IR from which it was made.
    pub ir: PathBuf,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comment_declares_a_part_and_further_names_need_it() {
        let source = r#"
            // raw frames
            #[cfg(any(block, eip = "frames", eip = "dhcp"))]
            // DHCP
            #[cfg(eip = "dhcp")]
            let adapter = adapter.with_dhcp();
            #[cfg(eip = "frames")]
        "#;
        let part = |name: &str, description: &str, needs| Part {
            owner: "eip",
            name: name.into(),
            description: description.into(),
            needs,
        };
        let expected =
            [part("frames", "raw frames", vec![]), part("dhcp", "DHCP", vec!["frames".into()])];
        assert_eq!(parse("eip", source).unwrap(), expected);
    }

    #[test]
    fn a_part_that_would_go_unmeasured_or_be_listed_twice_is_refused() {
        assert!(parse("eip", "\n#[cfg(eip = \"dhcp\")]").is_err());
        assert!(parse("eip", &"// DHCP\n#[cfg(eip = \"dhcp\")]\n".repeat(2)).is_err());
    }
}
