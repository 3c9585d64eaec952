//! The core.

use fnbus_core::catalogue::{ST_121F, ST_222F, ST_2328};
use fnbus_core::{Instant, Station, fixed_rack};
use probe::any;

/// The most room that the settings of the station and of each bus take (`docs/settings.md`).
#[cfg(any(full, station = "settings", station = "store"))]
const ROOM: usize = 416
    + if cfg!(modbus) { 18 } else { 0 }
    + if cfg!(canopen) { 3035 } else { 0 }
    + if cfg!(devicenet) { 9 } else { 0 }
    + if cfg!(eip) { 160 } else { 0 }
    + if cfg!(profibus) { 7 } else { 0 };

// the feature `channel-faults`
#[cfg(station = "channel_faults")]
const _: () = assert!(cfg!(feature = "channel_faults"));
// the feature `values`
#[cfg(station = "values")]
const _: () = assert!(cfg!(feature = "values"));
// the feature `update`
#[cfg(station = "update")]
const _: () = assert!(cfg!(feature = "update"));

pub fn start() -> &'static mut Station {
    // Firmware that takes a descriptor from the catalogue must get none of its text.
    #[cfg(full)]
    probe::keep(const { ST_2328.descriptor() });
    let station = place!({
        #[cfg(full)]
        let station = Station::<[u8; ROOM]>::with_room(any());
        #[cfg(not(any(full, station = "scan")))]
        let station =
            Station::fixed(any(), fixed_rack![ST_121F.descriptor(), ST_222F.descriptor()]);
        // `Station::bare`, which scans for its modules
        #[cfg(station = "scan")]
        let station = Station::bare(any());
        // the input and output modes
        #[cfg(station = "modes")]
        let station = station.with_modes();
        // the modules' parameters and fault actions
        #[cfg(station = "parameters")]
        let station = station.with_parameters();
        // the modules' memory
        #[cfg(station = "memory")]
        let station = station.with_memory();
        // the feature `own-modules`
        #[cfg(station = "own_modules")]
        let station = station.with_modules(any());
        #[cfg(feature = "channel_faults")]
        let station = station.with_channel_faults();
        #[cfg(feature = "values")]
        let station = station.with_values(any());
        #[cfg(feature = "update")]
        let station = station.with_update(any(), any());
        // settings records, with 416 bytes of room
        #[cfg(any(station = "settings", station = "store"))]
        let station = station.with_settings::<ROOM>();
        station
    });
    station
}

/// Returns what ends each pass.
pub fn open(station: &mut Station) -> Option<impl FnMut(Instant, &mut Station) + use<>> {
    // `Store`, on NOR flash
    #[cfg(any(full, station = "store"))]
    let store = {
        use fnbus_core::{Store, StoreError};
        static mut PLACE: core::mem::MaybeUninit<Result<Store<probe::Hardware>, StoreError>> =
            core::mem::MaybeUninit::uninit();
        // SAFETY: this is never run.
        let place = unsafe { &mut *core::hint::black_box(&raw mut PLACE) };
        fnbus_core::start_in(place, || Store::open(probe::Hardware, station)).as_mut().ok()?
    };
    Some(move |now, station: &mut Station| {
        #[cfg(any(full, station = "store"))]
        store.poll(now, station);
        #[cfg(feature = "values")]
        probe::reach!(station.take_written(any()), station.value(any()).map(|it| it.number()));
        #[cfg(feature = "update")]
        station.poll_update(now, &mut probe::Vendor);
        // the feature `local-logic`
        #[cfg(station = "local_logic")]
        probe::reach!(station.keep_slots(any()), station.drive_slot(any(), any()));
        // the feature `events`
        #[cfg(station = "events")]
        probe::keep(station.next_event());
        // the feature `trace`
        #[cfg(station = "trace")]
        probe::keep(station.next_traffic());
        // the I/O and field power LEDs, and the colour of any LED
        #[cfg(any(full, station = "leds"))]
        probe::reach!(
            station.io_led(),
            station.field_power_led(),
            any::<fnbus_core::Led>().colour(now)
        );
    })
}
