use core::fmt;

/// Why samples could not be encoded, or a stream decoded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lz77Error {
    /// The depth is not from 1 to 16 bits, or a sample does not fit it.
    Depth,
    /// The stream ends before its data does.
    Truncated,
    /// A match leaves its row or starts before the data, or a code is one that no encoder writes.
    Corrupt,
    /// The stream holds more bytes than the limit.
    Limit,
}

impl fmt::Display for Lz77Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Depth => "the samples do not fit a depth from 1 to 16 bits",
            Self::Truncated => "the LZ77 stream ends too early",
            Self::Corrupt => "the LZ77 stream holds an impossible match",
            Self::Limit => "the LZ77 stream holds more bytes than the limit",
        })
    }
}

impl core::error::Error for Lz77Error {}
