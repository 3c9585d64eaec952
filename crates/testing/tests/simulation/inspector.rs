//! The model's eyes: a meter on the terminals, and a tool on a Modbus TCP server of its own that
//! no fault reaches.

use fnbus_core::{Area, Backplane, Bus, Colour, Led, Part};
use fnbus_modbus::{TcpConfig, TcpServer};
use fnbus_tcp::{Connection, Server};
use fnbus_testing::{Rig, slot};

use crate::model::kinds::padded;
use crate::model::{Row, Rule};
use crate::networks::modbus::{self, BUSY, mbap};
use crate::world::Scene;

pub fn terminals(rig: &Rig) -> Row {
    let module = |index: usize| rig.rack.inner.module(slot(index as u8 + 1));
    std::array::from_fn(|index| padded(module(index).map_or(&[], |module| module.outputs())))
}

/// The parameters that the modules themselves hold.
pub fn parameters(rig: &mut Rig) -> Row {
    std::array::from_fn(|index| {
        let mut data = padded(&[]);
        // One that is pulled or has none leaves the zeros.
        _ = rig.rack.inner.read(rig.now, slot(index as u8 + 1), Area::Parameters, 0, &mut data);
        data
    })
}

pub struct Inspector(TcpServer<1>, Connection);

impl Inspector {
    pub fn connect(rig: &mut Rig) -> Self {
        let mut server = TcpServer::new(TcpConfig::new().with_bus(Bus::new(64)));
        let connection = server.accept(rig.now, &mut rig.station, [192, 0, 2, 99].into()).unwrap();
        Self(server, connection)
    }

    /// After each event, so that the blame falls on the right one.
    pub fn check_outputs(&mut self, Scene { rig, model, .. }: &mut Scene) {
        if model.scanning {
            return;
        }
        // Its own auto recovery is on already, and is no setting of the rack.
        let refused = match self.ask(rig, &modbus::write(0x1023, &[1, 0]))[..] {
            [0x10, ..] => false,
            // It is let in, and then finds no room.
            [0x90, 4] if !rig.station.has(Part::Settings) => false,
            [0x90, BUSY] => true,
            ref other => model.breach(Rule::OthersChangeNothing, format!("answer {other:02X?}")),
        };
        match self.read(rig, 0x0800, model.image().len()) {
            Some(image) => model.see_bystander(&image, refused),
            None => model.breach(Rule::OneOwner, "a bystander cannot read the outputs"),
        }
    }

    /// After each pass. During a scan there are no inputs to be had.
    pub fn check_inputs(&mut self, Scene { rig, model, .. }: &mut Scene) {
        if let Some(inputs) = self.read(rig, 0, model.inputs().len()) {
            model.see_inputs(&inputs);
        }
    }

    /// When the backplane has caught up.
    pub fn check_rack(&mut self, Scene { rig, model, .. }: &mut Scene) {
        let live = !model.missing & ((1 << model.rack.len()) - 1);
        let checks: [(&str, u16, &[u8]); 4] = [
            ("input image", 0, model.inputs()),
            ("live list", 0x1117, &live.to_le_bytes()),
            ("alarm list", 0x1118, &model.missing.to_le_bytes()),
            ("status", 0x1119, &[if model.fault { 2 } else { 0 }]),
        ];
        for (name, register, due) in checks {
            let seen = self.read(rig, register, due.len());
            if seen.as_deref() != Some(due) {
                let rule =
                    if register == 0 && !model.fault { Rule::Whole } else { Rule::ChangedRack };
                model.breach(rule, format!("the {name} reads {seen:02X?}, not {due:02X?}"));
            }
        }
        let led = rig.station.io_led();
        if led != Led::On(if model.fault { Colour::Red } else { Colour::Green }) {
            model.breach(Rule::ChangedRack, format!("the I/O LED is {led:?}"));
        }
    }

    fn read(&mut self, rig: &mut Rig, register: u16, bytes: usize) -> Option<Vec<u8>> {
        let [3, _, data @ ..] = &self.ask(rig, &modbus::read(register, bytes))[..] else {
            return None;
        };
        Some(modbus::swapped(data)[..bytes].to_vec())
    }

    fn ask(&mut self, rig: &mut Rig, pdu: &[u8]) -> Vec<u8> {
        let mut reply = Vec::new();
        let mut take = |bytes: &[u8]| {
            reply.extend(&bytes[7..]);
            bytes.len()
        };
        fnbus_tcp::serve(rig.now, &mut rig.station, &mut self.0, self.1, &mbap(0, pdu), &mut take);
        reply
    }
}
