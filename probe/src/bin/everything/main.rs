//! Calls every public function of the library crates, on any state and with any arguments.
#![no_std]
#![no_main]

mod backplane;
mod can;
mod cip;
mod image;
mod mcu;
mod modbus;
mod module;
mod own;
mod profibus;
mod station;

#[unsafe(no_mangle)]
extern "C" fn _start() {
    image::reach();
    module::reach();
    station::reach();
    backplane::reach();
    modbus::reach();
    profibus::reach();
    can::reach();
    cip::reach();
    own::reach();
    mcu::reach();
    #[cfg(feature = "canary")]
    probe::keep(probe::any::<&[u8]>()[7]);
}
