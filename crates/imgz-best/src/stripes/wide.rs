//! Sixteen floats: one for each stripe, or one for each bin.

use imgz_simd::vector::{f32x16, prelude::*};
use imgz_simd::{Simd, floats};

pub const LANES: usize = 16;
pub const RAMP: Wide = Wide([0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.]);

/// In memory, aligned for a vector.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub struct Wide(pub [f32; LANES]);

impl Wide {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> f32x16<S> {
        f32x16::from_slice(simd, &self.0)
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, values: f32x16<S>) {
        values.store_slice(&mut self.0);
    }

    /// For each stripe, what the one on its left has. The first takes `edge`.
    #[inline(always)]
    pub fn of_left<S: Simd>(&self, simd: S, edge: f32) -> f32x16<S> {
        self.get(simd).shift_elements_right::<1>(edge)
    }

    /// For each stripe, what the one on its right has. The last takes `edge`.
    #[inline(always)]
    pub fn of_right<S: Simd>(&self, simd: S, edge: f32) -> f32x16<S> {
        self.get(simd).shift_elements_left::<1>(edge)
    }
}

#[inline(always)]
pub fn log2<S: Simd>(values: f32x16<S>) -> f32x16<S> {
    let (low, high) = values.split();
    floats::log2(low).combine(floats::log2(high))
}

#[inline(always)]
pub fn exp2<S: Simd>(values: f32x16<S>) -> f32x16<S> {
    let (low, high) = values.split();
    floats::exp2(low).combine(floats::exp2(high))
}
