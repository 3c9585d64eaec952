//! A serial line, on a device or a pseudo-terminal.

use std::cell::RefCell;
use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use serialport::SerialPortBuilder;

use super::members::{Line, LineId, Members};
use super::stream::Stream;
use super::tty::{Device, Tty};
use super::{Host, Sources};
use crate::log;

struct SerialLine {
    /// The name of the bus that it carries.
    bus: &'static str,
    stream: Stream<Tty>,
    path: String,
    /// What a device is set to, and by which file and line.
    settings: (SerialPortBuilder, String),
    /// The device hands back what is sent, so the stations hear each other without help.
    echoes: bool,
    members: Members<u8>,
}

impl Line for SerialLine {
    fn wake(&mut self, _: usize, _: bool) {
        self.stream.wake();
    }

    fn expect_input(&mut self) {
        self.stream.wake();
    }

    fn wants_pump(&self) -> bool {
        self.stream.wants_poll() && self.members.have_room()
    }

    fn pump(&mut self) -> Result<()> {
        self.stream.fill().with_context(|| format!("lost the serial device {}", self.path))?;
        self.members.deliver(self.stream.unread(), None);
        self.stream.consume(self.stream.unread().len());
        Ok(())
    }
}

/// A station's place on a line.
pub struct SerialPort {
    pub id: LineId,
    line: Rc<RefCell<SerialLine>>,
    place: usize,
}

impl SerialPort {
    pub fn open(
        host: &mut Host,
        sources: Sources,
        (bus, device, origin): (&'static str, &Device, &str),
        settings: SerialPortBuilder,
        echoes: bool,
    ) -> Result<Self> {
        let (id, line) = host.line(device.shared_name(), origin, |sources, terminals| {
            let (tty, path) = Tty::open(device, settings.clone(), &sources, terminals)?;
            let (settings, members) = ((settings.clone(), origin.into()), Members(Vec::new()));
            Ok(SerialLine { bus, stream: Stream::new(tty), path, settings, echoes, members })
        })?;
        let mut shared = line.borrow_mut();
        let (first_settings, first) = &shared.settings;
        ensure!(shared.bus == bus, "{first} has that port for another kind of bus");
        ensure!(
            device.is_pseudo() || *first_settings == settings,
            "{first} has this device with another `baud` or `format`; a line has only one of each"
        );
        ensure!(shared.echoes == echoes, "{first} has this line with another `echo`");
        let place = shared.members.join(sources.bell);
        drop(shared);
        Ok(Self { id, line, place })
    }

    pub fn path(&self) -> String {
        self.line.borrow().path.clone()
    }

    pub fn has_input(&self) -> bool {
        !self.line.borrow().members.0[self.place].inbox.is_empty()
    }

    /// Moves all that has come to the end of `bytes`.
    pub fn read(&self, bytes: &mut Vec<u8>) {
        let inbox = &mut self.line.borrow_mut().members.0[self.place].inbox;
        bytes.extend_from_slice(inbox.make_contiguous());
        inbox.clear();
    }

    /// A line does not wait for its listener: what the device has no room for is lost.
    pub fn write(&self, bytes: &[u8]) {
        let line = &mut *self.line.borrow_mut();
        if !line.members.0[self.place].is_cut {
            _ = line.stream.write(bytes);
            if !line.echoes {
                // One with the same address is talking too. Each would take the other's reply for a request.
                let own = line.members.0[self.place].number;
                line.members.deliver_to(bytes, |_, address| address != own);
            }
        }
    }

    /// Says which address the station answers to, and logs if it has just taken another's.
    pub fn set_address(&self, address: u8) {
        let SerialLine { bus, members: Members(members), .. } = &mut *self.line.borrow_mut();
        let old = members[self.place].number.replace(address);
        if old.is_some_and(|old| old != address)
            && members.iter().filter(|member| member.number == Some(address)).count() > 1
        {
            log::trouble(format_args!(
                "{bus}: another station on the line has address {address} too"
            ));
        }
    }

    /// Whether it is for this station to tell of a frame to another `address`, or of noise.
    pub fn tells_of(&self, address: Option<u8>) -> bool {
        let members = &self.line.borrow().members;
        address.map_or(members.is_speaker(self.place), |it| members.is_stray(self.place, it))
    }

    pub fn set_cut(&self, is_cut: bool) {
        self.line.borrow_mut().members.set_cut(self.place, is_cut);
    }
}
