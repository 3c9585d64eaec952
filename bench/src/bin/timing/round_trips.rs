//! Modbus TCP round trips a second, beside a libmodbus server.

use std::ffi::{c_char, c_int, c_void};
use std::net::TcpListener;
use std::os::fd::OwnedFd;
use std::process::Command;
use std::ptr;
use std::time::{Duration, Instant};

use crate::libmodbus_ffi::{modbus_receive, modbus_reply, modbus_set_socket};
use crate::masters::Modbus;
use crate::simulator::{MODBUS, Simulator};

/// The two take turns, so that whatever else the machine does falls on both.
const ROUNDS: usize = 201;
const ROUND_TIME: Duration = Duration::from_millis(50);

#[link(name = "modbus")]
unsafe extern "C" {
    fn modbus_new_tcp(address: *const c_char, port: c_int) -> *mut c_void;
    safe fn modbus_mapping_new(
        coils: c_int,
        inputs: c_int,
        registers: c_int,
        input_registers: c_int,
    ) -> *mut c_void;
}

pub fn report(program: &str) {
    let _simulator = Simulator::start(&[program], 32);
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut clients = [MODBUS, listener.local_addr().unwrap()].map(Modbus::connect);
    let (socket, _) = listener.accept().unwrap();
    socket.set_nodelay(true).unwrap();
    // A process of its own, as the simulator is.
    let mut peer = Command::new(std::env::current_exe().unwrap())
        .arg("libmodbus")
        .stdin(OwnedFd::from(socket))
        .spawn()
        .unwrap();
    let rounds: Vec<[u32; 2]> = (0..ROUNDS).map(|_| clients.each_mut().map(rate)).collect();
    drop(clients);
    peer.wait().unwrap();
    let cores = std::thread::available_parallelism().unwrap();
    println!(
        "Modbus TCP round trips a second, cores: {cores}; the median of {ROUNDS} rounds, and their middle half"
    );
    for (index, name) in ["fnbus", "libmodbus"].iter().enumerate() {
        let mut rates: Vec<u32> = rounds.iter().map(|round| round[index]).collect();
        rates.sort();
        println!(
            "  {name:<12}{:>8}  {} to {}",
            rates[ROUNDS / 2],
            rates[ROUNDS / 4],
            rates[3 * ROUNDS / 4]
        );
    }
}

fn rate(client: &mut Modbus) -> u32 {
    let (start, mut count) = (Instant::now(), 0);
    while start.elapsed() < ROUND_TIME {
        client.read();
        count += 1;
    }
    (f64::from(count) / start.elapsed().as_secs_f64()) as u32
}

/// Serves the client whose socket is standard input, until it leaves.
pub fn serve_libmodbus() {
    let (mapping, mut request) = (modbus_mapping_new(0, 0, 0, Modbus::REGISTERS.into()), [0; 260]);
    // SAFETY: the pointers are checked, and the buffer holds the longest frame.
    unsafe {
        let context = modbus_new_tcp(ptr::null(), 0);
        assert!(!context.is_null() && !mapping.is_null());
        modbus_set_socket(context, 0);
        while let len @ 1.. = modbus_receive(context, request.as_mut_ptr()) {
            modbus_reply(context, request.as_ptr(), len, mapping);
        }
    }
}
