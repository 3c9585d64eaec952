//! Modbus TCP on the host's sockets.

use anyhow::Result;
use fnbus_core::{Bus, Instant, Station};
use fnbus_modbus::{Connection, TCP_BUS, TcpConfig, TcpServer};
use mio::net::TcpStream;

use super::listener::Listener;
use super::stream::Stream;
use super::{Endpoint, Sources, mbpoll};
use crate::station_file::ModbusTcpTable;

const CLIENTS: usize = 16;

/// The listener's source number. The clients have those before it.
const LISTENER: usize = CLIENTS;

pub struct ModbusTcp {
    config: TcpConfig,
    server: Box<TcpServer<CLIENTS>>,
    sources: Sources,
    listener: Listener,
    clients: [Option<(Connection, Stream<TcpStream>)>; CLIENTS],
}

impl ModbusTcp {
    pub fn open(table: &ModbusTcpTable, sources: Sources) -> Result<Self> {
        let listener = Listener::bind(table.listen, &sources, LISTENER)?;
        Ok(Self {
            config: table.config,
            server: Box::new(TcpServer::new(table.config)),
            sources,
            listener,
            clients: Default::default(),
        })
    }

    fn accept(&mut self, now: Instant, station: &mut Station) -> Result<()> {
        if let Some(mut socket) = self.listener.accept() {
            let connection = self.server.accept(now, station);
            self.sources.register(&mut socket, connection.index())?;
            self.clients[connection.index()] = Some((connection, Stream::new(socket)));
        }
        Ok(())
    }
}

/// Serves the requests of one read. An error ends the connection.
fn serve(
    server: &mut TcpServer<CLIENTS>,
    now: Instant,
    station: &mut Station,
    connection: Connection,
    stream: &mut Stream<TcpStream>,
) -> Result<()> {
    loop {
        let mut written = Ok(0);
        server.transmit(connection, |bytes| {
            written = stream.write(bytes);
            *written.as_ref().unwrap_or(&0)
        });
        written?;
        if stream.unread().is_empty() {
            return Ok(());
        }
        match server.receive(now, station, connection, stream.unread())? {
            0 => return Ok(()),
            taken => stream.consume(taken),
        }
    }
}

impl Endpoint for ModbusTcp {
    fn name(&self) -> &'static str {
        "modbus-tcp"
    }

    fn bus(&self) -> Bus {
        TCP_BUS
    }

    fn address(&self) -> String {
        self.listener.address().to_string()
    }

    fn examples(&self, station: &Station) -> Vec<String> {
        let ip = self.listener.address().ip();
        let host = if ip.is_unspecified() { "localhost".into() } else { ip.to_string() };
        mbpoll::examples(station, &format!("-m tcp -p {}", self.listener.address().port()), &host)
    }

    fn wake(&mut self, source: usize) {
        match self.clients.get_mut(source) {
            Some(Some((_, stream))) => stream.wake(),
            Some(None) => {}
            None => self.listener.wake(),
        }
    }

    fn poll(&mut self, now: Instant, station: &mut Station) -> Result<()> {
        self.server.poll(now, station);
        for client in &mut self.clients {
            let Some((connection, stream)) = client else { continue };
            // A client that has finished sending still gets the reply that it is waiting for.
            let ended = !self.server.is_busy(*connection) && stream.fill().is_err();
            if ended || serve(&mut self.server, now, station, *connection, stream).is_err() {
                self.server.close(station, *connection);
                *client = None;
            }
        }
        self.accept(now, station)
    }

    fn poll_at(&self) -> Option<Instant> {
        let mut clients = self.clients.iter().flatten();
        let more = clients
            .any(|(connection, stream)| stream.wants_poll() && !self.server.is_busy(*connection));
        if more || self.listener.wants_poll() { Some(Instant::ZERO) } else { self.server.poll_at() }
    }

    fn power_cycle(&mut self) {
        *self.server = TcpServer::new(self.config);
        self.clients = Default::default();
    }
}
