//! The firmware that `cargo xtask size` measures. `--cfg` chooses its buses and their parts, and
//! the optimiser knows nothing else of the set-up, so it can drop no feature of a part.
//!
//! | `--cfg` | gives |
//! |---|---|
//! | `canopen` | that bus, bare |
//! | `canopen="lss"` | that part |
//! | `block` | the parts of a block of 16 inputs and 16 outputs |
//! | `full` | what `new` gives, with the store and the LEDs |
//!
//! The jobs learn the parts from the modules below. A one-line `#[cfg]` directly under a one-line
//! comment declares the first part that it names, and the comment describes it in `docs/parts.md`.
//! Any further part named there needs the first, and is measured on top of it.
#![no_std]
#![no_main]
#![allow(
    unused_imports,
    unused_variables,
    clippy::let_and_return,
    reason = "they vary with the parts"
)]

#[macro_use]
mod place;

#[cfg(canopen)]
mod canopen;
#[cfg(devicenet)]
mod devicenet;
#[cfg(eip)]
mod eip;
#[cfg(modbus)]
mod modbus;
#[cfg(profibus)]
mod profibus;
mod station;

use fnbus_mem as _;
use probe::any;

#[unsafe(no_mangle)]
extern "C" fn _start() {
    let station = station::start();
    #[cfg(modbus)]
    let mut modbus = modbus::start();
    #[cfg(canopen)]
    let mut canopen = canopen::start();
    #[cfg(devicenet)]
    let mut devicenet = devicenet::start();
    #[cfg(eip)]
    let mut eip = eip::start();
    #[cfg(profibus)]
    let mut profibus = profibus::start();
    let Some(mut finish_pass) = station::open(station) else { return };
    loop {
        let now = any();
        station.poll(now, &mut probe::Hardware);
        #[cfg(modbus)]
        modbus(now, station);
        #[cfg(canopen)]
        canopen(now, station);
        #[cfg(devicenet)]
        devicenet(now, station);
        #[cfg(eip)]
        eip(now, station);
        #[cfg(profibus)]
        profibus(now, station);
        finish_pass(now, station);
    }
}
