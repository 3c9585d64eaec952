//! Copies that stop at the end of either buffer, where the standard ones would panic.

use crate::IMAGE_BYTES;

/// Such an image is too small to repay the code that copies in bulk.
pub(crate) const IS_SMALL: bool = IMAGE_BYTES <= 8;

/// Copies as many leading bytes as both buffers have, and returns their number.
pub fn copy_bytes(source: &[u8], target: &mut [u8]) -> usize {
    for (to, from) in target.iter_mut().zip(source) {
        *to = *from;
    }
    source.len().min(target.len())
}

/// Moves every byte `count` places towards the start. The last `count` keep their values.
pub fn shift_left(bytes: &mut [u8], count: usize) {
    let cells = core::cell::Cell::from_mut(bytes).as_slice_of_cells();
    for (to, from) in cells.iter().zip(cells.get(count..).unwrap_or(&[])) {
        to.set(from.get());
    }
}

/// Copies `count` bits from bit `from` of `source` to bit `to` of `target`.
///
/// Bit 0 is the lowest bit of the first byte. Bits around the copy keep their values, and what
/// lies outside either buffer is left out.
pub fn copy_bits(source: &[u8], from: usize, target: &mut [u8], to: usize, count: usize) {
    let bytes = |first: usize| first / 8..first / 8 + count / 8;
    if (from | to | count).is_multiple_of(8)
        && let (Some(whole), Some(room)) = (source.get(bytes(from)), target.get_mut(bytes(to)))
    {
        copy_bytes(whole, room);
    } else if IS_SMALL {
        copy_each_bit(source, from, target, to, count);
    } else {
        copy_unaligned(source, from, target, to, count);
    }
}

/// The same, without a call for what most modules have: a few points, or up to 16 bytes.
#[cfg_attr(target_pointer_width = "64", inline(always))]
pub(crate) fn copy_run(source: &[u8], from: usize, target: &mut [u8], to: usize, count: usize) {
    /// From `16 - len` on, it is the mask of `len` bytes.
    static MASKS: [[u8; 16]; 2] = [[0xFF; 16], [0; 16]];
    if !IS_SMALL && (from | to | count).is_multiple_of(8) {
        if let Some(masks) = MASKS.as_flattened().get(16_usize.wrapping_sub(count / 8)..)
            && let Some(bytes) = source.get(from / 8..from / 8 + 16)
            && let Some(room) = target.get_mut(to / 8..to / 8 + 16)
        {
            let word = |bytes: &[u8]| bytes.first_chunk().map_or(0, |it| u128::from_ne_bytes(*it));
            let merged = word(room) & !word(masks) | word(bytes) & word(masks);
            copy_bytes(&merged.to_ne_bytes(), room);
            return;
        }
    } else if !IS_SMALL
        && (from % 8).max(to % 8) + count <= 8
        && let (Some(bits), Some(byte)) = (source.get(from / 8), target.get_mut(to / 8))
    {
        let mask = (((1_u32 << (count % 16)) - 1) << (to % 8)) as u8;
        return *byte ^= (*byte ^ (bits >> (from % 8)) << (to % 8)) & mask;
    }
    copy_bits(source, from, target, to, count);
}

fn copy_each_bit(source: &[u8], from: usize, target: &mut [u8], to: usize, count: usize) {
    for (from, to) in (0..count).map(|bit| (from.wrapping_add(bit), to.wrapping_add(bit))) {
        let (Some(bits), Some(byte)) = (source.get(from / 8), target.get_mut(to / 8)) else {
            return;
        };
        *byte = *byte & !(1 << (to % 8)) | (bits >> (from % 8) & 1) << (to % 8);
    }
}

#[inline(never)]
fn copy_unaligned(source: &[u8], from: usize, target: &mut [u8], to: usize, count: usize) {
    let (Some(source), Some(target)) = (source.get(from / 8..), target.get_mut(to / 8..)) else {
        return;
    };
    // The points of one module, which most often stay within a byte on both sides.
    match (from % 8, to % 8, count, source) {
        (from, to, ..8, [_, ..]) if from.max(to) + count <= 8 => {
            merge(source, from, target, to, count)
        }
        // Whole bytes, and then a module with fewer points.
        (0, 0, ..) if count / 8 < source.len().min(target.len()) => {
            let whole = copy_bytes(source.get(..count / 8).unwrap_or(&[]), target);
            let rest = target.get_mut(whole..).unwrap_or_default();
            merge(source.get(whole..).unwrap_or(&[]), 0, rest, 0, count % 8)
        }
        _ => copy_shifted(source, from, target, to, count),
    }
}

#[inline(never)]
fn copy_shifted(source: &[u8], from: usize, target: &mut [u8], to: usize, count: usize) {
    let (from, to) = (from % 8, to % 8);
    let room = |bytes: usize, used: usize| bytes.saturating_mul(8).saturating_sub(used);
    let count = count.min(room(source.len(), from)).min(room(target.len(), to));

    // Up to the target's next byte boundary, then whole bytes, then the rest.
    let head = count.min((8 - to) % 8);
    let Some((first, target)) = target.split_at_mut_checked(head.div_ceil(8)) else { return };
    merge(source, from, first, to, head);

    let (source, from) = (source.get((from + head) / 8..).unwrap_or(&[]), (from + head) % 8);
    let Some((body, last)) = target.split_at_mut_checked((count - head) / 8) else { return };
    if from == 0 {
        copy_bytes(source, body);
    } else {
        let pairs = source.iter().zip(source.get(1..).unwrap_or(&[]));
        for (byte, (low, high)) in body.iter_mut().zip(pairs) {
            *byte = low >> from | high << (8 - from);
        }
    }
    merge(source.get(body.len()..).unwrap_or(&[]), from, last, 0, (count - head) % 8);
}

/// Copies fewer than 8 bits into the first byte of `target`.
fn merge(source: &[u8], from: usize, target: &mut [u8], to: usize, count: usize) {
    if let (1.., Some(byte)) = (count, target.first_mut()) {
        let at = |index: usize| source.get(index).copied().unwrap_or(0);
        let bits = (u16::from_le_bytes([at(0), at(1)]) >> from) as u8;
        let mask = ((1u8 << count) - 1) << to;
        *byte = *byte & !mask | bits << to & mask;
    }
}
