//! The adapter's special registers: identification, timing and information (3.3.1 to 3.3.3).

use fnbus_core::{
    Bus, Descriptor, Duration, FNBUS_REVISION, Faults, InputMode, MAX_SLOTS, OutputMode, SlotSet,
    Station,
};

use super::image::{OUTPUT_BITS, input_words, output_words};
use super::item::{Item, revision_word, two_words};
use super::timers::Timers;
use super::{BAD_VALUE, Call, NO_SUCH_ADDRESS, OUTPUT_REGISTERS, Server, Stop};

/// The stored record that holds the last valid address, and then a 1 if the switches gave it.
const ADDRESS_RECORD: u8 = 1;

/// A "network adapter".
const DEVICE_TYPE: u16 = 0x000C;

/// A name is 34 bytes at most, its length included.
const NAME_WORDS: usize = 17;

/// The front-end's place on a serial line. Over TCP it is all zeros.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub(crate) address: u8,
    /// The address while none is stored. 0 where software cannot set one.
    pub(crate) factory_address: u8,
    /// The rotary switches at power-up. Any value but 0 is the address.
    pub(crate) rotary: u8,
    /// The DIP switch as it stands now, and as it is used.
    pub(crate) dip: [u8; 2],
    pub(crate) setup_error: bool,
    /// The product name on the configuration port of an NA-9211 or NA-9212.
    pub(crate) configuration_port: Option<&'static str>,
}

impl Node {
    pub(crate) const NONE: Self = Self {
        address: 0,
        factory_address: 0,
        rotary: 0,
        dip: [0; 2],
        setup_error: false,
        configuration_port: None,
    };

    pub(super) fn load_address(&mut self, station: &mut Station, bus: Bus) {
        if self.factory_address == 0 {
            return;
        }
        let last = match station.settings().record(bus, ADDRESS_RECORD) {
            // Only switches at 0 ask for the address that they last gave.
            Some(&[_, 1, ..]) if self.factory_address != 1 => self.factory_address,
            Some(&[address @ 1..=247, ..]) => address,
            _ => self.factory_address,
        };
        self.address = if self.rotary == 0 { last } else { self.rotary };
        // A save of our own accord would end a settings fault before anybody has seen it.
        if self.address != last && !station.faults().contains(Faults::SETTINGS) {
            // Without room the address still works; it is just not remembered.
            _ = station.settings_mut().set_record(bus, ADDRESS_RECORD, &[self.address, 1]);
        }
    }

    fn is_software_addressed(&self) -> bool {
        self.rotary == 0 && self.factory_address != 0
    }
}

impl Server {
    pub(super) fn adapter_item(&self, station: &Station, register: u16) -> Result<Item, Stop> {
        let (identity, model) = (&station.profile().identity, &station.profile().model);
        let pair = |value: u32| Ok(Item::words(&two_words(value)));
        let name = |name: &str| Ok(Item::text(name.as_bytes(), NAME_WORDS));
        let address = u16::from_be_bytes([self.node.rotary, self.node.address]);
        let word = match register {
            0x1000 => identity.vendor_id,
            0x1001 => DEVICE_TYPE,
            0x1002 => identity.product_code,
            0x1003 => revision_word(identity.revision),
            0x1004 => return pair(identity.serial_number),
            0x1005 => return name(self.node.configuration_port.unwrap_or(identity.product_name)),
            0x1006 => station.settings().checksum(),
            0x1010 => return pair(identity.release_date),
            0x1011 => return pair(identity.inspection_date),
            0x1012 => return name(identity.vendor_name),
            0x1013 if self.node.configuration_port.is_some() => model.number(),
            0x101E => {
                let (revision, [low, high]) =
                    (revision_word(identity.revision), two_words(identity.serial_number));
                return Ok(Item::words(&[
                    address, identity.vendor_id, DEVICE_TYPE, identity.product_code, revision, low,
                    high,
                ]));
            }

            0x1020 => self.timers.watchdog_time,
            0x1021 => self.watchdog.remaining(&self.timers),
            0x1022 => self.watchdog.errors(),
            0x1023 => self.timers.auto_recovery.into(),
            0x1024 => self.timers.response_delay,
            0x1025 => self.timers.ascii_gap,
            0x1028 => {
                return Ok(Item::words(
                    &[station.update_time(), station.loop_time()].map(tenth_millis),
                ));
            }

            0x1100 => address,
            0x1101 => u16::from_be_bytes(self.node.dip),
            0x1102 | 0x1106 => 0x0000,
            0x1103 => OUTPUT_REGISTERS,
            0x1107 => OUTPUT_BITS,
            0x1119 => self.status_word(station),
            0x111D => revision_word(FNBUS_REVISION),
            0x1104..=0x1118 => return rack_item(station, register),
            _ => return Err(NO_SUCH_ADDRESS),
        };
        Ok(Item::words(&[word]))
    }

    pub(super) fn write_adapter(
        &mut self,
        call: &mut Call<'_>,
        register: u16,
        words: &[[u8; 2]],
    ) -> Result<(), Stop> {
        let (station, master) = (&mut *call.station, call.master);
        let value = match (register, words) {
            (0x1116, &[[b1, b0], [b3, b2]]) => {
                let inactive = SlotSet::from_bits(u32::from_le_bytes([b0, b1, b2, b3]));
                return Ok(station.store_inactive(master, inactive)?);
            }
            (_, &[word]) => u16::from_be_bytes(word),
            _ => return Err(NO_SUCH_ADDRESS),
        };
        let byte = u8::try_from(value).unwrap_or(u8::MAX);
        match register {
            0x1020 => {
                self.store_timers(call, Timers { watchdog_time: value, ..self.timers })?;
                self.watchdog.rearm(call.now, call.station, master, &self.timers);
            }
            0x1023 if value > 1 => return Err(BAD_VALUE),
            0x1023 => {
                self.store_timers(call, Timers { auto_recovery: value == 1, ..self.timers })?
            }
            0x1024 => self.store_timers(call, Timers { response_delay: value, ..self.timers })?,
            0x1025 => self.store_timers(call, Timers { ascii_gap: value, ..self.timers })?,
            0x1100 if self.node.is_software_addressed() => {
                let 1..=247 = byte else { return Err(BAD_VALUE) };
                station.permit(master)?;
                station.settings_mut().set_record(self.bus, ADDRESS_RECORD, &[byte])?;
                self.node.address = byte;
            }
            0x1114 => station.store_input_mode(master, InputMode::new(byte).ok_or(BAD_VALUE)?)?,
            0x1115 => station.store_output_mode(master, OutputMode::new(byte).ok_or(BAD_VALUE)?)?,
            _ => return Err(NO_SUCH_ADDRESS),
        }
        Ok(())
    }

    fn store_timers(&mut self, call: &mut Call<'_>, timers: Timers) -> Result<(), Stop> {
        call.station.permit(call.master)?;
        timers.store(call.station.settings_mut(), self.bus)?;
        self.timers = timers;
        Ok(())
    }
}

/// The information registers that depend on the scan.
fn rack_item(station: &Station, register: u16) -> Result<Item, Stop> {
    let (slots, inactive) = (station.slots()?, station.arrangement().inactive);
    let pair = |slots: SlotSet| Ok(Item::words(&two_words(slots.bits())));
    let list = |adapter: u16, word: fn(&Descriptor) -> u16| {
        let mut words = [0; 1 + MAX_SLOTS];
        words[0] = adapter;
        for slot in slots.iter() {
            words[1 + slot.index()] = word(station.module(slot)?);
        }
        Ok(Item::words(&words))
    };
    let word = match register {
        0x1104 => input_words(station),
        0x1105 => output_words(station),
        0x1108 => 16 * input_words(station),
        0x1109 => 16 * output_words(station),
        0x110E => return list(station.profile().model.number(), Descriptor::st_number),
        0x1110 => slots.len(),
        0x1111 => (slots - inactive).len(),
        0x1112 => (slots & inactive).len(),
        0x1113 => return list(0, |module| module.catalog_number().module_id().into()),
        0x1114 => station.stored_arrangement().input_mode as usize,
        0x1115 => station.stored_arrangement().output_mode as usize,
        0x1116 => return pair(station.stored_arrangement().inactive),
        0x1117 => return pair(station.live_slots()),
        0x1118 => return pair(station.alarm_slots()),
        _ => return Err(NO_SUCH_ADDRESS),
    };
    Ok(Item::words(&[word as u16]))
}

/// Rounded up, so that a fast loop does not read as none.
fn tenth_millis(time: Duration) -> u16 {
    (time.micros().min(100 * u64::from(u16::MAX)) as u32).div_ceil(100) as u16
}
