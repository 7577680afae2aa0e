use std::fmt;

/// Why an image could not be encoded or decoded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lz2dError {
    /// A sample is above the stated maximum.
    Sample,
    /// A match is empty, leaves the image, or copies samples that are not yet known.
    Match,
    /// The tables end before the image does.
    Truncated,
}

impl fmt::Display for Lz2dError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Sample => "a sample is out of range",
            Self::Match => "a block match is impossible",
            Self::Truncated => "the match tables end too early",
        })
    }
}

impl std::error::Error for Lz2dError {}
