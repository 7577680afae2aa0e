//! Where each sample of a view lies in its buffer.

use crate::{RasterError, Region, Shape};

/// The order of the bytes within a sample.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum ByteOrder {
    /// The lowest byte comes first.
    Little,
    /// The highest byte comes first.
    Big,
}

impl ByteOrder {
    /// The order of the machine that runs this code.
    pub const NATIVE: Self = if cfg!(target_endian = "big") { Self::Big } else { Self::Little };
}

/// The distance in bytes from a sample to the next along each axis. Any may be negative.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Strides {
    pub(crate) channel: isize,
    pub(crate) pixel: isize,
    pub(crate) row: isize,
    pub(crate) frame: isize,
}

impl Strides {
    /// Distances to the next channel, pixel, row and frame.
    pub const fn new(channel: isize, pixel: isize, row: isize, frame: isize) -> Self {
        Self { channel, pixel, row, frame }
    }

    /// Channels within pixels within rows within frames, without padding.
    pub const fn packed(shape: Shape) -> Self {
        let size = shape.sample_type().size();
        let row = shape.row_len();
        Self::new(
            size as isize,
            (size * shape.channels()) as isize,
            row as isize,
            (row * shape.height()) as isize,
        )
    }
}

/// A shape and strides whose every sample lies within a buffer of known length.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Geometry {
    pub shape: Shape,

    pub strides: Strides,
    pub order: ByteOrder,
    /// The position of the first channel of the first pixel.
    origin: usize,
}

impl Geometry {
    pub fn new(
        len: usize,
        shape: Shape,
        strides: Strides,
        order: ByteOrder,
    ) -> Result<Self, RasterError> {
        // The stride of an axis of length 1 means nothing, and could overflow when negated.
        let used = |len: usize, stride| if len > 1 { stride } else { 0 };
        let strides = Strides::new(
            used(shape.channels(), strides.channel),
            used(shape.width(), strides.pixel),
            used(shape.height(), strides.row),
            used(shape.frames(), strides.frame),
        );
        let mut geometry = Self { shape, strides, order, origin: 0 };
        let mut extent = shape.sample_type().size();
        for (count, stride) in geometry.axes() {
            let reach = stride.unsigned_abs().saturating_mul(count - 1);
            extent = extent.saturating_add(reach);
            if extent > len {
                return Err(RasterError::BufferSize);
            }
            if stride < 0 {
                geometry.origin += reach;
            }
        }
        Ok(geometry)
    }

    pub fn packed(len: usize, shape: Shape, order: ByteOrder) -> Result<Self, RasterError> {
        if len != shape.byte_len() {
            return Err(RasterError::BufferSize);
        }
        Ok(Self { shape, strides: Strides::packed(shape), order, origin: 0 })
    }

    fn axes(&self) -> [(usize, isize); 4] {
        let Self { shape, strides, .. } = self;
        [
            (shape.channels(), strides.channel),
            (shape.width(), strides.pixel),
            (shape.height(), strides.row),
            (shape.frames(), strides.frame),
        ]
    }

    /// Whether each axis steps over all that the finer axes cover, so that no bytes are shared.
    pub fn is_disjoint(&self) -> bool {
        let mut axes = self.axes().map(|(count, stride)| (stride.unsigned_abs(), count));
        axes.sort_unstable();
        let mut extent = self.shape.sample_type().size();
        axes.into_iter().filter(|&(_, count)| count > 1).all(|(stride, count)| {
            let clear = stride >= extent;
            extent += stride * (count - 1);
            clear
        })
    }

    /// Whether the finest `axes` axes have no gaps and run forwards.
    pub fn is_dense(&self, axes: usize) -> bool {
        let mut expected = self.shape.sample_type().size();
        self.axes().into_iter().take(axes).all(|(count, stride)| {
            let dense = count == 1 || stride == expected as isize;
            expected *= count;
            dense
        })
    }

    /// The bytes that hold all samples, if they are packed and little-endian.
    pub fn packed_range(&self) -> Option<core::ops::Range<usize>> {
        let little = self.order == ByteOrder::Little || self.shape.sample_type().size() == 1;
        (little && self.is_dense(4)).then(|| self.origin..self.origin + self.shape.byte_len())
    }

    pub fn position(&self, x: usize, y: usize, frame: usize) -> usize {
        let Strides { pixel, row, frame: frame_stride, .. } = self.strides;
        self.origin.wrapping_add_signed(
            x as isize * pixel + y as isize * row + frame as isize * frame_stride,
        )
    }

    pub fn crop(&self, region: Region) -> Result<Self, RasterError> {
        let shape = region.shape_in(self.shape)?;
        Ok(Self {
            shape,
            origin: self.position(region.x(), region.y(), region.frames().start),
            ..*self
        })
    }

    pub fn flipped(&self) -> Self {
        let strides = Strides { row: -self.strides.row, ..self.strides };
        Self { strides, origin: self.position(0, self.shape.height() - 1, 0), ..*self }
    }

    pub fn transposed(&self) -> Self {
        let strides = Strides { row: self.strides.pixel, pixel: self.strides.row, ..self.strides };
        Self { shape: self.shape.transposed(), strides, ..*self }
    }
}
