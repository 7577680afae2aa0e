//! A tile as whole pixels: every component in one word, frames below one another, zeros around.

use std::ops::Range;

use imgz_planes::Planes;

/// The most candidates that are asked about for one pixel.
pub const MOST_TRIES: usize = 8;

/// Columns between rows, and rows above the first, that neighbourhoods may reach into.
pub const MARGIN: usize = 4;

/// Where one component lies in a pixel.
#[derive(Debug, Clone, Copy)]
pub struct Field {
    /// Its lowest bit.
    pub shift: u32,
    pub(crate) bits: u32,
    /// Its largest value.
    pub max: u32,
}

impl Field {
    /// The values that refused pixels rule out, and how many, if this is the last component and
    /// `known` holds the others. There is room for one more.
    #[inline(always)]
    pub fn ruled_out(self, refused: &[u32], known: u32) -> ([i32; MOST_TRIES + 1], usize) {
        let (mut values, mut count) = ([0; MOST_TRIES + 1], 0);
        for &pixel in refused.iter().filter(|&&pixel| pixel & ((1 << self.shift) - 1) == known) {
            (values[count], count) = (self.of(pixel), count + 1);
        }
        (values, count)
    }

    /// This component of a pixel.
    #[inline(always)]
    pub fn of(self, pixel: u32) -> i32 {
        (pixel >> self.shift & ((1 << self.bits) - 1)) as i32
    }
}

/// The pixels of a tile.
#[derive(Debug, Default)]
pub struct Canvas {
    pub(crate) pixels: Vec<u32>,
    pub(crate) width: usize,
    /// Rows in a frame, and in all.
    pub(crate) height: usize,
    pub(crate) rows: usize,
    fields: Vec<Field>,
}

impl Canvas {
    /// Makes a blank canvas for these planes, unless their pixels do not fit a word or their places
    /// 31 bits.
    pub fn reset(&mut self, planes: &Planes) -> bool {
        (self.width, self.height, self.rows) =
            (planes.width(), planes.height(), planes.height() * planes.frames());
        self.fields.clear();
        let mut shift = 0;
        for component in planes.components() {
            let bits = component.max.ilog2() + 1;
            self.fields.push(Field { shift, bits, max: component.max.into() });
            shift += bits;
            if shift > u32::BITS {
                return false;
            }
        }
        let len = self.stride().checked_mul(self.rows + MARGIN + 1).filter(|&len| len < 1 << 31);
        self.pixels.clear();
        self.pixels.resize(len.unwrap_or(0), 0);
        len.is_some()
    }

    /// Each component's place in a pixel, from the lowest bits.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    pub(crate) fn stride(&self) -> usize {
        self.width + MARGIN
    }

    /// Where a row's first pixel is.
    pub(crate) fn start(&self, row: usize) -> usize {
        (row + MARGIN) * self.stride() + MARGIN
    }

    /// Takes the pixels from whole planes.
    pub fn pack(&mut self, planes: &Planes) {
        for row in 0..self.rows {
            let (start, frame, y) = (self.start(row), row / self.height, row % self.height);
            let pixels = &mut self.pixels[start..][..self.width];
            for (component, field) in self.fields.iter().enumerate() {
                let samples = &planes.plane(frame, component)[y * self.width..];
                pixels
                    .iter_mut()
                    .zip(samples)
                    .for_each(|(pixel, &sample)| *pixel |= u32::from(sample) << field.shift);
            }
        }
    }

    /// Puts some rows of every frame into the first rows of the planes.
    pub fn unpack(&self, rows: Range<usize>, planes: &mut Planes) {
        for frame in 0..planes.frames() {
            for (component, field) in self.fields.iter().enumerate() {
                for (samples, y) in planes
                    .plane_mut(frame, component)
                    .chunks_exact_mut(self.width)
                    .zip(rows.clone())
                {
                    let pixels = &self.pixels[self.start(frame * self.height + y)..];
                    samples
                        .iter_mut()
                        .zip(pixels)
                        .for_each(|(sample, &pixel)| *sample = field.of(pixel) as u16);
                }
            }
        }
    }
}
