//! Why one file could not be done.

use std::fmt::Display;
use std::io;
use std::path::Path;

use imgz::ErrorKind;
use imgz_cli::printable;

#[derive(Debug)]
pub enum Failure {
    /// The cause, to be printed after the input's name, and lines of detail.
    Because(String, Vec<String>),
    /// Whoever read the output has gone.
    ClosedPipe,
}

pub type Outcome<T> = Result<T, Failure>;

impl Failure {
    pub fn new(cause: impl Display) -> Self {
        Self::Because(cause.to_string(), Vec::new())
    }

    pub fn writing(path: &Path, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            io::ErrorKind::AlreadyExists => Self::new(format_args!(
                "{} already exists; use -f to overwrite it",
                printable(path)
            )),
            _ => Self::new(format_args!("cannot write {}: {error}", printable(path))),
        }
    }

    pub fn damaged(cause: impl Display, damage: impl Iterator<Item = imgz::Damage>) -> Self {
        Self::Because(cause.to_string(), damage.map(|damage| damage.to_string()).collect())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::new(error)
    }
}

impl From<imgz::RasterError> for Failure {
    fn from(error: imgz::RasterError) -> Self {
        Self::new(error)
    }
}

impl From<imgz::Error> for Failure {
    fn from(error: imgz::Error) -> Self {
        match error.kind() {
            ErrorKind::Limit => {
                Self::new(format_args!("{error}; see --max-memory and --max-output"))
            }
            _ => Self::new(error),
        }
    }
}
