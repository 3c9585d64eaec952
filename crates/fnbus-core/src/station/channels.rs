//! The list of channel faults: what the modules' inputs say, and what firmware reports.

use super::{Part, Station};
use crate::capacity::{MODULE_BYTES, SLOTS};
use crate::catalogue::Signal;
use crate::catalogue::alarms::{Alarm, BURN_OUT};
use crate::channel::{Cause, Channel, Fault, MAX_FAULTS};
use crate::event::Event;
use crate::{Area, Slot, Ticket};

#[derive(Debug)]
pub(super) struct Channels {
    /// The oldest first.
    list: [Fault; MAX_FAULTS],
    len: u8,
    /// A bit for each in the list that is firmware's to end.
    reported: u32,
    has_more: bool,
    changes: u16,
    alarms: [Alarm; SLOTS],
    /// The module that is being asked whether a wire is broken.
    asked: Option<(Slot, Ticket)>,
}

impl Channels {
    pub(super) const NONE: Self = Self {
        list: [Fault::BLANK; _],
        len: 0,
        reported: 0,
        has_more: false,
        changes: 0,
        alarms: [Alarm::None; _],
        asked: None,
    };
}

#[cfg(feature = "channel-faults")]
impl Station {
    /// Tells of a fault that firmware has found, or with `None` of its end. Until then it stands,
    /// through resets too.
    pub fn report_channel(
        &mut self,
        channel: Channel,
        cause: Option<Cause>,
    ) -> Result<(), crate::Refusal> {
        self.has(Part::ChannelFaults).then_some(()).ok_or(crate::Refusal::NotSupported)?;
        let mut listed = self.channel_faults().iter().enumerate();
        let old = listed.find(|(_, fault)| fault.channel == channel).map(|(at, it)| (at, it.cause));
        match (old, cause) {
            (Some((index, old)), Some(cause)) if old == cause => {
                self.channels[0].reported |= 1 << index;
                return Ok(());
            }
            (Some((index, _)), None) if self.channels[0].reported >> index & 1 == 0 => {
                return Ok(());
            }
            (None, None) => return Ok(()),
            (Some((index, _)), _) => self.end_fault(index),
            (None, Some(_)) => {}
        }
        // The next exchange finds what the module itself has to say.
        self.round.want();
        let fits = cause.is_none_or(|cause| self.add_fault(Fault { channel, cause }, true));
        fits.then_some(()).ok_or(crate::Refusal::NoRoom)
    }
}

impl Station {
    /// The channels that have a fault, the oldest first. A change counts among the
    /// [`input_changes`](Self::input_changes).
    #[inline(always)]
    pub fn channel_faults(&self) -> &[Fault] {
        self.channels.first().and_then(|it| it.list.get(..it.len.into())).unwrap_or(&[])
    }

    /// Counts changes of that list. A reader keeps the count that it last saw.
    pub fn channel_fault_changes(&self) -> u16 {
        self.channels.first().map_or(0, |channels| channels.changes)
    }

    /// Whether there are more than that list has room for.
    pub fn has_more_channel_faults(&self) -> bool {
        self.channels.first().is_some_and(|channels| channels.has_more)
    }

    /// After a scan.
    pub(super) fn find_alarms(&mut self) {
        let has_part = self.has(Part::ChannelFaults);
        let alarms = core::array::from_fn(|index| {
            let slot = Slot::from_index(index).filter(|_| has_part);
            let module =
                slot.and_then(|slot| Some((self.module(slot).ok()?, self.own_module(slot))));
            module.map_or(Alarm::None, |(module, own)| Alarm::of(module, own))
        });
        if let Some(channels) = self.channels.first_mut() {
            (channels.alarms, channels.asked) = (alarms, None);
        }
        self.follow_channels();
    }

    /// After an exchange.
    pub(super) fn follow_channels(&mut self) {
        let Some(&Channels { reported, alarms, .. }) = self.channels.first() else { return };
        for index in (0..self.channel_faults().len()).rev().filter(|it| reported >> it & 1 == 0) {
            let channel = self.channel_faults().get(index).map(|fault| fault.channel);
            if channel.is_some_and(|it| self.alarm_bits(it.slot) >> (it.number % 64) & 1 == 0) {
                self.end_fault(index);
            }
        }
        self.channels.iter_mut().for_each(|channels| channels.has_more = false);
        let answer = self.ask_for_burn_out();
        for (slot, alarm) in self.fitted.iter().zip(alarms).filter(|(_, it)| *it != Alarm::None) {
            let mut bits = self.alarm_bits(slot);
            while let number @ ..64 = bits.trailing_zeros() as u8 {
                bits &= bits - 1;
                let channel = Channel { slot, number, is_output: alarm == Alarm::OutputStatus };
                let (listed, is_full) =
                    (self.channel_faults(), self.channel_faults().len() == MAX_FAULTS);
                let cause = match (alarm, answer) {
                    _ if listed.iter().any(|fault| fault.channel == channel) => continue,
                    (Alarm::LiveZero, _) => Cause::WireBreak,
                    (Alarm::OutputStatus, _) => Cause::ShortCircuit,
                    (Alarm::Thermocouple, Some((asked, open))) if asked == slot => {
                        if open >> (number % 8) & 1 == 1 {
                            Cause::WireBreak
                        } else {
                            Cause::OutOfRange
                        }
                    }
                    (Alarm::Thermocouple, _) if !is_full => {
                        self.channels
                            .iter_mut()
                            .for_each(|it| _ = it.asked.get_or_insert((slot, Ticket::NEW)));
                        self.round.want();
                        continue;
                    }
                    _ => Cause::OutOfRange,
                };
                self.add_fault(Fault { channel, cause }, false);
            }
        }
    }

    /// The slot and its bits, once it has answered. One that cannot has none set.
    fn ask_for_burn_out(&mut self) -> Option<(Slot, u8)> {
        let ((slot, mut ticket), mut bits) = (self.channels.first_mut()?.asked.take()?, [0]);
        if self.read_module(&mut ticket, slot, Area::Memory, BURN_OUT, &mut bits)
            == Err(nb::Error::WouldBlock)
        {
            self.channels.first_mut()?.asked = Some((slot, ticket));
            return None;
        }
        Some((slot, bits[0]))
    }

    /// A bit for each channel of `slot` that its inputs mark.
    fn alarm_bits(&self, slot: Slot) -> u64 {
        let alarm = self.channels.first().and_then(|it| it.alarms.get(slot.index()));
        let (Some(alarm), Some(place)) = (alarm, self.input_layout.place(slot)) else { return 0 };
        let mut data = [0; MODULE_BYTES];
        place.read(self.inputs(), &mut data);
        match alarm {
            Alarm::None => 0,
            Alarm::OutputStatus => {
                data.iter().take(8).rfold(0, |bits, byte| bits << 8 | u64::from(*byte))
            }
            _ => data.as_chunks().0.iter().take(place.bits() / 16).rfold(0, |bits, word| {
                bits << 1 | u64::from(i16::from_le_bytes(*word) == Signal::DIAGNOSIS)
            }),
        }
    }

    /// Returns whether there was room.
    fn add_fault(&mut self, fault: Fault, is_reported: bool) -> bool {
        let Some(channels) = self.channels.first_mut() else { return false };
        let Some(place) = channels.list.get_mut(usize::from(channels.len)) else {
            channels.has_more = true;
            return false;
        };
        *place = fault;
        channels.reported |= u32::from(is_reported) << channels.len;
        channels.len += 1;
        self.announce_channel(fault.channel, Some(fault.cause));
        true
    }

    fn end_fault(&mut self, index: usize) {
        let Some(Channels { list, len, reported, .. }) = self.channels.first_mut() else { return };
        let ended = list
            .iter_mut()
            .skip(index)
            .rfold(Fault::BLANK, |later, it| core::mem::replace(it, later));
        let earlier = (1 << index) - 1;
        (*len, *reported) = (*len - 1, *reported & earlier | *reported >> 1 & !earlier);
        self.announce_channel(ended.channel, None);
    }

    fn announce_channel(&mut self, channel: Channel, cause: Option<Cause>) {
        self.channels.iter_mut().for_each(|it| it.changes = it.changes.wrapping_add(1));
        self.tell(Event::Channel(channel, cause));
        self.announce();
    }
}
