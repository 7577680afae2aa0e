//! Bits moved a machine word at a time, highest bit first, as all four codings order them.

use crate::{Result, TranscodeError};

/// The most bits that one call moves.
pub const MAX_BITS: u32 = 56;

/// Past the end it reads zeros, so that an inner loop needs no check of its own.
#[derive(Clone, Copy)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    /// The first byte that `count` does not cover.
    next: usize,
    word: u64,
    count: u32,
}

/// The eight bytes from `at` on, with zeros for those past the end.
#[inline(always)]
pub fn word_at(bytes: &[u8], at: usize) -> u64 {
    #[cold]
    fn near_end(rest: &[u8]) -> u64 {
        let mut word = [0; 8];
        word[..rest.len()].copy_from_slice(rest);
        u64::from_be_bytes(word)
    }
    let rest = bytes.get(at..).unwrap_or_default();
    rest.first_chunk().map_or_else(|| near_end(rest), |word| u64::from_be_bytes(*word))
}

/// The highest `count` bits of a word, from none to 63.
#[inline(always)]
pub fn top(word: u64, count: u32) -> u64 {
    word >> 1 >> (63 - count)
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, next: 0, word: 0, count: 0 }
    }

    /// The next [`MAX_BITS`] bits or more, at the top of a word, without moving on.
    #[inline(always)]
    pub fn peek(&mut self) -> u64 {
        self.word |= word_at(self.bytes, self.next) >> self.count;
        self.next += (63 - self.count as usize) / 8;
        self.count |= MAX_BITS;
        self.word
    }

    /// Moves past bits that [`peek`](Self::peek) has shown.
    #[inline(always)]
    pub fn skip(&mut self, count: u32) {
        self.word <<= count;
        self.count -= count;
    }

    #[inline(always)]
    pub fn read(&mut self, count: u32) -> u64 {
        let value = top(self.peek(), count);
        self.skip(count);
        value
    }

    /// Moves past any number of zeros and the one after them, and counts the zeros.
    #[inline(always)]
    pub fn read_unary(&mut self) -> Result<u64> {
        let mut skipped = 0;
        loop {
            let zeros = self.peek().leading_zeros();
            if zeros < MAX_BITS {
                self.skip(zeros + 1);
                return Ok(skipped + u64::from(zeros));
            }
            self.skip(MAX_BITS);
            skipped += u64::from(MAX_BITS);
            self.check()?;
        }
    }

    /// The number of bits read so far.
    #[inline(always)]
    pub fn position(&self) -> u64 {
        self.next as u64 * 8 - u64::from(self.count)
    }

    /// Fails if more bits were read than there are.
    #[inline(always)]
    pub fn check(&self) -> Result<()> {
        let is_within = self.position() <= self.bytes.len() as u64 * 8;
        if is_within { Ok(()) } else { Err(TranscodeError::Truncated) }
    }
}

/// Collects bits at the end of a `Vec`, which has spare bytes until [`finish`](Self::finish).
pub struct BitSink<'a> {
    out: &'a mut Vec<u8>,
    start: usize,
    limit: usize,
    at: usize,
    word: u64,
    count: u32,
}

/// Writes into room that a [`BitSink`] has made. It is a local value, so it stays in registers.
pub struct BitWriter<'a> {
    bytes: &'a mut [u8],
    /// The byte that the next bit falls in.
    at: usize,
    /// Its lowest `count` bits are those of that byte so far.
    word: u64,
    count: u32,
}

impl<'a> BitSink<'a> {
    /// Starts after the bytes that `out` holds. Writing far more than `limit` bytes fails.
    pub fn new(out: &'a mut Vec<u8>, limit: usize) -> Self {
        Self { start: out.len(), at: out.len(), out, limit, word: 0, count: 0 }
    }

    /// Fails if `more` bits would pass the limit.
    #[inline(always)]
    pub fn check(&self, more: u64) -> Result<()> {
        let is_within = (self.position() + more) / 8 <= self.limit as u64;
        if is_within { Ok(()) } else { Err(TranscodeError::TooLarge) }
    }

    /// Lets `write` add at most `room` bytes.
    #[inline(always)]
    pub fn write(&mut self, room: usize, write: impl FnOnce(&mut BitWriter<'_>)) -> Result<()> {
        let end = self.at + room + 16;
        if self.out.len() < end {
            self.out.resize(end, 0);
        }
        let mut writer =
            BitWriter { bytes: self.out, at: self.at, word: self.word, count: self.count };
        write(&mut writer);
        (self.at, self.word, self.count) = (writer.at, writer.word, writer.count);
        self.check(0)
    }

    /// The number of bits written so far.
    #[inline(always)]
    pub fn position(&self) -> u64 {
        (self.at - self.start) as u64 * 8 + u64::from(self.count)
    }

    /// Pads the last byte with zeros, and returns the number of bits before them.
    pub fn finish(self) -> u64 {
        self.out.truncate(self.at + usize::from(self.count > 0));
        self.position()
    }

    /// Pads the last byte with the lowest bits of `padding`.
    pub fn finish_with(mut self, padding: u8) -> Result<()> {
        let count = spare_bits(self.position());
        if padding >> count != 0 {
            return Err(TranscodeError::BadCorrections);
        }
        self.write(1, |bits| bits.put(padding.into(), count))?;
        self.finish();
        Ok(())
    }
}

impl BitWriter<'_> {
    /// Writes a value of `count` bits, which is at most [`MAX_BITS`].
    #[inline(always)]
    pub fn put(&mut self, value: u64, count: u32) {
        self.word = self.word << count | value;
        self.count += count;
        let aligned = self.word.wrapping_shl(self.count.wrapping_neg());
        self.bytes[self.at..self.at + 8].copy_from_slice(&aligned.to_be_bytes());
        self.at += self.count as usize / 8;
        self.count %= 8;
    }

    /// Writes any number of zeros, and then a value of `count` bits.
    #[inline(always)]
    pub fn put_after_zeros(&mut self, mut zeros: u64, value: u64, count: u32) {
        while zeros + u64::from(count) > MAX_BITS.into() {
            let some = zeros.min(MAX_BITS.into());
            self.put(0, some as u32);
            zeros -= some;
        }
        self.put(value, zeros as u32 + count);
    }
}

/// The bits from `position` to the next boundary between bytes.
pub fn spare_bits(position: u64) -> u32 {
    (position.wrapping_neg() % 8) as u32
}

/// The padding of the byte in which a stream's first `position` bits end, and the bytes after it.
pub fn split_end(stream: &[u8], position: u64) -> Result<(u8, &[u8])> {
    match stream.split_at_checked(position.div_ceil(8) as usize) {
        Some(([.., last], rest)) => Ok((last & ((1 << spare_bits(position)) - 1), rest)),
        _ => Err(TranscodeError::Truncated),
    }
}
