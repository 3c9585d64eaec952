//! A Modbus adapter that takes one descriptor from the catalogue, and must get none of its text.
#![no_std]
#![no_main]

use fnbus_core::{Descriptor, Station, Store, catalogue};
use fnbus_modbus::SerialServer;
use fnbus_modbus::port::{Nb, Port};
use probe::{Hardware, any, keep};

const OUTPUTS: Descriptor = catalogue::ST_2328.descriptor();

#[unsafe(no_mangle)]
extern "C" fn _start() {
    keep(OUTPUTS);
    let mut station = Station::new(any());
    let Ok(mut store) = Store::open(Hardware, &mut station) else { return };
    let mut modbus = Port::rs485(SerialServer::new(any()), Nb(Hardware), Hardware);
    loop {
        station.poll(any(), &mut Hardware);
        modbus.poll(any(), &mut station);
        store.poll(any(), &mut station);
    }
}
