//! The rows that taps read, for all components of a picture, in one buffer.
//!
//! A row holds the even blocks of a line and then the odd ones, each after a vector of zeros. So
//! the neighbours of sixteen blocks lie side by side too, and a tap is a fixed offset.

use imgz_simd::Simd;
use imgz_simd::vector::prelude::*;

use super::math::{Floats, LANES};
use super::taps::{Line, Row, Tap};
use crate::error::Error;
use crate::syntax::Component;

/// The blocks of a group: a step of even ones, and a step of odd ones.
pub const GROUP: usize = 2 * LANES;
/// The rows that each of two lines has, and all rows.
const LINE_ROWS: usize = 129;
pub const ROWS: usize = 2 * LINE_ROWS + 99;

/// Where a component's rows lie.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Area {
    start: usize,
    /// From a row's even blocks to its odd ones.
    half: usize,
    pub columns: usize,
    pub across: usize,
    pub down: usize,
}

impl Area {
    /// One for each component, and the floats that they take.
    pub fn lay_out(components: &[Component]) -> (Vec<Self>, usize) {
        let mut end = 0;
        let place = |&Component { columns, across, down, .. }: &Component| {
            // An odd number of cache lines spreads the rows over all sets of the cache.
            let (start, half) = (end, LANES * ((columns.div_ceil(GROUP) + 1) | 1));
            end += 2 * half * ROWS;
            Self { start, half, columns, across, down }
        };
        (components.iter().map(place).collect(), end + 2 * LANES)
    }

    pub fn groups(&self) -> usize {
        self.columns.div_ceil(GROUP)
    }

    pub fn is_like(&self, other: &Self) -> bool {
        (self.across, self.down) == (other.across, other.down)
    }

    /// Where a row has block `column`, which may be a little below zero. Lines take turns between
    /// two sets of rows, and `phase` says which.
    #[inline(always)]
    pub fn at(&self, row: Row, phase: usize, column: isize) -> usize {
        let row = match row {
            Row::Value(plane) => phase * LINE_ROWS + 2 * usize::from(plane),
            Row::Miss(plane) => phase * LINE_ROWS + 2 * usize::from(plane) + 1,
            Row::Rise => phase * LINE_ROWS + 128,
            Row::History(plane) => 2 * LINE_ROWS + usize::from(plane),
            Row::Recent(turn) => 2 * LINE_ROWS + 64 + usize::from(turn),
            Row::Guide(index) => 2 * LINE_ROWS + 66 + usize::from(index),
            Row::Zero => 2 * LINE_ROWS + 98,
        };
        let half = 2 * row + (column & 1) as usize;
        (self.start + half * self.half + LANES).wrapping_add_signed(column >> 1)
    }
}

/// The offset of a tap of component `index`, for its first even or odd block.
pub fn offset(areas: &[Area], index: usize, phase: usize, is_odd: bool, tap: Tap) -> u32 {
    let (own, column) = (&areas[index], isize::from(is_odd) + isize::from(tap.right));
    let (area, phase) = match tap.line {
        Line::Own => (own, phase),
        Line::Above => (own, 1 - phase),
        Line::First => (&areas[0], phase),
        Line::Previous => (&areas[index - 1], phase),
    };
    (if area.is_like(own) { area.at(tap.row, phase, column) } else { own.at(Row::Zero, 0, 0) })
        as u32
}

#[derive(Default)]
pub struct Buffer(Vec<f32>);

impl Buffer {
    /// Makes it `len` zeros.
    pub fn clear(&mut self, len: usize) -> Result<(), Error> {
        self.0.clear();
        imgz_jobs::reserve(&mut self.0, len + LANES)?;
        self.0.resize(len + LANES, 0.0);
        Ok(())
    }

    /// The floats from the first that begins a cache line.
    pub fn sheet(&mut self) -> Sheet<'_> {
        let skipped = self.0.as_ptr().addr().wrapping_neg() / size_of::<f32>() % LANES;
        Sheet(&mut self.0[skipped..])
    }
}

pub struct Sheet<'a>(pub &'a mut [f32]);

impl Sheet<'_> {
    /// The vectors of the first `groups` groups, from this offset on.
    #[inline(always)]
    pub fn row(&self, at: usize, groups: usize) -> &[[f32; LANES]] {
        self.0[at..at + groups * LANES].as_chunks().0
    }

    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, at: usize) -> Floats<S> {
        // A narrow index cannot overflow, which leaves one check.
        let at = at as u32 as usize;
        Floats::from_slice(simd, &self.0[at..at + LANES])
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, at: usize, values: Floats<S>) {
        let at = at as u32 as usize;
        values.store_slice(&mut self.0[at..at + LANES]);
    }
}
