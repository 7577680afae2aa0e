//! Why one file could not be done.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

use crate::printable::printable;

/// The result of work on one file.
pub type Result<T> = std::result::Result<T, Error>;

/// The kinds of failure, sorted by what the user can do about them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The system refused, and [`Error::into_io_error`] says how.
    Io,
    /// Whoever read the output has gone.
    ClosedPipe,
    /// The output exists, and was not looked into. Force replaces it.
    Exists,
    /// The output is damaged, or stands for something else. Force replaces it.
    Differs,
    /// The work would be unsafe. Force does it all the same.
    Unsafe,
    /// The output is missing or incomplete, or lacks something that the source has.
    Incomplete,
    /// The request cannot be met as it stands.
    Refused,
    /// Compressing or decoding failed.
    Codec(imgz::ErrorKind),
}

/// A failure. Its message is fit to show after the source's name, and suggests no flags.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    details: Vec<String>,
    cause: Option<io::Error>,
}

impl Error {
    /// A failure with this message.
    pub fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string(), details: Vec::new(), cause: None }
    }

    /// A request that cannot be met as it stands.
    pub fn refused(message: impl Display) -> Self {
        Self::new(ErrorKind::Refused, message)
    }

    /// A failure to write the output at `path`.
    pub fn writing(path: &Path, error: io::Error) -> Self {
        let path = printable(path);
        let (kind, message) = match error.kind() {
            io::ErrorKind::BrokenPipe => (ErrorKind::ClosedPipe, format!("{path} was closed")),
            io::ErrorKind::AlreadyExists => (ErrorKind::Exists, format!("{path} already exists")),
            _ => (ErrorKind::Io, format!("cannot write {path}: {error}")),
        };
        Self { cause: Some(error), ..Self::new(kind, message) }
    }

    /// Adds lines that say more, such as the damaged parts of an archive.
    pub fn with_details(self, details: impl IntoIterator<Item = impl Display>) -> Self {
        Self { details: details.into_iter().map(|line| line.to_string()).collect(), ..self }
    }

    /// Puts `context` before the message.
    pub(crate) fn after(self, context: impl Display) -> Self {
        Self { message: format!("{context}: {}", self.message), ..self }
    }

    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The lines that say more.
    pub fn details(&self) -> &[String] {
        &self.details
    }

    /// The system's, reader's or writer's own error, if there was one.
    pub fn into_io_error(self) -> Option<io::Error> {
        self.cause
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let described = Self::new(ErrorKind::Io, &error);
        Self { cause: Some(error), ..described }
    }
}

impl From<imgz::Error> for Error {
    fn from(error: imgz::Error) -> Self {
        match error.kind() {
            imgz::ErrorKind::Io => io::Error::from(error).into(),
            kind => Self::new(ErrorKind::Codec(kind), error),
        }
    }
}

impl From<imgz::RasterError> for Error {
    fn from(error: imgz::RasterError) -> Self {
        Self::refused(error)
    }
}
