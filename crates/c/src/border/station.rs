//! The station as a whole.

use core::ffi::c_char;
use core::mem::MaybeUninit;

use fnbus_core::capacity::SLOTS;
use fnbus_core::{Colour, Identity, Instant, Master, Model, Profile, Reset, Revision};

use super::memory::{self, enter, fnbus_adapter};
use super::pointers::{slice, text};
use crate::adapter::Adapter;
use crate::capacity::VALUES;
use crate::drivers::flash::Flash;
use crate::drivers::given;
use crate::events;
use crate::rack::{OwnModule, OwnModules, Rack};
use crate::types::*;

/// The name of a status, such as "FNBUS_OK". Anything may call it at any time, an interrupt too.
#[unsafe(no_mangle)]
pub extern "C" fn fnbus_status_name(status: i32) -> *const c_char {
    let names = STATUS_NAMES.split_inclusive(|byte| *byte == 0);
    let name = names.take((status as usize).saturating_add(1)).last();
    name.unwrap_or(&STATUS_NAMES).as_ptr().cast()
}

/// Builds an adapter without buses in `size` bytes of your memory, and loads its settings.
///
/// Call it from the adapter's task, before anything else. Called again, it is a power cycle: it
/// turns the outputs off and ends the buses. After FNBUS_BAD_VALUE or FNBUS_BAD_FLASH it may have
/// done that too, and the memory then counts as not initialised. Memory that outlasts a reset of the
/// processor has to be set to zeros first, or a call that was cut short counts as under way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_init(
    adapter: *mut fnbus_adapter,
    size: usize,
    config: Option<&fnbus_config>,
) -> fnbus_status {
    // SAFETY: the header asks for that.
    unsafe { init(adapter, size, config) }.unwrap_or_else(|status| status)
}

/// # Safety
/// As the header asks.
unsafe fn init(
    adapter: *mut fnbus_adapter,
    size: usize,
    config: Option<&fnbus_config>,
) -> Result<fnbus_status> {
    // SAFETY: the header asks for that.
    unsafe { memory::check(adapter, size) }?;
    let config = given(config)?;
    // SAFETY: the header asks that the texts and arrays stay for good.
    let text = |start, most| unsafe { text(start, most) };
    // SAFETY: likewise.
    let modules = unsafe { slice(config.modules, config.module_count) }?;
    // SAFETY: likewise.
    let values = unsafe { slice(config.values, config.value_count) }?;
    // SAFETY: the header asks that each is null, or points to one.
    let link = unsafe { config.serial_link.as_ref() };
    // SAFETY: likewise.
    let flash = unsafe { config.flash.as_ref() };

    let own = &config.identity;
    let mut identity = Identity::new(own.vendor_id, own.product_code, own.serial_number)
        .with_canopen_vendor_id(own.canopen_vendor_id)
        .with_product_name(text(own.product_name, 32)?)
        .with_vendor_name(text(own.vendor_name, 32)?)
        .with_order_code(text(own.order_code, 32)?);
    if own.major_revision | own.minor_revision != 0 {
        identity.revision = Revision::new(own.major_revision, own.minor_revision);
    }
    if own.device_type != 0 {
        identity.device_type = own.device_type;
    }
    let mut board = OwnModules([None; SLOTS]);
    for (index, module) in modules.iter().enumerate() {
        let place = board.0.get_mut(index).ok_or(FNBUS_BAD_MODULE)?;
        require(!module.name.is_null(), FNBUS_NULL_POINTER)?;
        *place = Some(OwnModule::new(module, text(module.name, fnbus_core::MAX_SERVICE_BYTES)?)?);
    }
    let rack = Rack::prepare(config, board, link)?;
    let has_store = cfg!(feature = "store");
    require(
        (VALUES > 0 || values.is_empty()) && (has_store || flash.is_none()),
        FNBUS_NOT_SUPPORTED,
    )?;
    require(VALUES == 0 || values.iter().all(|value| !value.name.is_null()), FNBUS_NULL_POINTER)?;
    let flash = flash
        .filter(|_| has_store)
        .map(|it| Flash::new(it).map(|flash| (flash, it.may_erase_any_time)));
    let flash = flash.transpose()?;
    let open = |adapter: &mut Adapter| {
        flash.map_or(Ok(()), |(flash, any_time)| adapter.open_store(flash, any_time))
    };
    let shut_down = |old: &mut Adapter| {
        old.shut_down();
        Ok(())
    };
    // SAFETY: the memory has been checked. If it holds no adapter, this does nothing.
    unsafe { enter(adapter, shut_down) };
    // SAFETY: the memory has been checked, and the header asks that the texts stay.
    Ok(unsafe {
        memory::build(adapter, (Profile::new(Model::GENERIC, identity), values), rack, open)
    })
}

/// Does a bounded amount of work for the buses, the modules and the settings.
///
/// Call it from the adapter's task: when a driver has something or has room, after any other call
/// that brings or changes something, and at the time that fnbus_next_poll gives. Time-outs act only
/// here, so the longest pause is how late the outputs can take their fault actions.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_poll(adapter: *mut fnbus_adapter, now_us: u64) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        adapter.poll(Instant::from_micros(now_us));
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Gives the time by which fnbus_poll is due, or FNBUS_NEVER. One in the past means at once.
///
/// Call it from the adapter's task, as the last thing before that sleeps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_next_poll(
    adapter: *mut fnbus_adapter,
    at_us: Option<&mut MaybeUninit<u64>>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        given(at_us)?.write(adapter.poll_at().map_or(FNBUS_NEVER, Instant::micros));
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Gives how the station stands. Call it from the adapter's task, at any time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_get_state(
    adapter: *mut fnbus_adapter,
    state: Option<&mut MaybeUninit<fnbus_state>>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        let station = &adapter.station;
        given(state)?.write(fnbus_state {
            rack: events::rack(station.status()),
            faults: station.faults().bits(),
            owner: station.owner().map_or(FNBUS_STATION, |owner| events::number(owner.bus())),
            missing: station.alarm_slots().bits(),
        });
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Gives FNBUS_DARK, FNBUS_GREEN or FNBUS_RED for one of FNBUS_LED_*, of a bus or of FNBUS_STATION.
///
/// Call it from the adapter's task, at least every 50 ms for the LED to blink as it should.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_get_led(
    adapter: *mut fnbus_adapter,
    bus: u8,
    led: u8,
    now_us: u64,
    colour: Option<&mut MaybeUninit<u8>>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        let now = Instant::from_micros(now_us);
        given(colour)?.write(match adapter.led(bus, led, now)?.colour(now) {
            None => FNBUS_DARK,
            Some(Colour::Green) => FNBUS_GREEN,
            Some(Colour::Red) => FNBUS_RED,
        });
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Takes the oldest event; with the part "events".
///
/// Call it from the adapter's task after each poll, until it returns FNBUS_NO_EVENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_next_event(
    adapter: *mut fnbus_adapter,
    event: Option<&mut MaybeUninit<fnbus_event>>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        let place = given(event)?;
        let event = events::next(&mut adapter.station)?;
        place.write(event);
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Restarts the station with its outputs off, as a master could, and if so asked drops every setting.
///
/// Call it from the adapter's task. It is FNBUS_REFUSED while a master owns the outputs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_reset(
    adapter: *mut fnbus_adapter,
    to_factory_defaults: bool,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        let reset = if to_factory_defaults { Reset::FactoryDefaults } else { Reset::Restart };
        Ok(adapter.station.reset(Master::FIRMWARE, reset)?)
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Gives the outputs their fault actions and locks them until fnbus_init, for firmware that has found
/// itself unfit to run.
///
/// Call it from the adapter's task, and go on polling, so that the modules get them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_report_fatal_fault(adapter: *mut fnbus_adapter) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        adapter.station.report_fatal_fault();
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}
