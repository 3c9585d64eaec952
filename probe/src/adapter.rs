//! The main loops that `cargo xtask size` measures. No set-up is known to the optimiser, so it can
//! drop no feature, and all state is static, so that it counts as RAM.

use fnbus_can::port::Port as CanPort;
use fnbus_core::{Descriptor, Instant, Led, Station, Store, catalogue};
use fnbus_modbus::SerialServer;
use fnbus_modbus::port::{Nb, Port};
use fnbus_tcp::Server;

use crate::{Hardware, any, keep, reach};

/// Moves a value into a static of its own.
#[macro_export]
macro_rules! place {
    ($type:ty = $value:expr) => {{
        static mut PLACE: core::mem::MaybeUninit<$type> = core::mem::MaybeUninit::uninit();
        // SAFETY: this is never run.
        unsafe { &mut *core::hint::black_box(&raw mut PLACE) }.write($value)
    }};
}

/// The most room that each part's settings take (`docs/settings.md`).
pub const STATION: usize = 416;
pub const MODBUS: usize = 18;
pub const CANOPEN: usize = 3035;
pub const DEVICENET: usize = 9;
pub const EIP: usize = 160;

/// Firmware that takes a descriptor from the catalogue must get none of its text.
const OUTPUTS: Descriptor = catalogue::ST_2328.descriptor();

/// Makes a probe of a station with `$room` bytes for settings, its store and these front-ends.
#[macro_export]
macro_rules! adapter {
    ($room:expr, $($front_end:ident),+) => {
        #[unsafe(no_mangle)]
        extern "C" fn _start() {
            use $crate::adapter::*;
            use fnbus_core::Station;
            let station = $crate::place!(Station<[u8; $room]> = Station::with_room($crate::any()));
            $(let mut $front_end = $front_end();)+
            run(station, |now, station| { $($front_end(now, station);)+ });
        }
    };
}

pub fn run(station: &mut Station, mut front_ends: impl FnMut(Instant, &mut Station)) {
    keep(OUTPUTS);
    let Ok(store) = Store::open(Hardware, station) else { return };
    let store = place!(Store<Hardware> = store);
    loop {
        let now = any();
        station.poll(now, &mut Hardware);
        front_ends(now, station);
        store.poll(now, station);
        reach!(station.io_led(), station.field_power_led(), any::<Led>().colour(now));
    }
}

/// RTU and ASCII on RS-485.
pub fn modbus() -> impl FnMut(Instant, &mut Station) {
    let port = place!(Port<Nb<Hardware>, Hardware> = Port::rs485(SerialServer::new(any()), Nb(Hardware), Hardware));
    |now, station| {
        port.poll(now, station);
        reach!(port.server().module_led(station), port.server().rxd_led(), port.server().txd_led());
    }
}

pub fn canopen() -> impl FnMut(Instant, &mut Station) {
    use fnbus_canopen::Node;
    let port = place!(CanPort<Node, Hardware> = CanPort::new(Node::new(any()), Hardware));
    |now, station| {
        port.poll(now, station);
        reach!(station.module_led(), port.protocol().run_led(), port.protocol().error_led(station));
    }
}

pub fn devicenet() -> impl FnMut(Instant, &mut Station) {
    use fnbus_devicenet::Slave;
    let port = place!(CanPort<Slave, Hardware> = CanPort::new(Slave::new(any()), Hardware));
    |now, station| {
        port.poll(now, station);
        reach!(port.protocol().module_led(station), port.protocol().network_led());
    }
}

/// With 7 I/O and 6 explicit connections, a session for each of the 6, BOOTP, DHCP and conflict detection.
pub fn eip() -> impl FnMut(Instant, &mut Station) {
    use fnbus_eip::Adapter;
    let adapter = place!(Adapter<6, 7, 6> = Adapter::new(any()));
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
        reach!(adapter.module_led(station), adapter.network_led(), adapter.link_led(now));
    }
}
