//! Both ends of the serial link under a station, on a wire that loses, spoils and forges frames.
#![no_main]

mod frame;
mod hardware;

use fnbus_backplane::link::{AdapterEnd, ModuleEnd};
use fnbus_core::catalogue::*;
use fnbus_core::{
    Area, Bus, Duration, FnBusStatus, Instant, Master, Model, Reset, Station, Ticket,
};
use fnbus_fuzz::Script;
use fnbus_testing::{profile, slot};

use self::frame::*;
use self::hardware::{Terminals, Token, Uart};

const MASTER: Master = Master::new(Bus::new(1), 0);

/// Whole bytes of data, so that a mark survives the image.
const RACK: [&Module; 3] = [&ST_4522, &ST_5101, &ST_3702];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(&mut Script::new(bytes)));

fn run(script: &mut Script) {
    let (mut rack, mut ticket) = (Rack::new(), Ticket::NEW);
    while script.goes_on() {
        let number = 1 + script.below(RACK.len() as u8);
        match script.below(16) {
            ..4 => rack.run(script.below(32)),
            4..9 => rack.tick(Some(script)),
            9 | 10 => {
                let request = rack.forged_request(number, script);
                rack.hand_down(&request, None);
            }
            11 => rack.write_marks(),
            12 => {
                let area =
                    script.pick(&[Area::Memory, Area::Name, Area::Parameters, Area::Revision]);
                let (offset, mut data) = (script.word().into(), script.bytes(70));
                // Memory mirrors the fault values, which would then be anything.
                if script.one_in(4) {
                    rack.honest = false;
                    _ = rack.station.write_memory(&mut ticket, MASTER, slot(number), offset, &data);
                } else {
                    _ = rack.station.read_module(
                        &mut ticket,
                        slot(number),
                        area,
                        offset,
                        &mut data,
                    );
                }
            }
            13 => rack.modules[usize::from(number - 1)] = Plugged::new(number, &rack.tokens),
            14 => rack.now = rack.now + script.duration(),
            _ => rack.restart(),
        }
    }

    rack.restart();
    rack.run(60);
    assert_eq!(
        (rack.station.status(), rack.station.slots().map(|slots| slots.len())),
        (FnBusStatus::Normal, Ok(RACK.len()))
    );
    rack.write_marks();
    rack.run(20);
    assert!(rack.data().all(|(mark, byte)| byte == mark));
}

struct Plugged {
    end: ModuleEnd<Uart, Token, Token>,
    uart: Uart,
    terminals: Terminals,
}

impl Plugged {
    fn new(number: u8, tokens: &[Token]) -> Self {
        let (index, uart) = (usize::from(number - 1), Uart::default());
        let end = ModuleEnd::new(uart.clone(), tokens[index].clone(), tokens[index + 1].clone());
        Self { end, uart, terminals: Terminals::new(RACK[index].descriptor(), number) }
    }

    fn poll(&mut self, now: Instant) {
        self.end.poll(now, &mut self.terminals);
    }
}

struct Rack {
    now: Instant,
    station: Box<Station>,
    adapter: AdapterEnd<Uart, Token>,
    uart: Uart,
    tokens: [Token; RACK.len() + 1],
    modules: [Plugged; RACK.len()],
    /// The last request and reply, to be heard again or to forge from.
    last: [Vec<u8>; 2],
    /// The sequence number of the last Outputs that the modules got.
    exchange: [u8; 2],
    /// No frame was forged, so every module has its own data or zeros.
    honest: bool,
}

impl Rack {
    fn new() -> Self {
        let (uart, tokens) = (Uart::default(), <[Token; _]>::default());
        Self {
            now: Instant::ZERO,
            station: Box::new(Station::new(profile(Model::GENERIC))),
            adapter: AdapterEnd::new(uart.clone(), 1_000_000, Token::clone(&tokens[0])),
            modules: [1, 2, 3].map(|number| Plugged::new(number, &tokens)),
            uart,
            tokens,
            last: Default::default(),
            exchange: [0; 2],
            honest: true,
        }
    }

    fn restart(&mut self) {
        self.station.reset(MASTER, Reset::FactoryDefaults).expect("no owner");
    }

    fn write_marks(&mut self) {
        let layout = self.station.output_layout().clone();
        _ = self.station.write_outputs(MASTER, |image| {
            for number in 1..=RACK.len() as u8 {
                layout.place(slot(number)).inspect(|place| place.write(&[number; 126], image));
            }
        });
    }

    /// Each byte at the output terminals and in the input image, with the mark of its module.
    fn data(&self) -> impl Iterator<Item = (u8, u8)> {
        self.modules.iter().flat_map(|Plugged { terminals, .. }| {
            let mut inputs = vec![0; terminals.kind.inputs().bytes()];
            let place = self.station.input_layout().place(slot(terminals.mark));
            place.inspect(|place| place.read(self.station.inputs(), &mut inputs));
            terminals.outputs.iter().copied().chain(inputs).map(|byte| (terminals.mark, byte))
        })
    }

    fn run(&mut self, ticks: u8) {
        (0..ticks).for_each(|_| self.tick(None));
    }

    /// A pass of the adapter's loop, and the replies to it. With a script, the wire is at its mercy.
    fn tick(&mut self, mut script: Option<&mut Script>) {
        self.now = self.now + Duration::from_millis(1);
        self.station.poll(self.now, &mut self.adapter);
        self.modules.iter_mut().for_each(|module| module.poll(self.now));
        for frame in self.uart.take_sent().split_inclusive(|byte| *byte == 0) {
            let message = open(&[], frame);
            assert!(
                matches!(frame, [0] | [0x81..=0xA0, 0])
                    || message.is_some_and(|message| is_request(&message))
            );
            let frame = self.carry(0, &[], frame, script.as_deref_mut());
            self.hand_down(&frame, script.as_deref_mut());
        }
        assert!(
            !self.honest || self.data().all(|(mark, byte)| byte == mark || byte == 0),
            "data went astray"
        );
    }

    /// Gives each module one frame, or noise, and carries its reply up.
    fn hand_down(&mut self, frame: &[u8], mut script: Option<&mut Script>) {
        let header = match (frame, open(&[], frame)) {
            (&[poll @ POLL..=0xFF, 0], _) => {
                Some([OUTPUTS, poll - POLL, self.exchange[0], self.exchange[1]])
            }
            (_, message) => message.and_then(|message| message.first_chunk().copied()),
        };
        let is_one_frame = frame.iter().position(|byte| *byte == 0) == frame.len().checked_sub(1);
        for index in 0..RACK.len() {
            let module = &mut self.modules[index];
            module.poll(self.now);
            let before = module.terminals.clone();
            module.uart.deliver(&[frame, if is_one_frame { &[] } else { &[0] }].concat());
            while !module.uart.is_drained() {
                module.poll(self.now);
            }
            let (sent, unchanged) = (module.uart.take_sent(), module.terminals == before);
            let Some(header) = header.filter(|_| is_one_frame) else {
                assert!(!is_one_frame || sent.is_empty() && unchanged, "{frame:02X?} was served");
                continue;
            };
            if let Some(reply) = open(&header, &sent) {
                assert!(
                    is_reply(header[0], &before.kind, &reply),
                    "{header:02X?} got {reply:02X?}"
                );
                assert!(unchanged || matches!((header[0], &reply[..]), (ASSIGN, _) | (WRITE, [0])));
                let reply = self.carry(1, &header, &sent, script.as_deref_mut());
                self.uart.deliver(&reply);
            } else {
                // It may answer a poll for earlier outputs, if it has missed these.
                assert!(sent.is_empty() || frame.len() == 2, "{header:02X?} got {sent:02X?}");
                self.uart.deliver(&sent);
            }
        }
        if let Some([OUTPUTS, _, low, high]) = header {
            self.exchange = [low, high];
        }
    }

    /// What becomes of a frame on its `way` down or up.
    fn carry(
        &mut self,
        way: usize,
        context: &[u8],
        frame: &[u8],
        script: Option<&mut Script>,
    ) -> Vec<u8> {
        let earlier = std::mem::replace(&mut self.last[way], frame.to_vec());
        let (Some(script), mut frame) = (script, frame.to_vec()) else { return frame.to_vec() };
        match (script.below(8), open(context, &frame)) {
            (1, _) => frame.clear(),
            (2, _) => {
                let at = usize::from(script.byte()) % frame.len();
                frame[at] ^= 1 << script.below(8);
            }
            (3, _) if way == 1 => frame = earlier,
            (4, _) => (frame, self.honest) = (script.bytes(400), false),
            (5.., Some(mut message)) => {
                let (at, byte) = (usize::from(script.byte()) % (message.len() + 1), script.byte());
                message.iter_mut().skip(at).take(1).for_each(|old| *old = byte);
                script.damage(&mut message);
                (frame, self.honest) = (seal(context, &message), false);
            }
            _ => {}
        }
        frame
    }

    fn forged_request(&mut self, number: u8, script: &mut Script) -> Vec<u8> {
        self.honest = false;
        let command = script.mostly(&[WRITE, READ, OUTPUTS, PASS, ASSIGN, IDENTIFY, RESET]);
        let fields = [(); 3].map(|()| script.number() as u8);
        let len = usize::from(script.word() % 320);
        let mut message =
            [&[command, number, script.below(2), 0][..], &fields, &script.data(len)].concat();
        script.damage(&mut message);
        seal(&[], &message)
    }
}
