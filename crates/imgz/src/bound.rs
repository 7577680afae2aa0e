//! How much was lost.

use std::fmt;

/// How far decoded samples may lie from their source.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Bound {
    /// See [`with_max_error`](crate::EncodeOptions::with_max_error).
    MaxError(f64),
    /// See [`with_keep_bits`](crate::EncodeOptions::with_keep_bits).
    KeepBits(u8),
}

impl Bound {
    pub(crate) fn of(stored: imgz_engine::Bound) -> Self {
        match stored {
            imgz_engine::Bound::Absolute(most) => Self::MaxError(most),
            imgz_engine::Bound::Mantissa(bits) => Self::KeepBits(bits),
        }
    }

    /// The largest error, if the bound is absolute.
    pub fn max_error(self) -> Option<f64> {
        if let Self::MaxError(most) = self { Some(most) } else { None }
    }

    /// The bits of mantissa, if the bound is relative.
    pub fn keep_bits(self) -> Option<u8> {
        if let Self::KeepBits(bits) = self { Some(bits) } else { None }
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MaxError(most) if (1e-6..1e15).contains(most) => write!(f, "max error {most}"),
            Self::MaxError(most) => write!(f, "max error {most:e}"),
            Self::KeepBits(bits) => write!(f, "{bits} bits of mantissa"),
        }
    }
}
