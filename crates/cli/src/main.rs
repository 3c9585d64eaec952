//! `fnbus`: remote I/O stations on virtual racks, running the same crates as the firmware.

fn main() -> std::process::ExitCode {
    fnbus_sim::main()
}
