//! The least-squares predictor, with a system for each stripe. No sum crosses the lanes, and only
//! half of each symmetric matrix is kept.

use imgz_simd::Simd;
use imgz_simd::vector::{f32x16, prelude::*};

use super::wide::Wide;
use crate::least_squares::{DUST, RIDGE};

pub const TAPS: usize = 16;
/// Columns between fits.
pub const BLOCK: usize = 8;
/// What a sample's importance is multiplied by for each row up and each block to the left, and in
/// the block on the right.
const UPWARDS: f32 = 0.83;
const LEFTWARDS: f32 = 0.4;
const RIGHTWARDS: f32 = 0.55;
/// Steps of the conjugate gradient method for each fit.
const STEPS: usize = 5;
/// Row `i` has the products of tap `i` with taps 0 to `i`. The last row is for the sample.
const SUMS: usize = start(TAPS) + TAPS;

const fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

type Weights = [Wide; TAPS];

#[derive(Debug, Clone)]
struct Block {
    sums: [Wide; SUMS],
    weights: Weights,
}

pub fn scratch_bytes(columns: usize) -> usize {
    (columns / BLOCK + 5).saturating_mul(size_of::<Block>())
}

#[derive(Debug)]
pub struct Fit {
    blocks: Vec<Block>,
    /// The blocks to the left, faded, and the weights in use.
    left: Block,
    system: [Wide; SUMS],
    /// Each tap, and then the sample, for the block's columns so far.
    pub pending: [[Wide; BLOCK]; TAPS + 1],
    pub importance: [Wide; BLOCK],
}

impl Fit {
    pub fn new(columns: usize) -> Self {
        let left = Block { sums: [Wide::default(); SUMS], weights: Weights::default() };
        Self {
            blocks: vec![left.clone(); columns.div_ceil(BLOCK)],
            system: left.sums,
            left,
            pending: Default::default(),
            importance: Default::default(),
        }
    }

    /// Predicts from the taps in `pending`.
    #[inline(always)]
    pub fn predict<S: Simd>(&self, simd: S, column: usize) -> f32x16<S> {
        let mut sums = [f32x16::splat(simd, 0.0); 2];
        for tap in 0..TAPS {
            sums[tap % 2] +=
                self.pending[tap][column % BLOCK].get(simd) * self.left.weights[tap].get(simd);
        }
        sums[0] + sums[1]
    }

    /// Adds the pending columns to a block's sums, and fits the next block.
    #[inline(always)]
    pub fn end_block<S: Simd>(&mut self, simd: S, block: usize) {
        let (sums, left) = (&mut self.blocks[block].sums, &mut self.left);
        for row in 0..=TAPS {
            let mut weighted = [f32x16::splat(simd, 0.0); BLOCK];
            for (column, weighted) in weighted.iter_mut().enumerate() {
                *weighted = self.pending[row][column].get(simd) * self.importance[column].get(simd);
            }
            let entries = sums[start(row)..].iter_mut().zip(&mut left.sums[start(row)..]);
            for ((sum, left), taps) in entries.zip(&self.pending[..TAPS.min(row + 1)]) {
                let mut new = sum.get(simd) * UPWARDS + DUST;
                for column in 0..BLOCK {
                    new += weighted[column] * taps[column].get(simd);
                }
                sum.set(new);
                left.set((left.get(simd) + new) * LEFTWARDS);
            }
        }
        // A stripe's last block may be short.
        self.importance = Default::default();

        let next = (block + 1) % self.blocks.len();
        if next == 0 {
            for entry in left.sums.iter_mut().chain(&mut left.weights) {
                entry.set(entry.of_left(simd, 0.0));
            }
            for (weight, above) in left.weights.iter_mut().zip(&self.blocks[0].weights) {
                weight.0[0] = above.0[0];
            }
        }
        let (own, is_last) = (&self.blocks[next], next + 1 == self.blocks.len());
        let right = &self.blocks[if is_last { 0 } else { next + 1 }];
        for at in 0..SUMS {
            let right =
                if is_last { right.sums[at].of_right(simd, 0.0) } else { right.sums[at].get(simd) };
            self.system[at]
                .set(left.sums[at].get(simd) + own.sums[at].get(simd) + right * RIGHTWARDS);
        }
        let mut weights = [f32x16::splat(simd, 0.0); TAPS];
        for (tap, weight) in weights.iter_mut().enumerate() {
            *weight = (left.weights[tap].get(simd) + own.weights[tap].get(simd)) * 0.5;
        }
        solve(simd, &self.system, &mut weights);
        // Rounding can make a system indefinite, and the steps wild. The old weights then stay.
        let is_tame = dot(&weights, &weights).simd_lt(1e4);
        for (kept, new) in left.weights.iter_mut().zip(weights) {
            kept.set(is_tame.select(new, kept.get(simd)));
        }
        self.blocks[next].weights = left.weights;
    }
}

/// Takes conjugate gradient steps, with each tap scaled by its own sum of squares.
#[inline(always)]
fn solve<S: Simd>(simd: S, system: &[Wide; SUMS], weights: &mut [f32x16<S>; TAPS]) {
    let (zero, one) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 1.0));
    let (mut residual, mut scales) = (multiply(simd, system, weights), [zero; TAPS]);
    for tap in 0..TAPS {
        residual[tap] = system[start(TAPS) + tap].get(simd) - residual[tap];
        scales[tap] = one / (system[start(tap) + tap].get(simd) + RIDGE);
    }
    let (mut direction, mut before) = ([zero; TAPS], one);
    for _ in 0..STEPS {
        let mut scaled = residual;
        for tap in 0..TAPS {
            scaled[tap] *= scales[tap];
        }
        let size = dot(&residual, &scaled) + 1e-4;
        let kept = size / std::mem::replace(&mut before, size);
        for tap in 0..TAPS {
            direction[tap] = scaled[tap] + direction[tap] * kept;
        }
        let image = multiply(simd, system, &direction);
        let curvature = dot(&direction, &image);
        let step = curvature.simd_gt(1e-3).select(size / curvature, zero);
        for tap in 0..TAPS {
            weights[tap] += direction[tap] * step;
            residual[tap] -= image[tap] * step;
        }
    }
}

/// The system's matrix, with the ridge, times a vector.
#[inline(always)]
fn multiply<S: Simd>(
    simd: S,
    system: &[Wide; SUMS],
    vector: &[f32x16<S>; TAPS],
) -> [f32x16<S>; TAPS] {
    let mut image = *vector;
    for row in 0..TAPS {
        let entries = &system[start(row)..][..=row];
        let mut sum = (entries[row].get(simd) + RIDGE) * vector[row];
        for tap in 0..row {
            sum += entries[tap].get(simd) * vector[tap];
            image[tap] += entries[tap].get(simd) * vector[row];
        }
        image[row] = sum;
    }
    image
}

#[inline(always)]
fn dot<S: Simd>(a: &[f32x16<S>; TAPS], b: &[f32x16<S>; TAPS]) -> f32x16<S> {
    let mut sum = a[0] * b[0];
    for tap in 1..TAPS {
        sum += a[tap] * b[tap];
    }
    sum
}
