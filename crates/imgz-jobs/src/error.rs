use std::{fmt, io};

/// Why work was not done, through no fault of its input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum JobError {
    /// The caller asked to stop.
    Cancelled,
    /// The system would not grant this many bytes.
    OutOfMemory(usize),
}

impl fmt::Display for JobError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cancelled => f.write_str("the work was cancelled"),
            Self::OutOfMemory(len) => {
                write!(f, "out of memory: the system does not grant {len} more bytes")
            }
        }
    }
}

impl std::error::Error for JobError {}

impl From<JobError> for io::Error {
    fn from(error: JobError) -> Self {
        Self::other(error)
    }
}
