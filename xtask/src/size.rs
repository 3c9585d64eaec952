//! Flash and static RAM of the adapters in `probe/`, on a Cortex-M4.

use anyhow::Result;
use object::elf::{SHF_ALLOC, SHF_WRITE};
use object::{Object, ObjectSection, SectionFlags};
use xshell::Shell;

use crate::figures::{Figure, Report};
use crate::toolchain::{CORTEX_M4, Toolchain};

const KIB: u64 = 1024;

/// Each program, with its targets for flash and for RAM.
const ADAPTERS: [(&str, u64, u64); 5] = [
    ("modbus", 12 * KIB, 5 * KIB / 2),
    ("canopen", 20 * KIB, 4 * KIB),
    ("eip", 20 * KIB, 8 * KIB),
    ("devicenet", 16 * KIB, 7 * KIB / 2),
    ("all", 48 * KIB, 12 * KIB),
];

pub fn run(sh: &Shell, flags: &[String]) -> Result<()> {
    let report = Report::new(flags)?;
    let toolchain = Toolchain::find(sh, &[CORTEX_M4])?;
    toolchain
        .program(sh, "cargo")
        .args(["build", "--locked", "--manifest-path", "probe/Cargo.toml"])
        .args(["--profile", "size", "--target", CORTEX_M4])
        .args(ADAPTERS.map(|(name, ..)| format!("--bin={name}")))
        .run()?;
    let mut figures = Vec::new();
    for (name, flash_target, ram_target) in ADAPTERS {
        let (flash, ram) = measure(
            &sh.read_binary_file(toolchain.folder.join(CORTEX_M4).join("size").join(name))?,
        )?;
        figures.push(Figure {
            name: format!("{name}-flash"),
            value: flash,
            target: Some(flash_target),
        });
        figures.push(Figure { name: format!("{name}-ram"), value: ram, target: Some(ram_target) });
    }
    report.finish(sh, &toolchain.program(sh, "rustc").arg("--version").read()?, "bytes", &figures)
}

/// Initialised data counts as both. The unwinding index is left out, as firmware's linker scripts do.
fn measure(image: &[u8]) -> Result<(u64, u64)> {
    let (mut flash, mut ram) = (0, 0);
    for section in object::File::parse(image)?.sections() {
        let has = |flag: u32| matches!(section.flags(), SectionFlags::Elf { sh_flags } if sh_flags & u64::from(flag) != 0);
        if has(SHF_ALLOC) && section.name()? != ".ARM.exidx" {
            flash += section.file_range().map_or(0, |(_, len)| len);
            ram += if has(SHF_WRITE) { section.size() } else { 0 };
        }
    }
    Ok((flash, ram))
}
