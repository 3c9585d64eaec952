//! EtherNet/IP.

use core::ffi::c_void;
use core::fmt::Write;
use core::net::SocketAddrV4;

use fnbus_core::catalogue::Module;
use fnbus_core::{Duration, Instant, Led, Station};
use fnbus_eip::parts::{
    ChannelFaults, Class3, Configuration, ConflictDetection, Dhcp, EdsFile, ListServices, Lldp,
    Multicast, MulticastGroups, NamedParameters, NetworkSettings, StatusInputs, UnconnectedSend,
    VendorObjects,
};
use fnbus_eip::{
    Adapter, Addressing, Config, IpConfig, Link, MAX_DATAGRAM, MAX_FRAME, buffer_for, eds,
};

use super::Bus;
use crate::capacity::{
    EIP_EXPLICIT_CONNECTIONS, EIP_IO_CONNECTIONS, EIP_MESSAGE_BYTES, EIP_SESSIONS,
};
use crate::drivers::tcp::Sockets;
use crate::drivers::{TcpCall, given};
use crate::types::*;

parts! {
    "eip-vendor-objects" with_vendor_objects VendorObjects,
    "eip-list-services" with_list_services ListServices,
    "eip-class-3" with_class_3 Class3,
    "eip-unconnected-send" with_unconnected_send UnconnectedSend,
    "eip-multicast" with_multicast Multicast,
    "eip-dhcp" with_dhcp Dhcp,
    "eip-conflict-detection" with_conflict_detection ConflictDetection,
    "eip-network-settings" with_network_settings NetworkSettings,
    "eip-channel-faults" with_channel_faults ChannelFaults,
    "eip-status-inputs" with_status_inputs StatusInputs,
    "eip-configuration" with_configuration Configuration,
    "eip-named-parameters" with_named_parameters NamedParameters,
    "eip-eds-file" with_eds_file EdsFile,
    "eip-lldp" with_lldp Lldp,
    "eip-multicast-groups" with_multicast_groups MulticastGroups,
}

const BUFFER: usize = buffer_for(EIP_MESSAGE_BYTES);
const HAS_FRAMES: bool = cfg!(feature = "eip-frames");

/// The most that one poll sends. What is left is due at once.
const BURST: usize = 16;

#[derive(Clone, Copy)]
enum Sender {
    Datagrams(extern "C" fn(*mut c_void, *const fnbus_datagram)),
    Frames(extern "C" fn(*mut c_void, *const u8, usize)),
}

pub struct Port {
    sender: Sender,
    sockets: Sockets<EIP_SESSIONS>,
    adapter: Adapter<EIP_SESSIONS, EIP_IO_CONNECTIONS, EIP_EXPLICIT_CONNECTIONS, (), Parts, BUFFER>,
}

/// Checks `config`, and returns what builds the bus.
pub fn prepare(config: &fnbus_eip_config) -> Result<impl FnOnce() -> Port> {
    let sockets = Sockets::new(&config.tcp)?;
    let sender = match (config.send_frame, config.addressing) {
        (Some(send), _) => {
            require(HAS_FRAMES, FNBUS_NOT_SUPPORTED).map(|()| Sender::Frames(send))?
        }
        (None, FNBUS_ADDRESS_HOST) => Sender::Datagrams(given(config.send_datagram)?),
        (None, _) => return Err(FNBUS_NULL_POINTER),
    };
    let ip = IpConfig::new(config.ip.address.into(), config.ip.mask.into())
        .with_gateway(config.ip.gateway.into());
    let addressing = match config.addressing {
        FNBUS_ADDRESS_HOST => Addressing::Host(ip),
        FNBUS_ADDRESS_STORED => Addressing::Stored(ip),
        FNBUS_ADDRESS_BOOTP | FNBUS_ADDRESS_DHCP if !cfg!(feature = "eip-dhcp") => {
            return Err(FNBUS_NOT_SUPPORTED);
        }
        FNBUS_ADDRESS_BOOTP => Addressing::Bootp,
        FNBUS_ADDRESS_DHCP => Addressing::Dhcp,
        _ => return Err(FNBUS_BAD_ARGUMENT),
    };
    let rpi = Duration::from_micros(config.shortest_rpi_us.into());
    let config =
        Config::new(config.mac, addressing).with_seed(config.seed).with_limits(rpi, u32::MAX);
    Ok(move || {
        let bare =
            Adapter::<EIP_SESSIONS, EIP_IO_CONNECTIONS, EIP_EXPLICIT_CONNECTIONS>::bare(config);
        Port { sender, sockets, adapter: with_parts!(bare).with_buffers() }
    })
}

impl Port {
    pub fn receive_datagram(
        &mut self,
        now: Instant,
        station: &mut Station,
        datagram: &fnbus_datagram,
        bytes: &[u8],
    ) -> Result {
        require(matches!(self.sender, Sender::Datagrams(_)), FNBUS_NOT_SUPPORTED)?;
        let from = SocketAddrV4::new(datagram.remote_ip.into(), datagram.remote_port);
        match (datagram.local_port, datagram.is_broadcast) {
            (FNBUS_EIP_PORT, true) => self.adapter.receive_broadcast(now, station, from, bytes),
            (FNBUS_EIP_IO_PORT, true) => {}
            (port @ (FNBUS_EIP_PORT | FNBUS_EIP_IO_PORT), _) => {
                self.adapter.receive_datagram(now, station, from, port, bytes)
            }
            _ => return Err(FNBUS_BAD_ARGUMENT),
        }
        Ok(())
    }

    pub fn receive_frame(
        &mut self,
        now: Instant,
        station: &mut Station,
        frame: &[u8],
    ) -> Result<bool> {
        require(HAS_FRAMES && matches!(self.sender, Sender::Frames(_)), FNBUS_NOT_SUPPORTED)?;
        Ok(self.adapter.receive_frame(now, station, frame))
    }

    pub fn set_link(&mut self, now: Instant, mbits: u16, is_full_duplex: bool) {
        self.adapter.set_link(now, (mbits > 0).then_some(Link::new(mbits, is_full_duplex)));
    }

    pub fn ip(&self) -> fnbus_ip {
        let all =
            self.adapter.ip().map(|ip| [ip.address, ip.mask, ip.gateway].map(|it| it.octets()));
        let [address, mask, gateway] = all.unwrap_or_default();
        fnbus_ip { address, mask, gateway }
    }

    /// `None` says that nothing was due.
    fn send(&mut self, now: Instant, station: &Station) -> Option<()> {
        match self.sender {
            Sender::Frames(send) if HAS_FRAMES => {
                let mut frame = [0; MAX_FRAME];
                let size = self.adapter.transmit_frame(now, station, &mut frame)?;
                send(self.sockets.context, frame.as_ptr(), size);
            }
            Sender::Frames(_) => {}
            Sender::Datagrams(send) => {
                let mut bytes = [0; MAX_DATAGRAM];
                let sent = self.adapter.transmit_datagram(now, station, &mut bytes)?;
                let datagram = fnbus_datagram {
                    bytes: bytes.as_ptr(),
                    size: sent.len,
                    remote_ip: sent.to.ip().octets(),
                    remote_port: sent.to.port(),
                    local_port: sent.from_port,
                    is_broadcast: false,
                    ttl: sent.ttl,
                    dscp: sent.dscp,
                };
                send(self.sockets.context, &datagram);
            }
        }
        Some(())
    }
}

impl Bus for Port {
    fn poll(&mut self, now: Instant, station: &mut Station) {
        self.sockets.poll(now, station, &mut self.adapter);
        (0..BURST).try_for_each(|_| self.send(now, station));
    }

    fn poll_at(&self) -> Option<Instant> {
        self.sockets.poll_at(&self.adapter)
    }

    fn stop(&mut self) {
        self.sockets.close_all();
    }

    fn led(&self, which: u8, now: Instant, station: &Station) -> Option<Led> {
        match which {
            FNBUS_LED_MODULE => Some(self.adapter.module_led(station)),
            FNBUS_LED_NETWORK => Some(self.adapter.network_led()),
            FNBUS_LED_LINK => Some(self.adapter.link_led(now)),
            _ => None,
        }
    }

    fn write_sheet(&self, out: &mut dyn Write, station: &mut Station, _: &[Module]) -> Result {
        eds::write_for(out, &self.adapter, station).or(Err(FNBUS_REFUSED))
    }

    fn tcp(&mut self, station: &mut Station, call: TcpCall<'_>) -> Result<usize> {
        self.sockets.take(station, &mut self.adapter, call)
    }
}
