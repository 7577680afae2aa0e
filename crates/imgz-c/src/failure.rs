//! Statuses and their messages.

use std::ffi::c_int;
use std::fmt::Display;

use imgz::ErrorKind;

pub const OK: c_int = 0;
pub const INVALID: c_int = 1;
const SHORT_BUFFER: c_int = 2;
pub const INTERNAL: c_int = 9;

pub struct Failure {
    pub status: c_int,
    pub message: String,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn invalid(message: impl Display) -> Self {
        Self { status: INVALID, message: message.to_string() }
    }
}

/// Fails unless `needed` bytes fit a buffer of `size`.
pub fn check_room(needed: usize, size: usize) -> Result<()> {
    if needed <= size {
        return Ok(());
    }
    let message = format!("the buffer has {size} bytes, but {needed} are needed");
    Err(Failure { status: SHORT_BUFFER, message })
}

impl<E: Into<imgz::Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        let error = error.into();
        let status = match error.kind() {
            ErrorKind::InvalidInput => INVALID,
            ErrorKind::NotImgz => 3,
            ErrorKind::Truncated => 4,
            ErrorKind::Corrupt => 5,
            ErrorKind::Unsupported => 6,
            ErrorKind::Limit => 7,
            ErrorKind::Io => 8,
            _ => INTERNAL,
        };
        Self { status, message: error.to_string() }
    }
}
