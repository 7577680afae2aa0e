//! The working copy of 32 rows of a few planes, skewed so that one step is one vector.
//!
//! At step `t`, lane `l` is at column `t - 2 l - LEAD`. A line holds one step: some rows of the band
//! above, then the 32 lanes. Each cell is a pair of 16-bit numbers: in `samples` the sample before
//! and the sample itself, in `errors` the size of the error and a running mean of it.

use imgz_simd::LANES;

use crate::model::{MAX_DISTANCE, Tap};

/// Steps before lane 0 reaches column 0, in which the left margin is filled.
pub const LEAD: usize = 4;
/// Steps in a block of the class map.
pub const BLOCK_STEPS: usize = 16;
/// Steps that are transposed together: a cache line of each row.
pub const RUN: usize = 32;
/// Cells in a line. Eight before the lanes keep those aligned; only the last [`ABOVE`] are used.
pub const LINE: usize = 8 + LANES;
const ABOVE: usize = 4;
/// Lines before and after a step that its taps reach.
const BEFORE: usize = 10;
const AFTER: usize = 6;

/// The cells that the taps of one step can reach in one plane.
pub type Window = [i32; (BEFORE + 1 + AFTER) * LINE];

/// Where lane 0 finds a tap in a window.
pub const fn offset((dx, dy): Tap) -> usize {
    (BEFORE * LINE + LINE - LANES).wrapping_add_signed((dx + 2 * dy) * LINE as isize + dy)
}

/// The steps that a band of this width takes.
pub fn step_count(width: usize) -> usize {
    (LEAD + width + 2 * (LANES - 1) + 4).next_multiple_of(BLOCK_STEPS)
}

fn line_count(width: usize) -> usize {
    BEFORE + step_count(width).next_multiple_of(RUN) + AFTER + 2
}

pub fn scratch_bytes(width: usize, planes: usize) -> usize {
    line_count(width)
        .saturating_mul(8 * (planes.min(MAX_DISTANCE + 1) * LINE + planes * ABOVE) + 2 * LANES)
}

/// The rows of one band, and where its lanes are at work.
#[derive(Debug, Clone, Copy)]
pub struct Band {
    pub width: usize,
    pub top: usize,
    pub rows: usize,
}

impl Band {
    pub fn all(width: usize, height: usize) -> impl Iterator<Item = Self> {
        (0..height).step_by(LANES).map(move |top| Self {
            width,
            top,
            rows: LANES.min(height - top),
        })
    }

    pub fn steps(&self) -> usize {
        step_count(self.width)
    }

    /// The band's part of a plane.
    pub fn range(&self) -> std::ops::Range<usize> {
        self.top * self.width..(self.top + self.rows) * self.width
    }

    /// Whether every lane is inside the image at this step.
    #[inline(always)]
    pub fn is_full(&self, step: usize) -> bool {
        self.rows == LANES && step >= LEAD + 2 * (LANES - 1) && step < LEAD + self.width
    }
}

/// The window at `at`, which is a plane's [`start`](Bands::start) plus a step.
#[inline(always)]
pub fn window(lines: &[[i32; LINE]], at: usize) -> &Window {
    lines[at..at + BEFORE + 1 + AFTER].as_flattened().try_into().expect("the lengths are equal")
}

#[inline(always)]
pub fn window_mut(lines: &mut [[i32; LINE]], at: usize) -> &mut Window {
    lines[at..at + BEFORE + 1 + AFTER].as_flattened_mut().try_into().expect("the lengths are equal")
}

/// One kind of cell, for a ring of planes.
#[derive(Debug, Default)]
pub struct Cells {
    cells: Vec<i32>,
    /// Where the first line starts, so that lanes are aligned for vector loads.
    first: usize,
    /// For every plane, the last rows of its band above, at the steps of the band below.
    above: Vec<[i32; ABOVE]>,
}

impl Cells {
    #[inline(always)]
    pub fn lines(&mut self) -> &mut [[i32; LINE]] {
        self.cells[self.first..].as_chunks_mut().0
    }

    /// The lines from step 0 of the plane at `start`.
    #[inline(always)]
    pub fn steps(&mut self, start: usize) -> &mut [[i32; LINE]] {
        &mut self.lines()[start + BEFORE..]
    }
}

#[derive(Debug, Default)]
pub struct Bands {
    pub samples: Cells,
    pub errors: Cells,
    lines: usize,
    steps: usize,
    slots: usize,
}

impl Bands {
    /// Makes room for `planes` planes, of which each refers at most `reach` planes back.
    pub fn reset(&mut self, width: usize, planes: usize, reach: usize) {
        (self.lines, self.steps, self.slots) = (line_count(width), step_count(width), reach + 1);
        for cells in [&mut self.samples, &mut self.errors] {
            cells.cells.clear();
            cells.cells.resize(self.slots * self.lines * LINE + 16, 0);
            cells.first = cells.cells.as_ptr().align_offset(64).min(16);
            cells.above.clear();
            cells.above.resize(planes * self.lines, [0; ABOVE]);
        }
    }

    /// A plane's first line.
    pub fn start(&self, plane: usize) -> usize {
        plane % self.slots * self.lines
    }

    /// Brings in the rows above a plane's band.
    pub fn enter(&mut self, plane: usize) {
        self.pair_lines(plane, 0, |line, above| {
            line[LINE - LANES - ABOVE..][..ABOVE].copy_from_slice(above)
        });
    }

    /// Keeps a plane's last rows for the band below.
    pub fn leave(&mut self, plane: usize) {
        self.pair_lines(plane, 2 * LANES, |line, above| {
            above.copy_from_slice(&line[LINE - ABOVE..])
        });
    }

    fn pair_lines(
        &mut self,
        plane: usize,
        skip: usize,
        copy: impl Fn(&mut [i32; LINE], &mut [i32; ABOVE]),
    ) {
        let (start, count) = (self.start(plane) + skip, BEFORE + self.steps - 2 * LANES);
        for cells in [&mut self.samples, &mut self.errors] {
            let lines = cells.cells[cells.first..].as_chunks_mut().0;
            for (line, above) in
                lines[start..][..count].iter_mut().zip(&mut cells.above[plane * self.lines..])
            {
                copy(line, above);
            }
        }
    }
}
