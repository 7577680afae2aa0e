//! What the stored forms of steps have in common.

use std::fmt;

use imgz_bits::{BitsError, write_varint};
use imgz_raster::RasterError;
use imgz_recode::RecodeError;

pub(crate) fn write_sized(out: &mut Vec<u8>, bytes: &[u8]) {
    write_varint(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// Why a step could not be run.
#[derive(Debug)]
pub enum JoinError {
    /// The step is not one that a splitter writes, or does not fit its rows.
    Malformed,
    /// The named field has a value that this version does not know.
    Unknown(&'static str, u8),
}

impl fmt::Display for JoinError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Malformed => {
                f.write_str("a step that rebuilds the file does not fit its samples")
            }
            Self::Unknown(field, value) => write!(f, "unknown {field} {value}"),
        }
    }
}

impl std::error::Error for JoinError {}

impl From<BitsError> for JoinError {
    fn from(_: BitsError) -> Self {
        Self::Malformed
    }
}

impl From<RasterError> for JoinError {
    fn from(_: RasterError) -> Self {
        Self::Malformed
    }
}

impl From<RecodeError> for JoinError {
    fn from(error: RecodeError) -> Self {
        if let RecodeError::UnknownScheme(id) = error {
            Self::Unknown("recoding", id)
        } else {
            Self::Malformed
        }
    }
}
