//! Flash, static RAM and stack of the adapters in `probe/`, on a Cortex-M4.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use object::elf::{SHF_ALLOC, SHF_WRITE};
use object::{Object, ObjectSection, SectionFlags};
use xshell::Shell;

use crate::adapter::{self, BUSES, Build, Image};
use crate::costs::{self, Cost};
use crate::figures::{self, Figure, Report};
use crate::stack::Calls;
use crate::toolchain::{CORTEX_M4, Toolchain};
use crate::{c, tools};

/// By how many bytes a part's flash and RAM may grow, however small it is. The optimiser's choices
/// elsewhere move them that much.
const FLASH_SLACK: u64 = 128;
const RAM_SLACK: u64 = 16;
const STACK_SLACK: u64 = 64;

/// The peak, what `start_in` takes beyond the frame of `main`, and the peak once that is over.
const STACKS: [&str; 3] = ["stack", "start-stack", "loop-stack"];

/// Each adapter, with its targets for flash and for RAM.
fn adapters() -> [(&'static str, Build, u64, u64); 10] {
    [
        ("block-modbus", Build::block(&["modbus"]), 9_500, 1_000),
        ("block-canopen", Build::block(&["canopen"]), 21_500, 2_000),
        ("block-eip", Build::block(&["eip"]), 26_500, 4_000),
        ("block-devicenet", Build::block(&["devicenet"]), 17_000, 1_400),
        ("block-profibus", Build::block(&["profibus"]), 9_500, 1_200),
        ("modbus", Build::full(&["modbus"]), 25_000, 3_300),
        ("canopen", Build::full(&["canopen"]), 38_000, 11_300),
        ("eip", Build::full(&["eip"]), 44_000, 12_400),
        ("devicenet", Build::full(&["devicenet"]), 32_000, 4_500),
        // The buses of the manuals.
        ("all", Build::full(&BUSES[..4]), 96_000, 23_200),
    ]
}

pub fn run(sh: &Shell, arguments: &[String]) -> Result<()> {
    let report = Report::new(arguments)?;
    let toolchain = c::prepare(sh)?;
    let costs = costs::list(&adapter::parts(sh)?);
    let wants =
        |row: &str, kinds: &[&str]| kinds.iter().any(|kind| report.wants(&format!("{row}-{kind}")));
    let mut images = Images { sh, toolchain: &toolchain, linked: BTreeMap::new() };
    check_stack_bound(sh, images.link(&Build::planted())?)?;
    let mut figures = Vec::new();
    let mut add = |row: &str, kind: &str, value, target, slack| {
        figures.push(Figure { name: format!("{row}-{kind}"), value, target, slack });
    };
    for (name, build, flash_target, ram_target) in adapters() {
        if wants(name, &["flash", "ram"]) || wants(name, &STACKS) {
            let image = images.keep(name, &build)?;
            let (flash, ram) = measure(&image.elf)?;
            add(name, "flash", flash, Some(flash_target), 0);
            add(name, "ram", ram, Some(ram_target), 0);
            for (kind, bytes) in STACKS.into_iter().zip(stack(sh, name, image)?) {
                add(name, kind, bytes, None, STACK_SLACK);
            }
        }
    }
    if wants("block-c", &["flash", "ram", "extra-flash"]) {
        let elf = sh.read_binary_file(c::block(sh, &toolchain, "block").build()?.join("block"))?;
        let ((flash, ram), twin) =
            (measure(&elf)?, measure(&images.keep("twin", &Build::twin())?.elf)?);
        add("block-c", "flash", flash, None, 0);
        add("block-c", "ram", ram, None, 0);
        add("block-c", "extra-flash", flash.saturating_sub(twin.0), Some(1_500), FLASH_SLACK);
    }
    for Cost { name, with, without, .. } in &costs {
        if wants(name, &["flash", "ram"]) {
            let (flash, ram) = measure(&images.keep(name, with)?.elf)?;
            let before =
                without.as_ref().map_or(Ok((0, 0)), |it| measure(&images.link(it)?.elf))?;
            add(name, "flash", flash.saturating_sub(before.0), None, FLASH_SLACK);
            add(name, "ram", ram.saturating_sub(before.1), None, RAM_SLACK);
        }
    }
    figures.retain(|figure| report.wants(&figure.name));
    let version = toolchain.program(sh, "rustc").arg("--version").read()?;
    report.finish(sh, &version, "bytes", &figures)?;
    update_table(sh, &report, &costs)
}

/// Writes the table of costs with the record, and otherwise sees that the two agree.
fn update_table(sh: &Shell, report: &Report, costs: &[Cost]) -> Result<()> {
    if report.record || report.wants_all() {
        let page = sh.read_file(costs::PAGE)?;
        let right = costs::tabulate(&page, costs, figures::latest(sh)?)?;
        if page != right {
            ensure!(report.record, "the table in {} is stale; --record writes it", costs::PAGE);
            sh.write_file(costs::PAGE, right)?;
        }
    }
    Ok(())
}

/// Links each build once.
struct Images<'a> {
    sh: &'a Shell,
    toolchain: &'a Toolchain,
    linked: BTreeMap<Build, Image>,
}

impl Images<'_> {
    fn link(&mut self, build: &Build) -> Result<&Image> {
        if !self.linked.contains_key(build) {
            let image = build.link(self.sh, self.toolchain, "size", CORTEX_M4)?;
            self.linked.insert(build.clone(), image);
        }
        Ok(&self.linked[build])
    }

    /// Also leaves the image in `target/size`, for `nm`.
    fn keep(&mut self, name: &str, build: &Build) -> Result<&Image> {
        let sh = self.sh;
        let image = self.link(build)?;
        sh.write_file(tools::target_dir(sh).join(format!("size/{name}.elf")), &image.elf)?;
        Ok(image)
    }
}

/// The figures of [`STACKS`]. Their chains of calls are left in `target/size`.
fn stack(sh: &Shell, name: &str, image: &Image) -> Result<[u64; 3]> {
    let calls = Calls::read(&image.elf, &sh.read_file(&image.ir)?)?;
    let starts = |function: &str| function.contains("::start_in");
    let (start, main_loop) = (calls.deepest(starts), calls.deepest(|it| !starts(it)));
    let start_share = start.bytes() - calls.deepest(|_| false).bytes();
    let mut chains = format!("start-up\n{start}\nmain loop\n{main_loop}\n");
    chains.extend(
        calls.recursive.iter().map(|name| format!("{name} may recurse, and counts twice\n")),
    );
    ensure!(chains.contains("::start_in"), "{name} does not call `start_in`");
    sh.write_file(tools::target_dir(sh).join(format!("size/{name}.stack")), chains)?;
    Ok([start.bytes().max(main_loop.bytes()), start_share, main_loop.bytes()])
}

fn check_stack_bound(sh: &Shell, planted: &Image) -> Result<()> {
    let calls = Calls::read(&planted.elf, &sh.read_file(&planted.ir)?)?;
    let chain = calls.deepest(|_| true);
    ensure!(
        (8000..8200).contains(&chain.bytes()),
        "8,000 bytes are planted, but found are\n{chain}"
    );
    Ok(())
}

/// Initialised data counts as both. The unwinding index is left out, as firmware's linker scripts do.
fn measure(elf: &[u8]) -> Result<(u64, u64)> {
    let (mut flash, mut ram) = (0, 0);
    for section in object::File::parse(elf)?.sections() {
        let has = |flag: u32| matches!(section.flags(), SectionFlags::Elf { sh_flags } if sh_flags & u64::from(flag) != 0);
        if has(SHF_ALLOC) && section.name()? != ".ARM.exidx" {
            flash += section.file_range().map_or(0, |(_, len)| len);
            ram += if has(SHF_WRITE) { section.size() } else { 0 };
        }
    }
    Ok((flash, ram))
}
