//! Binary arithmetic coding: a 32-bit carryless coder, and adaptive models of bits and numbers.
//!
//! A probability is a `u16`: the chance of `true`, in 65536ths. Every value is safe, zero included.

use alloc::vec::Vec;

use imgz_bits::BitsError;

/// One direction of the coder. A model written against this trait serves both.
pub trait BitCoder {
    /// Whether the bits passed in mean anything. A model may skip working them out when not.
    const ENCODES: bool;

    /// Codes one bit and returns it. An encoder writes `bit`; a decoder ignores it.
    fn code(&mut self, bit: bool, probability: u16) -> bool;

    /// Whether a decoder has run out of data. A loop that only the data ends must check this.
    fn is_overrun(&self) -> bool;

    /// Codes the lowest `count` bits of `value`, and at most 32, at one bit each.
    #[inline]
    fn code_raw(&mut self, value: u32, count: u32) -> u32 {
        (0..count.min(32))
            .rev()
            .fold(0, |high, at| high << 1 | u32::from(self.code(value >> at & 1 == 1, 1 << 15)))
    }
}

/// The last value that means `true` in the interval `low..=high`.
#[inline]
fn split(low: u32, high: u32, probability: u16) -> u32 {
    low + ((u64::from(high - low) * u64::from(probability)) >> 16) as u32
}

/// Appends coded bits to a `Vec`.
#[derive(Debug)]
pub struct Encoder<'a> {
    out: &'a mut Vec<u8>,
    low: u32,
    high: u32,
}

impl<'a> Encoder<'a> {
    /// Starts after the bytes that `out` holds.
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, low: 0, high: u32::MAX }
    }

    /// Writes the one closing byte. The stream does not mark its own end: store its length.
    pub fn finish(self) {
        // The top bytes of the bounds differ, so this byte followed by zeros lies between them.
        self.out.push((self.low >> 24) as u8 + 1);
    }
}

impl BitCoder for Encoder<'_> {
    const ENCODES: bool = true;

    #[inline]
    fn code(&mut self, bit: bool, probability: u16) -> bool {
        let middle = split(self.low, self.high, probability);
        (self.low, self.high) = if bit { (self.low, middle) } else { (middle + 1, self.high) };
        while (self.low ^ self.high) >> 24 == 0 {
            self.out.push((self.low >> 24) as u8);
            self.low <<= 8;
            self.high = self.high << 8 | 0xff;
        }
        bit
    }

    #[inline]
    fn is_overrun(&self) -> bool {
        false
    }
}

/// Reads what an [`Encoder`] wrote. Past the end it reads zeros, and
/// [`finish`](Self::finish) tells afterwards.
#[derive(Debug, Clone)]
pub struct Decoder<'a> {
    bytes: &'a [u8],
    next: usize,
    low: u32,
    high: u32,
    value: u32,
}

impl<'a> Decoder<'a> {
    /// The decoder holds four bytes, of which the encoder's closing byte is the first.
    const READ_AHEAD: usize = 3;

    /// Starts on a whole stream, with nothing after it.
    pub fn new(bytes: &'a [u8]) -> Self {
        let value = (0..4).fold(0, |value, at| value << 8 | bytes.get(at).map_or(0, |&b| b.into()));
        Self { bytes, next: 4, low: 0, high: u32::MAX, value }
    }

    /// Checks that the stream ends exactly here, as an encoder would end it.
    pub fn finish(self) -> Result<(), BitsError> {
        if self.is_overrun() {
            Err(BitsError::Truncated)
        } else if self.next - Self::READ_AHEAD < self.bytes.len()
            || self.value >> 24 != (self.low >> 24) + 1
        {
            Err(BitsError::Malformed)
        } else {
            Ok(())
        }
    }
}

impl BitCoder for Decoder<'_> {
    const ENCODES: bool = false;

    #[inline]
    fn code(&mut self, _: bool, probability: u16) -> bool {
        let middle = split(self.low, self.high, probability);
        let bit = self.value <= middle;
        (self.low, self.high) = if bit { (self.low, middle) } else { (middle + 1, self.high) };
        while (self.low ^ self.high) >> 24 == 0 {
            self.low <<= 8;
            self.high = self.high << 8 | 0xff;
            self.value = self.value << 8 | self.bytes.get(self.next).map_or(0, |&b| b.into());
            self.next += 1;
        }
        bit
    }

    #[inline]
    fn is_overrun(&self) -> bool {
        self.next - Self::READ_AHEAD > self.bytes.len()
    }
}

/// `65536 / (n + 1.5)`: the step after `n` observations.
static STEPS: [u16; 1024] = {
    let mut steps = [0; 1024];
    let mut n = 0;
    while n < 1024 {
        steps[n] = (131_072 / (2 * n + 3)) as u16;
        n += 1;
    }
    steps
};

/// An adaptive probability: the mean of the bits seen, until a limit makes it a moving average.
///
/// It holds 22 bits of probability above a 10-bit count.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Counter(u32);

impl Default for Counter {
    fn default() -> Self {
        Self::EVEN
    }
}

impl Counter {
    /// A counter that knows nothing.
    pub const EVEN: Self = Self::new(1 << 15, 0);

    /// Starts at `probability`, held as firmly as if `count` bits (at most 1023) had shown it.
    pub const fn new(probability: u16, count: u16) -> Self {
        Self((probability as u32) << 16 | if count < 1023 { count as u32 } else { 1023 })
    }

    /// The chance of `true`, and never zero.
    #[inline]
    pub fn probability(self) -> u16 {
        ((self.0 >> 16) as u16).max(1)
    }

    /// How many bits it has seen, up to the limit.
    #[inline]
    pub fn count(self) -> u32 {
        self.0 & 1023
    }

    /// Learns one bit. It remembers about the last `limit` bits, and at most 1023.
    #[inline]
    pub fn update(&mut self, bit: bool, limit: u32) {
        let count = self.count();
        let probability = i64::from(self.0 >> 10);
        let target = if bit { (1 << 22) - 1 } else { 0 };
        let step = ((target - probability) * i64::from(STEPS[count as usize])) >> 16;
        self.0 = ((probability + step) as u32) << 10 | (count + u32::from(count < limit.min(1023)));
    }

    /// Codes one bit and learns it, with a limit of 255.
    #[inline]
    pub fn code(&mut self, coder: &mut impl BitCoder, bit: bool) -> bool {
        let bit = coder.code(bit, self.probability());
        self.update(bit, 255);
        bit
    }
}

/// An adaptive model of numbers that are mostly small: the bit length in unary, then the bits, of
/// which the highest two are modelled.
#[derive(Debug, Clone)]
pub struct NumberModel {
    longer: [Counter; 32],
    high_bits: [[Counter; 3]; 33],
}

impl Default for NumberModel {
    fn default() -> Self {
        Self { longer: [Counter::EVEN; 32], high_bits: [[Counter::EVEN; 3]; 33] }
    }
}

impl NumberModel {
    /// Codes any number and returns it.
    pub fn code(&mut self, coder: &mut impl BitCoder, value: u32) -> u32 {
        let mut len = 0;
        while len < 32 && self.longer[len].code(coder, value >> len != 0) {
            len += 1;
        }
        let mut number = u32::from(len > 0);
        for at in (0..len.saturating_sub(1)).rev() {
            let bit = value >> at & 1 == 1;
            let bit = match self.high_bits[len].get_mut(number as usize - 1) {
                Some(counter) => counter.code(coder, bit),
                None => coder.code(bit, 1 << 15),
            };
            number = number << 1 | u32::from(bit);
        }
        number
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trials() -> impl Iterator<Item = (bool, u16)> {
        (0..50_000u32).map(|i| {
            let hash = i.wrapping_mul(0x9e37_79b1).rotate_left(13).wrapping_mul(0x85eb_ca6b);
            (hash >> 31 == 1, [0, 1, u16::MAX, hash as u16][(hash >> 20) as usize % 4])
        })
    }

    #[test]
    fn any_bit_survives_any_probability_and_the_end_is_checked() {
        let mut bytes = Vec::new();
        let mut encoder = Encoder::new(&mut bytes);
        trials().for_each(|(bit, p)| _ = encoder.code(bit, p));
        encoder.finish();
        let decode = |bytes: &[u8]| {
            let mut decoder = Decoder::new(bytes);
            let same = trials().filter(|&(bit, p)| decoder.code(false, p) == bit).count();
            decoder.finish().map(|()| same)
        };
        assert_eq!(decode(&bytes), Ok(50_000));
        assert!(decode(&[&bytes[..], &[0]].concat()).is_err());
        assert!(decode(&[]).is_err());
    }

    #[test]
    fn numbers_of_every_length_round_trip() {
        let values: Vec<u32> = (0..32).flat_map(|n| [1 << n, (1 << n) - 1, !0 >> n]).collect();
        let mut bytes = Vec::new();
        let (mut encoder, mut model) = (Encoder::new(&mut bytes), NumberModel::default());
        values.iter().for_each(|&value| _ = model.code(&mut encoder, value));
        encoder.finish();
        let (mut decoder, mut model) = (Decoder::new(&bytes), NumberModel::default());
        assert!(values.iter().all(|&value| model.code(&mut decoder, 0) == value));
    }
}
