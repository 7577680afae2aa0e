//! The samples coded so far and their errors, with the stripes side by side in each vector.
//!
//! In round `r`, stripe `l` codes its part of row `r - l`. So the stripe on its left has finished
//! that row, and the one on its right is in the row above. Margins hold copies from both, which
//! makes every neighbour one plain load.

use imgz_simd::Simd;
use imgz_simd::vector::{f32x16, prelude::*};

use super::wide::{LANES, RAMP, Wide};
use crate::taps::{LAYERS, Tap};

/// No tap reaches further than this.
const MARGIN: usize = 3;

/// Columns in a stripe: enough for the stripe on the right to be ahead of every tap.
pub fn stripe_width(width: usize) -> usize {
    width.div_ceil(LANES).max(8)
}

/// Cells in a plane.
fn plane_len(width: usize, height: usize) -> usize {
    (stripe_width(width) + 2 * MARGIN).saturating_mul(height + LANES + 2 * MARGIN)
}

pub fn scratch_bytes(width: usize, height: usize, planes: usize) -> usize {
    plane_len(width, height).saturating_mul(planes * size_of::<Cell>())
}

/// Samples less their [base](Grid::base), and the sizes of the errors made in predicting them.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cell {
    pub sample: Wide,
    pub error: Wide,
}

#[derive(Debug)]
pub struct Grid {
    /// Components within columns within rounds within layers.
    pub cells: Vec<Cell>,
    pub components: usize,
    pub layer: usize,
    pub round: usize,
    /// Columns in a stripe, and cells in a round.
    pub columns: usize,
    pub stride: usize,
    layer_len: usize,
    slots: usize,
    round_start: usize,
}

impl Grid {
    pub fn new(width: usize, height: usize, components: usize, layers: usize) -> Self {
        let (columns, slots) = (stripe_width(width), layers.min(LAYERS));
        let layer_len = plane_len(width, height) * components;
        Self {
            cells: vec![Cell::default(); layer_len * slots],
            components,
            layer: 0,
            round: 0,
            columns,
            stride: (columns + 2 * MARGIN) * components,
            layer_len,
            slots,
            round_start: 0,
        }
    }

    /// Where a column of the current round starts.
    #[inline(always)]
    pub fn at(&self, column: usize) -> usize {
        self.round_start + column * self.components
    }

    /// What a component of the pixels at `at` is stored less, as in the sheet.
    #[inline(always)]
    pub fn base<S: Simd>(&self, simd: S, at: usize, component: usize) -> f32x16<S> {
        match self.components > 2 && matches!(component, 1 | 2) {
            true => self.cells[at].sample.get(simd),
            false => f32x16::splat(simd, 0.0),
        }
    }

    /// What to add, wrapping, to a cell's place to reach a tap, in the current layer.
    pub fn offset(&self, tap: Tap) -> usize {
        let start = |layer: usize| layer % self.slots * self.layer_len;
        let within =
            tap.dy * self.stride as isize + tap.dx * self.components as isize + tap.component;
        start(self.layer - tap.back).wrapping_sub(start(self.layer)).wrapping_add_signed(within)
    }

    pub fn begin_layer(&mut self, layer: usize) {
        self.layer = layer;
        if layer >= self.slots {
            self.cells[layer % self.slots * self.layer_len..][..self.layer_len]
                .fill(Cell::default());
        }
    }

    /// Fills the left margin of a round. At the image's edge it repeats the pixel above.
    #[inline(always)]
    pub fn begin_round<S: Simd>(&mut self, simd: S, round: usize) {
        let reach = MARGIN * self.components;
        self.round = round;
        self.round_start =
            self.layer % self.slots * self.layer_len + (round + MARGIN) * self.stride + reach;
        let above = self.round_start - self.stride;
        for along in 0..reach {
            let from = self.cells[self.at(self.columns) - self.stride - reach + along];
            let edge = self.cells[above + along % self.components];
            let cell = &mut self.cells[self.round_start - reach + along];
            cell.sample.set(from.sample.of_left(simd, edge.sample.0[0]));
            cell.error.set(from.error.of_left(simd, edge.error.0[0]));
        }
    }

    /// For the stripe that is in the top row, makes the rows above repeat the pixel on the left.
    #[inline(always)]
    pub fn begin_column<S: Simd>(&mut self, simd: S, column: usize) {
        if self.round >= LANES {
            return;
        }
        let (is_top, step) = (RAMP.get(simd).simd_eq(self.round as f32), self.components);
        let left = if column == 0 { MARGIN } else { 1 };
        for at in self.at(column)..self.at(column + 1) {
            let west = self.cells[at - step];
            for up in 1..=MARGIN {
                for along in 0..=left + MARGIN {
                    let cell = &mut self.cells[at - up * self.stride - left * step + along * step];
                    cell.sample.set(is_top.select(west.sample.get(simd), cell.sample.get(simd)));
                    cell.error.set(is_top.select(west.error.get(simd), cell.error.get(simd)));
                }
            }
        }
    }

    /// Copies a first column into the right margin of the round before.
    #[inline(always)]
    pub fn end_column<S: Simd>(&mut self, simd: S, column: usize) {
        if column >= MARGIN {
            return;
        }
        for at in self.at(column)..self.at(column + 1) {
            let to = at - self.stride + self.columns * self.components;
            let (from, edge) = (self.cells[at], self.cells[to - self.components]);
            self.cells[to].sample.set(from.sample.of_right(simd, edge.sample.0[LANES - 1]));
            self.cells[to].error.set(from.error.of_right(simd, edge.error.0[LANES - 1]));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stripes::fit::TAPS;

    #[test]
    fn no_tap_reaches_past_the_margins() {
        for (count, layers) in (1..=4).flat_map(|count| (0..LAYERS).map(move |n| (count, n))) {
            for tap in (0..count)
                .flat_map(|at| crate::taps::taps(at, count, layers).into_iter().take(TAPS))
            {
                assert!(tap.dx.unsigned_abs().max(tap.dy.unsigned_abs()) <= MARGIN, "{tap:?}");
            }
        }
    }
}
