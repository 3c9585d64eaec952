//! PROFIBUS DP.

use fnbus_core::{Instant, Station};
use fnbus_profibus::Slave;
use fnbus_profibus::port::{Nb, Port};
use probe::{Hardware, any, reach};

// channel faults in the diagnosis, with the station's share
#[cfg(profibus = "channel_faults")]
const _: () = assert!(cfg!(feature = "channel_faults"));

pub fn start() -> impl FnMut(Instant, &mut Station) {
    let port = place!({
        #[cfg(full)]
        let slave = Slave::new(any());
        #[cfg(not(full))]
        let slave = Slave::bare(any());
        // sync mode
        #[cfg(any(block, profibus = "sync"))]
        let slave = slave.with_sync();
        // freeze mode
        #[cfg(any(block, profibus = "freeze"))]
        let slave = slave.with_freeze();
        // Set_Slave_Add
        #[cfg(profibus = "network_settings")]
        let slave = slave.with_network_settings();
        // the search for the bit rate
        #[cfg(profibus = "auto_rate")]
        let slave = slave.with_auto_rate();
        let port = Port::rs485(slave, Nb(Hardware), Hardware);
        #[cfg(any(full, profibus = "auto_rate"))]
        let port = port.with_rate_setter(|_, rate| probe::keep(rate));
        port
    });
    |now, station| {
        port.poll(now, station);
        // the MOD and NET LEDs
        #[cfg(any(full, profibus = "leds"))]
        reach!(station.module_led(), port.slave().network_led());
    }
}
