use std::fmt;

/// Why a shape or a view could not be made.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum RasterError {
    /// A dimension is zero.
    Empty,
    /// The size in bytes does not fit the address space.
    TooLarge,
    /// The buffer does not hold the samples that the shape and strides ask for.
    BufferSize,
}

impl fmt::Display for RasterError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Empty => "width, height, channels and frames must each be at least 1",
            Self::TooLarge => "the image is too large to address",
            Self::BufferSize => "the buffer's size does not match the shape and strides",
        })
    }
}

impl std::error::Error for RasterError {}
