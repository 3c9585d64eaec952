//! What `bench` and `size` share: printing figures, and holding them to those recorded.

use anyhow::{Context, Result, bail, ensure};
use xshell::Shell;

/// A compiler, a figure's name and its value on each line. The latest record comes last.
const RECORDED: &str = "bench/recorded.tsv";

/// How many per cent a figure may grow, and how many with a compiler that has no record of its own.
const MARGIN: u64 = 5;
const FOREIGN_MARGIN: u64 = 15;

/// A peer's figure is named `OURS/PEER`.
pub struct Figure {
    pub name: String,
    pub value: u64,
    pub target: Option<u64>,
    /// By how much it may grow in any case. A small difference of two large figures is noisy.
    pub slack: u64,
}

#[derive(Default)]
pub struct Report {
    json: bool,
    pub record: bool,
    /// How the figures that are asked for start. Without any, all are.
    names: Vec<String>,
}

impl Report {
    pub fn new(arguments: &[String]) -> Result<Self> {
        let mut report = Self::default();
        for argument in arguments {
            match argument.as_str() {
                "--json" => report.json = true,
                "--record" => report.record = true,
                flag if flag.starts_with('-') => {
                    bail!("unknown flag `{flag}`; there are --json and --record")
                }
                name => report.names.push(name.into()),
            }
        }
        Ok(report)
    }

    pub fn wants_all(&self) -> bool {
        self.names.is_empty()
    }

    pub fn wants(&self, figure: &str) -> bool {
        self.wants_all() || self.names.iter().any(|name| figure.starts_with(name))
    }

    /// Whether it may want a figure that starts so.
    pub fn wants_some(&self, start: &str) -> bool {
        self.wants(start) || self.names.iter().any(|name| name.starts_with(start))
    }

    /// `version` is what `rustc --version` says.
    pub fn finish(&self, sh: &Shell, version: &str, unit: &str, figures: &[Figure]) -> Result<()> {
        let compiler = version.split(' ').nth(1).context("the compiler gives no version")?;
        for name in &self.names {
            let is_known = figures.iter().any(|figure| figure.name.starts_with(name));
            ensure!(is_known, "no figure starts with `{name}`; {RECORDED} has their names");
        }
        match self.json {
            true => figures.iter().for_each(print_json),
            false => print_table(compiler, unit, figures),
        }
        let ours: Vec<&Figure> =
            figures.iter().filter(|figure| !figure.name.contains('/')).collect();
        let recorded = sh.read_file(RECORDED)?;
        if self.record {
            return Ok(sh.write_file(RECORDED, record(&recorded, compiler, &ours))?);
        }
        let faults = ours.iter().filter_map(|figure| check(&recorded, compiler, figure).err());
        let faults: Vec<String> = faults.map(|fault| fault.to_string()).collect();
        match self.wants_all() {
            true => ensure!(faults.is_empty(), faults.join("\n")),
            false => faults.iter().for_each(|fault| eprintln!("note: {fault}")),
        }
        Ok(())
    }
}

/// Looks up a figure's latest record.
pub fn latest(sh: &Shell) -> Result<impl Fn(&str) -> Option<u64>> {
    let recorded = sh.read_file(RECORDED)?;
    Ok(move |name: &str| records(&recorded, name).last()?.1.parse().ok())
}

/// Each compiler that has a record of the figure, with that record.
fn records<'a>(recorded: &'a str, name: &str) -> impl Iterator<Item = (&'a str, &'a str)> {
    recorded.lines().filter_map(move |line| line.split_once(&format!("\t{name}\t")))
}

fn print_json(Figure { name, value, target, .. }: &Figure) {
    let target = target.map_or("null".into(), |target| target.to_string());
    println!(r#"{{"name":"{name}","value":{value},"target":{target}}}"#);
}

fn print_table(compiler: &str, unit: &str, figures: &[Figure]) {
    println!("{:<44}{unit:>12}{:>8}", format!("rustc {compiler}"), "target");
    let mut ours = None;
    for Figure { name, value, target, .. } in figures {
        if let (Some((_, peer)), Some(ours)) = (name.split_once('/'), ours) {
            println!("  {peer:<42}{value:>12}{:>8}  {:.1} times ours", "", *value as f64 / ours);
            continue;
        }
        ours = (!name.contains('/')).then_some(*value as f64);
        let verdict = |target: u64| {
            format!("{target:>8}  {}", if *value <= target { "met" } else { "MISSED" })
        };
        println!("{name:<44}{value:>12}{}", target.map(verdict).unwrap_or_default());
    }
}

fn record(recorded: &str, compiler: &str, figures: &[&Figure]) -> String {
    let start = |figure: &Figure| format!("{compiler}\t{}\t", figure.name);
    let kept = recorded
        .lines()
        .filter(|line| !figures.iter().any(|figure| line.starts_with(&start(figure))));
    let new = figures.iter().map(|figure| format!("{}{}\n", start(figure), figure.value));
    kept.map(|line| format!("{line}\n")).chain(new).collect()
}

fn check(recorded: &str, compiler: &str, Figure { name, value, slack, .. }: &Figure) -> Result<()> {
    let (by, before) = records(recorded, name)
        .max_by_key(|(by, _)| *by == compiler)
        .with_context(|| format!("{name} is not in {RECORDED}; --record adds it"))?;
    let margin = if by == compiler { MARGIN } else { FOREIGN_MARGIN };
    let before: u64 = before.parse()?;
    ensure!(
        *value <= before + (before * margin / 100).max(slack * margin / MARGIN),
        "{name} has grown from {before} with rustc {by} to {value}, by over {margin}%; if that is meant, use --record"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn figure(value: u64) -> Figure {
        Figure { name: "scan".into(), value, target: None, slack: 0 }
    }

    #[test]
    fn a_figure_may_grow_five_per_cent_past_its_own_compilers_record() {
        let recorded = "1.95.0\tscan\t1000\n1.96.0\tscan\t2000\n";
        let passes = |compiler, value| check(recorded, compiler, &figure(value)).is_ok();
        assert!(passes("1.95.0", 1050) && !passes("1.95.0", 1051));
        assert!(passes("1.99.0", 2300) && !passes("1.99.0", 2301));
        assert!(check("", "1.95.0", &figure(1)).is_err());
    }

    #[test]
    fn a_small_figure_may_grow_by_its_slack() {
        let passes = |value| {
            check("1.95.0\tscan\t100\n", "1.95.0", &Figure { slack: 64, ..figure(value) }).is_ok()
        };
        assert!(passes(164) && !passes(165));
    }

    #[test]
    fn names_choose_the_figures_that_start_so() {
        let report = Report::new(&["eip".into(), "--json".into()]).unwrap();
        assert!(report.wants("eip-flash") && !report.wants("block-eip-flash"));
        assert!(Report::default().wants("block-eip-flash"));
    }

    #[test]
    fn recording_leaves_other_figures_and_compilers_alone() {
        let before = "1.95.0\tscan\t1\n1.95.0\tflash\t2\n1.96.0\tscan\t3\n";
        let after = "1.95.0\tflash\t2\n1.96.0\tscan\t3\n1.95.0\tscan\t4\n";
        assert_eq!(record(before, "1.95.0", &[&figure(4)]), after);
    }
}
