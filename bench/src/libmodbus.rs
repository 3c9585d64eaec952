//! The system's libmodbus as an RTU server, on one end of a socket pair.

use std::ffi::{c_char, c_int, c_uint, c_void};
use std::io::{Read, Write};
use std::os::fd::IntoRawFd;
use std::os::unix::net::UnixStream;
use std::slice;

use crate::counted;
use crate::libmodbus_ffi::{modbus_receive, modbus_reply, modbus_set_socket};
use crate::prelude::*;
use crate::rtu::{ADDRESS, BYTES, FIRST_COIL, FIRST_REGISTER, Stack, bit, set_bit};

#[repr(C)]
struct Mapping {
    sizes_and_starts: [c_int; 8],
    coils: *mut u8,
    discrete_inputs: *mut u8,
    input_registers: *mut u16,
    registers: *mut u16,
}

#[link(name = "modbus")]
unsafe extern "C" {
    fn modbus_new_rtu(
        device: *const c_char,
        baud: c_int,
        parity: c_char,
        data: c_int,
        stop: c_int,
    ) -> *mut c_void;
    fn modbus_set_slave(context: *mut c_void, address: c_int) -> c_int;
    safe fn modbus_mapping_new_start_address(
        first_coil: c_uint,
        coils: c_uint,
        first_discrete_input: c_uint,
        discrete_inputs: c_uint,
        first_register: c_uint,
        registers: c_uint,
        first_input_register: c_uint,
        input_registers: c_uint,
    ) -> *mut Mapping;
}

pub struct Libmodbus {
    context: *mut c_void,
    mapping: *mut Mapping,
    master: UnixStream,
}

impl Libmodbus {
    fn stores(&mut self) -> (&mut [u8], &mut [u16]) {
        // SAFETY: the mapping was made with these sizes, and is never freed.
        unsafe {
            let Mapping { coils, registers, .. } = *self.mapping;
            (
                slice::from_raw_parts_mut(coils, 8 * BYTES),
                slice::from_raw_parts_mut(registers, BYTES / 2),
            )
        }
    }
}

impl Stack for Libmodbus {
    fn new(outputs: &[u8]) -> Self {
        let (master, line) = UnixStream::pair().unwrap();
        let bytes = BYTES as c_uint;
        let mapping = modbus_mapping_new_start_address(
            FIRST_COIL.into(),
            8 * bytes,
            0,
            0,
            FIRST_REGISTER.into(),
            bytes / 2,
            0,
            0,
        );
        // SAFETY: the device is never opened, and the context takes over the socket.
        let context = unsafe {
            let context = modbus_new_rtu(c"unused".as_ptr(), 115_200, b'N' as c_char, 8, 1);
            assert!(!context.is_null() && !mapping.is_null());
            modbus_set_slave(context, ADDRESS.into());
            modbus_set_socket(context, line.into_raw_fd());
            context
        };
        let mut server = Self { context, mapping, master };
        let (coils, registers) = server.stores();
        coils.iter_mut().enumerate().for_each(|(index, coil)| *coil = bit(outputs, index).into());
        registers
            .iter_mut()
            .zip(outputs.as_chunks().0)
            .for_each(|(to, pair)| *to = u16::from_le_bytes(*pair));
        server
    }

    /// The job leaves `select`, `read` and `write` out of the count. Rust's sockets use none of them.
    fn serve(&mut self, request: &[u8]) -> Vec<u8> {
        self.master.write_all(request).unwrap();
        let (mut buffer, mut sent) = ([0; 260], 0);
        // SAFETY: the buffer holds the longest frame.
        counted(&mut || unsafe {
            let len = modbus_receive(self.context, buffer.as_mut_ptr());
            assert!(len > 0);
            sent = modbus_reply(self.context, buffer.as_ptr(), len, self.mapping.cast());
        });
        let mut reply = vec![0; sent.try_into().unwrap()];
        self.master.read_exact(&mut reply).unwrap();
        reply
    }

    fn outputs(&mut self, as_coils: bool) -> Vec<u8> {
        let (coils, registers) = self.stores();
        let mut bytes: Vec<u8> =
            registers.iter().flat_map(|register| register.to_le_bytes()).collect();
        for (index, coil) in coils.iter().enumerate().filter(|_| as_coils) {
            set_bit(&mut bytes, index, *coil != 0);
        }
        bytes
    }
}
