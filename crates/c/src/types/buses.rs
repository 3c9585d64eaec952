use core::ffi::c_void;

use super::{fnbus_can, fnbus_datagram, fnbus_tcp, fnbus_uart};

/// In the place of a bus: the station itself.
pub const FNBUS_STATION: u8 = 0;
/// The buses.
pub const FNBUS_MODBUS_SERIAL: u8 = 1;
pub const FNBUS_MODBUS_TCP: u8 = 2;
pub const FNBUS_CANOPEN: u8 = 3;
pub const FNBUS_EIP: u8 = 4;
pub const FNBUS_DEVICENET: u8 = 5;
pub const FNBUS_PROFIBUS: u8 = 6;

/// The formats of a Modbus line. Seven data bits are for ASCII only.
pub const FNBUS_FORMAT_8N1: u8 = 0;
pub const FNBUS_FORMAT_8E1: u8 = 1;
pub const FNBUS_FORMAT_8O1: u8 = 2;
pub const FNBUS_FORMAT_8N2: u8 = 3;
pub const FNBUS_FORMAT_7N2: u8 = 4;
pub const FNBUS_FORMAT_7E1: u8 = 5;
pub const FNBUS_FORMAT_7O1: u8 = 6;

/// As a watchdog's time: Modbus clients do not own the outputs, which stay on when their master dies.
pub const FNBUS_NO_WATCHDOG: u32 = 0xFFFF_FFFF;

/// Modbus RTU or ASCII.
#[repr(C)]
pub struct fnbus_modbus_serial_config {
    pub uart: fnbus_uart,
    /// From 1 to 99, or 0 or 100 to 247 for one that a master may change.
    pub address: u8,
    /// What you have set the UART to. The format is one of FNBUS_FORMAT_*.
    pub baud: u32,
    pub format: u8,
    /// With the part "modbus-ascii".
    pub is_ascii: bool,
    /// The transceiver hears what it sends; with the part "modbus-echo".
    pub has_echo: bool,
    /// In steps of 100, until a master stores another. 0 stands for 5000.
    pub watchdog_ms: u32,
    /// The silence that ends an RTU frame. 0 stands for 3.5 characters.
    pub frame_gap_us: u32,
}

/// Modbus TCP, for up to FNBUS_MODBUS_CLIENTS clients.
#[repr(C)]
pub struct fnbus_modbus_tcp_config {
    pub tcp: fnbus_tcp,
    /// As on a serial line.
    pub watchdog_ms: u32,
}

/// CANopen. What LSS has stored overrides this.
#[repr(C)]
pub struct fnbus_canopen_config {
    pub can: fnbus_can,
    /// From 1 to 127. With the part "canopen-lss", 255 waits to be given one.
    pub node_id: u8,
    /// With the part "canopen-auto-rate", 0 searches for it.
    pub kbits: u16,
}

/// DeviceNet.
#[repr(C)]
pub struct fnbus_devicenet_config {
    pub can: fnbus_can,
    /// From 0 to 63. With the part "devicenet-network-settings", one up to 99 lets a master set it.
    pub mac_id: u8,
    /// 125, 250 or 500. With the part "devicenet-auto-rate", 0 searches for it.
    pub kbits: u16,
}

/// EtherNet/IP's TCP and UDP port.
pub const FNBUS_EIP_PORT: u16 = 44818;
/// Its UDP port for I/O.
pub const FNBUS_EIP_IO_PORT: u16 = 2222;

/// The address is your stack's. Start the bus again when that changes.
pub const FNBUS_ADDRESS_HOST: u8 = 0;
/// The adapter finds its address, and a master may store another way. These need `send_frame`.
pub const FNBUS_ADDRESS_STORED: u8 = 1;
pub const FNBUS_ADDRESS_BOOTP: u8 = 2;
pub const FNBUS_ADDRESS_DHCP: u8 = 3;

/// An interface's place in an IPv4 network.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct fnbus_ip {
    pub address: [u8; 4],
    pub mask: [u8; 4],
    pub gateway: [u8; 4],
}

/// EtherNet/IP. It needs one of its two callbacks, which come from fnbus_poll, get the context of
/// `tcp`, and may drop what they have no room for.
#[repr(C)]
pub struct fnbus_eip_config {
    pub tcp: fnbus_tcp,
    pub mac: [u8; 6],
    /// One of FNBUS_ADDRESS_*.
    pub addressing: u8,
    /// Unless that is BOOTP or DHCP.
    pub ip: fnbus_ip,
    /// Something that differs from one power-up to the next, so that connection IDs do.
    pub seed: u32,
    /// The shortest packet interval that the firmware keeps up with. 0 stands for 1000.
    pub shortest_rpi_us: u32,
    /// Sends through your stack's UDP.
    pub send_datagram: Option<extern "C" fn(context: *mut c_void, datagram: *const fnbus_datagram)>,
    /// Or sends a whole Ethernet frame; with the part "eip-frames". DHCP, conflict detection and LLDP need this.
    pub send_frame: Option<extern "C" fn(context: *mut c_void, frame: *const u8, size: usize)>,
}

/// PROFIBUS DP.
#[repr(C)]
pub struct fnbus_profibus_config {
    /// 8E1.
    pub uart: fnbus_uart,
    /// From 0 to 125, or 126 to wait for one.
    pub address: u8,
    /// From PI.
    pub ident: u16,
    /// What you have set the UART to. With the part "profibus-auto-rate", 0 searches for it.
    pub baud: u32,
    /// The fastest rate at which the firmware answers in time. The search and the GSD have this and
    /// the slower ones. 0 stands for `baud` alone.
    pub fastest_baud: u32,
    /// The longest pause within a frame. 0 stands for 2.5 characters.
    pub frame_gap_us: u32,
}
