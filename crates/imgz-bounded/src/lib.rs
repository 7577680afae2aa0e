//! Moves samples no further than a bound, so that they take fewer bits. Internal to imgz.
//!
//! There are two ways. [`round`] puts each sample on a fixed grid, for a lossless codec. Rounding
//! again changes nothing, however often it is done. [`refine`] codes a tile from coarse to fine, which
//! does better where it is smooth and the bound is loose. Both check every sample in its own type,
//! and keep exactly any that would miss. `docs/format-recast.md` gives the bitstream.

mod errors;
pub mod refine;
mod round;

use imgz_raster::SampleType;
use imgz_recast::number::Number;

pub use round::{Rounded, round};

/// How far a decoded sample may lie from its source.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Bound {
    /// By this much, which is finite and above zero.
    Absolute(f64),
    /// A float keeps this many bits of its mantissa, so it moves by a share of `2^-(bits + 1)`.
    Mantissa(u8),
}

impl Bound {
    /// The stored form.
    pub fn to_bytes(self) -> Vec<u8> {
        match self {
            Self::Absolute(most) => [&[0][..], &most.to_le_bytes()].concat(),
            Self::Mantissa(bits) => vec![1, bits],
        }
    }

    /// Reads the stored form.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        match *bytes {
            [0, ref most @ ..] => Some(Self::Absolute(f64::from_le_bytes(most.try_into().ok()?))),
            [1, bits] => Some(Self::Mantissa(bits)),
            _ => None,
        }
    }
}

/// What may be lost.
#[derive(Debug, Clone, PartialEq)]
pub struct Loss {
    /// How much.
    pub bound: Bound,
    /// The values that come back as they are, as NaN and infinities always do.
    pub exact: Vec<f64>,
    /// Whether decoded samples must stay within the bound of the first source when they are coded again.
    pub is_stable: bool,
}

impl Loss {
    /// The exact values as they are named, and as samples of this type would hold them.
    fn exact_in<T: Number>(&self, sample_type: SampleType) -> Vec<f64> {
        let held =
            |&value: &f64| if sample_type.is_float() { T::from_f64(value).to_f64() } else { value };
        self.exact.iter().map(held).filter(|value| value.is_finite()).collect()
    }
}

/// The bound that samples are held to. For floats it is a little less than `most`, so that it also
/// holds for a difference that is rounded to their own type.
fn held_bound(most: f64, sample_type: SampleType) -> f64 {
    match sample_type {
        SampleType::F16 => most.min(6e4) * (1.0 - 1.0 / 512.0),
        SampleType::F32 => most.min(1e38) * (1.0 - 1.0 / 1_048_576.0),
        SampleType::F64 => most.min(1e300),
        _ => most.min(1e15).floor(),
    }
}

/// The widest spacing of values that leaves every sample within `bound` of one. Floats leave room for
/// the rounding to their type.
fn step_for(bound: f64, sample_type: SampleType) -> f64 {
    if sample_type.is_float() { bound * (2.0 - 1.0 / 128.0) } else { 2.0 * bound.floor() + 1.0 }
}
