//! A client that talks to a router without any transport.

use fnbus_cip::*;
use fnbus_core::catalogue::*;
use fnbus_core::image::StatusHeader;
use fnbus_core::{Bus, Master, Model};
use fnbus_testing::{Rig, hex, profile};

/// 4 + 16 inputs, 4 outputs, 2 analog outputs, and a counter with 6 bytes in and 2 out.
pub const RACK: [&Module; 5] = [&ST_1214, &ST_121F, &ST_2324, &ST_4422, &ST_5101];
pub const BUS: Bus = Bus::new(4);
pub const OTHER: Master = Master::new(Bus::new(9), 0);

/// A vendor's object, with a settable UINT.
pub struct Setpoint(pub u16);

impl Objects for Setpoint {
    fn classes(&self) -> &'static [Class] {
        const { &[Class::new(0x0301, 7).with_attributes(&[1], &[1])] }
    }

    fn get(
        &mut self,
        _: &mut Call<'_>,
        _: Attribute,
        _: &mut Reader<'_>,
        reply: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        reply.u16(self.0);
        Ok(())
    }

    fn set(
        &mut self,
        _: &mut Call<'_>,
        _: Attribute,
        data: &mut Reader<'_>,
        _: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        self.0 = u16::from_le_bytes(data.last()?);
        Ok(())
    }
}

pub struct Client {
    pub rig: Rig,
    pub common: Common,
    pub own: Setpoint,
    pub room: usize,
    pub unconnected: bool,
}

impl Client {
    pub fn new() -> Self {
        Self::with(Model::NA_9188, &RACK)
    }

    pub fn with(model: Model, rack: &[&'static Module]) -> Self {
        let common = Common::new(BUS, StatusHeader::Word, &[1, 2, 170], 16).with_run_idle();
        Self {
            rig: Rig::with(profile(model), rack),
            common,
            own: Setpoint(0),
            room: 509,
            unconnected: false,
        }
    }

    pub fn serve(&mut self, message: &[u8]) -> Vec<u8> {
        let (mut progress, mut buffer) = (Progress::new(self.rig.now), vec![0; self.room]);
        for _ in 0..5000 {
            let call =
                Call::new(self.rig.now, &mut self.rig.station, Master::new(BUS, 0), &mut progress);
            let message =
                if self.unconnected { Reader::unconnected(message) } else { Reader::new(message) };
            let mut reply = Writer::new(&mut buffer);
            if Router::new(call, &mut [&mut self.common, &mut self.own])
                .serve(message, &mut reply)
                .is_some()
            {
                let len = reply.position();
                return buffer[..len].to_vec();
            }
            progress.take_keeps_network();
            self.rig.advance(1);
        }
        panic!("no reply");
    }

    #[track_caller]
    pub fn expect(&mut self, request: &str, reply: &str) {
        assert_eq!(self.serve(&hex(request)), hex(reply), "{request}");
    }

    fn single(
        &mut self,
        service: u8,
        [class, instance, id]: [u8; 3],
        data: &str,
    ) -> Result<Vec<u8>, u8> {
        let reply = self.serve(
            &[&[service, 3, 0x20, class, 0x24, instance, 0x30, id], &hex(data)[..]].concat(),
        );
        assert_eq!([reply[0], reply[1], reply[3]], [service | 0x80, 0, 0]);
        if reply[2] == 0 { Ok(reply[4..].to_vec()) } else { Err(reply[2]) }
    }

    pub fn get(&mut self, path: [u8; 3]) -> Result<Vec<u8>, u8> {
        self.get_with(path, "")
    }

    pub fn get_with(&mut self, path: [u8; 3], data: &str) -> Result<Vec<u8>, u8> {
        self.single(0x0E, path, data)
    }

    /// Returns the general status.
    pub fn set(&mut self, path: [u8; 3], data: &str) -> u8 {
        self.single(0x10, path, data).err().unwrap_or(0)
    }

    #[track_caller]
    pub fn check(&mut self, class: u8, instance: u8, rows: &[(u8, &str)]) {
        for (id, value) in rows {
            assert_eq!(self.get([class, instance, *id]), Ok(hex(value)), "attribute {id}");
        }
    }

    pub fn reset(&mut self, kind: &str) {
        self.expect(&format!("05 02 20 01 24 01 {kind}"), "85 00 00 00");
        self.rig.advance(2);
    }
}
