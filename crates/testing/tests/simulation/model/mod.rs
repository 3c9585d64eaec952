//! The seven rules of `docs/outputs.md`, written down a second time.
//!
//! The model is told what reached the station and what was done to the rack, and says what the
//! masters must be answered and the terminals must show. It is never given the station.

pub mod kinds;
mod local;
mod observations;
mod rack;

use std::collections::VecDeque;
use std::fmt::{self, Display};
use std::mem::discriminant;
use std::ops::Range;

use fnbus_testing::Build;

use self::kinds::{Data, Kind, padded};
use self::rack::Stored;
pub use self::rack::{Place, SLOTS};
use crate::journal::Journal;

/// Times are in microseconds.
pub const MS: u64 = 1000;

/// The data of every slot.
pub type Row = [Data; SLOTS];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    OffUntilWritten = 1,
    OneOwner,
    OthersChangeNothing,
    FaultActions,
    Whole,
    ChangedRack,
    LocalLogic,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Who {
    ModbusSerial,
    /// Each connection is another master.
    ModbusTcp(u32),
    CanOpen,
    DeviceNet,
    /// By the last byte of its address.
    EtherNetIp(u8),
    Profibus,
}

/// An explicit request for a change. Slots count from 0 here.
#[derive(Clone, Debug)]
pub enum Request {
    Outputs {
        at: usize,
        data: Vec<u8>,
    },
    Parameters {
        slot: usize,
        data: Vec<u8>,
    },
    /// A write to the memory that mirrors the parameters.
    Memory {
        slot: usize,
        data: Vec<u8>,
    },
    /// One of a front-end's own stored settings.
    Setting,
    Reset {
        factory: bool,
    },
}

impl Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Outputs { at, data } => {
                write!(f, "write {data:02X?} to the outputs at byte {at}")
            }
            Self::Parameters { slot, data } => {
                write!(f, "give slot {} the parameters {data:02X?}", slot + 1)
            }
            Self::Memory { slot, data } => {
                write!(f, "write {data:02X?} to slot {}'s memory", slot + 1)
            }
            Self::Setting => f.write_str("change that setting"),
            Self::Reset { .. } => f.write_str("reset the station"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Done,
    NotOwner,
    Fault,
    Scanning,
}

#[derive(Clone, Copy, Debug)]
struct Owner {
    who: Who,
    deadline: Option<u64>,
    idle: bool,
    /// A bystander has been refused because of this claim.
    witnessed: bool,
}

pub struct Model {
    pub journal: Journal,
    /// The station's parts.
    pub build: Build,
    pub now: u64,
    /// The rule that spoke last, and so the one to blame.
    pub rule: Rule,

    owner: Option<Owner>,
    written: bool,
    outputs: Row,
    /// For each slot, the CIP master that has set it by explicit message, while it still has that.
    unowned: Vec<(usize, Who)>,
    parameters: Row,
    /// The slot that is firmware's, and whether that has written it since the scan.
    pub kept: Option<usize>,
    driven: bool,

    /// What is in the cabinet, and what the last scan found there.
    places: Vec<Place>,
    pub rack: Vec<Kind>,
    pub scanning: bool,
    pub fault: bool,
    /// Counts faults, since one can be over within a step.
    pub faults: u32,
    /// A bit for each slot that does not answer, and for each that was touched in this step.
    pub missing: u32,
    touched: u32,
    /// A memory write is on its way to a module. The step ends there.
    pub serving: bool,

    /// Counts restarts, and those of them that may have changed the front-ends' settings.
    pub resets: u32,
    pub forgettings: u32,
    stored: Stored,
    /// What flash may hold if the power fails now, and the time and step of the last change.
    in_flash: Vec<Stored>,
    stored_at: (u64, u64),

    /// The outputs from those that the terminals last showed to the present ones.
    on_their_way: Vec<Row>,
    /// The last input images, the newest first.
    scans: VecDeque<Vec<u8>>,
}

impl Model {
    pub fn new(journal: Journal, build: Build, now: u64, places: Vec<Place>) -> Self {
        Self {
            journal,
            build,
            now,
            rule: Rule::OffUntilWritten,
            owner: None,
            written: false,
            outputs: Row::default(),
            unowned: Vec::new(),
            parameters: Row::default(),
            kept: None,
            driven: false,
            places,
            rack: Vec::new(),
            scanning: true,
            fault: false,
            faults: 0,
            missing: 0,
            touched: 0,
            serving: false,
            resets: 0,
            forgettings: 0,
            stored: Stored::default(),
            in_flash: vec![Stored::default()],
            stored_at: (now, 0),
            on_their_way: vec![Row::default()],
            scans: VecDeque::new(),
        }
    }

    pub fn note(&mut self, text: impl Display) {
        self.journal.note(self.now, text);
    }

    /// Notes an event, and counts it.
    pub fn tell(&mut self, event: &'static str) {
        self.note(event);
        self.journal.count(event);
    }

    pub fn owner(&self) -> Option<Who> {
        self.owner.map(|owner| owner.who)
    }

    pub fn deadline(&self) -> Option<u64> {
        self.owner?.deadline
    }

    /// The output image: by slot, each module starting on a byte.
    pub fn image(&self) -> Vec<u8> {
        let slots = self.rack.iter().zip(&self.outputs);
        slots.flat_map(|(kind, data)| &data[..kind.output_bytes()]).copied().collect()
    }

    /// Where a slot's outputs lie in the image.
    pub fn span(&self, slot: usize) -> Range<usize> {
        let start = self.rack[..slot].iter().map(Kind::output_bytes).sum();
        start..start + self.rack[slot].output_bytes()
    }

    pub fn advance(&mut self, now: u64) {
        self.now = now;
        if let Some(owner) = self.owner.filter(|owner| owner.deadline.is_some_and(|at| now >= at)) {
            self.tell(match owner.who {
                Who::ModbusSerial => "Modbus serial times out",
                Who::ModbusTcp(_) => "Modbus TCP times out",
                Who::CanOpen => "CANopen times out",
                Who::DeviceNet => "DeviceNet times out",
                Who::EtherNetIp(_) => "EtherNet/IP times out",
                Who::Profibus => "PROFIBUS times out",
            });
            match self.build {
                Build::Classic => {}
                Build::Mixed => self.journal.count("a mixed build's owner times out"),
                Build::Bare => self.journal.count("a bare build's owner times out"),
            }
            self.release(owner.who);
        }
    }

    /// What `who` would be answered if it asked to change a setting.
    pub fn permits(&self, who: Who) -> Answer {
        match self.owner() {
            Some(owner) if owner != who => Answer::NotOwner,
            _ if self.scanning => Answer::Scanning,
            _ => Answer::Done,
        }
    }

    /// Carries a request out, unless the rules refuse it.
    pub fn ask(&mut self, who: Who, request: &Request) -> Answer {
        let answer = match (self.permits(who), request) {
            (Answer::Scanning, Request::Reset { .. }) => Answer::Done,
            (Answer::Done, request) if self.is_kept_from_masters(request) => {
                self.tell("refused: the slot is firmware's");
                Answer::NotOwner
            }
            (Answer::Done, Request::Outputs { .. }) if self.fault => Answer::Fault,
            (Answer::Done, Request::Memory { slot, .. }) if self.missing & 1 << slot != 0 => {
                Answer::Fault
            }
            (answer, _) => answer,
        };
        self.note(format_args!("{who:?} asks to {request}"));
        self.answer(answer);
        match *request {
            _ if answer != Answer::Done => {}
            Request::Outputs { at, ref data } => {
                self.write(at, data);
                if let Who::DeviceNet | Who::EtherNetIp(_) = who {
                    let covered = (0..self.rack.len())
                        .filter(|slot| (at..at + data.len()).contains(&self.span(*slot).start))
                        .filter(|slot| Some(*slot) != self.kept);
                    let covered = Vec::from_iter(covered);
                    self.unowned.retain(|(slot, _)| !covered.contains(slot));
                    self.unowned.extend(covered.into_iter().map(|slot| (slot, who)));
                }
            }
            Request::Parameters { slot, .. } if Some(slot) == self.kept => {}
            Request::Parameters { slot, ref data } => {
                self.parameters[slot] = padded(data);
                self.store(|stored| stored.parameters[slot] = padded(data));
            }
            Request::Memory { slot, ref data } => {
                (self.parameters[slot], self.serving) = (padded(data), true);
                self.tell("memory is written");
            }
            Request::Setting => {}
            Request::Reset { factory } => self.reset_by_master(factory),
        }
        answer
    }

    /// Notes the answer that is due.
    pub fn answer(&mut self, answer: Answer) {
        let (rule, event) = match answer {
            Answer::Done => (Rule::OneOwner, "a request is granted"),
            Answer::NotOwner => (Rule::OthersChangeNothing, "refused: the outputs have an owner"),
            Answer::Fault => (Rule::ChangedRack, "refused: the rack has changed"),
            Answer::Scanning => (Rule::OffUntilWritten, "refused: the rack is being scanned"),
        };
        self.rule = rule;
        self.tell(event);
    }

    /// Makes `who` the owner until `deadline`, unless another master is.
    pub fn claim(&mut self, who: Who, deadline: Option<u64>) {
        if self.owner.is_none() {
            self.owner = Some(Owner { who, deadline, idle: false, witnessed: false });
            self.unowned.clear();
            self.tell(match who {
                Who::ModbusSerial => "Modbus serial becomes the owner",
                Who::ModbusTcp(_) => "Modbus TCP becomes the owner",
                Who::CanOpen => "CANopen becomes the owner",
                Who::DeviceNet => "DeviceNet becomes the owner",
                Who::EtherNetIp(_) => "EtherNet/IP becomes the owner",
                Who::Profibus => "PROFIBUS becomes the owner",
            });
        }
        self.renew(who, deadline);
    }

    /// Parameters for every slot, from the owner. They are not stored.
    pub fn lend_parameters(&mut self, parameters: Row) {
        for slot in (0..self.rack.len()).filter(|slot| Some(*slot) != self.kept) {
            self.parameters[slot] = parameters[slot];
        }
    }

    /// Traffic from `who`, which counts only if it is the owner.
    pub fn renew(&mut self, who: Who, deadline: Option<u64>) {
        if let Some(owner) = self.owner.as_mut().filter(|owner| owner.who == who) {
            owner.deadline = deadline;
        }
    }

    pub fn release(&mut self, who: Who) {
        if self.owner.take_if(|owner| owner.who == who).is_some() {
            self.tell("the owner is gone");
            self.take_fault_actions(Rule::FaultActions);
        }
    }

    pub fn idle(&mut self, who: Who) {
        if let Some(owner) = self.owner.as_mut().filter(|owner| owner.who == who && !owner.idle) {
            owner.idle = true;
            self.tell("the owner is idle");
            self.take_fault_actions(Rule::FaultActions);
        }
    }

    /// The slots that the network of `who` has set by explicit message, and still answers for.
    pub fn unowned_slots(&self, who: Who) -> u32 {
        let own = self.unowned.iter().filter(|(_, it)| discriminant(it) == discriminant(&who));
        own.map(|(slot, _)| 1 << slot).sum()
    }

    /// No master can reach the station by the network of `who` any more.
    pub fn cut_off(&mut self, who: Who) {
        self.rule = Rule::FaultActions;
        self.release(who);
        if let (None, slots @ 1..) = (self.owner, self.unowned_slots(who)) {
            self.tell("outputs that were set explicitly lose their network");
            self.take_fault_actions_of(slots);
        }
    }

    /// Cyclic data in run mode: bytes of the image, each with its offset.
    pub fn consume(&mut self, who: Who, bytes: impl IntoIterator<Item = (usize, u8)>) {
        let Some(owner) = self.owner.as_mut().filter(|owner| owner.who == who) else {
            self.rule = Rule::OthersChangeNothing;
            return self.tell("cyclic data is dropped: it is not the owner's");
        };
        owner.idle = false;
        if self.fault {
            self.rule = Rule::ChangedRack;
            return self.tell("cyclic data is dropped: the rack has changed");
        }
        let mut image = self.image();
        bytes.into_iter().for_each(|(at, byte)| image[at] = byte);
        self.tell("cyclic data is applied");
        self.write(0, &image);
    }

    /// Something has arrived that is not a whole write, and so must do nothing.
    pub fn ignore(&mut self, event: &'static str) {
        self.rule = Rule::Whole;
        self.tell(event);
    }

    /// A front-end has been asked for a part that it lacks.
    pub fn lack(&mut self, event: &'static str) {
        self.rule = Rule::OthersChangeNothing;
        self.tell(event);
    }

    pub fn take_fault_actions(&mut self, rule: Rule) {
        self.rule = rule;
        let kept = self.kept.map_or(0, |slot| 1 << slot);
        let firmwares = if self.driven && rule == Rule::ChangedRack { kept } else { 0 };
        if !self.written {
            self.tell("no fault actions: nothing is written yet");
        }
        if firmwares != 0 {
            self.tell("a changed rack reaches firmware's slot");
        }
        self.take_fault_actions_of(firmwares | if self.written { !kept } else { 0 });
    }

    fn take_fault_actions_of(&mut self, slots: u32) {
        self.unowned.retain(|(slot, _)| slots & 1 << slot == 0);
        let mut outputs = self.outputs;
        for (slot, kind) in self.rack.iter().enumerate().filter(|(slot, _)| slots & 1 << slot != 0)
        {
            outputs[slot] = kind.fault_outputs(self.parameters[slot], outputs[slot]);
        }
        if outputs != self.outputs && outputs != Row::default() {
            self.journal.count("fault actions other than off change the outputs");
        }
        self.set_outputs(outputs);
    }

    fn write(&mut self, at: usize, data: &[u8]) {
        let (mut image, mut outputs) = (self.image(), self.outputs);
        image[at..at + data.len()].copy_from_slice(data);
        for (slot, kind) in
            self.rack.iter().enumerate().filter(|(slot, _)| Some(*slot) != self.kept)
        {
            outputs[slot] = kind.trim(padded(&image[self.span(slot)]));
        }
        (self.written, self.rule) = (true, Rule::Whole);
        self.set_outputs(outputs);
    }

    fn set_outputs(&mut self, outputs: Row) {
        self.unowned.retain(|(slot, _)| outputs[*slot] == self.outputs[*slot]);
        self.outputs = outputs;
        self.on_their_way.push(outputs);
    }
}
