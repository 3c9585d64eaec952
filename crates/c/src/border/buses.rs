//! Starting the buses, and their data sheets.

use core::ffi::c_char;
use core::fmt::{self, Write};
use core::mem::MaybeUninit;

use super::memory::{enter, fnbus_adapter};
use super::pointers;
use crate::adapter::{Adapter, start};
use crate::buses::{canopen, devicenet, eip, modbus_serial, modbus_tcp, profibus};
use crate::drivers::given;
use crate::types::*;

/// Starts Modbus RTU or ASCII; with the part "modbus-serial". `config` is copied.
///
/// Call it from the adapter's task, at any time. A bus that is running starts afresh: its master loses
/// the outputs, and its clients are closed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_start_modbus_serial(
    adapter: *mut fnbus_adapter,
    config: Option<&fnbus_modbus_serial_config>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        let build = modbus_serial::prepare(given(config)?)?;
        start(&mut adapter.station, (FNBUS_MODBUS_SERIAL, &mut adapter.buses.modbus_serial), build);
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Starts Modbus TCP; with the part "modbus-tcp". `config` is copied.
///
/// Call it as fnbus_start_modbus_serial.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_start_modbus_tcp(
    adapter: *mut fnbus_adapter,
    config: Option<&fnbus_modbus_tcp_config>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        let build = modbus_tcp::prepare(given(config)?)?;
        start(&mut adapter.station, (FNBUS_MODBUS_TCP, &mut adapter.buses.modbus_tcp), build);
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Starts CANopen; with the part "canopen". `config` is copied.
///
/// Call it as fnbus_start_modbus_serial.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_start_canopen(
    adapter: *mut fnbus_adapter,
    config: Option<&fnbus_canopen_config>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        let build = canopen::prepare(given(config)?)?;
        start(&mut adapter.station, (FNBUS_CANOPEN, &mut adapter.buses.canopen), build);
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Starts DeviceNet; with the part "devicenet". `config` is copied.
///
/// Call it as fnbus_start_modbus_serial.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_start_devicenet(
    adapter: *mut fnbus_adapter,
    config: Option<&fnbus_devicenet_config>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        let build = devicenet::prepare(given(config)?)?;
        start(&mut adapter.station, (FNBUS_DEVICENET, &mut adapter.buses.devicenet), build);
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Starts EtherNet/IP; with the part "eip". `config` is copied.
///
/// Call it as fnbus_start_modbus_serial.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_start_eip(
    adapter: *mut fnbus_adapter,
    config: Option<&fnbus_eip_config>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        let build = eip::prepare(given(config)?)?;
        start(&mut adapter.station, (FNBUS_EIP, &mut adapter.buses.eip), build);
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Starts PROFIBUS DP; with the part "profibus". `config` is copied.
///
/// Call it as fnbus_start_modbus_serial.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_start_profibus(
    adapter: *mut fnbus_adapter,
    config: Option<&fnbus_profibus_config>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        let build = profibus::prepare(given(config)?)?;
        start(&mut adapter.station, (FNBUS_PROFIBUS, &mut adapter.buses.profibus), build);
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Writes a started bus's EDS or GSD to `buffer`, without a 0 at its end, and gives its `length`. With
/// FNBUS_TOO_SMALL it gives only that, so ask with a `size` of 0 first.
///
/// Call it from the adapter's task, once the rack is running. It takes long, and is meant for a build
/// of your product that runs on a PC.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_write_data_sheet(
    adapter: *mut fnbus_adapter,
    bus: u8,
    buffer: *mut c_char,
    size: usize,
    length: Option<&mut MaybeUninit<usize>>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        // SAFETY: the header asks for that.
        let (buffer, length) = (unsafe { pointers::buffer(buffer, size) }?, given(length)?);
        let mut measured = Sheet { room: &mut [], len: 0 };
        adapter.write_sheet(bus, &mut measured)?;
        require(*length.write(measured.len) <= size, FNBUS_TOO_SMALL)?;
        adapter.write_sheet(bus, &mut Sheet { room: buffer, len: 0 })
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Counts all that it is given, and keeps what there is room for.
struct Sheet<'a> {
    room: &'a mut [MaybeUninit<c_char>],
    len: usize,
}

impl Write for Sheet<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let room = self.room.iter_mut().skip(self.len);
        room.zip(text.bytes()).for_each(|(place, byte)| _ = place.write(byte as c_char));
        self.len += text.len();
        Ok(())
    }
}
