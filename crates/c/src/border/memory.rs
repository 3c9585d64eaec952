//! The adapter in the caller's memory: its size, its start, and the way in for every other call.

use core::mem::MaybeUninit;

use fnbus_core::image::capacity;
use fnbus_core::value::{Type, Value, Values};
use fnbus_core::{Profile, start_in};

use super::pointers::text;
use crate::adapter::{self, Adapter};
use crate::capacity::{EIP_SESSIONS, MODBUS_CLIENTS, VALUES};
use crate::rack::Rack;
use crate::types::*;
use crate::values::{self, Addresses, NO_ADDRESSES};

/// Enough for every part with the default capacities, on any processor.
pub const FNBUS_DEFAULT_SIZE: usize = 49152;

/// What the adapter's memory is aligned to.
pub const FNBUS_ADAPTER_ALIGN: usize = 8;

/// A station with its modules, its settings and its buses. It must not be moved or copied.
pub struct fnbus_adapter {
    /// [`seal`] once it is initialised, and its complement during a call.
    seal: usize,
    /// The station refers to these, so no reference ever covers both.
    values: Declarations,
    adapter: Adapter,
}

struct Declarations {
    list: [Value; VALUES],
    addresses: [Addresses; VALUES],
}

const _: () = {
    let size = capacity!("FNBUS_ADAPTER_SIZE", 0..=0x7FFF_FFFF, default 0);
    let size = if size == 0 { FNBUS_DEFAULT_SIZE } else { size };
    assert!(
        size_of::<fnbus_adapter>() <= size,
        "the adapter is larger than the header says; give cargo and the C compiler a larger FNBUS_ADAPTER_SIZE"
    );
    assert!(align_of::<fnbus_adapter>() <= FNBUS_ADAPTER_ALIGN);
};

/// Lines of C with the exact sizes, for the build to find in the library. No firmware links them.
///
/// cbindgen:ignore
#[unsafe(no_mangle)]
static fnbus_size_lines: [[u8; 48]; 3] = [
    define(b"\0#define FNBUS_ADAPTER_SIZE", size_of::<fnbus_adapter>()),
    define(b"\0#define FNBUS_MODBUS_CLIENTS", MODBUS_CLIENTS),
    define(b"\0#define FNBUS_EIP_SESSIONS", EIP_SESSIONS),
];

const fn define(start: &[u8], mut number: usize) -> [u8; 48] {
    let (mut line, mut at) = ([b' '; _], 47);
    line.split_at_mut(start.len()).0.copy_from_slice(start);
    line[at] = 0;
    while number > 0 {
        (line[at - 1], at, number) = (b'0' + (number % 10) as u8, at - 1, number / 10);
    }
    line
}

/// It depends on the address, so that neither a copy nor a pattern that fills memory has it.
fn seal(memory: *mut fnbus_adapter) -> usize {
    memory.addr() ^ 0x666E_6275
}

/// Whether it is initialised.
///
/// # Safety
/// As the header asks: unless it is null, it is memory that may be read.
unsafe fn look(memory: *mut fnbus_adapter) -> Result<bool> {
    require(!memory.is_null(), FNBUS_NULL_POINTER)?;
    require(memory.is_aligned(), FNBUS_MISALIGNED)?;
    // SAFETY: it is aligned. The read is volatile since C need not have written there.
    let found = unsafe { seal_of(memory).read_volatile() };
    require(found != !seal(memory), FNBUS_IN_CALLBACK)?;
    Ok(found == seal(memory))
}

fn seal_of(memory: *mut fnbus_adapter) -> *mut usize {
    memory.cast::<u8>().wrapping_add(core::mem::offset_of!(fnbus_adapter, seal)).cast()
}

/// Lends the adapter to `call`, and keeps every other call out meanwhile.
///
/// # Safety
/// As for [`look`].
pub unsafe fn enter(
    memory: *mut fnbus_adapter,
    call: impl FnOnce(&mut Adapter) -> Result,
) -> fnbus_status {
    // SAFETY: the contract is the same.
    match unsafe { look(memory) } {
        Ok(true) => {}
        Ok(false) => return FNBUS_NOT_INITIALISED,
        Err(status) => return status,
    }
    // SAFETY: the seal says that it is initialised, and that no reference to it is in use.
    let adapter = unsafe { &mut (*memory).adapter };
    // SAFETY: as just seen.
    unsafe { guarded(memory, || call(adapter), |_| true) }
}

/// Runs `call` with the seal broken, and leaves it whole if the adapter `is_sound` afterwards.
///
/// # Safety
/// `memory` is aligned, and may be written.
unsafe fn guarded(
    memory: *mut fnbus_adapter,
    call: impl FnOnce() -> Result,
    is_sound: fn(&Result) -> bool,
) -> fnbus_status {
    // SAFETY: the caller vouches for it.
    let set = |seal| unsafe { seal_of(memory).write_volatile(seal) };
    set(!seal(memory));
    let result = call();
    set(if is_sound(&result) { seal(memory) } else { 0 });
    result.err().unwrap_or(FNBUS_OK)
}

/// Checks that an adapter can be built in `memory`.
///
/// # Safety
/// As for [`look`].
pub unsafe fn check(memory: *mut fnbus_adapter, size: usize) -> Result {
    require(!memory.is_null(), FNBUS_NULL_POINTER)?;
    require(size >= size_of::<fnbus_adapter>(), FNBUS_TOO_SMALL)?;
    // SAFETY: the contract is the same.
    unsafe { look(memory) }.map(drop)
}

/// Builds it field by field, since the whole would not fit on a stack, and lets `finish` go on.
///
/// # Safety
/// [`check`] has passed, and the texts of `values` are as [`text`] needs them.
pub unsafe fn build(
    memory: *mut fnbus_adapter,
    (profile, values): (Profile, &[fnbus_value]),
    rack: impl FnOnce() -> Rack,
    finish: impl FnOnce(&mut Adapter) -> Result,
) -> fnbus_status {
    #![allow(clippy::multiple_unsafe_ops_per_block, reason = "a field's address counts as one")]
    macro_rules! place {
        ($($field:ident).+) => {
            // SAFETY: the field lies within memory that has been checked, and each is taken once.
            unsafe { uninit(&raw mut (*memory).$($field).+) }
        };
    }
    let build = || {
        let (list, addresses) = (place!(values.list), place!(values.addresses));
        // SAFETY: the caller vouches for their texts.
        let values = unsafe { declare(list, addresses, values) }?;
        start_in(place!(adapter.station), || adapter::station(profile, values));
        start_in(place!(adapter.rack), rack);
        place!(adapter.saver).write([const { None }; _]);
        place!(adapter.buses.profibus).write(None);
        place!(adapter.buses.modbus_serial).write(None);
        place!(adapter.buses.modbus_tcp).write(None);
        place!(adapter.buses.canopen).write(None);
        place!(adapter.buses.devicenet).write(None);
        place!(adapter.buses.eip).write(None);
        // SAFETY: every field has now been written.
        finish(unsafe { &mut (*memory).adapter })
    };
    // SAFETY: it has been checked.
    unsafe { guarded(memory, build, Result::is_ok) }
}

/// # Safety
/// `field` may be written for good, and nothing else refers to it.
unsafe fn uninit<T>(field: *mut T) -> &'static mut MaybeUninit<T> {
    // SAFETY: the two types have one layout, and the caller vouches for the rest.
    unsafe { &mut *field.cast() }
}

/// # Safety
/// The texts of `values` are as [`text`] needs them.
unsafe fn declare(
    list: &'static mut MaybeUninit<[Value; VALUES]>,
    addresses: &'static mut MaybeUninit<[Addresses; VALUES]>,
    values: &[fnbus_value],
) -> Result<Values> {
    if VALUES == 0 {
        return Ok(Values::NONE);
    }
    let list = list.write([const { Value::new("", Type::U8) }; _]);
    for ((value, place), room) in
        values.iter().zip(list.iter_mut()).zip(addresses.write([NO_ADDRESSES; _]))
    {
        // SAFETY: the caller vouches for both.
        let [name, unit] =
            [value.name, value.unit].map(|it| unsafe { text(it, 32) }.or(Err(FNBUS_BAD_VALUE)));
        *place = values::declare(value, [name?, unit?], values::locate(value, room))?;
    }
    Values::new(list.get(..values.len()).ok_or(FNBUS_BAD_VALUE)?).or(Err(FNBUS_BAD_VALUE))
}
