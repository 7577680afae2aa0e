use std::fmt;

use imgz_bits::BitsError;
use imgz_jobs::JobError;

/// Why a JPEG was not coded, or a coded stream not restored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The bytes hold no JPEG frame with a scan.
    NotJpeg,
    /// The JPEG has a form that is not modelled, which the text names.
    Unsupported(&'static str),
    /// Writing the JPEG again did not give the same bytes.
    NotRebuilt,
    /// The coded stream is damaged or cut short.
    Damaged,
    /// The caller asked to stop.
    Cancelled,
    /// The system would not grant this many bytes.
    OutOfMemory(usize),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NotJpeg => f.write_str("there is no JPEG frame with a scan"),
            Self::Unsupported(form) => write!(f, "JPEG with {form} is not modelled"),
            Self::NotRebuilt => f.write_str("the JPEG could not be rebuilt byte for byte"),
            Self::Damaged => f.write_str("the coded JPEG is damaged or cut short"),
            Self::Cancelled => JobError::Cancelled.fmt(f),
            Self::OutOfMemory(len) => JobError::OutOfMemory(len).fmt(f),
        }
    }
}

impl std::error::Error for Error {}

#[doc(hidden)]
impl From<BitsError> for Error {
    fn from(_: BitsError) -> Self {
        Self::Damaged
    }
}

#[doc(hidden)]
impl From<JobError> for Error {
    fn from(error: JobError) -> Self {
        match error {
            JobError::Cancelled => Self::Cancelled,
            JobError::OutOfMemory(len) => Self::OutOfMemory(len),
        }
    }
}
