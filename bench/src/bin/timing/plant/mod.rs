//! Many stations in one program: what they take to start, to idle and to serve.

mod can;
mod eip;
mod serial;
mod tcp;

use std::time::Duration;

use crate::simulator::Simulator;

/// Two bytes of outputs, one of digital inputs and sixteen of analog ones.
const RACK: &str = r#"slots = ["ST-221F", "ST-1218", "ST-3114", "ST-3114"]"#;

const IDLE_TIME: Duration = Duration::from_secs(5);

/// How long a master waits before it takes an exchange as lost.
const PATIENCE: Duration = Duration::from_secs(1);

struct Trial {
    name: &'static str,
    counts: [u16; 3],
    /// The rest of the file of the station with this number, from 1.
    table: fn(u16) -> String,
    drive: fn(&mut Simulator, u16) -> Tally,
}

#[derive(Default)]
struct Tally {
    exchanges: u32,
    lost: u32,
}

impl Tally {
    fn count(&mut self, is_right: bool) {
        self.exchanges += 1;
        self.lost += u32::from(!is_right);
    }
}

pub fn report(program: &str) {
    println!("Stations in one program; the last column is its processor time for an exchange");
    println!(
        "  {:<22}{:>8}{:>10}{:>8}{:>8}{:>11}{:>6}{:>8}",
        "", "stations", "start, ms", "idle, %", "MiB", "exchanges", "lost", "µs"
    );
    for Trial { name, counts, table, drive } in [serial::TRIAL, can::TRIAL, eip::TRIAL, tcp::TRIAL]
    {
        for count in counts {
            let files = Vec::from_iter((1..=count).map(|it| format!("{RACK}\n{}", table(it))));
            let mut simulator = Simulator::run(&[program], &files);
            let before = simulator.processor_time();
            let Tally { exchanges, lost } = drive(&mut simulator, count);
            let each = ((simulator.processor_time() - before) / exchanges).as_micros();
            // After the traffic, since CAN nodes have no power before it.
            let idle = 100.0 * simulator.idle_share(IDLE_TIME);
            let (start, memory) =
                (simulator.start_time.as_millis(), f64::from(simulator.kibibytes()) / 1024.0);
            println!(
                "  {name:<22}{count:>8}{start:>10}{idle:>8.1}{memory:>8.1}{exchanges:>11}{lost:>6}{each:>8}"
            );
        }
    }
}
