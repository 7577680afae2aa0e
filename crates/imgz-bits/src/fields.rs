//! Bit fields and Exp-Golomb numbers, highest bit first, for headers and code tables.

use alloc::vec::Vec;
use core::fmt;

use bitstream_io::{BigEndian, BitRead, BitWrite};

use crate::BitsError;

/// Appends bit fields to a `Vec`, highest bit first.
pub struct BitWriter<'a> {
    inner: bitstream_io::BitWriter<&'a mut Vec<u8>, BigEndian>,
}

impl fmt::Debug for BitWriter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BitWriter").finish_non_exhaustive()
    }
}

impl<'a> BitWriter<'a> {
    /// Starts after the bytes that `out` holds.
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { inner: bitstream_io::BitWriter::new(out) }
    }

    /// Writes the lowest `count` bits of `value`, and at most 32.
    #[inline]
    pub fn write(&mut self, value: u32, count: u32) {
        self.write_wide(value.into(), count.min(32));
    }

    #[inline]
    fn write_wide(&mut self, value: u64, count: u32) {
        self.inner
            .write_var(count, value & ((1 << count) - 1))
            .expect("the value is masked, and a Vec takes every byte");
    }

    /// Writes one bit.
    #[inline]
    pub fn write_bit(&mut self, bit: bool) {
        self.write(bit.into(), 1);
    }

    /// Writes an Exp-Golomb code of the given order (at most 31): short for values below
    /// `2^order`, and two bits longer for each doubling.
    pub fn write_unsigned(&mut self, value: u32, order: u32) {
        let order = order.min(31);
        let shifted = u64::from(value) + (1 << order);
        self.write_wide(0, shifted.ilog2() - order);
        self.write_wide(shifted, shifted.ilog2() + 1);
    }

    /// Writes 0, -1, 1, -2, ... as [`write_unsigned`](Self::write_unsigned) writes 0, 1, 2, 3, ...
    pub fn write_signed(&mut self, value: i32, order: u32) {
        self.write_unsigned(((value << 1) ^ (value >> 31)) as u32, order);
    }

    /// Pads the last byte with zeros. Without this call that byte is lost.
    pub fn finish(mut self) {
        self.inner.byte_align().expect("a Vec takes every byte");
    }
}

/// Reads what a [`BitWriter`] wrote.
pub struct BitReader<'a> {
    inner: bitstream_io::BitReader<&'a [u8], BigEndian>,
}

impl fmt::Debug for BitReader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BitReader").finish_non_exhaustive()
    }
}

impl<'a> BitReader<'a> {
    /// Starts at the highest bit of the first byte.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { inner: bitstream_io::BitReader::new(bytes) }
    }

    /// Reads `count` bits, and at most 32.
    #[inline]
    pub fn read(&mut self, count: u32) -> Result<u32, BitsError> {
        self.inner.read_var(count.min(32)).map_err(|_| BitsError::Truncated)
    }

    /// Reads one bit.
    #[inline]
    pub fn read_bit(&mut self) -> Result<bool, BitsError> {
        self.inner.read_bit().map_err(|_| BitsError::Truncated)
    }

    /// Reads what [`BitWriter::write_unsigned`] wrote with the same order.
    pub fn read_unsigned(&mut self, order: u32) -> Result<u32, BitsError> {
        let order = order.min(31);
        let mut count = order;
        while !self.read_bit()? {
            count += 1;
            if count > 32 {
                return Err(BitsError::Malformed);
            }
        }
        let value = (1 << count) + u64::from(self.read(count)?) - (1 << order);
        u32::try_from(value).map_err(|_| BitsError::Malformed)
    }

    /// Reads what [`BitWriter::write_signed`] wrote with the same order.
    pub fn read_signed(&mut self, order: u32) -> Result<i32, BitsError> {
        let folded = self.read_unsigned(order)?;
        Ok((folded >> 1) as i32 ^ -((folded & 1) as i32))
    }

    /// Checks that the last byte's padding is zero, and returns the bytes after it.
    pub fn finish(mut self) -> Result<&'a [u8], BitsError> {
        while !self.inner.byte_aligned() {
            if self.read_bit()? {
                return Err(BitsError::Malformed);
            }
        }
        Ok(self.inner.into_reader())
    }
}
