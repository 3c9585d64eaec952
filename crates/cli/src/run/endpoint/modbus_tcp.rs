//! Modbus TCP on the host's sockets.

use anyhow::Result;
use fnbus_core::{Bus, Instant, Station};
use fnbus_modbus::{TCP_BUS, TcpConfig, TcpServer};
use fnbus_tcp::Server;

use super::tcp::TcpSockets;
use super::{Endpoint, Sources, State, mbpoll};
use crate::run::capture::Link;
use crate::run::tap::{Tap, modbus};
use crate::station_file::ModbusTcpTable;

pub struct ModbusTcp {
    config: TcpConfig,
    server: TcpServer<16>,
    sockets: TcpSockets,
}

impl ModbusTcp {
    pub fn open(table: &ModbusTcpTable, sources: Sources) -> Result<Self> {
        let tap = Tap::new("modbus-tcp", Link::Ip);
        let sockets = TcpSockets::listen(table.listen, sources, tap, &modbus::TCP)?;
        Ok(Self { config: table.config, server: TcpServer::new(table.config), sockets })
    }
}

impl Endpoint for ModbusTcp {
    fn tap(&self) -> &Tap {
        &self.sockets.tap
    }

    fn tap_mut(&mut self) -> &mut Tap {
        &mut self.sockets.tap
    }

    fn bus(&self) -> Bus {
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
        self.server = TcpServer::new(self.config);
        self.sockets.drop_clients();
    }
}
