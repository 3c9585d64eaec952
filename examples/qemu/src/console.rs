//! The spare UART. It answers each line with the address and the peak stack, and shows a panic.

use core::fmt::{self, Write};
use core::panic::PanicInfo;

use cortex_m_rt::STACK_PAINT_VALUE;
use fnbus_eip::IpConfig;

use crate::board;
use crate::uart::Uart;

struct Console;

impl Write for Console {
    /// QEMU's UART is full only when nobody reads it, and that must not stop the station.
    fn write_str(&mut self, text: &str) -> fmt::Result {
        Uart::CONSOLE.send(text.as_bytes());
        Ok(())
    }
}

pub fn poll(ip: Option<IpConfig>) {
    if let Some(b'\r' | b'\n') = Uart::CONSOLE.receive() {
        let (peak, reserved) = stack_use();
        _ = match ip {
            Some(ip) => write!(Console, "address {}", ip.address),
            None => write!(Console, "address none"),
        };
        _ = write!(Console, ", peak stack {peak} of {reserved} bytes\r\n");
    }
}

/// The most stack ever used, and the stack there is. cortex-m-rt paints all of it before `main`.
fn stack_use() -> (usize, usize) {
    unsafe extern "C" {
        static _stack_end: u32;
        static _stack_start: u32;
    }
    let (bottom, top) = (&raw const _stack_end as usize, &raw const _stack_start as usize);
    let is_painted = |address: &usize| {
        // SAFETY: `memory.x` makes this aligned RAM. The search ends at the first word that has
        // been used, so it stays below the live frames, and no interrupt handler runs.
        unsafe { (*address as *const u32).read_volatile() == STACK_PAINT_VALUE }
    };
    let unused = 4 * (bottom..top).step_by(4).take_while(is_painted).count();
    (top - bottom - unused, top - bottom)
}

/// smoltcp and this example can panic, though the fnbus crates cannot.
#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    _ = write!(Console, "{info}\r\n");
    loop {
        board::sleep();
    }
}
