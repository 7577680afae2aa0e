//! Linear prediction of 32 samples at once, and the least-squares fit of its weights.
//!
//! The fit uses floats, but only correctly rounded operations in a fixed order, so that it finds
//! the same weights on every CPU.

use imgz_simd::vector::{f32x16, prelude::*};
use imgz_simd::{LANES, Lanes, Simd, Words};

/// A fixed predictor from three neighbours, for 16-bit samples of any range.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Blend {
    /// The median edge detector of JPEG-LS.
    Edge,
    /// Half-way between the other two.
    Between,
    /// The mean of west and north, which suits noise.
    Mean,
}

impl Blend {
    /// Every blend, in the order of their numbers.
    pub const ALL: [Self; 3] = [Self::Edge, Self::Between, Self::Mean];

    /// Predicts 32 samples.
    #[inline(always)]
    pub fn predict<S: Simd>(
        self,
        west: Words<S>,
        north: Words<S>,
        north_west: Words<S>,
    ) -> Words<S> {
        // A decoder knows `north` last, so as little as can be waits for it.
        let (low, high) = (west.min_unsigned(north_west), west.max_unsigned(north_west));
        let edge = west + north - north.max_unsigned(low).min_unsigned(high);
        match self {
            Self::Edge => edge,
            // One mean rounds down and the other up, so that their sum has no bias.
            Self::Between => edge.mean((west & north) + (west ^ north).shr_unsigned(1)),
            Self::Mean => west.mean(north),
        }
    }
}

/// The two weights of one tap, for each two lanes.
#[derive(Debug, Clone, Default)]
#[repr(align(64))]
pub struct Weights(pub [u16; LANES]);

impl Weights {
    /// The same two for all lanes.
    pub fn all(pair: [i16; 2]) -> Self {
        Self(std::array::from_fn(|at| pair[at % 2] as u16))
    }
}

/// Adds cell times weight to `sum`, for the first `count` taps. A tap is an offset into `cells`,
/// where each lane takes its own cell and the one before. With constant taps the loop unrolls,
/// unchecked.
#[inline(always)]
pub fn weighted_sum<S: Simd>(
    simd: S,
    mut sum: Lanes<S>,
    cells: &[u16],
    taps: &[usize],
    weights: &[Weights],
    count: usize,
) -> Lanes<S> {
    macro_rules! each_tap {
        ($($tap:literal)+) => {$(
            if $tap >= taps.len() || $tap == count {
                return sum;
            }
            let from = &cells[taps[$tap] - 1..];
            let (before, own) = (Words::load(simd, from), Words::load(simd, &from[1..]));
            sum = sum + Lanes::weigh(before, own, Words::load(simd, &weights[$tap].0));
        )+};
    }
    debug_assert!(count <= 12);
    each_tap!(0 1 2 3 4 5 6 7 8 9 10 11);
    sum
}

/// One variable's values over a batch of observations.
pub type Batch = [f32; 64];

/// The sums that a weighted least-squares fit needs. The last variable is the one to predict.
#[derive(Debug, Clone, Default)]
pub struct LeastSquares {
    variables: usize,
    /// The lower triangle of the matrix of products, each entry in 16 partial sums.
    sums: Vec<[f32; 16]>,
}

impl LeastSquares {
    /// Forgets all observations, and expects this many variables from now on.
    pub fn reset(&mut self, variables: usize) {
        self.variables = variables;
        self.sums.clear();
        self.sums.resize(variables * (variables + 1) / 2, [0.0; 16]);
    }

    /// Adds 64 observations, each with its importance.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, variables: &[Batch], importance: &Batch) {
        let mut sums = self.sums.iter_mut();
        for (row, variable) in variables.iter().enumerate() {
            let mut weighted = [f32x16::splat(simd, 0.0); 4];
            for (part, weighted) in weighted.iter_mut().enumerate() {
                *weighted = quarter(simd, variable, part) * quarter(simd, importance, part);
            }
            for (other, sum) in variables[..=row].iter().zip(&mut sums) {
                let mut products = weighted;
                for (part, product) in products.iter_mut().enumerate() {
                    *product *= quarter(simd, other, part);
                }
                let [a, b, c, d] = products;
                let total = (a + b) + (c + d);
                (f32x16::from_slice(simd, sum) + total).store_slice(sum);
            }
        }
    }

    /// Multiplies the importance of all observations so far.
    pub fn fade(&mut self, factor: f32) {
        self.sums.as_flattened_mut().iter_mut().for_each(|sum| *sum *= factor);
    }

    /// Replaces `weights` by the best fit. They are pulled towards their present values with the
    /// given stiffness, so that what the observations leave open stays as it is.
    pub fn solve(&self, weights: &mut [f32], stiffness: f64) {
        let n = weights.len();
        debug_assert_eq!(n + 1, self.variables);
        let start = |row: usize| row * (row + 1) / 2;
        let total = |parts: &[f32; 16]| {
            let sum = |at: usize| (parts[at] + parts[at + 8]) + (parts[at + 4] + parts[at + 12]);
            let [a, b, c, d] = [sum(0), sum(1), sum(2), sum(3)];
            (f64::from(a) + f64::from(c)) + (f64::from(b) + f64::from(d))
        };
        let mut matrix: Vec<f64> = self.sums.iter().map(total).collect();
        for (row, &weight) in weights.iter().enumerate() {
            // The share of the diagonal outweighs the rounding of the f32 sums.
            let pull = stiffness + matrix[start(row) + row] * 2e-6;
            matrix[start(row) + row] += pull;
            matrix[start(n) + row] += pull * f64::from(weight);
        }
        // Cholesky's factorisation, with the diagonal inverted. Carrying it into the last row is
        // the forward substitution.
        for row in 0..=n {
            let (done, current) = matrix.split_at_mut(start(row));
            for column in 0..row {
                let other = &done[start(column)..];
                let known = dot(&current[..column], &other[..column]);
                current[column] = (current[column] - known) * other[column];
            }
            let rest = current[row] - dot(&current[..row], &current[..row]);
            current[row] = if rest > 0.0 { 1.0 / rest.sqrt() } else { 0.0 };
        }
        let (factor, solution) = matrix.split_at_mut(start(n));
        for row in (0..n).rev() {
            let factor = &factor[start(row)..];
            let weight = solution[row] * factor[row];
            solution[..row].iter_mut().zip(factor).for_each(|(rest, f)| *rest -= f * weight);
            weights[row] = if weight.is_finite() { weight as f32 } else { 0.0 };
        }
    }
}

#[inline(always)]
fn quarter<S: Simd>(simd: S, batch: &Batch, part: usize) -> f32x16<S> {
    f32x16::from_slice(simd, &batch[part * 16..][..16])
}

#[inline]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_fours, a_rest), (b_fours, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a_fours.iter().zip(b_fours) {
        sums = std::array::from_fn(|i| sums[i] + a[i] * b[i]);
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

#[cfg(test)]
mod tests {
    use imgz_simd::dispatch;

    use super::*;

    #[test]
    fn the_fit_finds_the_weights_and_leaves_an_unseen_one_alone() {
        let a: Batch = std::array::from_fn(|i| (i * 37 % 23) as f32);
        let b: Batch = std::array::from_fn(|i| (i * 11 % 17) as f32);
        let target: Batch = std::array::from_fn(|i| 0.75 * a[i] - 0.5 * b[i]);
        let mut fit = LeastSquares::default();
        fit.reset(4);
        let variables = [a, [0.0; 64], b, target];
        dispatch!(imgz_simd::level(), simd => fit.add(simd, &variables, &[1.0; 64]));
        let mut weights = [0.0, 0.25, 0.0];
        fit.solve(&mut weights, 1e-3);
        for (found, expected) in weights.into_iter().zip([0.75, 0.25, -0.5]) {
            assert!((found - expected).abs() < 1e-3, "{weights:?}");
        }
    }
}
