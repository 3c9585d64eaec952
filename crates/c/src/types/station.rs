use core::ffi::{c_char, c_void};

use super::{fnbus_flash, fnbus_uart};

/// It counts the releases that add to this header.
#[allow(dead_code, reason = "it is for C")]
pub const FNBUS_API_VERSION: u32 = 1;

/// From fnbus_next_poll: only a driver can bring work.
pub const FNBUS_NEVER: u64 = 0xFFFF_FFFF_FFFF_FFFF;

/// Who made the adapter, and which one it is. A text is optional, and has up to 32 characters.
#[repr(C)]
pub struct fnbus_identity {
    /// From ODVA. Every ID belongs to somebody.
    pub vendor_id: u16,
    pub product_code: u16,
    /// 0 marks a unit that is not commissioned, and shows standby.
    pub serial_number: u32,
    /// The firmware's version. 0.0 stands for 1.1.
    pub major_revision: u8,
    pub minor_revision: u8,
    /// By ODVA's numbers. 0 stands for a communications adapter.
    pub device_type: u16,
    /// From CAN in Automation. With 0, CANopen shows `vendor_id`.
    pub canopen_vendor_id: u32,
    pub product_name: *const c_char,
    pub vendor_name: *const c_char,
    pub order_code: *const c_char,
}

/// A module's channels are points: a bit each, from bit 0 of the first byte on.
pub const FNBUS_DIGITAL: u8 = 0;
/// They are words of 16 bits, low byte first.
pub const FNBUS_ANALOG: u8 = 1;
/// They are bytes, and go to 0 on a fault.
pub const FNBUS_SPECIAL: u8 = 2;

/// A module that the adapter's own processor runs. Its callbacks come from fnbus_poll and fnbus_init.
#[repr(C)]
pub struct fnbus_module {
    /// Its order number, and then what it is, in up to 72 characters.
    pub name: *const c_char,
    /// Give each kind of module its own, from 0xF5 to 0xFE.
    pub id: u8,
    /// FNBUS_DIGITAL, FNBUS_ANALOG or FNBUS_SPECIAL.
    pub kind: u8,
    /// How many channels it has: for each direction up to 63 words or bytes.
    pub inputs: u8,
    pub outputs: u8,
    /// The resolution of up to 8 analog outputs, for their fault values. With 0 they have none;
    /// otherwise it takes the part "parameters".
    pub output_bits: u8,
    /// Those count in two's complement.
    pub is_bipolar: bool,
    /// Parameters of its own. With its fault actions, which take twice its digital output bytes, or 2
    /// and its analog ones, they have to fit in FNBUS_PARAMETER_BYTES.
    pub parameter_bytes: u8,
    pub context: *mut c_void,
    /// Sets the outputs, if it has any. Zeros mean off. With false, the module counts as missing.
    pub drive: Option<extern "C" fn(context: *mut c_void, outputs: *const u8, size: usize) -> bool>,
    /// Reads the inputs into zeros, likewise.
    pub sense: Option<extern "C" fn(context: *mut c_void, inputs: *mut u8, size: usize) -> bool>,
    /// Optional. Takes those parameters of its own, which are zeros after a reset.
    pub configure: Option<extern "C" fn(context: *mut c_void, parameters: *const u8, size: usize)>,
}

/// The serial link to modules that have their own processors. It wants fnbus_poll without pause.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct fnbus_serial_link {
    /// 8N1, with `read`, `write` and `has_finished` alone.
    pub uart: fnbus_uart,
    pub baud: u32,
    /// How long the slowest module takes to start a reply. 0 stands for 200.
    pub reaction_us: u32,
    /// Sets the first token pin. It gets the UART's context.
    pub set_token: Option<extern "C" fn(context: *mut c_void, is_high: bool)>,
}

/// The types of a value.
pub const FNBUS_U8: u8 = 0;
pub const FNBUS_I8: u8 = 1;
pub const FNBUS_U16: u8 = 2;
pub const FNBUS_I16: u8 = 3;
pub const FNBUS_U32: u8 = 4;
pub const FNBUS_I32: u8 = 5;
/// Up to `size` printable ASCII characters.
pub const FNBUS_TEXT: u8 = 6;
/// Exactly `size` bytes.
pub const FNBUS_BYTES: u8 = 7;

/// A value of your own, which masters read and write. An address of 0 leaves it off that bus.
#[repr(C)]
pub struct fnbus_value {
    /// For the data sheets, in up to 32 characters.
    pub name: *const c_char,
    /// Optional, such as "ms".
    pub unit: *const c_char,
    /// From FNBUS_U8 to FNBUS_BYTES.
    pub kind: u8,
    /// Of text or bytes, from 1 to 32. They start as none, or as zeros.
    pub size: u8,
    /// Only firmware sets it.
    pub is_read_only: bool,
    /// Unless this is 0, each change is stored under it. Never give it to another value.
    pub key: u8,
    /// The limits of a number. If both are 0, they are its type's.
    pub low: i64,
    pub high: i64,
    pub default_number: i64,
    /// From 0x4000 on.
    pub modbus_register: u16,
    /// From 0x2000 to 0x5FFF.
    pub canopen_index: u16,
    pub canopen_sub_index: u8,
    /// A master may map it into a PDO.
    pub is_mappable: bool,
    /// For DeviceNet and EtherNet/IP: from 0x64 to 0xC7, but for 0x70 to 0x7F.
    pub cip_class: u8,
    pub cip_instance: u8,
    pub cip_attribute: u8,
}

/// The product. Its texts and its two arrays have to stay as they are, for good. The rest is copied.
#[repr(C)]
pub struct fnbus_config {
    pub identity: fnbus_identity,
    /// From slot 1 on.
    pub modules: *const fnbus_module,
    pub module_count: usize,
    /// How often fnbus_next_poll asks for a look at their inputs. 0 stands for 1000.
    pub period_us: u32,
    /// In their place; with the part "link".
    pub serial_link: *const fnbus_serial_link,
    /// Optional, with the part "store". Without it, settings last until fnbus_init.
    pub flash: *const fnbus_flash,
    /// Optional, with the part "values". Functions know a value by its index here.
    pub values: *const fnbus_value,
    pub value_count: usize,
    pub context: *mut c_void,
    /// Optional. Says whether the field supply is there.
    pub has_field_power: Option<extern "C" fn(context: *mut c_void) -> bool>,
}

/// How the rack stands: exchanging I/O; scanning; a module is missing or added; it cannot run; it is empty.
pub const FNBUS_RACK_RUNNING: u8 = 0;
pub const FNBUS_RACK_SCANNING: u8 = 1;
pub const FNBUS_RACK_BROKEN: u8 = 2;
pub const FNBUS_RACK_UNFIT: u8 = 3;
pub const FNBUS_RACK_EMPTY: u8 = 4;

/// How the station stands.
#[repr(C)]
pub struct fnbus_state {
    /// One of FNBUS_RACK_*.
    pub rack: u8,
    /// 0, or the bits of the device fault code that masters read.
    pub faults: u8,
    /// The bus whose master owns the outputs, or FNBUS_STATION for none.
    pub owner: u8,
    /// A bit for each module that does not answer, from slot 1 on.
    pub missing: u32,
}

/// The kinds of event. Take one that you do not know for this one.
pub const FNBUS_EVENT_OTHER: u8 = 0;
/// The queue was full. `detail` is how many are missing here.
pub const FNBUS_EVENT_LOST: u8 = 1;
/// A master on `bus` has taken the outputs, gone idle, let them go, or run out of time.
pub const FNBUS_EVENT_CLAIMED: u8 = 2;
pub const FNBUS_EVENT_IDLE: u8 = 3;
pub const FNBUS_EVENT_RELEASED: u8 = 4;
pub const FNBUS_EVENT_EXPIRED: u8 = 5;
/// `bus` has a connection more, or one less.
pub const FNBUS_EVENT_CONNECTED: u8 = 6;
pub const FNBUS_EVENT_DISCONNECTED: u8 = 7;
/// What `bus` was waiting for has not come.
pub const FNBUS_EVENT_TIMED_OUT: u8 = 8;
/// The CAN controller has left `bus`.
pub const FNBUS_EVENT_BUS_OFF: u8 = 9;
/// Another device has the address on `bus`.
pub const FNBUS_EVENT_ADDRESS_CONFLICT: u8 = 10;
/// The rack's status or its missing modules have changed. `detail` is one of FNBUS_RACK_*.
pub const FNBUS_EVENT_RACK: u8 = 11;
/// `detail` has the cause of a channel's fault in its low byte, or 0 at its end. Above that are a 1
/// for an output, the channel, and the slot, a byte each.
pub const FNBUS_EVENT_CHANNEL: u8 = 12;
/// `detail` is 1 if field power has come, and 0 if it has gone.
pub const FNBUS_EVENT_FIELD_POWER: u8 = 13;
/// The outputs are locked until fnbus_init.
pub const FNBUS_EVENT_FATAL_FAULT: u8 = 14;
/// The station was reset from `bus`. `detail` is 1 for a factory reset.
pub const FNBUS_EVENT_RESET: u8 = 15;
/// The changed settings are in flash; or they could not be saved or read.
pub const FNBUS_EVENT_SETTINGS_SAVED: u8 = 16;
pub const FNBUS_EVENT_SETTINGS_FAULT: u8 = 17;
/// A master on `bus` has changed the value whose index is `detail`.
pub const FNBUS_EVENT_VALUE_CHANGED: u8 = 18;
/// What is stored for that value is beyond its limits, so it has its default.
pub const FNBUS_EVENT_STORED_UNFIT: u8 = 19;

/// Something that has happened.
#[repr(C)]
pub struct fnbus_event {
    /// One of FNBUS_EVENT_*.
    pub kind: u8,
    /// FNBUS_STATION unless the kind names a bus.
    pub bus: u8,
    /// It tells of something that has gone wrong.
    pub is_trouble: bool,
    pub detail: u32,
}

/// The station and each bus have this LED. A bus adds its own faults to the station's.
pub const FNBUS_LED_MODULE: u8 = 0;
/// The station's.
pub const FNBUS_LED_IO: u8 = 1;
pub const FNBUS_LED_FIELD_POWER: u8 = 2;
/// Those of Modbus on a serial line.
pub const FNBUS_LED_RXD: u8 = 3;
pub const FNBUS_LED_TXD: u8 = 4;
/// CANopen's.
pub const FNBUS_LED_RUN: u8 = 5;
pub const FNBUS_LED_ERROR: u8 = 6;
/// DeviceNet's, EtherNet/IP's and PROFIBUS's.
pub const FNBUS_LED_NETWORK: u8 = 7;
/// EtherNet/IP's.
pub const FNBUS_LED_LINK: u8 = 8;

/// What an LED shows.
pub const FNBUS_DARK: u8 = 0;
pub const FNBUS_GREEN: u8 = 1;
pub const FNBUS_RED: u8 = 2;
