//! An adapter with every protocol on QEMU's mps2-an385. `docs/qemu.md` says how to run it.
#![no_std]
#![no_main]

mod board;
mod console;
mod lan9118;
mod network;
mod register;
mod slcan;
mod uart;

use core::net::Ipv4Addr;

use fnbus_backplane::{RackError, VirtualRack};
use fnbus_can::port::Port as CanPort;
use fnbus_canopen::Node;
use fnbus_core::catalogue::{ST_121F, ST_221F};
use fnbus_core::value::{Type, Value};
use fnbus_core::{Duration, Identity, Model, Profile, Slot, Station, values};
use fnbus_devicenet::Slave;
use fnbus_eip::{Adapter, Addressing, IpConfig};
use fnbus_modbus::port::{NoPin, Port as SerialPort};
use fnbus_modbus::{SerialConfig, SerialServer, TcpConfig, TcpServer};
use fnbus_profibus::BitRate;
use fnbus_profibus::port::Port as DpPort;

use crate::network::{Eip, Modbus, Network, Storage};
use crate::slcan::Slcan;
use crate::uart::Uart;

const IDENTITY: Identity = Identity::new(0xFFFF, 1, 1).with_product_name("fnbus on QEMU");
const MAC: [u8; 6] = [0x02, 0, 0, 0, 0, 0x01];
const IP: IpConfig = IpConfig::new(Ipv4Addr::new(192, 0, 2, 50), Ipv4Addr::new(255, 255, 255, 0));
/// The emulator hands a frame over a byte at a time, and a busy host leaves long gaps between them.
const FRAME_GAP: Duration = Duration::from_millis(100);
const RTU: SerialConfig = SerialConfig::new(7).with_frame_gap(FRAME_GAP);
const DP: fnbus_profibus::Config =
    fnbus_profibus::Config::new(3, 0xFFFF, &[BitRate::K19_2]).with_frame_gap(FRAME_GAP);

const FILTER_TIME: Value = Value::new("Filter time", Type::U16)
    .with_unit("ms")
    .with_default(10)
    .with_limits(0, 1000)
    .stored(1)
    .at(&[
        fnbus_modbus::own::address(0x4000),
        fnbus_canopen::own::address(0x2100, 0),
        fnbus_cip::own::address(0x64, 1, 1),
    ]);

#[cortex_m_rt::entry]
#[allow(clippy::too_many_arguments, reason = "`entry` makes an argument of each static")]
fn main() -> ! {
    // `entry` turns each of these into a `&'static mut`. Built at compile time, they cost no stack.
    static mut STATION: Station<[u8; 4096]> = Station::new(Profile::new(Model::GENERIC, IDENTITY))
        .with_channel_faults()
        .with_values(values![FILTER_TIME]);
    static mut RACK: VirtualRack<2> = VirtualRack::empty();
    static mut MODBUS_RTU: SerialPort<Uart, NoPin, Modbus> =
        SerialPort::new(SerialServer::new(RTU).with_channel_faults(), Uart::MODBUS);
    static mut MODBUS_TCP: TcpServer<2, Modbus> =
        TcpServer::new(TcpConfig::new()).with_channel_faults();
    static mut CANOPEN: CanPort<Node<fnbus_canopen::parts::Complete>, Slcan> =
        CanPort::new(Node::complete(fnbus_canopen::Config::new(5)), Slcan::new(Uart::CANOPEN));
    static mut DEVICENET: CanPort<Slave<(), fnbus_devicenet::parts::Complete>, Slcan> =
        CanPort::new(Slave::complete(fnbus_devicenet::Config::new(9)), Slcan::new(Uart::DEVICENET));
    static mut PROFIBUS: DpPort<Uart> = DpPort::new(fnbus_profibus::Slave::new(DP), Uart::PROFIBUS);
    static mut EIP: Eip = Adapter::complete(fnbus_eip::Config::new(MAC, Addressing::Stored(IP)));
    static mut SOCKETS: Storage = Storage::new();

    let mut clock = board::start();
    let mut network = Network::new(clock.now(), MAC, SOCKETS);
    for module in [&ST_121F, &ST_221F] {
        RACK.push(module).expect("the rack has room");
    }

    loop {
        let now = clock.now();
        STATION.poll(now, RACK);
        wire_outputs_to_inputs(RACK).expect("both modules have 16 points");
        MODBUS_RTU.poll(now, STATION);
        PROFIBUS.poll(now, STATION);
        network.poll(now, STATION, EIP, MODBUS_TCP);
        // Each node waits for its first client, who would otherwise miss its first frames.
        if CANOPEN.can_mut().has_been_opened() {
            CANOPEN.poll(now, STATION);
        }
        if DEVICENET.can_mut().has_been_opened() {
            DEVICENET.poll(now, STATION);
        }
        console::poll(EIP.ip());
        board::sleep();
    }
}

fn wire_outputs_to_inputs(rack: &mut VirtualRack<2>) -> Result<(), RackError> {
    const OUTPUTS: Slot = Slot::new(2).unwrap();
    let mut points = [0; 2];
    points.copy_from_slice(rack.module(OUTPUTS)?.outputs());
    rack.module_mut(Slot::FIRST)?.set_inputs(&points)
}
