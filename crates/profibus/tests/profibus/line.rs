//! Master 2, and station 8 with ident 0x1234.

use fnbus_core::catalogue::Module;
use fnbus_core::{Duration, Instant};
use fnbus_profibus::parts::{Classic, Parts};
use fnbus_profibus::{BitRate, Config, Protocol, Slave};
use fnbus_testing::{Rig, hex};

pub const CONFIG: Config = Config::new(8, 0x1234, &[BitRate::K19_2]);

pub const SET_SLAVE_ADD: u8 = 55;
pub const RD_INP: u8 = 56;
pub const RD_OUTP: u8 = 57;
pub const GET_CFG: u8 = 59;
pub const SLAVE_DIAG: u8 = 60;
pub const SET_PRM: u8 = 61;
pub const CHK_CFG: u8 = 62;

/// Lock, a watchdog of 100 ms, group 1.
pub const PRM: &str = "88 0A 01 00 1234 01";

pub const RS: u8 = 0x03;
pub const DL: u8 = 0x08;
pub const DH: u8 = 0x0A;

/// The frame of these addresses, function code and data.
pub fn frame(body: &[u8]) -> Vec<u8> {
    let start = match body.len() as u8 {
        3 => vec![0x10],
        11 => vec![0xA2],
        len => vec![0x68, len, len, 0x68],
    };
    let sum = body.iter().map(|byte| u32::from(*byte)).sum::<u32>() as u8;
    [&start, body, &[sum, 0x16]].concat()
}

pub struct Line<P = Classic> {
    pub rig: Rig,
    pub slave: Slave<P>,
    pub master: u8,
    pub address: u8,
    fcb: u8,
}

impl Line {
    pub fn new(modules: &[&'static Module]) -> Self {
        Self::with(Rig::new(modules), Slave::new(CONFIG))
    }

    /// In data exchange, with these parameters for the modules.
    pub fn started(modules: &[&'static Module], parameters: &str) -> Self {
        let mut line = Self::new(modules);
        line.start(parameters);
        line
    }
}

impl<P: Parts> Line<P> {
    pub fn with(rig: Rig, slave: Slave<P>) -> Self {
        Self { rig, slave, master: 2, address: 8, fcb: 0 }
    }

    pub fn hear(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            bytes = &bytes[self.slave.receive(self.rig.now, &mut self.rig.station, bytes)..];
        }
    }

    /// Lets this many milliseconds pass, and returns what the slave has sent.
    pub fn wait(&mut self, millis: u32) -> Vec<u8> {
        let mut sent = Vec::new();
        for _ in 0..millis {
            self.rig.advance(1);
            self.slave.poll(self.rig.now, &mut self.rig.station);
            self.slave.transmit(self.rig.now, |bytes| {
                sent.extend(bytes);
                bytes.len()
            });
        }
        sent
    }

    /// Each takes 4 ms.
    pub fn send(&mut self, bytes: &[u8]) -> Vec<u8> {
        self.hear(bytes);
        self.wait(4)
    }

    pub fn request(&mut self, sap: Option<u8>, data: &[u8]) -> Vec<u8> {
        self.fcb ^= 0x20;
        let (to, from, control) = (self.address, self.master, 0x5D | self.fcb);
        match sap {
            Some(sap) => frame(&[&[to | 0x80, from | 0x80, control, sap, 62], data].concat()),
            None => frame(&[&[to, from, control], data].concat()),
        }
    }

    /// The function code and the data of the reply. 0xE5 stands for itself.
    #[track_caller]
    pub fn ask(&mut self, sap: Option<u8>, data: &[u8]) -> (u8, Vec<u8>) {
        let request = self.request(sap, data);
        let reply = self.send(&request);
        let body = match &reply[..] {
            [0xE5] => return (0xE5, Vec::new()),
            [0x68, _, _, _, body @ .., _, _] | [0x10, body @ .., _, _] => body,
            other => panic!("the reply is {other:02X?}"),
        };
        assert!(body.len() == 11 || reply == frame(body), "{reply:02X?} is no frame");
        let head = match sap.filter(|_| body.len() > 3) {
            Some(sap) => vec![self.master | 0x80, self.address | 0x80, body[2], 62, sap],
            None => vec![self.master, self.address, body[2]],
        };
        (body[2], body.strip_prefix(&head[..]).expect("swapped addresses and SAPs").to_vec())
    }

    #[track_caller]
    pub fn set(&mut self, sap: u8, data: &str) {
        assert_eq!(self.ask(Some(sap), &hex(data)).0, 0xE5);
    }

    #[track_caller]
    pub fn read(&mut self, sap: u8) -> Vec<u8> {
        let (code, data) = self.ask(Some(sap), &[]);
        assert_eq!(code, DL);
        data
    }

    #[track_caller]
    pub fn diagnosis(&mut self, expected: &str) {
        assert_eq!(self.read(SLAVE_DIAG), hex(expected));
    }

    #[track_caller]
    pub fn exchange(&mut self, outputs: &str) -> (u8, Vec<u8>) {
        self.ask(None, &hex(outputs))
    }

    #[track_caller]
    pub fn control(&mut self, command: u8, groups: u8) {
        let request = frame(&[0xFF, self.master | 0x80, 0x46, 58, 62, command, groups]);
        assert_eq!(self.send(&request), []);
    }

    /// Set_Prm, and Chk_Cfg with what Get_Cfg gives.
    #[track_caller]
    pub fn configure(&mut self, parameters: &str) {
        let modules = self.read(GET_CFG);
        self.set(SET_PRM, parameters);
        assert_eq!(self.ask(Some(CHK_CFG), &modules).0, 0xE5);
    }

    #[track_caller]
    pub fn start(&mut self, parameters: &str) {
        self.configure(&format!("{PRM} {parameters}"));
        assert_eq!(self.read(SLAVE_DIAG)[0] & !0x08, 0, "{:?}", self.slave.failure());
    }

    pub fn after(&self, micros: u64) -> Instant {
        self.rig.now + Duration::from_micros(micros)
    }
}
