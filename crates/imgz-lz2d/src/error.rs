use core::fmt;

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
    /// The pixels do not make one or more whole rows.
    Size,
    /// The image has more pixels than the limit.
    Limit,
}

impl fmt::Display for Lz2dError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Sample => "a sample is out of range",
            Self::Match => "a block match is impossible",
            Self::Truncated => "the match tables end too early",
            Self::Size => "the pixels do not make whole rows of that width",
            Self::Limit => "the image has more pixels than the limit",
        })
    }
}

impl core::error::Error for Lz2dError {}
