use fnbus_core::catalogue::Module;
use fnbus_core::{Descriptor, Station};
use fnbus_profibus::port::{Nb, Port};
use fnbus_profibus::*;
use probe::{Hardware, any, reach};

pub fn reach() {
    let (config, rate) = (any::<Config>, any::<BitRate>);
    reach!(
        Config::new(any(), any(), any()),
        rate().baud(),
        rate().max_tsdr(),
        any::<Failure>().code()
    );
    reach!(config().with_bit_rate(any()).with_frame_gap(any()).with_bus(any()));
    reach!(map::locate(any(), any()), check_rack(any::<&[Descriptor]>().iter().copied()));
    reach!(any::<&Station>().own_modules(), any::<&Station>().channel_fault_changes());
    slave(Slave::new(any()));
    slave(Slave::bare(any()));
}

fn slave<P: parts::Parts + 'static>(new: Slave<P>) {
    let (slave, port) = (any::<&mut Slave<P>>, any::<&mut Port<Nb<Hardware>, Hardware, P>>);
    reach!(
        slave().receive(any(), any(), any()),
        slave().poll(any(), any()),
        slave().line_time(any())
    );
    reach!(slave().address(), slave().bit_rate(), slave().state(), slave().master());
    reach!(
        slave().failure(),
        slave().network_led(),
        gsd::write(any(), slave(), any(), any::<&[Module]>().iter())
    );
    reach!(Port::new(new, Nb(Hardware)).with_rate_setter(any()));
    reach!(Port::rs485(any::<Slave<P>>(), Nb(Hardware), Hardware));
    reach!(port().poll(any(), any()), port().poll_at(), port().is_sending());
    reach!(port().slave(), port().uart_mut());
}
