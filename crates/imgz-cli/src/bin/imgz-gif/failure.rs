//! Why a task failed, in words for the user.

use std::fmt;
use std::io::{self, Write};

use imgz_gif::ErrorKind;

pub type Result<T> = std::result::Result<T, Failure>;

/// Prints a line on standard error. If that fails, there is nowhere left to say so.
pub fn say(line: &str) {
    let _ = writeln!(io::stderr().lock(), "imgz-gif: {line}");
}

#[derive(Debug, Clone)]
pub struct Failure {
    file: Option<String>,
    message: String,
    /// Whether the only trouble is that a target size was out of reach.
    pub too_large: bool,
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self { file: None, message, too_large: false }
    }
}

impl From<&str> for Failure {
    fn from(message: &str) -> Self {
        message.to_owned().into()
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        error.to_string().into()
    }
}

impl From<imgz_disk::Error> for Failure {
    fn from(error: imgz_disk::Error) -> Self {
        error.to_string().into()
    }
}

impl From<imgz_gif::Error> for Failure {
    fn from(error: imgz_gif::Error) -> Self {
        // A film's own failure has passed through the library.
        if let Some(own) =
            error.io_error().and_then(|error| error.get_ref()?.downcast_ref::<Self>())
        {
            return own.clone();
        }
        let hint = match error.kind() {
            ErrorKind::Limit => " (see --max-pixels, --max-frames and --max-total-pixels)",
            ErrorKind::TooLarge => " (see --allow-scale and --allow-drop-frames)",
            _ => "",
        };
        Self { too_large: error.kind() == ErrorKind::TooLarge, ..format!("{error}{hint}").into() }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.file.iter().try_for_each(|file| write!(f, "{file}: "))?;
        f.write_str(&imgz_disk::printable(&self.message))
    }
}

impl std::error::Error for Failure {}

pub trait InFile<T> {
    /// Blames a failure on the file with this printable name, unless it names one already.
    fn in_file(self, name: &str) -> Result<T>;
}

impl<T, E: Into<Failure>> InFile<T> for std::result::Result<T, E> {
    fn in_file(self, name: &str) -> Result<T> {
        self.map_err(Into::into).map_err(|failure| Failure {
            file: failure.file.or_else(|| Some(name.into())),
            ..failure
        })
    }
}
