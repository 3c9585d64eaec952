use fnbus_modbus::port::{Io, Nb, Paced, Port, Uart};
use fnbus_modbus::*;
use probe::{Hardware, any, keep, reach};

pub fn reach() {
    let (config, format, serial) = (any::<SerialConfig>, any::<Format>, any::<&mut SerialServer>);
    reach!(SerialConfig::new(any()), SerialConfig::from_switches(any(), any(), any()));
    reach!(
        SerialConfig::configuration_port(any()),
        config().baud(),
        config().format(),
        config().mode()
    );
    reach!(config().with_mode(any()).with_line(any(), any()).with_watchdog(any()).with_echo(any()));
    reach!(config().with_frame_gap(any()).with_bus(any()));
    reach!(format().data_bits(), format().parity(), format().stop_bits());
    reach!(map::locate(any(), any()), any::<fnbus_core::IoBit>().offset(any(), any()));

    reach!(
        SerialServer::new(any()),
        serial().receive(any(), any(), any()),
        serial().receive_error(any())
    );
    reach!(
        serial().poll(any(), any()),
        serial().poll_at(),
        serial().has_reply(any()),
        serial().transmit(any(), write)
    );
    reach!(serial().address(), serial().counters(), serial().set_dip_switch(any()));
    reach!(serial().module_led(any()), serial().rxd_led(), serial().txd_led());
    port(|| Nb(Hardware));
    port(|| Io(Hardware));
    port(|| Paced::<_, 16>(Hardware));

    let tcp = any::<&mut TcpServer<4>>;
    reach!(
        TcpServer::<4>::new(TcpConfig::new().with_watchdog(any()).with_bus(any())),
        tcp().counters()
    );
    crate::cip::reach_server(tcp);
}

fn port<U: Uart + 'static>(uart: fn() -> U) {
    let port = any::<&mut Port<U, Hardware>>;
    reach!(Port::new(any(), uart()).poll(any(), any()), Port::rs485(any(), uart(), Hardware));
    reach!(port().poll(any(), any()), port().poll_at(), port().server(), port().server_mut());
    reach!(port().uart_mut());
}

fn write(bytes: &[u8]) -> usize {
    keep(bytes);
    any()
}
