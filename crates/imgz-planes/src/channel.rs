//! How one channel's samples become parts.
//!
//! A sample loses the low bits that all samples share, and is put in numeric order; that is its
//! *key*. The key less the smallest key is cut into a top part and low parts. The top part is
//! stored as it is, or as its rank in a value set.

use imgz_raster::SampleType;

/// A low part has at most this many bits, so that a codec can still measure its noise.
const LOW_PART_BITS: u32 = 11;

#[derive(Debug, Clone)]
pub enum Channel {
    /// The same samples as the channel before.
    Repeat,
    Mapped(Mapping),
}

impl Channel {
    pub fn is_varied(&self) -> bool {
        matches!(self, Self::Mapped(mapping) if mapping.part_maxima().any(|max| max > 0))
    }

    pub fn has_top(&self) -> bool {
        matches!(self, Self::Mapped(mapping) if mapping.top.max() > 0)
    }
}

#[derive(Debug, Clone)]
pub struct Mapping {
    pub order: Order,
    /// The smallest key.
    pub base: u64,
    pub low_bits: u32,
    pub top: Top,
}

#[derive(Debug, Clone)]
pub enum Top {
    /// Any value up to this one.
    Range(u16),
    /// These values, ascending from 0.
    Set(Vec<u64>),
}

impl Top {
    pub fn max(&self) -> u16 {
        match self {
            Self::Range(max) => *max,
            Self::Set(values) => (values.len() - 1) as u16,
        }
    }
}

impl Mapping {
    /// The width of each low part, from the highest.
    pub fn low_widths(&self) -> impl Iterator<Item = u32> + use<> {
        let (bits, parts) = (self.low_bits, self.low_bits.div_ceil(LOW_PART_BITS));
        (0..parts).map(move |part| (bits + part) / parts)
    }

    /// The largest value of the top part and of each low part.
    pub fn part_maxima(&self) -> impl Iterator<Item = u16> + use<> {
        std::iter::once(self.top.max()).chain(self.low_widths().map(|width| (1 << width) - 1))
    }
}

/// Maps samples to keys and back.
#[derive(Debug, Clone, Copy)]
pub struct Order {
    /// How many low bits every sample shares, fewer than it has.
    pub shift: u32,
    /// Those bits.
    pub shared: u64,
    /// The key's top bit, if samples have a sign.
    sign: u64,
    /// The bits below the sign, if negative samples are stored as magnitudes.
    magnitude: u64,
}

impl Order {
    pub fn new(sample_type: SampleType, shift: u32, shared: u64) -> Self {
        let top = 1 << (sample_type.size() as u32 * 8 - 1 - shift);
        let sign = if sample_type.is_signed() || sample_type.is_float() { top } else { 0 };
        Self { shift, shared, sign, magnitude: if sample_type.is_float() { top - 1 } else { 0 } }
    }

    /// The order for samples of which one is `first`, and which differ from it in `varying` bits.
    pub fn fitted(sample_type: SampleType, first: u64, varying: u64) -> Self {
        let shift = if varying == 0 { 0 } else { varying.trailing_zeros() };
        Self::new(sample_type, shift, first & ((1 << shift) - 1))
    }

    #[inline(always)]
    pub fn key(self, sample: u64) -> u64 {
        let bits = sample >> self.shift;
        bits ^ self.sign ^ if bits & self.sign != 0 { self.magnitude } else { 0 }
    }

    #[inline(always)]
    pub fn sample(self, key: u64) -> u64 {
        let bits = key ^ self.sign ^ if key & self.sign == 0 { self.magnitude } else { 0 };
        bits << self.shift | self.shared
    }

    /// For integers the key is `(sample >> shift) ^ sign`.
    pub fn sign(self) -> u64 {
        self.sign
    }
}
