//! A linear predictor that is refitted, block by block, to the samples around it.
//!
//! Each block of columns keeps the weighted sums of products of its taps, fading row by row. A fit
//! adds up the sums nearby and takes a few conjugate gradient steps from the weights it had, which
//! costs far less than an exact solution and is steadier.

use imgz_simd::Simd;
use imgz_simd::floats::{Eight, total};
use imgz_simd::vector::{f32x8, prelude::*};

use crate::effort::Window;

/// The most taps that any predictor has, in eights.
pub const MAX_EIGHTS: usize = 4;
pub type Taps = [Eight; MAX_EIGHTS];

const MAX_BLOCK: usize = 16;
/// How strongly weights are pulled to zero, in samples.
pub const RIDGE: f32 = 3.0;
/// Added to every sum, so that fading never reaches the slow subnormal numbers.
pub const DUST: f32 = 1e-9;

#[derive(Debug)]
pub struct LeastSquares {
    window: Window,
    /// For each block of columns, and two more: a row for each tap, then one for the sample.
    sums: Vec<Eight>,
    /// The same for the blocks to the left of `block`, faded, and for the fit in hand.
    left: Vec<Eight>,
    system: Vec<Eight>,
    /// The weights that each block had when it was last fitted.
    fitted: Vec<Taps>,
    weights: Taps,
    /// The block that `weights` are for, and its samples so far: taps, sample, importance.
    block: usize,
    pending: [(Taps, f32, f32); MAX_BLOCK],
    count: usize,
}

/// The vectors in one block's sums.
fn size(window: &Window) -> usize {
    (8 * window.eights + 1) * window.eights
}

pub fn scratch_bytes(window: &Window, width: usize) -> usize {
    (width / window.block + 8).saturating_mul(size(window) * size_of::<Eight>() + size_of::<Taps>())
}

impl LeastSquares {
    pub fn new(window: Window, width: usize) -> Self {
        let weights = Taps::default();
        let (blocks, zeros) = (width.div_ceil(window.block) + 2, |len| vec![Eight::default(); len]);
        let (sums, left, system) =
            (zeros(blocks * size(&window)), zeros(size(&window)), zeros(size(&window)));
        Self {
            window,
            sums,
            left,
            system,
            fitted: vec![weights; blocks],
            weights,
            block: 0,
            pending: Default::default(),
            count: 0,
        }
    }

    /// Predicts the sample in a column. Columns may be left out.
    #[inline(always)]
    pub fn predict<S: Simd>(&mut self, simd: S, column: usize, taps: &Taps) -> f32 {
        let block = column >> self.window.block.trailing_zeros();
        if block != self.block || self.count == self.window.block {
            macro_rules! refit {
                ($($eights:literal)+) => {
                    match self.window.eights {
                        $($eights => simd.vectorize(#[inline(always)] || self.refit::<S, $eights>(simd, block)),)+
                        _ => simd.vectorize(#[inline(always)] || self.refit::<S, MAX_EIGHTS>(simd, block)),
                    }
                };
            }
            refit!(1 2 3);
        }
        let mut sum = f32x8::splat(simd, 0.0);
        for (taps, weights) in taps.iter().zip(&self.weights).take(self.window.eights) {
            sum += taps.get(simd) * weights.get(simd);
        }
        total(sum)
    }

    /// Learns the sample that was last predicted.
    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, taps: &Taps, sample: f32, importance: f32) {
        let pending = &mut self.pending[self.count % MAX_BLOCK];
        for (kept, taps) in pending.0.iter_mut().zip(taps).take(self.window.eights) {
            kept.set(taps.get(simd));
        }
        (pending.1, pending.2, self.count) = (sample, importance, self.count + 1);
    }

    #[inline(always)]
    fn refit<S: Simd, const N: usize>(&mut self, simd: S, block: usize) {
        let Window { sideways, upwards, .. } = self.window;
        let rows = 8 * N + 1;
        // Weighted once here, the samples' products need one multiplication each below.
        let mut weighted = [[Eight::default(); N]; MAX_BLOCK];
        for (weighted, (taps, _, importance)) in
            weighted.iter_mut().zip(&self.pending[..self.count])
        {
            for (weighted, taps) in weighted.iter_mut().zip(taps) {
                weighted.set(taps.get(simd) * *importance);
            }
        }
        let (sums, left) = (self.sums.as_chunks_mut::<N>().0, self.left.as_chunks_mut::<N>().0);
        let carried = if block == self.block + 1 { sideways } else { 0.0 };
        for (row, (sums, left)) in
            sums[self.block * rows..][..rows].iter_mut().zip(&mut *left).enumerate()
        {
            let mut new = [f32x8::splat(simd, DUST); N];
            for (weighted, (taps, sample, _)) in weighted.iter().zip(&self.pending[..self.count]) {
                let factor = if row < 8 * N { taps[row / 8].0[row % 8] } else { *sample };
                for (new, weighted) in new.iter_mut().zip(weighted) {
                    *new += weighted.get(simd) * factor;
                }
            }
            for ((sum, left), new) in sums.iter_mut().zip(left).zip(new) {
                sum.set(sum.get(simd) * upwards + new);
                left.set((left.get(simd) + sum.get(simd)) * carried);
            }
        }
        let (own, right) = self.sums[block * rows * N..].split_at(rows * N);
        let (right, beyond) = right.split_at(rows * N);
        let near = self.left.iter().zip(own).zip(right.iter().zip(beyond));
        for (entry, ((left, own), (right, beyond))) in self.system.iter_mut().zip(near) {
            entry.set(
                left.get(simd)
                    + (own.get(simd) + (right.get(simd) + beyond.get(simd) * sideways) * sideways),
            );
        }

        let mut weights = [f32x8::splat(simd, 0.0); N];
        for ((weights, left), above) in
            weights.iter_mut().zip(&self.weights).zip(&self.fitted[block])
        {
            *weights = (left.get(simd) + above.get(simd)) * 0.5;
        }
        let weights = self.solve(simd, weights);
        // Rounding can make a system indefinite, and the steps wild. The old weights then stay.
        if dot(weights, weights) < 1e4 {
            self.weights.iter_mut().zip(weights).for_each(|(kept, new)| kept.set(new));
        }
        (self.fitted[block], self.block) = (self.weights, block);
        self.count = 0;
    }

    #[inline(always)]
    fn solve<S: Simd, const N: usize>(&self, simd: S, mut weights: [f32x8<S>; N]) -> [f32x8<S>; N] {
        let mut residual = self.multiply(simd, weights);
        for (residual, goal) in residual.iter_mut().zip(&self.system[8 * N * N..]) {
            *residual = goal.get(simd) - *residual;
        }
        // Each tap is scaled by its own sum of squares, which the method is sensitive to.
        let mut scales = residual;
        for (part, (scale, rows)) in
            scales.iter_mut().zip(self.system.as_chunks::<N>().0.as_chunks::<8>().0).enumerate()
        {
            *scale = f32x8::splat(simd, 1.0)
                / (f32x8::from_fn(simd, |tap| rows[tap][part].0[tap]) + RIDGE);
        }
        let (mut direction, mut before) = ([f32x8::splat(simd, 0.0); N], 1.0);
        for _ in 0..self.window.steps {
            let mut scaled = residual;
            scaled.iter_mut().zip(scales).for_each(|(scaled, scale)| *scaled *= scale);
            let size = dot(residual, scaled);
            let kept = size / std::mem::replace(&mut before, size);
            direction
                .iter_mut()
                .zip(scaled)
                .for_each(|(direction, scaled)| *direction = scaled + *direction * kept);
            let image = self.multiply(simd, direction);
            let curvature = dot(direction, image);
            if !(size > 1e-4 && curvature > 1e-6) {
                break;
            }
            let step = size / curvature;
            for part in 0..N {
                weights[part] += direction[part] * step;
                residual[part] -= image[part] * step;
            }
        }
        weights
    }

    /// The system's matrix, with the ridge, times a vector.
    #[inline(always)]
    fn multiply<S: Simd, const N: usize>(&self, simd: S, vector: [f32x8<S>; N]) -> [f32x8<S>; N] {
        let mut factors = [Eight::default(); N];
        // Two sets of sums halve the chain of additions.
        let (mut even, mut odd) = (vector, [f32x8::splat(simd, 0.0); N]);
        for (factors, even) in factors.iter_mut().zip(&mut even) {
            factors.set(*even);
            *even *= RIDGE;
        }
        let rows = self.system.as_chunks::<N>().0.as_chunks::<8>().0;
        for (rows, factors) in rows.iter().zip(&factors) {
            for (rows, factors) in rows.as_chunks::<2>().0.iter().zip(factors.0.as_chunks::<2>().0)
            {
                for part in 0..N {
                    even[part] += rows[0][part].get(simd) * factors[0];
                    odd[part] += rows[1][part].get(simd) * factors[1];
                }
            }
        }
        for (even, odd) in even.iter_mut().zip(odd) {
            *even += odd;
        }
        even
    }
}

#[inline(always)]
fn dot<S: Simd, const N: usize>(a: [f32x8<S>; N], b: [f32x8<S>; N]) -> f32 {
    let mut sum = a[0] * b[0];
    for part in 1..N {
        sum += a[part] * b[part];
    }
    total(sum)
}
