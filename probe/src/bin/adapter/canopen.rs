//! CANopen.

use fnbus_can::port::Port;
use fnbus_canopen::Node;
use fnbus_core::{Instant, Station};
use probe::{Hardware, any, reach};

pub fn start() -> impl FnMut(Instant, &mut Station) {
    let port = place!({
        #[cfg(full)]
        let node = Node::new(any());
        #[cfg(not(full))]
        let node = Node::new(any());
        Port::new(node, Hardware)
    });
    |now, station| {
        port.poll(now, station);
        // the MOD, RUN and ERR LEDs
        #[cfg(any(full, canopen = "leds"))]
        reach!(station.module_led(), port.protocol().run_led(), port.protocol().error_led(station));
    }
}
