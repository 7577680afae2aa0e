use core::ops::Range;

use crate::{RasterError, Shape};

/// A rectangle of pixels in a run of frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Region {
    x: usize,
    y: usize,
    width: usize,
    height: usize,
    first_frame: usize,
    end_frame: usize,
}

impl Region {
    /// A rectangle of the first frame, with its top left corner at `x`, `y`.
    pub const fn new(x: usize, y: usize, width: usize, height: usize) -> Self {
        Self { x, y, width, height, first_frame: 0, end_frame: 1 }
    }

    /// Every pixel of every frame.
    pub const fn all(shape: Shape) -> Self {
        Self::new(0, 0, shape.width(), shape.height()).with_frames(0..shape.frames())
    }

    /// The same rectangle in these frames.
    pub const fn with_frames(self, frames: Range<usize>) -> Self {
        Self { first_frame: frames.start, end_frame: frames.end, ..self }
    }

    /// The first column.
    pub const fn x(&self) -> usize {
        self.x
    }

    /// The first row.
    pub const fn y(&self) -> usize {
        self.y
    }

    /// The number of columns.
    pub const fn width(&self) -> usize {
        self.width
    }

    /// The number of rows.
    pub const fn height(&self) -> usize {
        self.height
    }

    /// The frames.
    pub const fn frames(&self) -> Range<usize> {
        self.first_frame..self.end_frame
    }

    /// The shape of this part of `raster`. Fails if the region is empty or reaches outside it.
    pub fn shape_in(&self, raster: Shape) -> Result<Shape, RasterError> {
        let fits =
            |start: usize, len, limit| start.checked_add(len).is_some_and(|end| end <= limit);
        if !fits(self.x, self.width, raster.width())
            || !fits(self.y, self.height, raster.height())
            || self.end_frame > raster.frames()
        {
            return Err(RasterError::OutOfBounds);
        }
        Shape::new(self.width, self.height, raster.channels(), raster.sample_type())?
            .with_frames(self.frames().len())
    }
}
