//! Measures the `fnbus` program from outside, over loopback. Give it an otherwise idle machine.

mod cost;
mod jitter;
mod masters;
#[path = "../../messages.rs"]
mod messages;
mod round_trips;
mod simulator;

use std::process::ExitCode;
use std::thread::sleep;
use std::time::Duration;

use self::simulator::Simulator;

const IDLE_TIME: Duration = Duration::from_secs(10);

fn main() -> ExitCode {
    let [_, program] = &std::env::args().collect::<Vec<_>>()[..] else {
        eprintln!("usage: timing FNBUS");
        return ExitCode::FAILURE;
    };
    round_trips::report(program);
    jitter::report(program);
    report_idle(program);
    cost::report(program);
    ExitCode::SUCCESS
}

fn report_idle(program: &str) {
    let simulator = Simulator::start(&[program], 32);
    let before = simulator.processor_time();
    sleep(IDLE_TIME);
    let share = (simulator.processor_time() - before).div_duration_f64(IDLE_TIME);
    println!("Idle, with 32 slots and every bus: {:.2}% of a core", 100.0 * share);
}
