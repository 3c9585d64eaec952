//! Repeats operations, and checks the result each time. Only what runs in `counted` is measured:
//! by callgrind on the `host`, and by the emulator's clock on the `board`.
#![no_std]
#![cfg_attr(target_os = "none", no_main)]

extern crate alloc;
#[cfg(not(target_os = "none"))]
extern crate std;

#[cfg(target_os = "none")]
mod board;
mod canopen;
mod devicenet;
mod drivers;
mod eip;
#[cfg(not(target_os = "none"))]
mod host;
#[cfg(not(target_os = "none"))]
mod libmodbus;
#[cfg(not(target_os = "none"))]
mod libmodbus_ffi;
mod messages;
mod ports;
mod profibus;
mod rig;
mod rtu;
mod scan;
#[cfg(target_os = "none")]
mod worst;
mod zencan;

mod prelude {
    pub use alloc::boxed::Box;
    pub use alloc::string::String;
    pub use alloc::vec::Vec;
    pub use alloc::{format, vec};
    pub use core::hint::black_box;
}

#[cfg(target_os = "none")]
use board::counted;
#[cfg(not(target_os = "none"))]
use host::{counted, main};
use prelude::*;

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

fn operations() -> impl Iterator<Item = Operation> {
    [rtu::all, canopen::all, eip::all, devicenet::all, profibus::all, scan::all, ports::all]
        .into_iter()
        .flat_map(|all| all())
}
