//! The checks and errors that every tile codec's entry points share.

use imgz_bits::BitsError;
use imgz_raster::{CodecError, Shape};

/// Refuses a buffer that does not hold exactly the tile's samples.
pub fn check_size(shape: Shape, samples: &[u8]) -> Result<(), CodecError> {
    if samples.len() == shape.byte_len() { Ok(()) } else { Err(CodecError::BufferSize) }
}

/// What a failed read means for the tile.
pub fn damage(error: BitsError) -> CodecError {
    match error {
        BitsError::Truncated => CodecError::Truncated,
        _ => CodecError::Corrupt,
    }
}
