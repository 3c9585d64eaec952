//! A whole station under six kinds of master and every fault that we can think of, checked after
//! each step against a model of the output rules. `docs/reliability.md` describes it.
//!
//! `FNBUS_SEEDS=7` or `FNBUS_SEEDS=0..500` chooses the seeds, and `FNBUS_STEPS` the steps of each.

mod dice;
mod inspector;
mod journal;
#[cfg(feature = "own")]
mod logic;
mod model;
mod networks;
mod world;

use std::ops::Range;

use crate::journal::Tally;
use crate::world::World;

const QUICK_SEEDS: Range<u64> = 0..60;
const QUICK_STEPS: u64 = 5000;

/// What a run has to have seen before its silence means anything.
const EXERCISED: &str = include_str!("exercised.txt");

fn number(text: &str) -> u64 {
    text.parse()
        .unwrap_or_else(|_| panic!("FNBUS_SEEDS and FNBUS_STEPS take numbers, not {text:?}"))
}

fn seeds(text: &str) -> Range<u64> {
    match text.split_once("..") {
        Some((first, end)) => number(first)..number(end),
        None => number(text)..number(text) + 1,
    }
}

#[test]
fn the_output_rules_hold_under_faults() {
    let seeds = std::env::var("FNBUS_SEEDS").map_or(QUICK_SEEDS, |text| seeds(&text));
    let steps = std::env::var("FNBUS_STEPS").map_or(QUICK_STEPS, |text| number(&text));
    assert!(!seeds.is_empty() && steps > 0, "there is nothing to run");
    let mut tally = Tally::new();
    for seed in seeds.clone() {
        for (event, count) in World::new(seed).run(steps) {
            *tally.entry(event).or_default() += count;
        }
    }
    for (event, count) in &tally {
        println!("{count:>10} {event}");
    }
    // One seed that is run again to look at a failure need not meet everything.
    if seeds.count() >= QUICK_SEEDS.count() && steps >= QUICK_STEPS {
        let missed: Vec<_> = EXERCISED
            .lines()
            .filter(|event| cfg!(feature = "own") || !event.contains("firmware"))
            .filter(|event| !tally.contains_key(event))
            .collect();
        assert!(missed.is_empty(), "this never happened: {missed:#?}");
    }
}
