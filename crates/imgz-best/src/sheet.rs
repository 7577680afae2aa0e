//! The samples coded so far and their errors, with margins, for the last three layers.

use std::ops::Range;

use crate::taps::{LAYERS, Tap};

/// No tap reaches further than this.
const MARGIN: usize = 5;

/// A sample less its [base](Sheet::base), and the size of the error that was made in predicting it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cell {
    pub sample: f32,
    pub error: f32,
}

pub fn scratch_bytes(width: usize, height: usize, planes: usize) -> usize {
    (width + 2 * MARGIN)
        .saturating_mul(height + 2 * MARGIN)
        .saturating_mul(planes * size_of::<Cell>())
}

#[derive(Debug)]
pub struct Sheet {
    /// Components within pixels within rows within layers.
    pub cells: Vec<Cell>,
    pub components: usize,
    pub layer: usize,
    width: usize,
    height: usize,
    slots: usize,
    row: usize,
    row_start: usize,
}

impl Sheet {
    pub fn new(width: usize, height: usize, components: usize, layers: usize) -> Self {
        let slots = layers.min(LAYERS);
        let cells = vec![
            Cell::default();
            (width + 2 * MARGIN) * (height + 2 * MARGIN) * components * slots
        ];
        Self { cells, components, layer: 0, width, height, slots, row: 0, row_start: 0 }
    }

    #[inline(always)]
    pub fn stride(&self) -> usize {
        (self.width + 2 * MARGIN) * self.components
    }

    fn layer_start(&self, layer: usize) -> usize {
        layer % self.slots * (self.height + 2 * MARGIN) * self.stride()
    }

    /// Where a pixel of the current row starts.
    #[inline(always)]
    pub fn at(&self, column: usize) -> usize {
        self.row_start + column * self.components
    }

    /// What a component of the pixel at `at` is stored less: in colour, the second and third are
    /// differences from the first. That keeps the taps from being nearly alike, and it is the
    /// differences that repeat.
    #[inline(always)]
    pub fn base(&self, at: usize, component: usize) -> f32 {
        if self.components > 2 && matches!(component, 1 | 2) { self.cells[at].sample } else { 0.0 }
    }

    /// What to add, wrapping, to a sample's place to reach a tap, in the current layer. A layer
    /// before the first means the first.
    pub fn offset(&self, tap: Tap) -> usize {
        let within =
            tap.dy * self.stride() as isize + tap.dx * self.components as isize + tap.component;
        let back = self.layer_start(self.layer.saturating_sub(tap.back));
        back.wrapping_sub(self.layer_start(self.layer)).wrapping_add_signed(within)
    }

    /// Copies one pixel over some others, given by their distances from it in pixels.
    fn spread(&mut self, from: usize, pixels: Range<isize>) {
        for pixel in pixels {
            self.cells.copy_within(
                from..from + self.components,
                from.wrapping_add_signed(pixel * self.components as isize),
            );
        }
    }

    /// Moves on to a row, counting through all layers. Margins repeat the nearest known pixel.
    pub fn begin_row(&mut self, row: usize) {
        const REACH: isize = MARGIN as isize;
        let stride = self.stride();
        if row > 0 {
            let (first, last) = (self.at(0), self.at(self.width - 1));
            self.spread(first, -REACH..0);
            self.spread(last, 1..REACH + 1);
            let start = first - MARGIN * self.components;
            for distance in 1..=MARGIN {
                if self.row == 0 {
                    self.cells.copy_within(start..start + stride, start - distance * stride);
                }
                if self.row + 1 == self.height {
                    self.cells.copy_within(start..start + stride, start + distance * stride);
                }
            }
        }
        (self.layer, self.row) = (row / self.height, row % self.height);
        let start = self.layer_start(self.layer) + (self.row + MARGIN) * stride;
        self.row_start = start + MARGIN * self.components;
        match self.row {
            0 => self.cells[start - MARGIN * stride..start + stride].fill(Cell::default()),
            _ => self
                .cells
                .copy_within(start - stride..start - stride + MARGIN * self.components, start),
        }
    }

    /// In the top row, makes the rows above repeat the pixel just coded.
    #[inline(always)]
    pub fn end_pixel(&mut self, column: usize) {
        if self.row == 0 {
            let (at, pixels) = (self.at(column), (self.stride() / self.components) as isize);
            let first = if column == 0 { -(MARGIN as isize) } else { 0 };
            self.spread(at, first..0);
            for up in 1..=MARGIN as isize {
                self.spread(at, first - up * pixels..MARGIN as isize + 1 - up * pixels);
            }
        }
    }
}
