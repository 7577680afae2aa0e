use core::fmt;

/// Why symbols could not be encoded, or a stream decoded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum LzwError {
    /// GIF's minimum code size is not between 1 and 11.
    CodeSize(u8),
    /// A symbol does not fit the dialect's alphabet, or a byte.
    Symbol(u16),
    /// A code names a string that the table does not hold yet.
    Code(u16),
    /// The stream holds more symbols than this limit.
    Limit(usize),
    /// The named parameter of a lossy coder is out of range.
    Parameter(&'static str),
}

impl fmt::Display for LzwError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CodeSize(size) => write!(f, "the LZW code size is {size}, not 1 to 11"),
            Self::Symbol(symbol) => write!(f, "symbol {symbol} is outside the LZW alphabet"),
            Self::Code(code) => write!(f, "LZW code {code} is used before it is defined"),
            Self::Limit(limit) => write!(f, "the LZW stream holds more than {limit} symbols"),
            Self::Parameter(name) => write!(f, "the lossy LZW parameter {name} is out of range"),
        }
    }
}

impl core::error::Error for LzwError {}
