use crate::RasterError;

/// One channel of one frame: rows of `width` samples, `stride` samples apart.
#[derive(Debug, Clone, Copy)]
pub struct Plane<'a, T> {
    samples: &'a [T],
    grid: Grid,
}

/// A [`Plane`] that can be written.
#[derive(Debug)]
pub struct PlaneMut<'a, T> {
    samples: &'a mut [T],
    grid: Grid,
}

#[derive(Debug, Clone, Copy)]
struct Grid {
    width: usize,
    height: usize,
    stride: usize,
}

impl Grid {
    fn new(len: usize, width: usize, height: usize, stride: usize) -> Result<Self, RasterError> {
        if width == 0 || height == 0 {
            return Err(RasterError::Empty);
        }
        match (height - 1).checked_mul(stride).and_then(|start| start.checked_add(width)) {
            Some(end) if end <= len && stride >= width => Ok(Self { width, height, stride }),
            _ => Err(RasterError::BufferSize),
        }
    }

    #[inline]
    fn row(&self, y: usize) -> core::ops::Range<usize> {
        assert!(y < self.height, "row {y} of a plane with {} rows", self.height);
        y * self.stride..y * self.stride + self.width
    }
}

impl<'a, T> Plane<'a, T> {
    /// Views rows that follow one another without padding.
    pub fn new(samples: &'a [T], width: usize, height: usize) -> Result<Self, RasterError> {
        Self::with_stride(samples, width, height, width)
    }

    /// Views rows that start `stride` samples apart.
    pub fn with_stride(
        samples: &'a [T],
        width: usize,
        height: usize,
        stride: usize,
    ) -> Result<Self, RasterError> {
        Ok(Self { grid: Grid::new(samples.len(), width, height, stride)?, samples })
    }

    /// Samples in a row.
    pub fn width(&self) -> usize {
        self.grid.width
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.grid.height
    }

    /// Row `y`. Like indexing a slice, this panics if there is no such row.
    #[inline]
    pub fn row(&self, y: usize) -> &'a [T] {
        &self.samples[self.grid.row(y)]
    }

    /// The rows from top to bottom.
    pub fn rows(&self) -> impl Iterator<Item = &'a [T]> + use<'a, T> {
        let Grid { width, height, stride } = self.grid;
        self.samples.chunks(stride).take(height).map(move |row| &row[..width])
    }
}

impl<'a, T> PlaneMut<'a, T> {
    /// Views rows that follow one another without padding.
    pub fn new(samples: &'a mut [T], width: usize, height: usize) -> Result<Self, RasterError> {
        Self::with_stride(samples, width, height, width)
    }

    /// Views rows that start `stride` samples apart.
    pub fn with_stride(
        samples: &'a mut [T],
        width: usize,
        height: usize,
        stride: usize,
    ) -> Result<Self, RasterError> {
        Ok(Self { grid: Grid::new(samples.len(), width, height, stride)?, samples })
    }

    /// Samples in a row.
    pub fn width(&self) -> usize {
        self.grid.width
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.grid.height
    }

    /// Row `y`. Like indexing a slice, this panics if there is no such row.
    #[inline]
    pub fn row_mut(&mut self, y: usize) -> &mut [T] {
        &mut self.samples[self.grid.row(y)]
    }
}
