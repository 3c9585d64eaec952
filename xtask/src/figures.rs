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
}

#[derive(Default)]
pub struct Report {
    json: bool,
    record: bool,
}

impl Report {
    pub fn new(flags: &[String]) -> Result<Self> {
        let mut report = Self::default();
        for flag in flags {
            match flag.as_str() {
                "--json" => report.json = true,
                "--record" => report.record = true,
                _ => bail!("unknown flag `{flag}`; there are --json and --record"),
            }
        }
        Ok(report)
    }

    /// `version` is what `rustc --version` says.
    pub fn finish(&self, sh: &Shell, version: &str, unit: &str, figures: &[Figure]) -> Result<()> {
        let compiler = version.split(' ').nth(1).context("the compiler gives no version")?;
        match self.json {
            true => figures.iter().for_each(print_json),
            false => print_table(compiler, unit, figures),
        }
        let ours: Vec<&Figure> =
            figures.iter().filter(|figure| !figure.name.contains('/')).collect();
        let recorded = sh.read_file(RECORDED)?;
        match self.record {
            true => Ok(sh.write_file(RECORDED, record(&recorded, compiler, &ours))?),
            false => ours.iter().try_for_each(|figure| check(&recorded, compiler, figure)),
        }
    }
}

fn print_json(Figure { name, value, target }: &Figure) {
    let target = target.map_or("null".into(), |target| target.to_string());
    println!(r#"{{"name":"{name}","value":{value},"target":{target}}}"#);
}

fn print_table(compiler: &str, unit: &str, figures: &[Figure]) {
    println!("{:<28}{unit:>12}{:>8}", format!("rustc {compiler}"), "target");
    let mut ours = 0;
    for Figure { name, value, target } in figures {
        if let Some((_, peer)) = name.split_once('/') {
            println!(
                "  {peer:<26}{value:>12}{:>8}  {:.1} times ours",
                "",
                *value as f64 / ours as f64
            );
            continue;
        }
        ours = *value;
        let verdict = |target: u64| {
            format!("{target:>8}  {}", if *value <= target { "met" } else { "MISSED" })
        };
        println!("{name:<28}{value:>12}{}", target.map(verdict).unwrap_or_default());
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

fn check(recorded: &str, compiler: &str, Figure { name, value, .. }: &Figure) -> Result<()> {
    let records = recorded.lines().filter_map(|line| line.split_once(&format!("\t{name}\t")));
    let (by, before) = records
        .max_by_key(|(by, _)| *by == compiler)
        .with_context(|| format!("{name} is not in {RECORDED}; --record adds it"))?;
    let margin = if by == compiler { MARGIN } else { FOREIGN_MARGIN };
    ensure!(
        100 * value <= (100 + margin) * before.parse::<u64>()?,
        "{name} has grown from {before} with rustc {by} to {value}, by over {margin}%; if that is meant, use --record"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn figure(value: u64) -> Figure {
        Figure { name: "scan".into(), value, target: None }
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
    fn recording_leaves_other_figures_and_compilers_alone() {
        let before = "1.95.0\tscan\t1\n1.95.0\tflash\t2\n1.96.0\tscan\t3\n";
        let after = "1.95.0\tflash\t2\n1.96.0\tscan\t3\n1.95.0\tscan\t4\n";
        assert_eq!(record(before, "1.95.0", &[&figure(4)]), after);
    }
}
