//! Example commands for mbpoll, the Modbus master that most distributions have.

use fnbus_core::Station;
use fnbus_core::image::StatusHeader;

/// A read of the inputs and a write of the first output, as far as the rack has them.
pub fn examples(station: &Station, options: &str, target: &str) -> Vec<String> {
    let command = |request: &str| format!("mbpoll {options} -0 -1 {request} {target}");
    let header = station.arrangement().input_mode.header_bytes(StatusHeader::Word);
    let mut examples = vec![match (header + station.inputs().len()).div_ceil(2) {
        0 => format!("{}  # read the status word", command("-t 3:hex -r 0x1119")),
        words => format!(
            "{}  # read the inputs",
            command(&format!("-t 3:hex -r 0 -c {}", words.min(125)))
        ),
    }];
    if !station.outputs().is_empty() {
        examples.push(format!("{} 1  # switch the first output bit on", command("-t 0 -r 0x1000")));
    }
    examples
}
