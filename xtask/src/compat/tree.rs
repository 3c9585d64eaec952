//! The sources that are compared: the working tree, and copies of a release.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use xshell::{Cmd, Shell, cmd};

use crate::tools;

/// In `file`, under `crates/`, `good` stands exactly once and becomes `bad`.
#[derive(Hash)]
pub struct Patch {
    pub file: &'static str,
    pub good: &'static str,
    pub bad: &'static str,
}

pub struct Tree {
    pub root: PathBuf,
    /// For what is built from it.
    pub products: PathBuf,
    /// It is a copy, so what was built from it once stays true.
    pub is_fixed: bool,
}

impl Tree {
    pub fn working(sh: &Shell) -> Self {
        let products = tools::target_dir(sh).join("compat/today");
        Self { root: sh.current_dir(), products, is_fixed: false }
    }

    pub fn released(sh: &Shell, commit: &str) -> Result<Self> {
        Self::copy(sh, commit, commit, &[])
    }

    pub fn patched(sh: &Shell, commit: &str, patches: &[&Patch]) -> Result<Self> {
        let mut hasher = DefaultHasher::new();
        patches.hash(&mut hasher);
        Self::copy(sh, commit, &format!("{commit}-{:016x}", hasher.finish()), patches)
    }

    fn copy(sh: &Shell, commit: &str, name: &str, patches: &[&Patch]) -> Result<Self> {
        tools::need_programs(sh, &[("git", "git")])?;
        let object = format!("{commit}^{{commit}}");
        ensure!(
            cmd!(sh, "git cat-file -e {object}").quiet().ignore_stderr().run().is_ok(),
            "the released commit {commit} is not in this checkout's history; \
             use a full git clone, or run `git fetch --unshallow`"
        );
        let products = tools::target_dir(sh).join("compat").join(name);
        let (root, draft) = (products.join("tree"), products.join("draft"));
        if !root.exists() {
            sh.remove_path(&draft)?;
            sh.create_dir(&draft)?;
            let archive = cmd!(sh, "git archive {commit}").output()?.stdout;
            let _in_draft = sh.push_dir(&draft);
            cmd!(sh, "tar --extract --touch").stdin(archive).quiet().run()?;
            for Patch { file, good, bad } in patches {
                let file = format!("crates/{file}");
                let sound = sh.read_file(&file)?;
                let count = sound.matches(good).count();
                ensure!(count == 1, "{file} of {commit} has `{good}` {count} times");
                sh.write_file(&file, sound.replace(good, bad))?;
            }
            // Cargo knows a crate by its path within the workspace. With the same path, it would
            // take one tree's build for another's.
            std::fs::rename(draft.join("crates"), draft.join(name))?;
            let manifest = sh.read_file("Cargo.toml")?.replace("\"crates/", &format!("\"{name}/"));
            sh.write_file("Cargo.toml", manifest)?;
            std::fs::rename(&draft, &root)?;
        }
        Ok(Self { root, products, is_fixed: true })
    }

    /// All trees share the checkout's builds of other people's crates.
    pub fn cargo<'a>(&self, sh: &'a Shell, action: &str) -> Cmd<'a> {
        let manifest = self.root.join("Cargo.toml");
        cmd!(sh, "cargo {action} --quiet --locked --manifest-path {manifest}")
            .env("CARGO_BUILD_BUILD_DIR", tools::target_dir(sh))
            .env("CARGO_TARGET_DIR", &self.products)
    }

    /// Builds `fnbus` for debugging.
    pub fn simulator(&self, sh: &Shell) -> Result<PathBuf> {
        self.cargo(sh, "build").args(["--package", "fnbus-cli"]).run()?;
        Ok(self.products.join("debug/fnbus"))
    }
}
