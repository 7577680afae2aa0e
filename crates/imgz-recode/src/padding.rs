//! The bits that fill up a stream's last byte.

use imgz_entropy::binary::BitCoder;

/// Codes `width` bits that are nearly always zero.
pub(crate) fn code_padding(coder: &mut impl BitCoder, bits: u32, width: u32) -> u32 {
    if width > 0 && coder.code(bits != 0, 1000) { coder.code_raw(bits, width) } else { 0 }
}
