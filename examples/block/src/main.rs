//! A block of 16 inputs and 16 outputs on Modbus RTU. The README has its pins.
#![no_std]
#![no_main]

mod chip;
mod relays;

use core::mem::MaybeUninit;

use fnbus_backplane::{Board, DigitalInputs};
use fnbus_core::{Duration, FixedRack, Identity, Model, Profile, Station, fixed_rack, start_in};
use fnbus_modbus::port::{Io, Port};
use fnbus_modbus::{Format, SerialConfig, SerialServer};

use crate::chip::{Chip, Input, Output, Serial};
use crate::relays::Relays;

type Sensors = DigitalInputs<Input, 16>;

const RACK: &FixedRack = fixed_rack![Sensors::DESCRIPTOR, Relays::DESCRIPTOR];

const fn line(address: u8) -> SerialConfig {
    SerialConfig::new(address)
        .with_line(19_200, Format::Data8Even1)
        // A PC's USB adapter pauses within a frame, and so does an emulator.
        .with_frame_gap(Duration::from_millis(20))
        .with_watchdog(true)
        .with_watchdog_time(Duration::from_millis(2000))
}

#[cortex_m_rt::entry]
fn main() -> ! {
    // `entry` turns each of these into a `&'static mut`.
    static mut STATION: MaybeUninit<Station<[u8; 0]>> = MaybeUninit::uninit();
    static mut MODBUS: MaybeUninit<Port<Io<Serial>, Output, ()>> = MaybeUninit::uninit();

    let mut chip = Chip::start();
    let (mut sensors, mut relays) = (Sensors::new(chip.inputs), Relays::new(chip.shift_register));
    let mut board = Board::new([&mut sensors, &mut relays]);
    let profile = Profile::new(Model::GENERIC, Identity::new(0xFFFF, 1, chip.serial_number));
    let station = start_in(STATION, || Station::fixed(profile, RACK));
    let modbus = start_in(MODBUS, || {
        Port::rs485(SerialServer::bare(line(chip.address)), Io(chip.serial), chip.direction)
    });

    loop {
        let now = chip.clock.now();
        modbus.poll(now, station);
        station.poll(now, &mut board);
        chip.led.show(modbus.server().module_led(station).colour(now));
        chip.watchdog.pet();
    }
}

/// A reset lets the pins float, and their resistors turn the outputs off.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    cortex_m::peripheral::SCB::sys_reset()
}

#[cortex_m_rt::exception]
unsafe fn HardFault(_: &cortex_m_rt::ExceptionFrame) -> ! {
    cortex_m::peripheral::SCB::sys_reset()
}
