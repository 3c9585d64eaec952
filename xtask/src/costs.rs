//! What each part costs, and the table of that in the docs.

use std::fmt::Write;

use anyhow::{Context, Result};

use crate::adapter::{BUSES, Build, Part, STATION};
use crate::toolchain::Capacities;

pub const PAGE: &str = "docs/parts.md";
const START: &str = "<!-- cargo xtask size --record writes this table -->\n";
const END: &str = "<!-- end of the table -->";

/// The difference between two builds.
pub struct Cost {
    pub name: String,
    pub with: Build,
    pub without: Option<Build>,
    /// The table's cells before the figures.
    cells: String,
}

/// A product is the station's base, its bus's base and their parts, so each is measured on top of
/// what it cannot do without.
pub fn list(parts: &[Part]) -> Vec<Cost> {
    let mut costs = Vec::new();
    for owner in [STATION].into_iter().chain(BUSES) {
        let bus = (owner != STATION).then_some(owner);
        let base = |capacities| Build::bare(capacities, bus.as_slice());
        for (name, capacities, description) in [
            ("base", Capacities::Default, "with the default capacities"),
            ("block-base", Capacities::Block, "with a block's capacities"),
        ] {
            costs.push(Cost {
                name: format!("part-{owner}-{name}"),
                with: base(capacities),
                without: bus.map(|_| Build::bare(capacities, &[])),
                cells: format!("**{owner}** | the base | {description}"),
            });
        }
        for Part { name, description, needs, .. } in parts.iter().filter(|it| it.owner == owner) {
            let without =
                needs.iter().fold(base(Capacities::Default), |build, need| build.with(owner, need));
            let needs: String = needs.iter().map(|need| format!("; add `{need}`")).collect();
            costs.push(Cost {
                name: format!("part-{owner}-{}", name.replace('_', "-")),
                with: without.clone().with(owner, name),
                without: Some(without),
                cells: format!("{owner} | `{name}` | {description}{needs}"),
            });
        }
    }
    costs
}

/// The page with a table of the costs that `recorded` knows.
pub fn tabulate(
    page: &str,
    costs: &[Cost],
    recorded: impl Fn(&str) -> Option<u64>,
) -> Result<String> {
    let missing = || format!("{PAGE} needs the lines\n{START}{END}");
    let (before, rest) = page.split_once(START).with_context(missing)?;
    let (_, after) = rest.split_once(END).with_context(missing)?;
    let mut table =
        String::from("| of | part | what it is | flash | RAM |\n|---|---|---|--:|--:|\n");
    for Cost { name, cells, .. } in costs {
        let figure = |kind| recorded(&format!("{name}-{kind}")).map(with_comma);
        if let (Some(flash), Some(ram)) = (figure("flash"), figure("ram")) {
            writeln!(table, "| {cells} | {flash} | {ram} |")?;
        }
    }
    Ok(format!("{before}{START}\n{table}\n{END}{after}"))
}

fn with_comma(bytes: u64) -> String {
    match bytes / 1000 {
        0 => bytes.to_string(),
        thousands => format!("{thousands},{:03}", bytes % 1000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_table_is_rewritten() {
        let costs = list(&[Part {
            owner: "eip",
            name: "dhcp".into(),
            description: "DHCP".into(),
            needs: vec!["frames".into()],
        }]);
        let recorded = |name: &str| match name {
            "part-eip-dhcp-flash" => Some(2058),
            "part-eip-dhcp-ram" => Some(40),
            _ => None,
        };
        let page =
            tabulate(&format!("above\n{START}stale\n{END}\nbelow"), &costs, recorded).unwrap();
        assert!(
            page.starts_with("above\n") && page.ends_with("\nbelow") && !page.contains("stale")
        );
        assert!(page.contains("| eip | `dhcp` | DHCP; add `frames` | 2,058 | 40 |\n"));
        assert_eq!(tabulate(&page, &costs, recorded).unwrap(), page);
        assert!(tabulate("no markers", &costs, recorded).is_err());
    }
}
