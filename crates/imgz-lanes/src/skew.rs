//! Moves samples between a plane's rows and a band's steps.
//!
//! A cell at an odd step holds two samples that lie side by side in their row, so transposing
//! those cells as 32-bit words moves the whole band.

use imgz_simd::vector::{i32x4, prelude::*, u16x8};
use imgz_simd::{LANES, Simd};

use crate::band::{Band, LEAD, LINE};

/// Steps to move for one group of rows before going to the next: a cache line of each row.
const RUN: usize = 32;

#[inline(always)]
fn transpose<S: Simd>([a, b, c, d]: [i32x4<S>; 4]) -> [i32x4<S>; 4] {
    let ((ac_low, ac_high), (bd_low, bd_high)) = (a.interleave(c), b.interleave(d));
    let ((a, b), (c, d)) = (ac_low.interleave(bd_low), ac_high.interleave(bd_high));
    [a, b, c, d]
}

/// Puts the earlier sample of each pair in the low half of its word, or back.
#[inline(always)]
fn in_order<S: Simd>(pairs: i32x4<S>) -> i32x4<S> {
    if cfg!(target_endian = "big") { pairs << 16 | (pairs >> 16) & 0xffff } else { pairs }
}

/// The columns of a row that eight steps cover, if they are inside it: first the range of the
/// steps, then that of the columns.
#[inline(always)]
fn overlap(band: &Band, lane: usize, step: usize) -> Option<(usize, std::ops::Range<usize>)> {
    let lag = LEAD + 2 * lane;
    let columns = step.saturating_sub(lag)..(step + 8).saturating_sub(lag).min(band.width);
    (lane < band.rows && !columns.is_empty()).then_some((lag.saturating_sub(step), columns))
}

/// Whether four rows lie wholly inside the image for eight steps.
#[inline(always)]
fn is_inside(band: &Band, lane: usize, step: usize) -> bool {
    lane + 4 <= band.rows
        && step >= LEAD + 2 * (lane + 3)
        && step + 8 <= LEAD + 2 * lane + band.width
}

/// Fills the cells of the odd steps from `plane`, less `middle`. `cells` starts at lane 0 of step 0.
#[inline(always)]
pub fn load<S: Simd>(simd: S, band: &Band, plane: &[u16], middle: u16, cells: &mut [i32]) {
    let (plane, steps) = (&plane[band.top * band.width..], band.steps());
    for run in (0..steps).step_by(RUN) {
        for lane in (0..LANES).step_by(4) {
            for step in (run..steps.min(run + RUN)).step_by(8) {
                let mut rows = [u16x8::splat(simd, middle); 4];
                if is_inside(band, lane, step) {
                    let start = lane * band.width + step - LEAD - 2 * lane;
                    for (down, row) in rows.iter_mut().enumerate() {
                        *row =
                            u16x8::from_slice(simd, &plane[start + down * (band.width - 2)..][..8]);
                    }
                } else {
                    for (lane, row) in (lane..).zip(&mut rows) {
                        if let Some((skip, columns)) = overlap(band, lane, step) {
                            let part = &plane[lane * band.width..][columns];
                            row.as_mut_slice()[skip..][..part.len()].copy_from_slice(part);
                        }
                    }
                }
                let mut pairs = [i32x4::splat(simd, 0); 4];
                for (pairs, row) in pairs.iter_mut().zip(rows) {
                    *pairs = in_order((row - middle).bitcast());
                }
                let cells = &mut cells[(step + 1) * LINE + lane..][..6 * LINE + 4];
                for (pair, lanes) in transpose(pairs).into_iter().enumerate() {
                    lanes.store_slice(&mut cells[2 * pair * LINE..][..4]);
                }
            }
        }
    }
}

/// The inverse of [`load`].
#[inline(always)]
pub fn store<S: Simd>(simd: S, band: &Band, cells: &[i32], middle: u16, plane: &mut [u16]) {
    let (plane, steps) = (&mut plane[band.top * band.width..], band.steps());
    for run in (0..steps).step_by(RUN) {
        for lane in (0..band.rows).step_by(4) {
            for step in (run..steps.min(run + RUN)).step_by(8) {
                let cells = &cells[(step + 1) * LINE + lane..][..6 * LINE + 4];
                let mut pairs = [i32x4::splat(simd, 0); 4];
                for (pair, lanes) in pairs.iter_mut().enumerate() {
                    *lanes = i32x4::from_slice(simd, &cells[2 * pair * LINE..][..4]);
                }
                let mut rows = [u16x8::splat(simd, 0); 4];
                for (row, pairs) in rows.iter_mut().zip(transpose(pairs)) {
                    *row = in_order(pairs).bitcast::<u16x8<S>>() + middle;
                }
                if is_inside(band, lane, step) {
                    let start = lane * band.width + step - LEAD - 2 * lane;
                    for (down, row) in rows.into_iter().enumerate() {
                        row.store_slice(&mut plane[start + down * (band.width - 2)..][..8]);
                    }
                } else {
                    for (lane, row) in (lane..).zip(rows) {
                        if let Some((skip, columns)) = overlap(band, lane, step) {
                            let part = &mut plane[lane * band.width..][columns];
                            part.copy_from_slice(&row.as_slice()[skip..][..part.len()]);
                        }
                    }
                }
            }
        }
    }
}
