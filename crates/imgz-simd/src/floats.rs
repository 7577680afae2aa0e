//! Float helpers that give the same bits on every CPU: only correctly rounded operations, in a
//! fixed order, and nothing fused. Their arguments must not be NaN.

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i32x8};

/// Eight floats in memory, aligned for a vector.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(align(32))]
pub struct Eight(pub [f32; 8]);

impl Eight {
    /// As a vector.
    #[cfg_attr(optimised, inline(always))]
    pub fn get<S: Simd>(&self, simd: S) -> f32x8<S> {
        f32x8::from_slice(simd, &self.0)
    }

    /// From a vector.
    #[cfg_attr(optimised, inline(always))]
    pub fn set<S: Simd>(&mut self, values: f32x8<S>) {
        values.store_slice(&mut self.0);
    }
}

/// The sum of the lanes: halves are added until one is left.
#[cfg_attr(optimised, inline(always))]
pub fn total<S: Simd>(values: f32x8<S>) -> f32 {
    let (low, high) = values.split();
    let [a, b, c, d] = (low + high).to_array();
    (a + c) + (b + d)
}

/// The sum of each vector's lanes, added in pairs of neighbours.
#[cfg_attr(optimised, inline(always))]
pub fn totals<S: Simd>([a, b, c, d, e, f, g, h]: [f32x8<S>; 8]) -> f32x8<S> {
    #[cfg_attr(optimised, inline(always))]
    fn pairs<S: Simd>(a: f32x8<S>, b: f32x8<S>) -> f32x8<S> {
        a.unzip_low(b) + a.unzip_high(b)
    }
    pairs(pairs(pairs(a, b), pairs(c, d)), pairs(pairs(e, f), pairs(g, h)))
}

/// The logarithm of positive numbers, to within 0.01.
#[cfg_attr(optimised, inline(always))]
pub fn log2<S: Simd>(values: f32x8<S>) -> f32x8<S> {
    debug_assert!(values.simd_gt(0.0).all_true(), "CPUs differ on the logarithm of {values:?}");
    let bits: i32x8<S> = values.bitcast();
    let fraction = (bits & 0x007f_ffff | 0x3f80_0000).bitcast::<f32x8<S>>() - 1.0;
    f32x8::float_from(bits - 0x3f80_0000) * (1.0 / 8_388_608.0)
        + (fraction - fraction * fraction) * 0.3466
}

/// The inverse of [`log2`], to within 0.3%, for arguments within ±120.
#[cfg_attr(optimised, inline(always))]
pub fn exp2<S: Simd>(values: f32x8<S>) -> f32x8<S> {
    debug_assert!(values.abs().simd_le(120.0).all_true(), "CPUs differ on 2 to the {values:?}");
    let bits = i32x8::truncate_from(values * 8_388_608.0) + 0x3f80_0000;
    let fraction = (bits & 0x007f_ffff | 0x3f80_0000).bitcast::<f32x8<S>>() - 1.0;
    (bits - i32x8::truncate_from((fraction - fraction * fraction) * (0.3431 * 8_388_608.0)))
        .bitcast()
}
