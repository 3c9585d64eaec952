//! The whole adapter, and a pass of its main loop.

use core::fmt::Write;

use fnbus_core::capacity::SLOTS;
use fnbus_core::catalogue::Module;
use fnbus_core::image::{Priority, Size};
use fnbus_core::value::Values;
use fnbus_core::{Descriptor, Instant, Led, Profile, Station, Store};

use crate::buses::{Bus, canopen, devicenet, eip, modbus_serial, modbus_tcp, profibus};
use crate::capacity::SETTINGS_BYTES;
use crate::drivers::TcpCall;
use crate::drivers::flash::Flash;
use crate::rack::Rack;
use crate::types::*;

const STORES: usize = cfg!(feature = "store") as usize;

/// Each is `None` until it is started.
pub struct Buses {
    pub profibus: Option<profibus::Port>,
    pub modbus_serial: Option<modbus_serial::Port>,
    pub modbus_tcp: Option<modbus_tcp::Port>,
    pub canopen: Option<canopen::Port>,
    pub devicenet: Option<devicenet::Port>,
    pub eip: Option<eip::Port>,
}

/// Runs `$body` for each bus that is started, with its own type, so that what C never calls is not
/// linked. PROFIBUS comes first, since its reply times count from a pass's `now`.
macro_rules! each_bus {
    ($buses:expr, |$number:pat_param, $bus:ident| $body:expr) => {
        each_bus!($buses, $number, $bus, $body; FNBUS_PROFIBUS profibus, FNBUS_MODBUS_SERIAL modbus_serial,
            FNBUS_MODBUS_TCP modbus_tcp, FNBUS_CANOPEN canopen, FNBUS_DEVICENET devicenet, FNBUS_EIP eip)
    };
    ($buses:expr, $number:pat_param, $bus:ident, $body:expr; $($name:ident $field:ident),*) => {$(
        if let ($number, Some($bus)) = ($name, &mut $buses.$field) {
            $body
        }
    )*};
}

pub struct Saver {
    store: Store<Flash>,
    may_erase_any_time: bool,
    /// An erase was put off in the last pass. What ends that wait is a pass of its own.
    is_waiting: bool,
}

pub struct Adapter {
    pub station: Station<[u8; SETTINGS_BYTES]>,
    pub rack: Rack,
    pub saver: [Option<Saver>; STORES],
    pub buses: Buses,
}

#[inline(always)]
pub fn station(profile: Profile, _values: Values) -> Station<[u8; SETTINGS_BYTES]> {
    let station = Station::bare(profile);
    #[cfg(feature = "modes")]
    let station = station.with_modes();
    #[cfg(feature = "parameters")]
    let station = station.with_parameters();
    #[cfg(feature = "memory")]
    let station = station.with_memory();
    #[cfg(feature = "channel-faults")]
    let station = station.with_channel_faults();
    #[cfg(feature = "values")]
    let station = station.with_values(_values);
    station.with_settings()
}

/// Puts a bus in the place of the one that was there, whose master loses the outputs.
pub fn start<B: Bus>(
    station: &mut Station,
    (number, place): (u8, &mut Option<B>),
    build: impl FnOnce() -> B,
) {
    if let Some(old) = place {
        old.stop();
        let bus = fnbus_core::Bus::new(number);
        if let Some(owner) = station.owner().filter(|owner| owner.bus() == bus) {
            station.release_outputs(owner);
        }
    }
    *place = Some(build());
}

impl Adapter {
    pub fn open_store(&mut self, flash: Flash, may_erase_any_time: bool) -> Result {
        let saver = self.saver.first_mut().ok_or(FNBUS_NOT_SUPPORTED)?;
        let store = Store::open(flash, &mut self.station).or(Err(FNBUS_BAD_FLASH))?;
        *saver = Some(Saver { store, may_erase_any_time, is_waiting: false });
        Ok(())
    }

    /// Leaves every driver at rest, since another adapter is about to take its place.
    pub fn shut_down(&mut self) {
        each_bus!(self.buses, |_, bus| Bus::stop(bus));
        self.rack.switch_off();
    }

    pub fn poll(&mut self, now: Instant) {
        let (station, mut is_sending) = (&mut *self.station, false);
        each_bus!(self.buses, |_, bus| {
            Bus::poll(bus, now, station);
            is_sending |= Bus::is_sending(bus);
        });
        self.rack.poll(now, station);
        // After the station, so that an owner that has just gone has its fault values on the terminals.
        for saver in self.saver.iter_mut().flatten() {
            let is_busy = is_sending || station.owner().is_some();
            saver.is_waiting = is_busy && !saver.may_erase_any_time && saver.store.erases_next();
            if !saver.is_waiting {
                saver.store.poll(now, station);
            }
        }
    }

    pub fn poll_at(&mut self) -> Option<Instant> {
        let saver = self.saver.iter().flatten().find(|saver| !saver.is_waiting);
        let saves_at = saver.and_then(|saver| saver.store.poll_at(&self.station));
        let mut first = Instant::earliest(&[self.station.poll_at(), saves_at]);
        each_bus!(self.buses, |_, bus| first = Instant::earliest(&[first, Bus::poll_at(bus)]));
        first
    }

    pub fn led(&mut self, bus: u8, which: u8, now: Instant) -> Result<Led> {
        let station = &self.station;
        let mut led = match (bus, which) {
            (FNBUS_STATION, FNBUS_LED_IO) => Ok(Some(station.io_led())),
            (FNBUS_STATION, FNBUS_LED_FIELD_POWER) => Ok(Some(station.field_power_led())),
            (FNBUS_STATION, _) => Ok(None),
            _ => Err(missing(bus)),
        };
        each_bus!(self.buses, |number, it| if number == bus {
            led = Ok(it.led(which, now, station));
        });
        led?.or((which == FNBUS_LED_MODULE).then(|| station.module_led()))
            .ok_or(FNBUS_NOT_SUPPORTED)
    }

    pub fn write_sheet(&mut self, bus: u8, out: &mut dyn Write) -> Result {
        const NONE: Module =
            Module::new("", "", Descriptor::own(0, Size::None, Size::None, Priority::DIGITAL));
        let mut kinds = [NONE; SLOTS];
        let modules = self.rack.describe(&mut kinds);
        each_bus!(self.buses, |number, it| if number == bus {
            return it.write_sheet(out, &mut self.station, modules);
        });
        Err(missing(bus))
    }

    pub fn tcp(&mut self, bus: u8, call: TcpCall<'_>) -> Result<usize> {
        each_bus!(self.buses, |number, it| if number == bus {
            return it.tcp(&mut self.station, call);
        });
        Err(missing(bus))
    }

    pub fn eip(&mut self) -> Result<(&mut eip::Port, &mut Station)> {
        Ok((self.buses.eip.as_mut().ok_or(FNBUS_NOT_STARTED)?, &mut self.station))
    }
}

fn missing(bus: u8) -> fnbus_status {
    if (FNBUS_MODBUS_SERIAL..=FNBUS_PROFIBUS).contains(&bus) {
        FNBUS_NOT_STARTED
    } else {
        FNBUS_BAD_ARGUMENT
    }
}
