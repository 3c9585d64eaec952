//! Repeats one operation, and checks the result each time. Only what runs in [`counted`] is measured.

mod canopen;
mod devicenet;
mod eip;
mod libmodbus;
mod libmodbus_ffi;
mod messages;
mod profibus;
mod rig;
mod rtu;
mod scan;
mod uart;
mod zencan;

use std::hint::black_box;
use std::process::ExitCode;

/// One run of an operation that has been set up. It is given the run's number, from 1.
type Run = Box<dyn FnMut(u32)>;

/// An operation as one stack does it. A peer's is named `OPERATION/PEER`.
struct Operation {
    name: String,
    set_up: Box<dyn Fn() -> Run>,
}

impl Operation {
    fn new(name: impl Into<String>, set_up: impl Fn() -> Run + 'static) -> Self {
        Self { name: name.into(), set_up: Box::new(set_up) }
    }
}

/// Callgrind counts from the start of this function to its end.
#[unsafe(no_mangle)]
#[inline(never)]
fn counted(work: &mut dyn FnMut()) {
    work();
    // Without this, the call above would be a jump.
    black_box(());
}

fn main() -> ExitCode {
    let all =
        [rtu::all(), canopen::all(), eip::all(), devicenet::all(), profibus::all(), scan::all()];
    let mut all = all.iter().flatten();
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &arguments[..] {
        [] => all.for_each(|operation| println!("{}", operation.name)),
        [name, runs]
            if let (Some(operation), Ok(runs)) =
                (all.find(|it| it.name == *name), runs.parse()) =>
        {
            (1..=runs).for_each((operation.set_up)());
        }
        _ => {
            eprintln!("usage: bench [OPERATION RUNS]; without arguments it lists the operations");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
