//! Modbus ASCII.
#![no_main]

use fnbus_fuzz::{Script, modbus};
use fnbus_modbus::Mode;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| modbus::serial::run(
    Mode::Ascii,
    &mut Script::new(bytes)
));
