use std::{fmt, io};

use imgz_array::ArrayError;
use imgz_engine::Cause;
use imgz_raster::RasterError;

/// The result of an imgz call.
pub type Result<T> = std::result::Result<T, Error>;

/// The kinds of failure, sorted by who must act.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The reader or writer failed.
    Io,
    /// The data is not an imgz stream.
    NotImgz,
    /// The stream ends too early.
    Truncated,
    /// The stream is damaged.
    Corrupt,
    /// The stream needs a newer version or another feature, or its file cannot be read as a picture.
    Unsupported,
    /// Decoding would exceed the [`Limits`](crate::Limits), or the system grants too little memory.
    Limit,
    /// The call's arguments are wrong.
    InvalidInput,
    /// The function given to `with_cancel` asked to stop.
    Cancelled,
}

/// A failure. Its message is fit to show to users, and may change between versions.
#[derive(Debug)]
pub struct Error(pub(crate) imgz_engine::Error);

impl Error {
    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match self.0.cause {
            Cause::Io(_) => ErrorKind::Io,
            Cause::NotImgz => ErrorKind::NotImgz,
            Cause::Truncated => ErrorKind::Truncated,
            Cause::Corrupt => ErrorKind::Corrupt,
            Cause::Unsupported => ErrorKind::Unsupported,
            Cause::Cancelled => ErrorKind::Cancelled,
            Cause::Limit | Cause::OutOfMemory => ErrorKind::Limit,
            Cause::InvalidInput => ErrorKind::InvalidInput,
        }
    }

    /// The reader's or writer's own error, if the kind is [`Io`](ErrorKind::Io).
    pub fn io_error(&self) -> Option<&io::Error> {
        if let Cause::Io(error) = &self.0.cause { Some(error) } else { None }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}

impl From<RasterError> for Error {
    fn from(error: RasterError) -> Self {
        Self(error.into())
    }
}

impl From<ArrayError> for Error {
    fn from(error: ArrayError) -> Self {
        Self(match error {
            ArrayError::Record => imgz_engine::Error::corrupt(error),
            error => imgz_engine::Error::invalid(error),
        })
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| Self(error.into()))
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error.0.cause {
            Cause::Io(error) => return error,
            Cause::Truncated => io::ErrorKind::UnexpectedEof,
            Cause::InvalidInput => io::ErrorKind::InvalidInput,
            Cause::OutOfMemory => io::ErrorKind::OutOfMemory,
            Cause::Cancelled => io::ErrorKind::Other,
            _ => io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}
