//! CANopen on one of the host's CAN ports.

use anyhow::Result;
use fnbus_canopen::{BUS, Config, Node, State as Nmt};
use fnbus_core::{Bus, Instant, Led, Station};

use super::can::CanEndpoint;
use super::{Endpoint, Sources, State};
use crate::run::tap::Tap;
use crate::run::tap::canopen::Listener;
use crate::station_file::CanOpenTable;

pub struct CanOpen {
    config: Config,
    can: CanEndpoint<Node>,
    listener: Listener,
}

impl CanOpen {
    pub fn open(table: &CanOpenTable, sources: Sources) -> Result<Self> {
        Ok(Self {
            config: table.config,
            can: CanEndpoint::open("canopen", &table.can, Node::new(table.config), sources)?,
            listener: Listener::default(),
        })
    }
}

impl Endpoint for CanOpen {
    fn tap(&self) -> &Tap {
        &self.can.tap
    }

    fn tap_mut(&mut self) -> &mut Tap {
        &mut self.can.tap
    }

    fn bus(&self) -> Bus {
        BUS
    }

    fn address(&self) -> String {
        self.can.address()
    }

    fn state(&self, station: &Station) -> State {
        let node = self.can.port.protocol();
        let (id, state) = match node.state() {
            _ if !self.can.is_up() => (self.config.node_id(station), "off"),
            Nmt::Initialising => (node.node_id(), "starting"),
            Nmt::Stopped => (node.node_id(), "stopped"),
            Nmt::PreOperational => (node.node_id(), "pre-op"),
            Nmt::Operational => (node.node_id(), "operational"),
        };
        id.map_or(State::Plain("no node ID"), |id| State::Node("node", id, state))
    }

    fn examples(&self, station: &Station) -> Vec<String> {
        let example = |(bus, node_id): (String, u8)| {
            format!(
                "python3 -c \"import canopen; n = canopen.Network().connect({bus}); \
                 print(n.add_node({node_id}).sdo.upload(0x1008, 0))\"  # read the name"
            )
        };
        self.can
            .python_arguments()
            .zip(self.config.node_id(station))
            .map(example)
            .into_iter()
            .collect()
    }

    fn leds(&self, station: &Station) -> Vec<(&'static str, Led)> {
        let node = self.can.port.protocol();
        vec![("run", node.run_led()), ("err", node.error_led(station))]
    }

    fn wake(&mut self, source: usize) {
        self.can.wake(source);
    }

    fn poll(&mut self, now: Instant, station: &mut Station) -> Result<()> {
        self.can.poll(now, station)?;
        self.can
            .replay(|tap, node, way, frame| self.listener.hear(tap, node.node_id(), way, frame));
        Ok(())
    }

    fn poll_at(&self) -> Option<Instant> {
        self.can.poll_at()
    }

    fn power_cycle(&mut self) {
        self.can.port.restart(Node::new(self.config));
    }
}
