//! CRC-32 as in zlib, for the store and for a rack's fingerprint.

use crc::{CRC_32_ISO_HDLC, Crc, NoTable};

use crate::Descriptor;

pub(crate) static CRC32: Crc<u32, NoTable> = Crc::<u32, NoTable>::new(&CRC_32_ISO_HDLC);

/// The checksum of the catalog numbers in slot order.
pub(crate) const fn fingerprint(mut modules: &[Descriptor]) -> u32 {
    let mut digest = CRC32.digest();
    while let [module, rest @ ..] = modules {
        digest.update(&module.catalog_number().0.to_le_bytes());
        modules = rest;
    }
    digest.finalize()
}
