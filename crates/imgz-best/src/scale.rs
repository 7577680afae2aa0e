//! Estimates the size of a sample's error from sixteen sizes around it, and learns as it goes.
//!
//! The logarithm of the scale is a weighted sum of the sizes' logarithms, plus the output of a
//! small hidden layer. All weights follow the gradient of the error's likelihood.

use imgz_simd::Simd;
use imgz_simd::floats::{Eight, log2, total};
use imgz_simd::vector::{f32x8, prelude::*};

pub const SIZES: usize = 16;
const HIDDEN: usize = 2;

#[derive(Debug)]
pub struct Scale {
    /// The logarithms, each less `level`; the last stands for a constant.
    inputs: [Eight; 2],
    direct: [Eight; 2],
    first: [[Eight; HIDDEN]; SIZES],
    hidden: [Eight; HIDDEN],
    second: [Eight; HIDDEN],
    /// It falls from a brisk start.
    rate: f32,
}

impl Scale {
    pub fn new() -> Self {
        let mut seed = 1u32;
        let mut scatter = || {
            seed = seed.wrapping_mul(0x915f_77f5).wrapping_add(0x3423_3f47);
            (seed as i32 >> 16) as f32 / 65_536.0
        };
        let first = [(); SIZES].map(|()| [(); HIDDEN].map(|()| Eight([(); 8].map(|()| scatter()))));
        let (inputs, direct, hidden, second) = Default::default();
        Self { inputs, direct, first, hidden, second, rate: 0.01 }
    }

    /// The logarithm of the scale. The first size is the best single guess, and the last is unused.
    #[inline(always)]
    pub fn estimate<S: Simd>(&mut self, simd: S, sizes: &[Eight; 2]) -> f32 {
        let logs = [log2(sizes[0].get(simd) + 0.25), log2(sizes[1].get(simd) + 0.25)];
        let level = logs[0][0];
        let mut inputs = [
            ((logs[0] - level) * 0.5).clamp(-2.0, 2.0),
            ((logs[1] - level) * 0.5).clamp(-2.0, 2.0),
        ];
        (inputs[0][0], inputs[1][7]) = (level * 0.25, 1.0);
        self.inputs[0].set(inputs[0]);
        self.inputs[1].set(inputs[1]);
        let mut sum = inputs[0] * self.direct[0].get(simd) + inputs[1] * self.direct[1].get(simd);
        for part in 0..HIDDEN {
            let mut halves = [f32x8::splat(simd, 0.0); 2];
            for (index, weights) in self.first.iter().enumerate() {
                halves[index % 2] += weights[part].get(simd) * self.inputs[index / 8].0[index % 8];
            }
            let hidden = (halves[0] + halves[1]).clamp(0.0, 8.0);
            self.hidden[part].set(hidden);
            sum += hidden * self.second[part].get(simd);
        }
        (level + total(sum)).clamp(-4.0, 15.0)
    }

    /// Learns from the slope of the log-likelihood against the last estimate.
    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, slope: f32) {
        let step = slope * self.rate;
        self.rate -= (self.rate - 0.001) * self.rate * 0.02;
        for (weights, inputs) in self.direct.iter_mut().zip(&self.inputs) {
            weights.set((weights.get(simd) + inputs.get(simd) * step).clamp(-4.0, 4.0));
        }
        for part in 0..HIDDEN {
            let (hidden, second) = (self.hidden[part].get(simd), self.second[part].get(simd));
            let steps = hidden.simd_gt(0.0).select(second * (step * 4.0), f32x8::splat(simd, 0.0));
            self.second[part].set((second + hidden * step).clamp(-4.0, 4.0));
            for (index, weights) in self.first.iter_mut().enumerate() {
                weights[part]
                    .set(weights[part].get(simd) + steps * self.inputs[index / 8].0[index % 8]);
            }
        }
    }
}
