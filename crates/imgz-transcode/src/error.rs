use std::fmt;

use imgz_bits::BitsError;

pub(crate) type Result<T> = std::result::Result<T, TranscodeError>;

/// Why a stream could not be undone or redone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TranscodeError {
    /// The stream ends before its last sample.
    Truncated,
    /// The stream breaks the stated rule of its format.
    Invalid(&'static str),
    /// The stream uses the stated part of its format, which cannot be undone.
    Unsupported(&'static str),
    /// The stream does not hold as many samples as the caller said.
    WrongSize,
    /// The output would pass its limit.
    TooLarge,
    /// The corrections are damaged, or belong to other samples.
    BadCorrections,
    /// The scheme's parameters are out of range.
    BadScheme,
    /// No scheme has this stored number.
    UnknownScheme(u8),
    /// The samples and corrections do not give the stream back.
    Unproven,
}

impl fmt::Display for TranscodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Truncated => f.write_str("the coded samples end too early"),
            Self::Invalid(rule) => write!(f, "the coded samples are invalid: {rule}"),
            Self::Unsupported(what) => write!(f, "{what} cannot be undone"),
            Self::WrongSize => f.write_str("the coded samples are not of the stated size"),
            Self::TooLarge => f.write_str("the data is larger than expected"),
            Self::BadCorrections => f.write_str("the corrections do not fit the samples"),
            Self::BadScheme => f.write_str("the coding's parameters are out of range"),
            Self::UnknownScheme(id) => write!(f, "sample coding {id} is unknown"),
            Self::Unproven => f.write_str("the coded samples could not be rebuilt exactly"),
        }
    }
}

impl std::error::Error for TranscodeError {}

impl From<BitsError> for TranscodeError {
    fn from(_: BitsError) -> Self {
        Self::BadCorrections
    }
}
