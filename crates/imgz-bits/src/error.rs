use core::fmt;

/// Why a read failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum BitsError {
    /// The data ends before the value does.
    Truncated,
    /// No writer produces these bits: a number too long for its type, or padding that is not zero.
    Malformed,
}

impl fmt::Display for BitsError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Truncated => "the data ends too early",
            Self::Malformed => "a number or its padding is malformed",
        })
    }
}

impl core::error::Error for BitsError {}
