//! A remote I/O station on CANopen and Modbus RTU, in one loop.
#![no_std]
#![no_main]

mod can;
mod chip;
mod flash;
mod serial;

use embedded_hal::pwm::SetDutyCycle;
use fnbus_backplane::{AnalogInputs, Board, DigitalInputs, DigitalOutputs, PwmOutputs};
use fnbus_canopen::{Config, Node};
use fnbus_core::{Identity, Model, Profile, Station, Store};
use fnbus_modbus::{Format, SerialConfig, SerialServer};

use crate::chip::Chip;

/// A product needs a vendor ID of its own, and a serial number for each unit.
const IDENTITY: Identity = Identity::new(0xFFFF, 1, 1).with_product_name("fnbus on STM32F4");
const CANOPEN: Config = Config::new(5);
const MODBUS: SerialConfig =
    SerialConfig::new(1).with_line(19_200, Format::Data8Even1).with_watchdog(true);

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut chip = Chip::take(&MODBUS);

    let mut inputs = DigitalInputs::new(chip.inputs);
    let mut outputs = DigitalOutputs::new(chip.outputs);
    let mut analog = AnalogInputs::<2, _>::new(|channel| chip.analog.read(channel));
    let channels: [&mut dyn SetDutyCycle<Error = _>; 2] = [&mut chip.pwm.0, &mut chip.pwm.1];
    let mut pwm = PwmOutputs::new(channels);
    let mut board = Board::new([&mut inputs, &mut outputs, &mut analog, &mut pwm]);

    let mut station = Station::new(Profile::new(Model::GENERIC, IDENTITY));
    let mut store = Store::open(chip.flash, &mut station).expect("two sectors hold the settings");
    let mut canopen = fnbus_can::port::Port::new(Node::new(CANOPEN), chip.can);
    let mut modbus =
        fnbus_modbus::port::Port::rs485(SerialServer::new(MODBUS), chip.uart, chip.direction);

    loop {
        canopen.poll(chip.clock.now(), &mut station);
        modbus.poll(chip.clock.now(), &mut station);
        let now = chip.clock.now();
        station.poll(now, &mut board);

        // An erase stops the processor for up to 800 ms. It waits while a master's loss would go
        // unnoticed or the line would stay blocked, and comes after fault values reach the pins.
        let may_stall = station.owner().is_none() && !chip::drives_rs485();
        if may_stall || !store.erases_next() {
            store.poll(now, &mut station);
        }

        chip.can_leds.show(
            now,
            canopen.protocol().run_led(),
            canopen.protocol().error_led(&station),
        );
        let status = modbus.server().module_led(&station);
        chip.module_leds.show(now, status, status);
        chip.watchdog.feed();
    }
}
