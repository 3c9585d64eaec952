//! The data sheet.

use fnbus_core::Model;
use fnbus_core::catalogue::*;

use crate::bus::*;

fn io_info(rack: &[&'static Module]) -> Vec<String> {
    let mut text = String::new();
    fnbus_devicenet::eds::write(
        &mut text,
        FIXED,
        &mut Bus::cold(Model::NA_9112, rack, FIXED).rig.station,
    )
    .unwrap();
    text.lines()
        .skip_while(|line| *line != "[IO_Info]")
        .skip(2)
        .take_while(|line| !line.is_empty())
        .map(String::from)
        .collect()
}

#[test]
fn io_info_has_the_sizes_of_each_kind() {
    assert_eq!(
        io_info(&WIDE),
        [
            "PollInfo = 0x000F, 1, 1;",
            "StrobeInfo = 0x000F, 1, 0;",
            "COSInfo = 0x0007, 1, 1;",
            "CyclicInfo = 0x000B, 1, 1;",
            r#"Input1 = 2, 0, 0x000F, "Inputs", 6, "20 04 24 64 30 03", "";"#,
            r#"Output1 = 10, 0, 0x000D, "Outputs", 6, "20 04 24 96 30 03", "";"#,
        ]
    );
    assert_eq!(
        io_info(&[&ST_121F; 5]),
        [
            "PollInfo = 0x000F, 1, 0;",
            "StrobeInfo = 0x000F, 2, 0;",
            "COSInfo = 0x0007, 1, 0;",
            "CyclicInfo = 0x000B, 1, 0;",
            r#"Input1 = 10, 0, 0x000D, "Inputs", 6, "20 04 24 64 30 03", "";"#,
            r#"Input2 = 8, 0, 0x0002, "First inputs", 6, "20 04 24 64 30 03", "";"#,
        ]
    );
}
