use std::fmt;

use imgz_bits::BitsError;

/// Why a stream could not be undone or redone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RecodeError {
    /// The compressed stream ends too early.
    Truncated,
    /// The compressed stream breaks the stated rule of its format.
    Invalid(&'static str),
    /// The output would pass its limit.
    TooLarge,
    /// The corrections are damaged, or belong to other data.
    BadCorrections,
    /// No scheme has this stored number.
    UnknownScheme(u8),
    /// The call does not take this scheme.
    WrongScheme,
    /// The corrections that were found do not give the stream back.
    Unproven,
}

impl fmt::Display for RecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Truncated => f.write_str("the compressed data ends too early"),
            Self::Invalid(rule) => write!(f, "the compressed data is invalid: {rule}"),
            Self::TooLarge => f.write_str("the data is larger than expected"),
            Self::BadCorrections => f.write_str("the corrections do not fit the data"),
            Self::UnknownScheme(id) => write!(f, "recoding {id} is unknown"),
            Self::WrongScheme => f.write_str("this recoding cannot be used here"),
            Self::Unproven => f.write_str("the compressed data could not be rebuilt exactly"),
        }
    }
}

impl std::error::Error for RecodeError {}

impl From<BitsError> for RecodeError {
    fn from(_: BitsError) -> Self {
        Self::BadCorrections
    }
}
