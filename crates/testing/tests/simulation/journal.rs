//! What has happened: the last events in words, and a count of each kind.

use std::collections::{BTreeMap, VecDeque};
use std::fmt::{Display, Write};

const LINES: usize = 40;

pub type Tally = BTreeMap<&'static str, u64>;

pub struct Journal {
    seed: u64,
    pub step: u64,
    lines: VecDeque<String>,
    pub tally: Tally,
}

impl Journal {
    pub fn new(seed: u64) -> Self {
        Self { seed, step: 0, lines: vec![String::new(); LINES].into(), tally: Tally::new() }
    }

    pub fn note(&mut self, micros: u64, text: impl Display) {
        let (mut line, step) = (self.lines.pop_front().unwrap(), self.step);
        line.clear();
        writeln!(line, "step {step}, {}.{:06} s: {text}", micros / 1_000_000, micros % 1_000_000)
            .unwrap();
        self.lines.push_back(line);
    }

    pub fn count(&mut self, event: &'static str) {
        *self.tally.entry(event).or_default() += 1;
    }
}

/// So that a panic in a library tells its story too.
impl Drop for Journal {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let Self { seed, step, .. } = *self;
            eprint!("What led to it:\n{}", self.lines.drain(..).collect::<String>());
            eprintln!("Run it again with FNBUS_SEEDS={seed} FNBUS_STEPS={}", step.max(1));
        }
    }
}
