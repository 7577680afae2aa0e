use crate::{RasterError, SampleType};

/// The dimensions and sample type of a raster. No dimension is zero, and the size in bytes fits an
/// `isize`, so products of dimensions cannot overflow.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Shape {
    width: usize,
    height: usize,
    channels: usize,
    frames: usize,
    sample_type: SampleType,
}

impl Shape {
    /// The shape of one frame.
    pub fn new(
        width: usize,
        height: usize,
        channels: usize,
        sample_type: SampleType,
    ) -> Result<Self, RasterError> {
        Self { width, height, channels, frames: 1, sample_type }.checked()
    }

    /// The same shape with this many frames.
    pub fn with_frames(self, frames: usize) -> Result<Self, RasterError> {
        Self { frames, ..self }.checked()
    }

    /// The same shape with width and height exchanged.
    pub const fn transposed(self) -> Self {
        Self { width: self.height, height: self.width, ..self }
    }

    fn checked(self) -> Result<Self, RasterError> {
        let dimensions = [self.width, self.height, self.channels, self.frames];
        if dimensions.contains(&0) {
            return Err(RasterError::Empty);
        }
        match dimensions.into_iter().try_fold(self.sample_type.size(), usize::checked_mul) {
            Some(bytes) if isize::try_from(bytes).is_ok() => Ok(self),
            _ => Err(RasterError::TooLarge),
        }
    }

    /// Pixels in a row.
    pub const fn width(&self) -> usize {
        self.width
    }

    /// Rows in a frame.
    pub const fn height(&self) -> usize {
        self.height
    }

    /// Samples in a pixel.
    pub const fn channels(&self) -> usize {
        self.channels
    }

    /// Frames in the raster.
    pub const fn frames(&self) -> usize {
        self.frames
    }

    /// The type of every sample.
    pub const fn sample_type(&self) -> SampleType {
        self.sample_type
    }

    /// The size of one packed row in bytes.
    pub const fn row_len(&self) -> usize {
        self.width * self.channels * self.sample_type.size()
    }

    /// The size of all samples in bytes, packed without padding.
    pub const fn byte_len(&self) -> usize {
        self.width * self.height * self.channels * self.frames * self.sample_type.size()
    }
}

/// Writes `WxHxC:TYPE`, or `WxHxCxFRAMES:TYPE` for more than one frame.
impl core::fmt::Display for Shape {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "{}x{}x{}", self.width, self.height, self.channels)?;
        if self.frames > 1 {
            write!(f, "x{}", self.frames)?;
        }
        write!(f, ":{}", self.sample_type.name())
    }
}
