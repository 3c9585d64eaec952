//! A remote I/O station on CANopen and Modbus RTU, in three tasks.
//!
//! Each task polls without waiting, and then sleeps. No future that it sleeps on moves data, so
//! dropping one loses nothing.
#![no_std]
#![no_main]

mod can;
mod chip;
mod serial;
mod shared;

use core::ops::Range;

use embassy_executor::Spawner;
use embassy_futures::select::{select, select3};
use embassy_stm32::gpio::Output;
use fnbus_backplane::{AnalogInputs, Board, DigitalInputs, DigitalOutputs, PwmOutputs};
use fnbus_canopen::{Config, Node};
use fnbus_core::{Identity, Instant, Model, Profile, Store};
use fnbus_modbus::{Format, SerialConfig, SerialServer};

use crate::chip::{Chip, Leds, now, sleep_until};
use crate::shared::{SharedStation, Task};

/// A product needs a vendor ID of its own, and a serial number for each unit.
const IDENTITY: Identity = Identity::new(0xFFFF, 1, 1).with_product_name("fnbus on Embassy");
const CANOPEN: Config = Config::new(5);
const MODBUS: SerialConfig =
    SerialConfig::new(1).with_line(19_200, Format::Data8Even1).with_watchdog(true);

/// Sectors 1 and 2. `memory.x` keeps code out of them.
const SETTINGS: Range<u32> = 0x4000..0xC000;

static STATION: SharedStation = SharedStation::new(Profile::new(Model::GENERIC, IDENTITY));

#[embassy_executor::main]
async fn main(spawner: Spawner) {
    let mut chip = Chip::take(&MODBUS);

    let mut inputs = DigitalInputs::new(chip.inputs);
    let mut outputs = DigitalOutputs::new(chip.outputs);
    let mut analog = AnalogInputs::<2, _>::new(|channel| chip.analog.read(channel));
    let mut pwm = PwmOutputs::new(chip.pwm);
    let mut board = Board::new([&mut inputs, &mut outputs, &mut analog, &mut pwm]);

    let store =
        STATION.with(Task::Backplane, |station| Store::open_in(chip.flash, SETTINGS, station));
    let mut store = store.expect("two sectors hold the settings");
    spawner.spawn(canopen(chip.can, chip.can_leds).expect("spawned once"));
    spawner.spawn(modbus(chip.uart, chip.direction, chip.module_leds).expect("spawned once"));

    loop {
        let deadline = STATION.with(Task::Backplane, |station| {
            station.poll(now(), &mut board);
            // An erase stops the processor for up to 800 ms. It waits while a master's loss would
            // go unnoticed or the line stay blocked, and comes after fault values reach the pins.
            let may_stall = station.owner().is_none() && !chip::drives_rs485();
            if store.erases_next() && !may_stall {
                return station.poll_at();
            }
            store.poll(now(), station);
            Instant::earliest(&[station.poll_at(), store.poll_at(station)])
        });
        // The board asks for a poll every millisecond, and a task that hangs stops this one too.
        chip.watchdog.pet();
        select(sleep_until(deadline), STATION.changed(Task::Backplane)).await;
    }
}

#[embassy_executor::task]
async fn canopen(can: can::Can, mut leds: Leds) {
    let mut port = fnbus_can::port::Port::new(Node::new(CANOPEN), can);
    loop {
        let blink = STATION.with(Task::CanOpen, |station| {
            port.poll(now(), station);
            leds.show(now(), port.protocol().run_led(), port.protocol().error_led(station))
        });
        let deadline = sleep_until(Instant::earliest(&[port.poll_at(), blink]));
        select3(port.can_mut().activity(), deadline, STATION.changed(Task::CanOpen)).await;
    }
}

#[embassy_executor::task]
async fn modbus(uart: serial::Uart, direction: Output<'static>, mut leds: Leds) {
    let mut port = fnbus_modbus::port::Port::rs485(SerialServer::new(MODBUS), uart, direction);
    loop {
        let blink = STATION.with(Task::Modbus, |station| {
            port.poll(now(), station);
            let status = port.server().module_led(station);
            leds.show(now(), status, status)
        });
        let deadline = sleep_until(Instant::earliest(&[port.poll_at(), blink]));
        select3(serial::activity(), deadline, STATION.changed(Task::Modbus)).await;
    }
}
