//! Every operation on QEMU's Cortex-M3, with a line of its name and its count for each.
//!
//! With `-icount shift=7` an instruction takes 128 ns, which is 3.2 ticks of the board's timer.

use core::arch::asm;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use cortex_m_semihosting::{debug, hprintln};
use embedded_alloc::LlffHeap;
#[cfg(feature = "small-mem")]
use fnbus_mem as _;

use crate::{operations, worst};

/// As on the host, a count is that of the second half of the runs.
const RUNS: u32 = 8;

/// The control register, the value, which counts down, and the reload value.
const TIMER: *mut u32 = 0x4000_0000 as _;

#[global_allocator]
static HEAP: LlffHeap = LlffHeap::empty();
static TOTAL: AtomicU32 = AtomicU32::new(0);

/// The instructions of `work`, with some five for calling it.
#[inline(never)]
pub fn measure(work: &mut dyn FnMut()) -> u32 {
    // SAFETY: the board has that register.
    let read = || unsafe { TIMER.wrapping_add(1).read_volatile() };
    let start = read();
    work();
    (start.wrapping_sub(read()) * 5 + 8) / 16
}

pub fn counted(work: &mut dyn FnMut()) {
    TOTAL.fetch_add(measure(work), Relaxed);
}

#[cortex_m_rt::entry]
fn main() -> ! {
    // SAFETY: this runs once, before anything is allocated.
    unsafe {
        embedded_alloc::init!(HEAP, 2 << 20);
    }
    for (register, value) in [(2, u32::MAX), (0, 1)] {
        // SAFETY: the board has those registers.
        unsafe { TIMER.wrapping_add(register).write_volatile(value) };
    }
    // SAFETY: they do nothing.
    let known = measure(&mut || unsafe { asm!(".rept 1000", "nop", ".endr") });
    assert!((1000..1010).contains(&known), "1,000 instructions count as {known}");

    for operation in operations() {
        let mut run = (operation.set_up)();
        (1..=RUNS).for_each(&mut run);
        TOTAL.store(0, Relaxed);
        (RUNS + 1..=2 * RUNS).for_each(run);
        hprintln!("{} {}", operation.name, TOTAL.load(Relaxed).div_ceil(RUNS));
    }
    for (name, count) in worst::all() {
        hprintln!("worst-{} {}", name, count);
    }
    exit(debug::EXIT_SUCCESS)
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
    hprintln!("{}", info);
    exit(debug::EXIT_FAILURE)
}

fn exit(status: debug::ExitStatus) -> ! {
    loop {
        debug::exit(status);
    }
}
