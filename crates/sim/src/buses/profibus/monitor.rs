//! The frames that the slave has found on its line, and its requests in words.

use std::fmt::{self, Display};

use fnbus_core::Station;
use fnbus_core::event::{Kind, Traffic};
use fnbus_profibus::{Failure, Slave};

use crate::capture::{Direction, Link};
use crate::host::serial::SerialPort;
use crate::tap::{Code, Refused, Tap};

const MAX_FRAME: usize = 255;
const BROADCAST: u8 = 127;
const NO_SAP: u16 = 0xFF;

/// The statuses of a request that are no bit of the diagnosis.
const RS: u32 = 0x03;
const IGNORED: u32 = 0x80;

#[derive(Hash)]
enum Event {
    Noise,
    Request { sap: u16, master: u32, is_ignored: bool },
}

impl Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SERVICES: [&str; 8] = [
            "Set_Slave_Add", "Rd_Inp", "Rd_Outp", "Global_Control", "Get_Cfg", "Slave_Diag",
            "Set_Prm", "Chk_Cfg",
        ];
        let &Self::Request { sap, master, is_ignored } = self else {
            return f.write_str("ignored a frame that is cut short or has a bad checksum");
        };
        match sap {
            NO_SAP => f.write_str("Data_Exchange")?,
            55..=62 => f.write_str(SERVICES[usize::from(sap) - 55])?,
            _ => write!(f, "a request to SAP {sap}")?,
        }
        write!(f, " from master {master}")?;
        let cause = match sap {
            55 => "the address or the ident number is wrong, or another bus owns the outputs",
            _ => "another master has locked the slave, or the rack is still being scanned",
        };
        if is_ignored { write!(f, " is ignored: {cause}") } else { Ok(()) }
    }
}

pub struct Monitor {
    pub tap: Tap,
    /// The last characters since the end of a frame.
    heard: Vec<u8>,
}

impl Monitor {
    pub fn new(name: &'static str) -> Self {
        Self { tap: Tap::new(name, Link::Serial, |_, _| ()), heard: Vec::new() }
    }

    /// Notes the characters that the slave has just taken, or with none that it has been polled.
    pub fn received(
        &mut self,
        station: &mut Station,
        slave: &Slave,
        port: &SerialPort,
        characters: &[u8],
    ) {
        self.heard.extend_from_slice(characters);
        self.heard.drain(..self.heard.len().saturating_sub(MAX_FRAME));
        while let Some(traffic) = self.tap.next(station) {
            let len = match (traffic.kind, traffic.operands()) {
                (Kind::Frame, &[to, len]) => match to as u8 {
                    to if to == slave.address() || to == BROADCAST && port.tells_of(None) => {
                        len as usize
                    }
                    _ => 0,
                },
                // On a shared line, one station speaks for all.
                (Kind::Noise, _) if port.tells_of(None) => {
                    self.tap.tell(None, Event::Noise, None);
                    self.heard.len()
                }
                _ => {
                    self.tell(&traffic, slave.failure());
                    continue;
                }
            };
            let heard = std::mem::take(&mut self.heard);
            self.record(Direction::In, &heard[heard.len().saturating_sub(len)..]);
        }
    }

    pub fn sent(&mut self, reply: &[u8]) {
        self.record(Direction::Out, reply);
    }

    fn record(&mut self, direction: Direction, frame: &[u8]) {
        if !frame.is_empty() {
            self.tap.count(direction);
            self.tap.recorder.iter().for_each(|recorder| recorder.raw(direction, frame));
        }
    }

    fn tell(&mut self, traffic: &Traffic, failure: Option<Failure>) {
        let (Kind::Request, &[master]) = (traffic.kind, traffic.operands()) else { return };
        let refused =
            |reason, term| Some(Refused { reason, code: Code(term, (traffic.status, 2), None) });
        let why = match (traffic.status, failure) {
            (RS, Some(Failure::OutputLength)) if traffic.service == NO_SAP => {
                refused("the outputs have the wrong length", "RS, 0x")
            }
            (RS, _) if traffic.service == NO_SAP => {
                refused("that master has not started the slave", "RS, 0x")
            }
            (RS, _) => refused("that service is not open", "RS, 0x"),
            (0 | IGNORED, _) | (_, None) => None,
            (0x40, Some(failure)) => refused(reason(failure), "Prm_Fault, 0x"),
            (0x04, Some(failure)) => refused(reason(failure), "Cfg_Fault, 0x"),
            (_, Some(failure)) => refused(reason(failure), "Not_Supported, 0x"),
        };
        let is_ignored = traffic.status == IGNORED;
        self.tap.tell(None, Event::Request { sap: traffic.service, master, is_ignored }, why);
    }
}

fn reason(failure: Failure) -> &'static str {
    match failure {
        Failure::Ident => "the master has another ident number; give it the file of `fnbus gsd`",
        Failure::Watchdog => "the watchdog has a factor of 0",
        Failure::Parameters => "the parameters do not suit the rack",
        Failure::NotSupported => "the master wants what DP-V0 does not have",
        Failure::Modules => "the master has other modules than the rack",
        Failure::Rack => "the rack is empty, too large or cannot run",
        _ => "the master has to send Set_Prm again",
    }
}
