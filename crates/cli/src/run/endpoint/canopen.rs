//! CANopen on one of the host's CAN ports.

use anyhow::Result;
use fnbus_canopen::{BUS, Config, Node};
use fnbus_core::{Bus, Instant, Led, Station};

use super::can::CanEndpoint;
use super::{Endpoint, Sources};
use crate::station_file::CanOpenTable;

pub struct CanOpen {
    config: Config,
    can: CanEndpoint<Node>,
}

impl CanOpen {
    pub fn open(table: &CanOpenTable, sources: Sources) -> Result<Self> {
        Ok(Self {
            config: table.config,
            can: CanEndpoint::open(&table.can, Node::new(table.config), sources)?,
        })
    }
}

impl Endpoint for CanOpen {
    fn name(&self) -> &'static str {
        "canopen"
    }

    fn bus(&self) -> Bus {
        BUS
    }

    fn address(&self) -> String {
        self.can.address()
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
        self.can.poll(now, station)
    }

    fn poll_at(&self) -> Option<Instant> {
        self.can.poll_at()
    }

    fn power_cycle(&mut self) {
        self.can.port.restart(Node::new(self.config));
    }
}
