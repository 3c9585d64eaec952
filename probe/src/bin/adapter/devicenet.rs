//! DeviceNet.

use fnbus_can::port::Port;
use fnbus_core::{Instant, Station};
use fnbus_devicenet::Slave;
use probe::{Hardware, any, reach};

pub fn start() -> impl FnMut(Instant, &mut Station) {
    let port = place!({
        #[cfg(full)]
        let slave = Slave::new(any());
        #[cfg(not(full))]
        let slave = Slave::new(any());
        Port::new(slave, Hardware)
    });
    |now, station| {
        port.poll(now, station);
        // the MOD and NET LEDs
        #[cfg(any(full, devicenet = "leds"))]
        reach!(port.protocol().module_led(station), port.protocol().network_led());
    }
}
