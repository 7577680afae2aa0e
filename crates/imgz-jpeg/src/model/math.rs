//! Float vectors, and functions of them that give the same bits on every CPU: each operation is
//! rounded by itself, in a fixed order. No argument may be NaN.

use imgz_simd::Simd;
use imgz_simd::vector::{f32x16, i32x16, prelude::*};

/// The blocks that are coded in one step. It is a constant of the stored format.
pub const LANES: usize = 16;

pub type Floats<S> = f32x16<S>;
pub type Ints<S> = i32x16<S>;

/// A float for each lane, aligned for a vector.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(align(64))]
pub struct Cell(pub [f32; LANES]);

impl Cell {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> Floats<S> {
        Floats::from_slice(simd, &self.0)
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, values: Floats<S>) {
        values.store_slice(&mut self.0);
    }
}

#[inline(always)]
pub fn clamp<S: Simd>(values: Floats<S>, low: f32, high: f32) -> Floats<S> {
    values.max(low).min(high)
}

#[inline(always)]
pub fn over<S: Simd>(dividend: f32, divisors: Floats<S>) -> Floats<S> {
    Floats::splat(divisors.simd, dividend) / divisors
}

/// What [`log`] gives for two.
pub const OCTAVE: f32 = (1 << 23) as f32;
const ONE: i32 = 1f32.to_bits() as i32;

/// A rough logarithm of positive numbers. It is straight from each power of two to the next, and so
/// is off by up to 0.09 octaves.
#[inline(always)]
pub fn log<S: Simd>(values: Floats<S>) -> Floats<S> {
    Floats::float_from(values.bitcast::<Ints<S>>() - ONE)
}

/// The inverse of [`log`], for arguments within 120 octaves.
#[inline(always)]
pub fn exp<S: Simd>(values: Floats<S>) -> Floats<S> {
    (Ints::truncate_from(values) + ONE).bitcast()
}

/// The sums of neighbouring lanes: those of `a`, and then those of `b`.
#[inline(always)]
pub fn pair_up<S: Simd>(a: Floats<S>, b: Floats<S>) -> Floats<S> {
    a.unzip_low(b) + a.unzip_high(b)
}

/// The sums of every four lanes, of one vector after another. Twice over, that gives the totals of
/// sixteen vectors.
#[inline(always)]
pub fn fold<S: Simd>([a, b, c, d]: [Floats<S>; 4]) -> Floats<S> {
    pair_up(pair_up(a, b), pair_up(c, d))
}
