//! The working copy of 32 rows of a few planes, skewed so that one step is one vector.
//!
//! At step `t`, lane `l` is at column `t - 2 l - LEAD`. A line of the buffers holds one step: some
//! rows of the band above, then the 32 lanes. Each cell is a pair of 16-bit numbers: in `samples`
//! the sample before and the sample itself, in `errors` the size of the error and a running mean.

use imgz_simd::LANES;

use crate::model::{MAX_DISTANCE, Tap};

/// Steps before lane 0 reaches column 0, in which the left margin is filled.
pub const LEAD: usize = 4;
/// Steps in a block of the class map.
pub const BLOCK_STEPS: usize = 8;
/// Cells in a line. Eight before the lanes keep those aligned; only the last [`ABOVE`] are used.
pub const LINE: usize = 8 + LANES;
const ABOVE: usize = 4;
/// Lines before the first step and after the last, for the taps that reach there.
const MARGIN: usize = 10;
/// A window on the buffers starts this many cells before lane 0 of its step.
pub const ORIGIN: usize = MARGIN * LINE + LINE - LANES;

/// The steps that a band of this width takes.
pub fn step_count(width: usize) -> usize {
    (LEAD + width + 2 * (LANES - 1) + 4).next_multiple_of(BLOCK_STEPS)
}

pub fn scratch_bytes(width: usize, planes: usize) -> usize {
    let lines = step_count(width) + 2 * MARGIN;
    lines.saturating_mul(8 * (planes.min(MAX_DISTANCE + 1) * LINE + planes * ABOVE))
}

/// The rows of one band, and where its lanes are at work.
#[derive(Debug, Clone, Copy)]
pub struct Band {
    pub width: usize,
    pub top: usize,
    pub rows: usize,
}

impl Band {
    pub fn all(width: usize, height: usize) -> impl DoubleEndedIterator<Item = Self> {
        (0..height).step_by(LANES).map(move |top| Self {
            width,
            top,
            rows: LANES.min(height - top),
        })
    }

    pub fn steps(&self) -> usize {
        step_count(self.width)
    }

    /// Whether every lane is inside the image at this step.
    #[inline(always)]
    pub fn is_full(&self, step: usize) -> bool {
        self.rows == LANES && step >= LEAD + 2 * (LANES - 1) && step < LEAD + self.width
    }
}

/// One kind of cell, for a ring of planes.
#[derive(Debug, Default)]
pub struct Cells {
    cells: Vec<i32>,
    /// Where the first line starts, so that lanes are aligned for vector loads.
    start: usize,
    /// For every plane, the last rows of its band above, at the steps of the band below.
    above: Vec<[i32; ABOVE]>,
}

impl Cells {
    /// The cells from some way before lane 0 of a step: see [`Bands::offset`].
    #[inline(always)]
    pub fn window(&self, step: usize) -> &[i32] {
        &self.cells[self.start + step * LINE..]
    }

    #[inline(always)]
    pub fn window_mut(&mut self, step: usize) -> &mut [i32] {
        &mut self.cells[self.start + step * LINE..]
    }
}

#[derive(Debug, Default)]
pub struct Bands {
    pub samples: Cells,
    pub errors: Cells,
    lines: usize,
    slots: usize,
}

impl Bands {
    /// Makes room for `planes` planes, of which each refers at most `reach` planes back.
    pub fn reset(&mut self, width: usize, planes: usize, reach: usize) {
        (self.lines, self.slots) = (step_count(width) + 2 * MARGIN, reach + 1);
        for cells in [&mut self.samples, &mut self.errors] {
            cells.cells.clear();
            cells.cells.resize(self.slots * self.lines * LINE + 16, 0);
            cells.start = cells.cells.as_ptr().align_offset(64).min(16);
            cells.above.clear();
            cells.above.resize(planes * self.lines, [0; ABOVE]);
        }
    }

    /// Where a tap of a plane lies in a window.
    pub fn offset(&self, plane: usize, (dx, dy): Tap) -> usize {
        let slot = plane % self.slots * self.lines * LINE;
        (slot + ORIGIN).wrapping_add_signed((dx + 2 * dy) * LINE as isize + dy)
    }

    /// Brings in the rows above a plane's band.
    #[inline(always)]
    pub fn enter(&mut self, plane: usize) {
        self.pair_lines(plane, 0, |line, above| {
            line[LINE - LANES - ABOVE..][..ABOVE].copy_from_slice(above)
        });
    }

    /// Keeps a plane's last rows for the band below.
    #[inline(always)]
    pub fn leave(&mut self, plane: usize) {
        self.pair_lines(plane, 2 * LANES, |line, above| {
            above.copy_from_slice(&line[LINE - ABOVE..])
        });
    }

    #[inline(always)]
    fn pair_lines(
        &mut self,
        plane: usize,
        skip: usize,
        copy: impl Fn(&mut [i32; LINE], &mut [i32; ABOVE]),
    ) {
        for cells in [&mut self.samples, &mut self.errors] {
            let lines = cells.cells[cells.start..].as_chunks_mut().0;
            let lines = &mut lines[plane % self.slots * self.lines..][skip..self.lines];
            for (line, above) in lines.iter_mut().zip(&mut cells.above[plane * self.lines..]) {
                copy(line, above);
            }
        }
    }
}
