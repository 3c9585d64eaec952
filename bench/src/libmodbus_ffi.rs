//! What a libmodbus server calls on any line, once it has a context and a mapping.

use std::ffi::{c_int, c_void};

#[link(name = "modbus")]
unsafe extern "C" {
    pub fn modbus_set_socket(context: *mut c_void, socket: c_int) -> c_int;
    pub fn modbus_receive(context: *mut c_void, request: *mut u8) -> c_int;
    pub fn modbus_reply(
        context: *mut c_void,
        request: *const u8,
        len: c_int,
        mapping: *mut c_void,
    ) -> c_int;
}
