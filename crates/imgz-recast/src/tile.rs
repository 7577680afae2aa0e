//! Packed samples with their shape, borrowed and owned.

use imgz_raster::{SampleType, Shape};

/// One of the tiles that another is rewritten as.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Part {
    /// Its shape.
    pub shape: Shape,
    /// Its samples, packed and little-endian.
    pub samples: Vec<u8>,
}

impl Part {
    /// Its samples, if it has this shape.
    pub fn of_shape(&self, shape: Shape) -> Option<&[u8]> {
        (self.shape == shape).then_some(&self.samples)
    }
}

#[derive(Clone, Copy)]
pub struct Tile<'a> {
    pub shape: Shape,
    pub samples: &'a [u8],
}

impl<'a> Tile<'a> {
    /// Rows count on through the frames.
    pub fn row(self, y: usize) -> &'a [u8] {
        &self.samples[y * self.shape.row_len()..][..self.shape.row_len()]
    }

    pub fn pixel(self, x: usize, y: usize) -> &'a [u8] {
        &self.row(y)[x * pixel_len(self.shape)..][..pixel_len(self.shape)]
    }
}

pub fn pixel_len(shape: Shape) -> usize {
    shape.channels() * shape.sample_type().size()
}

pub fn frame_len(shape: Shape) -> usize {
    shape.row_len() * shape.height()
}

pub fn resized(like: Shape, width: usize, height: usize, frames: usize) -> Option<Shape> {
    Shape::new(width, height, like.channels(), like.sample_type()).ok()?.with_frames(frames).ok()
}

pub fn retyped(like: Shape, sample_type: SampleType) -> Option<Shape> {
    let frame = Shape::new(like.width(), like.height(), like.channels(), sample_type);
    frame.ok()?.with_frames(like.frames()).ok()
}

/// About `count` evenly spread positions below `len`. The stride is odd, so that it does not fall in
/// step with a row.
pub fn probe(len: usize, count: usize) -> impl Iterator<Item = usize> + Clone {
    (0..len).step_by((len / count) | 1)
}

/// Copies `rows` rows of `len` bytes. Each side is its bytes from the first row on, and its stride.
pub fn copy_rows(from: (&[u8], usize), into: (&mut [u8], usize), len: usize, rows: usize) {
    for (from, into) in from.0.chunks(from.1).zip(into.0.chunks_mut(into.1)).take(rows) {
        into[..len].copy_from_slice(&from[..len]);
    }
}
