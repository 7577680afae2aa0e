//! Whole bytes and varints.

use alloc::vec::Vec;

use crate::BitsError;

/// Appends `value` as unsigned LEB128: seven bits a byte, lowest first.
pub fn write_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Reads bytes and varints from the front of a slice.
#[derive(Debug, Clone)]
pub struct ByteReader<'a> {
    rest: &'a [u8],
}

impl<'a> ByteReader<'a> {
    /// Starts at the first byte.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    /// The bytes not yet read.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// Reads one byte.
    #[inline]
    pub fn byte(&mut self) -> Result<u8, BitsError> {
        self.rest.split_off_first().copied().ok_or(BitsError::Truncated)
    }

    /// Reads `len` bytes.
    #[inline]
    pub fn bytes(&mut self, len: usize) -> Result<&'a [u8], BitsError> {
        self.rest.split_off(..len).ok_or(BitsError::Truncated)
    }

    /// Reads what [`write_varint`] wrote. Any longer spelling of the same number is refused.
    pub fn varint(&mut self) -> Result<u64, BitsError> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            if (shift > 0 && byte == 0) || (shift == 63 && byte > 1) {
                break;
            }
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(BitsError::Malformed)
    }

    /// Reads a varint that counts or measures something in memory.
    pub fn size(&mut self) -> Result<usize, BitsError> {
        usize::try_from(self.varint()?).map_err(|_| BitsError::Malformed)
    }

    /// Reads a varint length and then that many bytes.
    pub fn sized_bytes(&mut self) -> Result<&'a [u8], BitsError> {
        let len = self.size()?;
        self.bytes(len)
    }
}
