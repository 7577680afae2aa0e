//! Moves samples between a plane's rows and a band's steps.
//!
//! The rows are first copied side by side with their lags, which leaves a plain transposition. A
//! cell at an odd step holds two neighbours in a row, so moving those as 32-bit words moves all.

use imgz_simd::vector::{i32x4, prelude::*, u16x8};
use imgz_simd::{LANES, Simd};

use crate::band::{Band, LEAD, LINE, RUN};

/// A band's rows, each shifted by its lag, so that a column is a step.
#[derive(Debug, Default)]
pub struct Rows {
    runs: Vec<[u16; RUN]>,
    /// Runs in a row. It is odd, so that the rows spread over the cache's sets.
    pitch: usize,
}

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

impl Rows {
    pub fn reset(&mut self, steps: usize) {
        self.pitch = steps.div_ceil(RUN) | 1;
        self.runs.resize(LANES * self.pitch, [0; RUN]);
    }

    /// Each lane's place for its row.
    fn places(&mut self, width: usize) -> impl Iterator<Item = &mut [u16]> {
        let rows = self.runs.chunks_exact_mut(self.pitch).enumerate();
        rows.map(move |(lane, row)| &mut row.as_flattened_mut()[LEAD + 2 * lane..][..width])
    }

    /// Fills the odd steps' lines from the band's `samples`, less `middle`. Cells outside the image
    /// get arbitrary values.
    #[inline(always)]
    pub fn load<S: Simd>(
        &mut self,
        simd: S,
        band: &Band,
        samples: &[u16],
        middle: u16,
        lines: &mut [[i32; LINE]],
    ) {
        for (place, row) in self.places(band.width).zip(samples.chunks_exact(band.width)) {
            place.copy_from_slice(row);
        }
        let (middle, runs) = (u16x8::splat(simd, middle), band.steps().div_ceil(RUN));
        for (run, lines) in lines.as_chunks_mut::<RUN>().0[..runs].iter_mut().enumerate() {
            for (group, rows) in self.runs.chunks_exact(4 * self.pitch).enumerate() {
                let rows: [_; 4] =
                    std::array::from_fn(|row| rows[row * self.pitch + run].as_chunks::<8>().0);
                let lane = LINE - LANES + group % 8 * 4;
                for (part, lines) in lines.as_chunks_mut::<8>().0.iter_mut().enumerate() {
                    let mut pairs = [i32x4::splat(simd, 0); 4];
                    for (pairs, row) in pairs.iter_mut().zip(rows) {
                        *pairs = in_order((u16x8::from_slice(simd, &row[part]) - middle).bitcast());
                    }
                    for (pair, cells) in transpose(pairs).into_iter().enumerate() {
                        cells.store_slice(&mut lines[2 * pair + 1][lane..lane + 4]);
                    }
                }
            }
        }
    }

    /// The inverse of [`load`](Self::load).
    #[inline(always)]
    pub fn store<S: Simd>(
        &mut self,
        simd: S,
        band: &Band,
        lines: &[[i32; LINE]],
        middle: u16,
        samples: &mut [u16],
    ) {
        let (middle, runs) = (u16x8::splat(simd, middle), band.steps().div_ceil(RUN));
        for (run, lines) in lines.as_chunks::<RUN>().0[..runs].iter().enumerate() {
            for (group, rows) in self.runs.chunks_exact_mut(4 * self.pitch).enumerate() {
                let (upper, lower) = rows.split_at_mut(2 * self.pitch);
                let ((a, b), (c, d)) =
                    (upper.split_at_mut(self.pitch), lower.split_at_mut(self.pitch));
                let mut rows = [&mut a[run], &mut b[run], &mut c[run], &mut d[run]];
                let lane = LINE - LANES + group % 8 * 4;
                for (part, lines) in lines.as_chunks::<8>().0.iter().enumerate() {
                    let mut pairs = [i32x4::splat(simd, 0); 4];
                    for (pair, cells) in pairs.iter_mut().enumerate() {
                        *cells = i32x4::from_slice(simd, &lines[2 * pair + 1][lane..lane + 4]);
                    }
                    for (row, pairs) in rows.iter_mut().zip(transpose(pairs)) {
                        (in_order(pairs).bitcast::<u16x8<S>>() + middle)
                            .store_slice(&mut row[8 * part..][..8]);
                    }
                }
            }
        }
        for (place, row) in self.places(band.width).zip(samples.chunks_exact_mut(band.width)) {
            row.copy_from_slice(place);
        }
    }
}
