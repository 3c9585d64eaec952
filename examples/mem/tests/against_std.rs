//! Every offset and length within a small buffer, against the standard library.

use fnbus_mem::aeabi::*;
use fnbus_mem::*;

const LEN: usize = 20;

fn pattern() -> [u8; LEN] {
    std::array::from_fn(|at| 0x7A + at as u8)
}

/// Each start with each length that fits.
fn spans() -> impl Iterator<Item = (usize, usize)> {
    (0..=LEN).flat_map(|start| (0..=LEN - start).map(move |len| (start, len)))
}

/// What `change` makes of the pattern.
fn changed(change: impl FnOnce(*mut u8)) -> [u8; LEN] {
    let mut bytes = pattern();
    change(bytes.as_mut_ptr());
    bytes
}

#[test]
fn copies_are_right_however_they_overlap() {
    for (from, len) in spans() {
        for to in 0..=LEN - len {
            let mut expected = pattern();
            expected.copy_within(from..from + len, to);
            for copy in [memcpy, memmove] {
                // SAFETY: both spans are in the buffer, and our `memcpy` allows an overlap.
                let got = changed(|at| unsafe {
                    assert_eq!(copy(at.add(to), at.add(from), len), at.add(to));
                });
                assert_eq!(got, expected, "{len} bytes from {from} to {to}");
            }
            for copy in [__aeabi_memcpy, __aeabi_memcpy8, __aeabi_memmove, __aeabi_memmove4] {
                // SAFETY: as above, and ours need no alignment.
                assert_eq!(changed(|at| unsafe { copy(at.add(to), at.add(from), len) }), expected);
            }
        }
    }
}

#[test]
fn a_fill_takes_the_low_byte_and_stays_in_its_span() {
    for (start, len) in spans() {
        let filled = |byte| {
            let mut bytes = pattern();
            bytes[start..][..len].fill(byte);
            bytes
        };
        // SAFETY: the span is in the buffer.
        unsafe {
            let got = changed(|at| assert_eq!(memset(at.add(start), 0x1C3, len), at.add(start)));
            assert_eq!(got, filled(0xC3));
            assert_eq!(changed(|at| __aeabi_memset(at.add(start), len, 0x1C3)), filled(0xC3));
            assert_eq!(changed(|at| __aeabi_memclr(at.add(start), len)), filled(0));
        }
    }
}

#[test]
fn the_first_difference_decides_and_bytes_have_no_sign() {
    for (at, byte) in (0..LEN - 1).flat_map(|at| [(at, 0x00), (at, 0xFF)]) {
        let (left, mut right) = (pattern(), pattern());
        (right[at], right[at + 1]) = (byte, !byte);
        for len in 0..=LEN {
            let expected = left[..len].cmp(&right[..len]);
            // SAFETY: both have `len` bytes.
            unsafe {
                assert_eq!(memcmp(left.as_ptr(), right.as_ptr(), len).cmp(&0), expected);
                assert_eq!(bcmp(left.as_ptr(), right.as_ptr(), len) == 0, expected.is_eq());
            }
        }
    }
}
