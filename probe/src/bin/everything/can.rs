use fnbus_can::port::{Port, from_driver, to_driver};
use fnbus_can::slcan::{self, Line};
use fnbus_can::{BitRate, Frame, Protocol};
use fnbus_canopen::parts::Parts;
use fnbus_canopen::{Config, Node, RotarySwitches, eds, map};
use probe::{Hardware, any, reach};

pub fn reach() {
    let frame = any::<Frame>;
    reach!(
        Frame::new(any(), any()),
        Frame::remote(any(), any()),
        BitRate::from_kbits(any()).kbits()
    );
    reach!(
        frame().id(),
        frame().dlc(),
        frame().is_remote(),
        frame().data().first(),
        frame().padded()
    );
    reach!(from_driver(any::<&Frame>()), to_driver::<Frame>(any()));
    reach!(
        slcan::encode(any()).as_bytes(),
        slcan::rate_command(any()),
        any::<&mut Line>().push(any())
    );

    let config = any::<Config>;
    reach!(
        Config::new(any())
            .with_bit_rate(any())
            .with_na_9161_defaults(any())
            .with_old_boot_up(any())
    );
    reach!(config().with_hardware_version(any()).with_bus(any()), config().node_id(any()));
    reach!(RotarySwitches::at_power_up(any(), any(), any()).poll(any(), any(), any()));
    reach!(eds::write(any(), any(), any()), map::locate(any(), any(), any()));
    canopen(Node::new(any()));
    canopen(Node::bare(any()));
    canopen(Node::complete(any()));
    reach!(Node::bare(any()).with_pdos::<9>());
}

fn canopen<P: Parts + 'static>(built: Node<P>) {
    let node = any::<&Node<P>>;
    reach!(node().state(), node().node_id(), node().run_led(), node().error_led(any()));
    reach!(eds::write_for(any(), node(), any()), map::locate_in(node(), any(), any()));
    port(built);
}

pub fn port<P: Protocol + 'static>(protocol: P) {
    let port = any::<&mut Port<P, Hardware>>;
    reach!(
        Port::new(protocol, Hardware).with_burst(any()),
        port().poll(any(), any()),
        port().poll_at(),
        port().restart(any())
    );
    reach!(port().protocol(), port().protocol_mut(), port().can(), port().can_mut());
}
