//! Measures the `fnbus` program from outside, over loopback. Give it an otherwise idle machine.

extern crate alloc;

mod cost;
mod jitter;
#[path = "../../libmodbus_ffi.rs"]
mod libmodbus_ffi;
mod masters;
#[path = "../../messages.rs"]
mod messages;
mod plant;
mod round_trips;
mod simulator;

use std::process::ExitCode;
use std::time::Duration;

use self::simulator::Simulator;

const IDLE_TIME: Duration = Duration::from_secs(10);

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [program, "round-trips"] => round_trips::report(program),
        ["libmodbus"] => round_trips::serve_libmodbus(),
        [program, "jitter"] => jitter::report(program),
        [program, "idle"] => report_idle(program),
        [program, "plant"] => plant::report(program),
        [program, "cost"] => cost::report(program),
        _ => {
            eprintln!("usage: timing FNBUS round-trips|jitter|idle|plant|cost");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

fn report_idle(program: &str) {
    let share = Simulator::start(&[program], 32).idle_share(IDLE_TIME);
    println!("Idle, with 32 slots and every bus: {:.2}% of a core", 100.0 * share);
}
