use std::fmt;

use imgz_bits::BitsError;
use imgz_bwt::BwtError;
use imgz_lz2d::Lz2dError;
use imgz_lz77::Lz77Error;
use imgz_lzw::planar::PlanarError;

/// Why an image could not be encoded or decoded.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum ClassicError {
    /// The samples' buffer does not have the shape's size.
    BufferSize,
    /// A plane has more than [`MAX_PLANE_SAMPLES`](crate::MAX_PLANE_SAMPLES) samples.
    TooLarge,
    /// The payload is not one that a method writes, for the stated cause.
    Corrupt(String),
    /// The payload names a method or a parameter value that this version lacks.
    Unsupported(String),
}

impl fmt::Display for ClassicError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BufferSize => f.write_str("the buffer's size does not match the shape"),
            Self::TooLarge => f.write_str("a plane is too large; cut the image into tiles"),
            Self::Corrupt(cause) | Self::Unsupported(cause) => f.write_str(cause),
        }
    }
}

impl std::error::Error for ClassicError {}

/// A [`ClassicError`] inside the crate. The stages' errors convert to this one, and so stay out of
/// the public API.
pub(crate) struct Failure(pub ClassicError);

impl From<ClassicError> for Failure {
    fn from(error: ClassicError) -> Self {
        Self(error)
    }
}

/// The error of a stage, which means that its part of the payload is wrong.
trait StageError: fmt::Display {}

impl StageError for BitsError {}
impl StageError for BwtError {}
impl StageError for Lz2dError {}
impl StageError for Lz77Error {}
impl StageError for PlanarError {}

impl<E: StageError> From<E> for Failure {
    fn from(error: E) -> Self {
        corrupt(&error.to_string())
    }
}

pub(crate) fn corrupt(cause: &str) -> Failure {
    Failure(ClassicError::Corrupt(cause.into()))
}

pub(crate) fn expect_end(rest: &[u8]) -> Result<(), Failure> {
    if rest.is_empty() { Ok(()) } else { Err(corrupt("bytes are left over after the image")) }
}

/// Why a text is not a [`Method`](crate::Method). The message lists what would be right.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct MethodError(pub(crate) String);

impl fmt::Display for MethodError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for MethodError {}
