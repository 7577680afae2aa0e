use core::fmt;

/// Why a shape or a view could not be made.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RasterError {
    /// A dimension is zero.
    Empty,
    /// The size in bytes does not fit the address space.
    TooLarge,
    /// The buffer does not hold the samples that the shape and strides ask for.
    BufferSize,
    /// The buffer's element type is not the shape's sample type.
    SampleType,
    /// A region reaches outside the raster.
    OutOfBounds,
    /// Two views that must have one shape do not.
    ShapeMismatch,
    /// The strides of a writable view give two samples the same bytes.
    Overlap,
}

impl fmt::Display for RasterError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Empty => "width, height, channels and frames must each be at least 1",
            Self::TooLarge => "the image is too large to address",
            Self::BufferSize => "the buffer's size does not match the shape and strides",
            Self::SampleType => "the buffer's element type does not match the sample type",
            Self::OutOfBounds => "the region reaches outside the image",
            Self::ShapeMismatch => "the two images differ in shape or sample type",
            Self::Overlap => "the strides make samples of a writable view overlap",
        })
    }
}

impl core::error::Error for RasterError {}

/// Why a tile codec could not code or decode a tile.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum CodecError {
    /// The samples' buffer does not have the shape's size.
    BufferSize,
    /// The codec cannot take this tile. Its `encode` says which it cannot.
    Unsuited,
    /// The coded data ends too early.
    Truncated,
    /// The coded data is not what an encoder writes for this shape.
    Corrupt,
}

impl fmt::Display for CodecError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::BufferSize => "the buffer's size does not match the tile's shape",
            Self::Unsuited => "the tile's pixels are too wide or too many for this codec",
            Self::Truncated => "the tile's data ends too early",
            Self::Corrupt => "the tile's data is malformed",
        })
    }
}

impl core::error::Error for CodecError {}
