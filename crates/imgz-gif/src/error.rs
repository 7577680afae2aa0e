use std::{fmt, io};

use imgz_jobs::JobError;

/// What went wrong, sorted by who must act.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Reading or writing failed.
    Io,
    /// The input does not start as a GIF does.
    NotGif,
    /// The input is a GIF, but cut short or corrupt.
    Corrupt,
    /// The input is past one of the [`Limits`](crate::Limits).
    Limit,
    /// An argument makes no sense.
    InvalidInput,
    /// No setting reaches the size that was asked for.
    TooLarge,
    /// The call was made within a scope of `imgz-jobs`, and that was cancelled.
    Cancelled,
}

/// Any failure of this crate. The message says what and where, and may change between versions.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    cause: Cause,
}

#[derive(Debug)]
enum Cause {
    Io(io::Error),
    Message(String),
}

impl Error {
    /// The sort of failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The reader's or writer's own error, if the kind is [`Io`](ErrorKind::Io).
    pub fn io_error(&self) -> Option<&io::Error> {
        if let Cause::Io(error) = &self.cause { Some(error) } else { None }
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, cause: Cause::Message(message.into()) }
    }

    pub(crate) fn damaged(what: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Corrupt, format!("damaged GIF: {what}"))
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self { kind: ErrorKind::Io, cause: Cause::Io(error) }
    }
}

impl From<JobError> for Error {
    fn from(error: JobError) -> Self {
        let kind =
            if error == JobError::Cancelled { ErrorKind::Cancelled } else { ErrorKind::Limit };
        Self::new(kind, error.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            Cause::Io(error) => error.fmt(f),
            Cause::Message(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for Error {}
