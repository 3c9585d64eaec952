//! One operation a process, under callgrind.

use std::process::ExitCode;
use std::{eprintln, println};

use crate::operations;
use crate::prelude::*;

/// Callgrind counts from the start of this function to its end.
#[unsafe(no_mangle)]
#[inline(never)]
pub fn counted(work: &mut dyn FnMut()) {
    work();
    // Without this, the call above would be a jump.
    black_box(());
}

pub fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &arguments[..] {
        [] => operations().for_each(|operation| println!("{}", operation.name)),
        [name, runs]
            if let (Some(operation), Ok(runs)) =
                (operations().find(|it| it.name == *name), runs.parse()) =>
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
