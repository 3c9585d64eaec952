//! The SDO server, frame by frame.

use fnbus_core::Model;
use fnbus_core::catalogue::*;
use fnbus_testing::{Noise, hex, profile};

use crate::bus::*;

/// A counter's memory from byte 8 on, as 0x2200 takes it: 19 bytes, or three segments.
const MEMORY: &str = "0800 10 01020304 00000000 11121314 21222324";

fn bus() -> Bus {
    let mut profile = profile(Model::GENERIC);
    profile.identity = profile.identity.with_product_name("123456789");
    let mut bus = Bus::unpowered(profile, CONFIG, &[&ST_5101, &ST_1218]);
    bus.wait(1);
    bus
}

/// Each request, and the replies that it gets within 2 ms.
#[track_caller]
fn trace(bus: &mut Bus, steps: &[(&str, &[&str])]) {
    let padded = |id: &str, text: &str| format!("{id}#{:0<16}", text.replace(' ', ""));
    for (request, replies) in steps {
        let got = [bus.send(&padded("605", request)), bus.wait(2)].concat();
        assert_eq!(
            got,
            replies.iter().map(|reply| padded("585", reply)).collect::<Vec<_>>(),
            "{request}"
        );
    }
}

#[test]
fn expedited_transfers() {
    trace(
        &mut bus(),
        &[
            ("40 0010 00", &["43 0010 00 91010100"]),
            ("2B 0C10 00 3412 FFFF", &["60 0C10 00"]),
            ("40 0C10 00", &["4B 0C10 00 3412"]),
            ("22 0D10 00 07 FFFFFF", &["60 0D10 00"]),
            ("40 0D10 00", &["4F 0D10 00 07"]),
            ("40 0A10 00", &["43 0A10 00 312E3031"]),
        ],
    );
}

#[test]
fn segmented_transfers() {
    trace(
        &mut bus(),
        &[
            ("40 0810 00", &["41 0810 00 09"]),
            ("60", &["00 31323334353637"]),
            ("70", &["1B 3839"]),
            ("20 0245 01", &["60 0245 01"]),
            ("08 010203", &["20"]),
            ("19 040506", &["30"]),
            ("40 0245 01", &["41 0245 01 06"]),
            ("60", &["03 010203040506"]),
            ("21 0C10 00 02", &["60 0C10 00"]),
            ("0B 3412", &["20"]),
            ("40 0245 02", &["41 0245 02 00"]),
            ("60", &["0F"]),
        ],
    );
}

#[test]
fn abort_codes() {
    let mut bus = bus();
    for (request, code) in [
        ("40 0210 00", 0x0602_0000),
        ("40 0814 01", 0x0602_0000),
        ("40 0164 00", 0x0602_0000),
        ("40 0410 00", 0x0602_0000),
        ("40 0010 01", 0x0609_0011),
        ("40 1810 05", 0x0609_0011),
        ("40 0018 04", 0x0609_0011),
        ("40 0014 06", 0x0609_0011),
        ("40 0022 01", 0x0601_0001),
        ("23 0010 00", 0x0601_0002),
        ("2F 0060 01", 0x0601_0002),
        ("2F 1810 00", 0x0601_0002),
        ("21 0810 00 01", 0x0601_0002),
        ("C6 0010 00 04", 0x0601_0002),
        ("23 0C10 00", 0x0607_0012),
        ("2F 0C10 00", 0x0607_0013),
        ("21 0245 01 07", 0x0607_0012),
        ("21 0245 01 05", 0x0607_0013),
        ("21 0022 01 FFFFFFFF", 0x0607_0012),
        ("2F 0560 00 02", 0x0609_0030),
        ("40 0310 01", 0x0800_0024),
        ("E0 0010 00", 0x0504_0001),
        ("60", 0x0504_0001),
        ("00", 0x0504_0001),
        ("A3", 0x0504_0001),
        ("C1", 0x0504_0001),
        ("A4 0810 00 00", 0x0504_0002),
        ("A4 0810 00 80", 0x0504_0002),
    ] {
        assert_eq!(bus.sdo(request), Err(code), "{request}");
    }
    trace(&mut bus, &[("40 3412 56", &["80 3412 56 00000206"])]);
}

#[test]
fn a_transfer_that_goes_wrong_changes_nothing() {
    let mut bus = bus();
    trace(
        &mut bus,
        &[
            ("21 0245 01 06", &["60 0245 01"]),
            ("13 010203040506", &["80 0245 01 00000305"]),
            ("21 0245 01 06", &["60 0245 01"]),
            ("05 0102030405", &["80 0245 01 13000706"]),
            ("20 0245 01", &["60 0245 01"]),
            ("00 01020304050607", &["80 0245 01 12000706"]),
            ("21 0245 01 06", &["60 0245 01"]),
            ("60", &["80 0245 01 01000405"]),
            ("21 0245 01 06", &["60 0245 01"]),
            ("80 0245 01 00000008", &[]),
            ("03 010203040506", &["80 0000 00 01000405"]),
            ("40 0810 00", &["41 0810 00 09"]),
            ("70", &["80 0810 00 00000305"]),
            // A new request takes the place of an open transfer.
            ("21 0245 01 06", &["60 0245 01"]),
            ("40 0D10 00", &["4F 0D10 00 00"]),
        ],
    );
    assert_eq!(bus.upload(0x4502, 1), Ok(vec![0; 6]));
}

#[test]
fn a_silent_client_times_out_after_a_second() {
    for request in ["40 0810 00", "21 0245 01 06", "C6 0245 01 06", "A4 0810 00 7F"] {
        let mut bus = bus();
        bus.sdo(request).unwrap();
        let mux = request[3..10].replace(' ', "");
        assert_eq!(
            (bus.wait(999), bus.wait(1), bus.wait(2000)),
            (vec![], vec![format!("585#80{mux}00000405")], vec![])
        );
    }
}

#[test]
fn short_frames_are_served_if_they_are_complete() {
    let mut bus = bus();
    assert_eq!(bus.send("605#2B0C10003412"), ["585#600C100000000000"]);
    for cut in ["605#", "605#R", "605#400C10", "605#2B0C1000FF", "605#210C100002"] {
        assert_eq!(bus.send(cut), NONE, "{cut}");
    }
    assert_eq!(bus.send("605#400C1000"), ["585#4B0C100034120000"]);
}

/// CRC-16/XMODEM a bit at a time, low byte first.
fn crc(data: &[u8]) -> String {
    let step = |crc: u16, _| crc << 1 ^ if crc >> 15 == 1 { 0x1021 } else { 0 };
    format!(
        "{:04X}",
        data.iter()
            .fold(0, |crc, byte| (0..8).fold(crc ^ u16::from(*byte) << 8, step))
            .swap_bytes()
    )
}

#[test]
fn block_download_resumes_after_a_lost_segment() {
    assert_eq!(crc(b"123456789"), "C331");
    let mut bus = bus();
    trace(
        &mut bus,
        &[
            ("C6 0022 01 13", &["A4 0022 01 7F"]),
            ("01 08001001020304", &[]),
            ("83 1421222324", &["A2 01 7F"]),
            ("01 00000000111213", &[]),
            ("01 FFFFFFFFFFFFFF", &[]),
            ("82 1421222324", &["A2 02 7F"]),
            (&format!("C9 {}", crc(&hex(MEMORY))), &["A1"]),
        ],
    );
    assert_eq!(bus.upload_window(0x2000, 1, "0800"), Ok(hex(MEMORY)[3..].to_vec()));
}

#[test]
fn block_download_checks_crc_size_and_sequence() {
    let mut bus = bus();
    trace(
        &mut bus,
        &[
            ("C6 0245 01 06", &["A4 0245 01 7F"]),
            ("81 010203040506", &["A2 01 7F"]),
            ("C5 0000", &["80 0245 01 04000405"]),
            ("C6 0245 01 06", &["A4 0245 01 7F"]),
            ("81 0102030405", &["A2 01 7F"]),
            ("C9", &["80 0245 01 13000706"]),
            ("C4 0245 01", &["A4 0245 01 7F"]),
            ("01 01020304050607", &[]),
            ("82 08", &["80 0245 01 12000706"]),
            ("C4 0245 01", &["A4 0245 01 7F"]),
            ("00", &["80 0245 01 03000405"]),
            ("C4 0245 01", &["A4 0245 01 7F"]),
            ("80 0245 01", &[]),
            ("40 0245 01", &["41 0245 01 06"]),
            ("60", &["03"]),
            // Without the client's CRC bit, none is checked.
            ("C0 0C10 00", &["A4 0C10 00 7F"]),
            ("81 3412", &["A2 01 7F"]),
            ("D5", &["A1"]),
        ],
    );
    assert_eq!(bus.read(0x100C, 0), 0x1234);
}

#[test]
fn block_upload_sends_again_what_was_not_acknowledged() {
    let mut bus = bus();
    bus.download(0x2200, 1, &hex(MEMORY)).unwrap();
    let end = format!("D1 {}", crc(&[vec![0; 8], hex(MEMORY)[3..].to_vec()].concat()));
    trace(
        &mut bus,
        &[
            ("A4 0020 01 03", &["C6 0020 01 18"]),
            ("A3", &["01", "02 00010203040000", "03 00001112131421"]),
            ("A2 01 01", &["01 00010203040000"]),
            ("A2 01 7F", &["01 00001112131421", "82 222324"]),
            ("A2 00 7F", &["01 00001112131421", "82 222324"]),
            ("A2 02 7F", &[&end]),
            ("A1", &[]),
            ("A4 0810 00 7F 08", &["C6 0810 00 09"]),
            ("A3", &["01 31323334353637", "82 3839"]),
            ("A2 02 7F", &["D5 C331"]),
            ("A4 0810 00 7F 09", &["41 0810 00 09"]),
            ("A4 0245 02 7F", &["C6 0245 02 00"]),
            ("A3", &["81"]),
            ("A2 01 7F", &["DD"]),
            ("A4 0810 00 01", &["C6 0810 00 09"]),
            ("A3", &["01 31323334353637"]),
            ("A2 02 01", &["80 0810 00 03000405"]),
        ],
    );
    assert_eq!(bus.wait(2000), NONE);
}

#[test]
fn after_random_frames_it_still_serves() {
    let mut bus = Bus::na_9161(&[&ST_5101, &ST_2424, &ST_3802, &ST_4522]);
    let mut noise = Noise::new(1);
    let indices = [
        0x1003, 0x1005, 0x1006, 0x1014, 0x1016, 0x1017, 0x1019, 0x1400, 0x1600, 0x1801, 0x1A01,
        0x2000, 0x2200, 0x4501, 0x4502, 0x6200, 0x6206, 0x6444_u16,
    ];
    for _ in 0..100_000 {
        let mut data =
            [0; 8].map(|_| if noise.below(2) == 0 { noise.byte() } else { noise.below(4) as u8 });
        let id =
            [0x605, 0x605, 0x605, 0x605, 0x080, 0x205, 0x305, 0x701, 0x7E5, 0x000][noise.below(10)];
        if noise.below(2) == 0 {
            data[0] = [0x22, 0x40, 0x20, 0xC4, 0xA4][noise.below(5)];
            data[1..3].copy_from_slice(&indices[noise.below(indices.len())].to_le_bytes());
        }
        let len = if id == 0 { 2 } else { 8.min(noise.below(16)) };
        let replies = bus.send(&show(fnbus_can::Frame::new(id, &data[..len])));
        assert!(replies.iter().all(|reply| !reply.starts_with("585") || reply.len() == 20));
        bus.wait(noise.below(2) as u32);
    }
    bus.power_cycle();
    assert_eq!(bus.read(0x1018, 1), 741);
}
