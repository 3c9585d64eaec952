//! The CIP router and the common objects, without a bus and with any room for the reply.
#![no_main]

use fnbus_cip::{Call, Common, Progress, Reader, Router, Writer};
use fnbus_core::image::StatusHeader;
use fnbus_core::{Bus, Master, Model};
use fnbus_fuzz::cip::{self, GET_SINGLE, GET_VENDOR, Requests, SET_SINGLE};
use fnbus_fuzz::{INPUTS, OUTPUTS, Plant, Script, VENDOR};

const BUS: Bus = Bus::new(4);
const MASTER: Master = Master::new(BUS, 0);

/// The reply's room on EtherNet/IP.
const ROOM: usize = 509;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(&mut Script::new(bytes)));

fn run(script: &mut Script) {
    let plant = Plant::new(script, &[Model::NA_9188, Model::GENERIC, Model::NA_9211]);
    let header = script.pick(&[StatusHeader::Word, StatusHeader::Byte]);
    let common = Common::new(BUS, header, &[1, 2, 170], 16);
    let mut client =
        Client { plant, common: if script.any() { common.with_run_idle() } else { common } };
    while script.goes_on() {
        let message = match script.below(8) {
            ..6 => Requests::new(&[0x70, 0x71], &client.plant.rig.station).message(script),
            6 => script.bytes(ROOM),
            _ => {
                client.plant.disturb(script);
                continue;
            }
        };
        let room = if script.one_in(4) { 4 + usize::from(script.number() as u8) } else { ROOM };
        let reader =
            if script.any() { Reader::unconnected(&message) } else { Reader::new(&message) };
        client.serve(reader, room);
    }

    let can_run = client.plant.mend();
    assert_eq!(client.call(&GET_VENDOR), VENDOR);
    if can_run {
        client.call(&[0x05, 2, 0x20, 1, 0x24, 1, 1]);
        assert_eq!(client.call(&[GET_SINGLE, 3, 0x20, 0x71, 0x24, 1, 0x30, 5]), INPUTS);
        client.call(&[SET_SINGLE, 3, 0x20, 0x71, 0x24, 2, 0x30, 6, OUTPUTS[0], OUTPUTS[1]]);
        client.plant.assert_outputs_written();
    }
}

struct Client {
    plant: Plant,
    common: Common,
}

impl Client {
    fn serve(&mut self, message: Reader<'_>, room: usize) -> Vec<u8> {
        let (mut progress, mut buffer) = (Progress::new(self.plant.now()), vec![0; room]);
        for _ in 0..20_000 {
            let mut reply = Writer::new(&mut buffer);
            let status = self.plant.watch(|now, station| {
                let call = Call::new(now, station, MASTER, &mut progress);
                Router::new(call, &mut [&mut self.common]).serve(message, &mut reply)
            });
            progress.take_keeps_network();
            self.plant.rig.advance(1);
            if status.is_some() {
                let len = reply.position();
                cip::check(message.rest(), &buffer[..len], self.plant.take_changed());
                return buffer[..len].to_vec();
            }
        }
        panic!("no reply to {message:02X?}");
    }

    /// The data of a reply that has to be a success.
    #[track_caller]
    fn call(&mut self, message: &[u8]) -> Vec<u8> {
        let reply = self.serve(Reader::new(message), ROOM);
        assert_eq!(reply[2..4], [0, 0]);
        reply[4..].to_vec()
    }
}
