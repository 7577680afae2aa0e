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

impl std::error::Error for RasterError {}
