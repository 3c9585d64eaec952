//! EtherNet/IP. In full it has 6 sessions, 7 I/O and 6 explicit connections, and otherwise 2 of each.

use fnbus_core::{Instant, Station};
use fnbus_eip::Adapter;
use fnbus_tcp::Server;
use probe::{any, reach};

pub fn start() -> impl FnMut(Instant, &mut Station) {
    let adapter = place!({
        #[cfg(full)]
        let adapter = Adapter::<6, 7, 6>::new(any());
        #[cfg(not(full))]
        let adapter = Adapter::<2, 2, 2>::new(any());
        adapter
    });
    |now, station| {
        adapter.poll(now, station);
        reach!(
            adapter.accept(now, station, any()),
            adapter.close(station, any()),
            adapter.state(any())
        );
        reach!(adapter.receive(now, station, any(), any()), adapter.transmit(any(), any()));
        reach!(
            adapter.receive_frame(now, station, any()),
            adapter.transmit_frame(now, station, any())
        );
        reach!(adapter.set_link(now, any()), adapter.ip());
        // the MOD, NET and LINK LEDs
        #[cfg(any(full, eip = "leds"))]
        reach!(adapter.module_led(station), adapter.network_led(), adapter.link_led(now));
    }
}
