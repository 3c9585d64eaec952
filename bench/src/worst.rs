//! The longest single poll of each part: with 32 slots in a compressed image, inputs that all change,
//! a save under way, and more of the costliest requests waiting than one poll takes.
//!
//! In a row that ends in `paced`, firmware hands a poll one frame, one request or 16 bytes of those.
//! A row that ends in `set-up` has what a master or the station does once, at a start or a reset.

use alloc::collections::{BTreeMap, VecDeque};

use fnbus_can::port::Port;
use fnbus_can::{Frame, Protocol};
use fnbus_canopen::{Node, State};
use fnbus_core::image::{Priority, Size};
use fnbus_core::*;
use fnbus_eip::{IO_PORT, MAX_DATAGRAM};
use fnbus_modbus::port::Uart;
use fnbus_modbus::{SerialConfig, SerialServer, TcpConfig, TcpServer};
use fnbus_profibus::{BitRate, Slave};
use fnbus_tcp::{Connection, Server};

use crate::board::measure;
use crate::drivers::Can;
use crate::prelude::*;
use crate::rig::{Rig, pattern};
use crate::rtu::{ADDRESS, sealed};
use crate::{canopen, devicenet, eip, messages, profibus};

/// Of the compressed image.
const BYTES: usize = 232;

type Longest = BTreeMap<String, u32>;

pub fn all() -> Longest {
    let mut longest = Longest::new();
    let scenarios = [rtu, modbus_tcp, canopen, devicenet, eip, profibus];
    for (scenario, is_paced) in scenarios.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let mut plant = Plant::start(longest, is_paced);
        scenario(&mut plant);
        // The master has gone, and a module goes too.
        (0..3).for_each(|_| plant.pass("station", 1000, |_, _| ()));
        plant.rig.rack.missing = SlotSet::first(2);
        plant.pass("station", 1, |_, _| ());
        longest = plant.longest;
    }
    longest
}

struct Memory(Vec<u8>);

impl Flash for Memory {
    const READ_SIZE: usize = 1;
    const WRITE_SIZE: usize = 8;
    const ERASE_SIZE: usize = 8192;

    fn capacity(&self) -> usize {
        self.0.len()
    }

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), FlashError> {
        bytes.copy_from_slice(&self.0[offset as usize..][..bytes.len()]);
        Ok(())
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), FlashError> {
        self.0[offset as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }

    /// A chip does this by itself, and so it is done here in the least time.
    fn erase(&mut self, from: u32, to: u32) -> Result<(), FlashError> {
        self.0[from as usize..to as usize].as_chunks_mut().0.fill([0xFF; 32]);
        Ok(())
    }
}

struct Plant {
    rig: Rig,
    store: Store<Memory>,
    passes: u32,
    saves: u32,
    is_paced: bool,
    longest: Longest,
}

impl Plant {
    /// Four points stand between any two modules of words. Most have fault values.
    fn start(longest: Longest, is_paced: bool) -> Self {
        let module = |size, priority| Descriptor::own(0xF5, size, size, priority);
        let points =
            module(Size::Bits(4), Priority::DIGITAL).with_parameters(2, FaultParameters::Digital);
        let words = |count| module(Size::Words(count), Priority::ANALOG);
        let three = words(3).with_parameters(8, FaultParameters::Unipolar { bits: 16 });
        let modules = [points, three, points, words(11)].repeat(8);
        let mut rig = Rig::off(modules, (InputMode::Compressed, OutputMode::Compressed));
        let store = Store::open(Memory(vec![0xFF; 16384]), &mut rig.station).unwrap();
        let mut plant = Self { rig, store, passes: 0, saves: 0, is_paced, longest };
        (0..40).for_each(|_| plant.pass("station", 1, |_, _| ()));
        assert_eq!(plant.rig.station.outputs().len(), BYTES);
        plant
    }

    /// One pass of the main loop, `millis` after the last, with `poll` as the bus called `name`.
    fn pass(
        &mut self,
        name: &'static str,
        millis: u32,
        mut poll: impl FnMut(Instant, &mut Station),
    ) {
        self.passes += 1;
        self.rig.rack.inputs = pattern(self.passes, self.rig.rack.inputs.len());
        let (now, Rig { station, rack, .. }) = (self.rig.wait(millis), &mut self.rig);
        if station.is_running() && self.store.poll_at(station).is_none() {
            self.saves += 1;
            let mut parameters = vec![0; station.rack_parameter_bytes()];
            parameters.iter_mut().skip(1).step_by(12).for_each(|it| *it = self.saves as u8 % 16);
            station
                .store_rack_parameters(station.owner().unwrap_or(Master::FIRMWARE), &parameters)
                .unwrap();
        }
        let mut note = |name: &str, work: &mut dyn FnMut()| {
            let (count, longest) = (measure(work), self.longest.entry(name.into()).or_default());
            *longest = count.max(*longest);
        };
        let is_paced = self.is_paced && name != "station" && !name.ends_with("set-up");
        note(&[name, if is_paced { "-paced" } else { "" }].concat(), &mut || poll(now, station));
        let name = if station.is_running() { "station" } else { "station-set-up" };
        note(name, &mut || station.poll(now, rack));
        // What an erase takes is the driver's.
        match self.store.erases_next() {
            true => self.store.poll(now, station),
            false => note("store", &mut || self.store.poll(now, station)),
        }
    }

    fn port<P: Protocol>(&self, protocol: P) -> Box<Port<P, Can>> {
        let port = Port::new(protocol, Can::default());
        Box::new(if self.is_paced { port.with_burst(1) } else { port })
    }

    /// Lets `poll` have `bytes` on its UART, and returns what that has sent.
    fn line<Port>(
        &mut self,
        name: &'static str,
        (port, uart): (&mut Port, fn(&mut Port) -> &mut Fifo),
        poll: fn(&mut Port, Instant, &mut Station),
        bytes: &[u8],
    ) -> Vec<u8> {
        for piece in bytes.chunks(if self.is_paced { 16 } else { usize::MAX }) {
            uart(port).received.extend(piece);
            self.pass(name, 0, |now, station| poll(port, now, station));
        }
        (0..20).for_each(|_| self.pass(name, 5, |now, station| poll(port, now, station)));
        uart(port).sent.drain(..).collect()
    }

    /// Polls until the port has taken `frames` and has no more to send. Returns how many it has sent.
    fn flood(
        &mut self,
        name: &'static str,
        port: &mut Port<impl Protocol, Can>,
        frames: &[Frame],
    ) -> usize {
        port.can_mut().received.extend(frames);
        let mut count = 0;
        for _ in 0..frames.len() + 40 {
            self.pass(name, 1, |now, station| port.poll(now, station));
            count += port.can_mut().sent.drain(..).count();
        }
        assert!(port.can().received.is_empty());
        count
    }

    /// Polls until the server has taken `request` that many times, and returns its replies.
    fn stream(
        &mut self,
        name: &'static str,
        server: &mut dyn Server,
        client: Connection,
        (request, times): (&[u8], usize),
    ) -> Vec<u8> {
        let (all, most) =
            (request.repeat(times), if self.is_paced { request.len() } else { usize::MAX });
        let mut bytes = &all[..];
        let mut replies = Vec::with_capacity(16384);
        for _ in 0..100 {
            self.pass(name, 1, |now, station| {
                server.poll(now, station);
                let write = &mut |it: &[u8]| (replies.extend_from_slice(it), it.len()).1;
                let offered = &bytes[..most.min(bytes.len())];
                bytes = &bytes[fnbus_tcp::serve(now, station, server, client, offered, write)..];
            });
        }
        assert!(bytes.is_empty());
        replies
    }
}

/// A UART whose queues have no end.
struct Fifo {
    received: VecDeque<u8>,
    sent: Vec<u8>,
}

impl Fifo {
    fn new() -> Self {
        Self { received: VecDeque::new(), sent: Vec::with_capacity(1024) }
    }
}

impl Uart for Fifo {
    fn read(&mut self, buffer: &mut [u8]) -> Option<usize> {
        let count = fnbus_core::image::copy_bytes(self.received.as_slices().0, buffer);
        self.received.drain(..count);
        Some(count)
    }

    fn write(&mut self, bytes: &[u8]) -> usize {
        self.sent.extend_from_slice(bytes);
        bytes.len()
    }

    fn has_finished(&mut self) -> bool {
        true
    }
}

/// Function 23 with all registers, 15 and 2 from bit 3, the list of modules, and the sum of the settings.
fn modbus_requests() -> [Vec<u8>; 5] {
    [
        [&[23, 0, 0, 0, 116, 8, 0, 0, 116, 232], &pattern(1, BYTES)[..]].concat(),
        [&[15, 0x10, 3, 0x07, 0x38, 231], &pattern(2, BYTES - 1)[..]].concat(),
        vec![2, 0, 3, 0x07, 0x38],
        vec![3, 0x11, 0x0E, 0, 33],
        vec![3, 0x10, 0x06, 0, 1],
    ]
}

fn rtu(plant: &mut Plant) {
    let line = SerialConfig::new(ADDRESS)
        .with_watchdog(true)
        .with_watchdog_time(Duration::from_millis(500));
    let mut port = Box::new(fnbus_modbus::port::Port::new(SerialServer::new(line), Fifo::new()));
    let mut ask = |bytes: &[u8]| {
        plant.line(
            "rtu",
            (&mut *port, |it| it.uart_mut()),
            |it, now, station| it.poll(now, station),
            bytes,
        )
    };
    ask(&pattern(0, 1000));
    ask(&sealed(&[&[ADDRESS + 1, 3, 0, 0, 0, 1]]).repeat(100));
    for pdu in modbus_requests() {
        assert_eq!(ask(&sealed(&[&[ADDRESS], &pdu]))[..2], [ADDRESS, pdu[0]]);
    }
}

fn modbus_tcp(plant: &mut Plant) {
    let mut server = Box::new(TcpServer::<4>::new(TcpConfig::new()));
    let client =
        server.accept(plant.rig.now, &mut plant.rig.station, [192, 0, 2, 1].into()).unwrap();
    for pdu in modbus_requests() {
        let request = [&[0, 1, 0, 0, 0, 1 + pdu.len() as u8, 1], &pdu[..]].concat();
        assert_eq!(plant.stream("modbus-tcp", &mut *server, client, (&request, 20))[7], pdu[0]);
    }
}

fn canopen(plant: &mut Plant) {
    use canopen::{frame, write};
    let mut port = plant.port(Node::new(fnbus_canopen::Config::new(canopen::NODE)));
    // Each of the eight PDOs has four channels of four modules. RPDOs and half the TPDOs wait for SYNC.
    let mut set_up = vec![write(0x6423, 0, &[1])];
    for (records, first_id, index) in [(0x1400, 0x200, 0x6411_u16), (0x1800, 0x180, 0x6401)] {
        for (number, [low, high]) in (0..8).zip([index.to_le_bytes(); 8]) {
            let (record, id) = (records + u16::from(number), first_id + u32::from(number));
            let kind = if records == 0x1800 && number % 2 == 0 { 254 } else { 1 };
            set_up.extend([
                write(record, 1, &(id | 1 << 31).to_le_bytes()),
                write(record, 2, &[kind]),
            ]);
            set_up.push(write(record + 0x200, 0, &[0]));
            set_up.extend(
                (1..=4).map(|sub| write(record + 0x200, sub, &[16, 14 * sub + number, low, high])),
            );
            set_up.extend([
                write(record + 0x200, 0, &[4]),
                write(record, 1, &(id + 1).to_le_bytes()),
            ]);
        }
    }
    set_up.extend([write(0x1010, 1, b"save"), Frame::new(0, &[0x81, canopen::NODE])]);
    plant.flood("canopen-set-up", &mut port, &[]);
    set_up.iter().for_each(|frame| _ = plant.flood("canopen-set-up", &mut port, &[*frame]));
    (0..500).for_each(|_| plant.pass("canopen-set-up", 10, |now, station| port.poll(now, station)));
    plant.flood("canopen-set-up", &mut port, &[canopen::start()]);
    assert_eq!(port.protocol().state(), State::Operational);

    let (rpdos, sync) =
        ((0x201..=0x208).map(|id| Frame::new(id, &[0x55; 8])), Frame::new(0x80, &[]));
    let cycle: Vec<_> = rpdos.chain([sync]).collect();
    assert!(plant.flood("canopen", &mut port, &cycle.repeat(10)) >= 40);
    assert!(plant.rig.rack.outputs.contains(&0x55));
    for request in
        [sync, write(0x6411, 100, &[1, 2]), frame(0x600, &[0x40, 0x01, 0x64, 100, 0, 0, 0, 0])]
    {
        assert!(plant.flood("canopen", &mut port, &[request; 40]) >= 40);
    }
    plant.flood("canopen-set-up", &mut port, &[Frame::new(0, &[0x80, canopen::NODE])]);
}

fn devicenet(plant: &mut Plant) {
    let config =
        fnbus_devicenet::Config::new(9).with_bit_rate(Some(fnbus_can::BitRate::from_kbits(500)));
    let mut port = plant.port(fnbus_devicenet::Slave::new(config));
    (0..30)
        .for_each(|_| plant.pass("devicenet-set-up", 100, |now, station| port.poll(now, station)));
    let set_up = [
        Frame::new(0x44E, &[10, 0x4B, 3, 1, 0x03, 10]),
        Frame::new(0x44C, &[10, 0x10, 5, 2, 9, 200, 0]),
    ];
    plant.flood("devicenet-set-up", &mut port, &set_up);
    let poll = devicenet::fragments(0x44D, &pattern(1, BYTES));
    assert_eq!(plant.flood("devicenet", &mut port, &poll.repeat(3)), 3 * poll.len());
    // The whole input assembly, as an explicit message.
    assert!(
        plant.flood("devicenet", &mut port, &[Frame::new(0x44C, &[10, 0x0E, 4, 0x64, 3]); 40]) > 0
    );
}

fn eip(plant: &mut Plant) {
    let rig = core::mem::replace(&mut plant.rig, Rig::digital(1, 1));
    let eip::Session { rig, mut adapter, connection, handle, .. } = eip::Session::register(rig);
    plant.rig = rig;
    let open =
        messages::unconnected(handle, &messages::forward_open(1, BYTES as u16, BYTES as u16));
    let id =
        messages::consumed_id(&plant.stream("eip-set-up", &mut *adapter, connection, (&open, 1)));
    // Datagrams are the caller's to count, so each pass has one in and all that are due out.
    let mut buffer = [0; MAX_DATAGRAM];
    for run in 1..100 {
        let packet = messages::outputs(id, run, &pattern(run, BYTES));
        plant.pass("eip", 1, |now, station| {
            adapter.poll(now, station);
            adapter.receive_datagram(now, station, eip::SCANNER, IO_PORT, &packet);
            while adapter.transmit_datagram(now, station, &mut buffer).is_some() {}
        });
    }
    assert_eq!(plant.rig.station.outputs(), pattern(99, BYTES));
    // The input assembly; all of the identity; and 12 of its attributes in one Multiple Service Packet.
    let offsets = (0..12).flat_map(|index| [26 + 8 * index, 0]).collect::<Vec<u8>>();
    let multiple =
        [&[0x0A, 2, 0x20, 2, 0x24, 1, 12, 0], &offsets[..], &messages::GET_VENDOR_ID.repeat(12)]
            .concat();
    for request in
        [&[0x0E, 3, 0x20, 4, 0x24, 1, 0x30, 3], &[0x01, 2, 0x20, 1, 0x24, 1][..], &multiple]
    {
        let request = messages::unconnected(handle, request);
        assert_eq!(plant.stream("eip", &mut *adapter, connection, (&request, 20))[42], 0);
    }
}

fn profibus(plant: &mut Plant) {
    use profibus::{CHK_CFG, GET_CFG, SET_PRM, SLAVE_DIAG, request};
    let slave = Slave::new(fnbus_profibus::Config::new(8, 0x1234, &[BitRate::M1_5]));
    let mut port = Box::new(fnbus_profibus::port::Port::new(slave, Fifo::new()));
    let parameters =
        [&[0x88, 100, 1, 0, 0x12, 0x34, 0], &vec![0; plant.rig.station.rack_parameter_bytes()][..]]
            .concat();
    let mut ask = |name, bytes: &[u8]| {
        plant.line(
            name,
            (&mut *port, |it| it.uart_mut()),
            |it, now, station| it.poll(now, station),
            bytes,
        )
    };
    ask("profibus-set-up", &[]);
    let modules = ask("profibus", &request(0, Some(GET_CFG), &[]));
    ask("profibus-set-up", &request(1, Some(SET_PRM), &parameters));
    ask("profibus-set-up", &request(0, Some(CHK_CFG), &modules[9..modules.len() - 2]));
    ask("profibus", &request(1, Some(SLAVE_DIAG), &[]));
    ask("profibus", &[0xDC, 2, 2].repeat(300));
    ask("profibus", &profibus::frame(&[9, 2, 0x5D], &[0]).repeat(100));
    for run in 0..4 {
        assert_eq!(ask("profibus", &request(run, None, &pattern(run, 240))).len(), 249);
    }
}
