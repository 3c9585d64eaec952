//! A scanner's EtherNet/IP messages, byte by byte.

use alloc::vec::Vec;

pub const REGISTER_SESSION: [u8; 28] = {
    let mut request = [0; 28];
    (request[0], request[2], request[24]) = (0x65, 4, 1);
    request
};

/// Get_Attribute_Single of the Identity object's attribute 1, and its reply.
pub const GET_VENDOR_ID: [u8; 8] = [0x0E, 3, 0x20, 1, 0x24, 1, 0x30, 1];
pub const VENDOR_ID: [u8; 6] = [0x8E, 0, 0, 0, 0xFF, 0xFF];

pub const PRODUCED_ID: [u8; 4] = [1, 0, 0, 0x77];

/// The session handle in a reply.
pub fn handle(reply: &[u8]) -> [u8; 4] {
    reply[4..8].try_into().unwrap()
}

/// The common packet format.
pub fn items(items: &[(u16, &[u8])]) -> Vec<u8> {
    let encode = |(kind, data): &(u16, &[u8])| {
        [&kind.to_le_bytes()[..], &(data.len() as u16).to_le_bytes(), data].concat()
    };
    [items.len() as u8, 0].into_iter().chain(items.iter().flat_map(encode)).collect()
}

/// SendRRData, as a request or as its reply.
pub fn unconnected(handle: [u8; 4], message: &[u8]) -> Vec<u8> {
    encapsulated(0x6F, handle, &items(&[(0, &[]), (0xB2, message)]))
}

/// A command that carries a list of `items`.
pub fn encapsulated(command: u8, handle: [u8; 4], items: &[u8]) -> Vec<u8> {
    [&[command, 0, 6 + items.len() as u8, 0][..], &handle, &[0; 16 + 6], items].concat()
}

/// For a cyclic, unicast exclusive owner with a time-out of 512 intervals.
pub fn forward_open(rpi_ms: u32, output_bytes: u16, input_bytes: u16) -> Vec<u8> {
    let direction =
        |size: u16| [&(1000 * rpi_ms).to_le_bytes()[..], &(0x4800 | size).to_le_bytes()].concat();
    let head = [0x54, 2, 0x20, 6, 0x24, 1, 10, 14, 0, 0, 0, 0];
    let triad_and_multiplier = [1, 0, 1, 0, 1, 0, 0, 0, 7, 0, 0, 0];
    let path = [0x01, 4, 0x20, 4, 0x24, 170, 0x2C, 2, 0x2C, 1];
    [
        &head[..],
        &PRODUCED_ID,
        &triad_and_multiplier,
        &direction(6 + output_bytes),
        &direction(2 + input_bytes),
        &path,
    ]
    .concat()
}

/// The connection ID for the outputs, from the reply to a Forward Open.
pub fn consumed_id(reply: &[u8]) -> [u8; 4] {
    assert_eq!(reply[40..44], [0xD4, 0, 0, 0], "the connection is refused");
    reply[44..48].try_into().unwrap()
}

/// A class 1 packet in run mode.
pub fn outputs(id: [u8; 4], sequence: u32, data: &[u8]) -> Vec<u8> {
    let data = [&(sequence as u16).to_le_bytes()[..], &[1, 0, 0, 0], data].concat();
    items(&[(0x8002, &[id, sequence.to_le_bytes()].concat()), (0xB1, &data)])
}
