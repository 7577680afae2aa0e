use std::{fmt, io};

use imgz_bits::BitsError;
use imgz_container::ContainerError;
use imgz_jobs::JobError;
use imgz_raster::RasterError;
use imgz_select::TileError;

/// The result of anything that reads or writes a stream.
pub type Result<T> = std::result::Result<T, Error>;

/// Who must act on an error.
#[derive(Debug)]
#[allow(missing_docs)]
pub enum Cause {
    Io(io::Error),
    NotImgz,
    Truncated,
    Corrupt,
    Unsupported,
    Limit,
    OutOfMemory,
    Cancelled,
    InvalidInput,
}

/// A failure, with a message for users.
#[derive(Debug)]
pub struct Error {
    /// Who must act.
    pub cause: Cause,
    message: String,
}

impl Error {
    /// An error with this message.
    pub fn new(cause: Cause, message: impl fmt::Display) -> Self {
        Self { message: message.to_string(), cause }
    }

    /// The stream holds something that no encoder writes.
    pub fn corrupt(what: impl fmt::Display) -> Self {
        Self::new(Cause::Corrupt, format_args!("the archive is damaged: {what}"))
    }

    /// The stream's `field` has a value that this version does not know.
    pub fn unsupported(field: &'static str, value: u8) -> Self {
        ContainerError::Unsupported(field, value).into()
    }

    /// The caller asked for something impossible.
    pub fn invalid(what: impl fmt::Display) -> Self {
        Self::new(Cause::InvalidInput, what)
    }

    /// Whether the stream is at fault, so that a salvage may go on.
    pub fn is_damage(&self) -> bool {
        matches!(self.cause, Cause::Corrupt | Cause::Truncated)
    }

    /// Turns damage into `None`, and leaves other errors as they are.
    pub fn unless_damage<T>(result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(error) if error.is_damage() => Ok(None),
            result => result.map(Some),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        // Our own errors travel through readers and writers inside theirs.
        let error = match error.downcast::<Self>() {
            Ok(ours) => return ours,
            Err(error) => error,
        };
        match error.downcast::<JobError>() {
            Ok(error) => error.into(),
            Err(error) if error.kind() == io::ErrorKind::OutOfMemory => {
                Self::new(Cause::OutOfMemory, error)
            }
            Err(error) => Self { message: error.to_string(), cause: Cause::Io(error) },
        }
    }
}

impl From<JobError> for Error {
    fn from(error: JobError) -> Self {
        match error {
            JobError::Cancelled => Self::new(Cause::Cancelled, error),
            JobError::OutOfMemory(_) => Self::new(Cause::OutOfMemory, error),
        }
    }
}

impl From<ContainerError> for Error {
    fn from(error: ContainerError) -> Self {
        let message = error.to_string();
        let cause = match error {
            ContainerError::Io(error) => return error.into(),
            ContainerError::NotImgz => Cause::NotImgz,
            ContainerError::Truncated => Cause::Truncated,
            ContainerError::Unsupported(..) => Cause::Unsupported,
            ContainerError::TooLong(_) => Cause::Limit,
            _ => Cause::Corrupt,
        };
        Self { cause, message }
    }
}

impl From<BitsError> for Error {
    fn from(error: BitsError) -> Self {
        Self::corrupt(format_args!("within a record, {error}"))
    }
}

impl From<RasterError> for Error {
    fn from(error: RasterError) -> Self {
        Self::invalid(error)
    }
}

impl From<TileError> for Error {
    fn from(error: TileError) -> Self {
        match error {
            TileError::Corrupt(what) => Self::corrupt(what),
            TileError::Unsupported(what) => Self::new(Cause::Unsupported, what),
        }
    }
}
