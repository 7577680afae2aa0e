use std::ops::Range;
use std::{fmt, io};

/// Why a stream could not be read. Positions count from the start of the stream.
#[derive(Debug)]
#[non_exhaustive]
pub enum ContainerError {
    /// Reading failed.
    Io(io::Error),
    /// The data does not start with the magic number.
    NotImgz,
    /// The data ends before the stream does.
    Truncated,
    /// The record in these bytes fails its checksum or is malformed.
    Damaged(Range<u64>),
    /// A field, named here, has a value that this version does not know.
    Unsupported(&'static str, u8),
    /// A record is this long, which is more than the caller allows.
    TooLong(u64),
}

impl fmt::Display for ContainerError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => error.fmt(f),
            Self::NotImgz => f.write_str("not an imgz archive"),
            Self::Truncated => f.write_str("the archive is truncated"),
            Self::Damaged(Range { start, end }) => {
                write!(f, "the archive is damaged: bytes {start}..{end} fail their check")
            }
            Self::Unsupported(field, value) => {
                write!(f, "unknown {field} {value}: the archive needs a newer imgz, or is damaged")
            }
            Self::TooLong(len) => write!(f, "a record of {len} bytes exceeds the memory limit"),
        }
    }
}

impl std::error::Error for ContainerError {}

impl From<io::Error> for ContainerError {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::UnexpectedEof { Self::Truncated } else { Self::Io(error) }
    }
}
