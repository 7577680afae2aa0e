//! Fields of up to 64 bits.

use imgz_bits::{BitReader, BitWriter, BitsError};

pub fn write_wide(bits: &mut BitWriter<'_>, value: u64, count: u32) {
    bits.write((value >> 32) as u32, count.saturating_sub(32));
    bits.write(value as u32, count.min(32));
}

pub fn read_wide(bits: &mut BitReader<'_>, count: u32) -> Result<u64, BitsError> {
    let high = bits.read(count.saturating_sub(32))?;
    Ok(u64::from(high) << 32 | u64::from(bits.read(count.min(32))?))
}
