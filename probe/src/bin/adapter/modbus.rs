//! Modbus on RS-485.

use fnbus_core::{Instant, Station};
use fnbus_modbus::SerialServer;
use fnbus_modbus::port::{Nb, Port};
use probe::{Hardware, any, reach};

// the feature `crc-table`
#[cfg(any(full, modbus = "crc_table"))]
const _: () = assert!(cfg!(feature = "crc-table"));

pub fn start() -> impl FnMut(Instant, &mut Station) {
    let port = place!({
        #[cfg(full)]
        let server = SerialServer::new(any());
        #[cfg(not(full))]
        let server = SerialServer::new(any());
        Port::rs485(server, Nb(Hardware), Hardware)
    });
    |now, station| {
        port.poll(now, station);
        // the MOD, RXD and TXD LEDs
        #[cfg(any(full, modbus = "leds"))]
        reach!(port.server().module_led(station), port.server().rxd_led(), port.server().txd_led());
    }
}
