//! Modbus TCP on the host's sockets.

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::Result;
use fnbus_core::{Instant, Profile, Station};
use fnbus_modbus::{TCP_BUS, TcpConfig, TcpServer};
use fnbus_tcp::Server;

use super::modbus::{WATCHDOG_TIME, map, mbpoll, monitor};
use super::port::{NETWORK, SET_ON_HOST};
use crate::bus::{Bus, Setup, Sheet};
use crate::capture::Link;
use crate::columns::{Located, Mapped};
use crate::endpoint::{Endpoint, State};
use crate::host::tcp::TcpSockets;
use crate::host::{Host, Sources};
use crate::reader::{Entry, SET_BY_MASTER, TOP, Words, socket_address};
use crate::tap::Tap;

const NAME: &str = "modbus-tcp";

/// The standard's port 502 is for root only.
const TCP_PORT: u16 = 1502;

pub static BUS: Bus = Bus {
    name: NAME,
    words: Words {
        keys: &[
            (TOP, NAME, "modbus tcp mbtcp modbus-ip modbus-ethernet modbus-server tcp-server mbap"),
            (TOP, NAME, "ethernet ip"),
            (
                NAME,
                "listen",
                "ip host hostname address addr ip-address bind server interface endpoint",
            ),
            (NAME, "watchdog", "wd wdt"),
        ],
        advice: &[
            (NAME, WATCHDOG_TIME, SET_BY_MASTER),
            (
                NAME,
                "port tcp-port",
                r#"the port goes with the address, as in listen = "127.0.0.1:1502""#,
            ),
            (
                NAME,
                "unit unit-id slave slave-id device-id id",
                "any unit ID is answered; remove this line",
            ),
            (NAME, NETWORK, SET_ON_HOST),
        ],
        values: &[],
    },
    read,
    columns: &map::COLUMNS,
    sheet: Sheet::None,
};

struct Table {
    origin: String,
    listen: SocketAddr,
    config: TcpConfig,
}

fn read(entry: Entry<'_>, _: &mut Profile) -> Result<Box<dyn Setup>> {
    let table = entry.table(&["listen", "watchdog"])?;
    Ok(Box::new(Table {
        origin: table.get("listen").unwrap_or(entry).origin(),
        listen: table.read("listen", listen)?.unwrap_or((Ipv4Addr::LOCALHOST, TCP_PORT).into()),
        config: TcpConfig::new()
            .with_watchdog(table.read("watchdog", Entry::flag)?.unwrap_or(false)),
    }))
}

fn listen(entry: Entry<'_>) -> Result<SocketAddr> {
    let address = socket_address(&entry.text()?, Some(TCP_PORT));
    address.ok_or_else(|| entry.refuse("an IP address and a port, such as \"127.0.0.1:1502\""))
}

impl Setup for Table {
    fn origin(&self) -> &str {
        &self.origin
    }

    fn open(&self, host: &mut Host, sources: Sources) -> Result<Box<dyn Endpoint>> {
        host.claim(self.listen, &self.origin)?;
        let sockets = TcpSockets::listen(
            self.listen,
            sources,
            Tap::new(NAME, Link::Ip, monitor::tell),
            &monitor::TCP,
        )?;
        Ok(Box::new(ModbusTcp {
            config: self.config,
            server: TcpServer::new(self.config).with_channel_faults(),
            sockets,
        }))
    }

    fn locate(&self, station: &Station, channel: &Mapped) -> Option<Located> {
        map::locate(station, channel)
    }
}

struct ModbusTcp {
    config: TcpConfig,
    server: TcpServer<16, super::modbus::Parts>,
    sockets: TcpSockets,
}

impl Endpoint for ModbusTcp {
    fn tap(&self) -> &Tap {
        &self.sockets.tap
    }

    fn tap_mut(&mut self) -> &mut Tap {
        &mut self.sockets.tap
    }

    fn bus(&self) -> fnbus_core::Bus {
        TCP_BUS
    }

    fn address(&self) -> String {
        self.sockets.address().to_string()
    }

    fn state(&self, _: &Station) -> State {
        State::Clients(self.sockets.clients())
    }

    fn examples(&self, station: &Station) -> Vec<String> {
        let (ip, port) = (self.sockets.address().ip(), self.sockets.address().port());
        let host = if ip.is_unspecified() { "localhost".into() } else { ip.to_string() };
        mbpoll::examples(station, &format!("-m tcp -p {port}"), &host)
    }

    fn wake(&mut self, source: usize, hung_up: bool) {
        self.sockets.wake(source, hung_up);
    }

    fn poll(&mut self, now: Instant, station: &mut Station) -> Result<()> {
        self.server.poll(now, station);
        self.sockets.poll(now, station, &mut self.server, 0)
    }

    fn poll_at(&self) -> Option<Instant> {
        self.sockets.poll_at(&self.server)
    }

    fn power_cycle(&mut self) {
        self.server = TcpServer::new(self.config).with_channel_faults();
        self.sockets.drop_clients();
    }

    fn set_cut(&mut self, now: Instant, is_cut: bool) {
        self.sockets.set_cut(now, is_cut);
    }
}
