//! Bits moved a machine word at a time, lowest bit first, for inner loops.

use alloc::vec::Vec;

use crate::BitsError;

/// Appends bits to a `Vec`, lowest bit first, as deflate and GIF order them.
#[derive(Debug)]
pub struct WordWriter<'a> {
    out: &'a mut Vec<u8>,
    pending: u64,
    count: u32,
}

impl<'a> WordWriter<'a> {
    /// Starts after the bytes that `out` holds.
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, pending: 0, count: 0 }
    }

    /// Writes the lowest `count` bits of `value`, and at most 32.
    #[inline]
    pub fn write(&mut self, value: u32, count: u32) {
        let count = count.min(32);
        self.pending |= (u64::from(value) & ((1 << count) - 1)) << self.count;
        self.count += count;
        if self.count >= 32 {
            self.out.extend_from_slice(&(self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.count -= 32;
        }
    }

    /// The length of the output in bits, with what it held at the start.
    pub fn position(&self) -> u64 {
        self.out.len() as u64 * 8 + u64::from(self.count)
    }

    /// Pads the last byte with zeros. Without this call the last bits are lost.
    pub fn finish(self) {
        self.out.extend_from_slice(&self.pending.to_le_bytes()[..self.count.div_ceil(8) as usize]);
    }
}

/// Reads what a [`WordWriter`] wrote. Past the end it reads zeros, so that a loop needs no check
/// of its own: [`is_overrun`](Self::is_overrun) and [`finish`](Self::finish) tell afterwards.
#[derive(Debug, Clone)]
pub struct WordReader<'a> {
    bytes: &'a [u8],
    position: u64,
}

impl<'a> WordReader<'a> {
    /// Starts at the lowest bit of the first byte.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// The next 57 bits or more, lowest first, without moving on.
    #[inline]
    pub fn peek(&self) -> u64 {
        let at = usize::try_from(self.position / 8).unwrap_or(usize::MAX);
        let rest = self.bytes.get(at..).unwrap_or_default();
        let word = match rest.first_chunk() {
            Some(word) => u64::from_le_bytes(*word),
            None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        word >> (self.position % 8)
    }

    /// Moves on by `count` bits.
    #[inline]
    pub fn skip(&mut self, count: u32) {
        self.position += u64::from(count);
    }

    /// Reads `count` bits, and at most 32.
    #[inline]
    pub fn read(&mut self, count: u32) -> u32 {
        let count = count.min(32);
        let value = self.peek() & ((1 << count) - 1);
        self.skip(count);
        value as u32
    }

    /// The number of bits read so far.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Whether more bits were read than there are.
    #[inline]
    pub fn is_overrun(&self) -> bool {
        self.position > self.bytes.len() as u64 * 8
    }

    /// Checks that every bit read was there and that the last byte's padding is zero, and returns
    /// the bytes after it.
    pub fn finish(mut self) -> Result<&'a [u8], BitsError> {
        if self.is_overrun() {
            return Err(BitsError::Truncated);
        }
        if self.read((self.position.wrapping_neg() % 8) as u32) != 0 {
            return Err(BitsError::Malformed);
        }
        Ok(&self.bytes[(self.position / 8) as usize..])
    }
}
