//! `c/block.c` in Rust, with the same parts and the same drivers.
#![no_std]
#![no_main]

use core::mem::MaybeUninit;

use fnbus_backplane::{Board, IoModule};
use fnbus_core::image::{Priority, Size};
use fnbus_core::{Descriptor, Duration, Identity, Model, ModuleError, Profile, Station, start_in};
use fnbus_modbus::port::{Port, Uart};
use fnbus_modbus::{Format, SerialConfig, SerialServer};
use probe::{Hardware, any, keep};

struct Inputs;
struct Outputs;
struct Serial;

impl IoModule for Inputs {
    fn descriptor(&self) -> Descriptor {
        Descriptor::own(0xF5, Size::Bytes(2), Size::None, Priority::DIGITAL)
    }

    fn name(&self) -> &str {
        "DI-16"
    }

    fn sense(&mut self, inputs: &mut [u8]) -> Result<(), ModuleError> {
        inputs.first_chunk_mut::<2>().map(|pins| *pins = any()).ok_or(ModuleError::NoAnswer)
    }
}

impl IoModule for Outputs {
    fn descriptor(&self) -> Descriptor {
        Descriptor::own(0xF6, Size::None, Size::Bytes(2), Priority::DIGITAL)
    }

    fn name(&self) -> &str {
        "DO-16"
    }

    fn drive(&mut self, outputs: &[u8]) -> Result<(), ModuleError> {
        outputs.first_chunk::<2>().map(|pins| keep(*pins)).ok_or(ModuleError::NoAnswer)
    }
}

impl Uart for Serial {
    fn read(&mut self, buffer: &mut [u8]) -> Option<usize> {
        *buffer.first_mut()? = any();
        any::<i32>().try_into().ok()
    }

    fn write(&mut self, bytes: &[u8]) -> usize {
        keep(bytes.first().copied());
        any()
    }

    fn has_finished(&mut self) -> bool {
        any()
    }
}

#[unsafe(no_mangle)]
extern "C" fn _start() {
    static mut STATION: MaybeUninit<Station<[u8; 0]>> = MaybeUninit::uninit();
    static mut MODBUS: MaybeUninit<Port<Serial, Hardware, ()>> = MaybeUninit::uninit();
    let places = (&raw mut STATION, &raw mut MODBUS);
    // SAFETY: this is never run.
    let (station, modbus) = unsafe { (&mut *places.0, &mut *places.1) };
    let (mut inputs, mut outputs) = (Inputs, Outputs);
    let mut board = Board::new([&mut inputs, &mut outputs]);
    let profile = Profile::new(Model::GENERIC, Identity::new(0xFFFF, 1, 1));
    let station = start_in(station, || Station::bare(profile));
    let line = SerialConfig::new(any())
        .with_line(any(), Format::Data8Even1)
        .with_watchdog(true)
        .with_watchdog_time(Duration::from_millis(2000));
    let modbus = start_in(modbus, || Port::rs485(SerialServer::bare(line), Serial, Hardware));
    loop {
        let now = any();
        modbus.poll(now, station);
        station.poll(now, &mut board);
    }
}
