//! Thirty-two bits in each lane, for sums of products and for the entropy coder's states.

use std::ops::{Shl, Shr};

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16};

use crate::operators::operators;
use crate::{LANES, Words};

/// One `i32` in each lane: the even lanes, then the odd ones. In that order no value has to leave
/// its place to become one of [`Words`]. Arithmetic wraps, and `>>` keeps the sign.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(pub [i32x16<S>; 2]);

/// Applies an expression to both halves. A closure would lose the caller's target features
/// whenever it is not inlined.
macro_rules! halves {
    ($($name:ident = $from:expr),+ => $body:expr) => {
        [{ $(let $name = $from.0[0];)+ $body }, { $(let $name = $from.0[1];)+ $body }]
    };
}
operators!(Lanes, i32, halves);

impl<S: Simd> Shl for Lanes<S> {
    type Output = Self;
    /// Each count must be from 0 to 31: CPUs differ beyond that.
    #[cfg_attr(optimised, inline(always))]
    fn shl(self, count: Self) -> Self {
        Self(halves!(a = self, b = count => a << b))
    }
}

impl<S: Simd> Shr for Lanes<S> {
    type Output = Self;
    /// Each count must be from 0 to 31: CPUs differ beyond that.
    #[cfg_attr(optimised, inline(always))]
    fn shr(self, count: Self) -> Self {
        Self(halves!(a = self, b = count => a >> b))
    }
}

/// Which half of [`Lanes`] lies in the low bits, when two of [`Words`] are read as one.
const LOW: usize = cfg!(target_endian = "big") as usize;

impl<S: Simd> Lanes<S> {
    /// The same value in every lane.
    #[cfg_attr(optimised, inline(always))]
    pub fn splat(simd: S, value: i32) -> Self {
        Self([i32x16::splat(simd, value); 2])
    }

    /// [`splat`](Self::splat) at this vector's level.
    #[cfg_attr(optimised, inline(always))]
    pub fn same(self, value: i32) -> Self {
        Self::splat(self.0[0].simd, value)
    }

    /// The even lanes' values, then the odd ones'.
    #[cfg_attr(optimised, inline(always))]
    pub fn load(simd: S, values: &[i32; LANES]) -> Self {
        let (even, odd) = values.split_at(LANES / 2);
        Self([i32x16::from_slice(simd, even), i32x16::from_slice(simd, odd)])
    }

    /// The inverse of [`load`](Self::load).
    #[cfg_attr(optimised, inline(always))]
    pub fn to_array(self) -> [i32; LANES] {
        let mut values = [0; LANES];
        let (even, odd) = values.split_at_mut(LANES / 2);
        self.0[0].store_slice(even);
        self.0[1].store_slice(odd);
        values
    }

    /// The entry of `table` that each lane names.
    #[cfg_attr(optimised, inline(always))]
    pub fn look_up(simd: S, table: &[i32; 1 << 16], indices: &[u16; LANES]) -> Self {
        let mut halves = [i32x16::splat(simd, 0); 2];
        for (half, entries) in halves.iter_mut().enumerate() {
            *entries = i32x16::from_fn(simd, |at| table[usize::from(indices[2 * at + half])]);
        }
        Self(halves)
    }

    /// Unsigned words, with zeros above them.
    #[cfg_attr(optimised, inline(always))]
    pub fn widen(words: Words<S>) -> Self {
        let both: i32x16<S> = words.0.bitcast();
        let halves = [both & 0xffff, (both.cast_unsigned() >> 16).cast_signed()];
        Self([halves[LOW], halves[1 - LOW]])
    }

    /// Bits `from..from + 16` of each lane, where `from` is at most 16.
    #[cfg_attr(optimised, inline(always))]
    pub fn words(self, from: u32) -> Words<S> {
        let (low, high) = (self.0[LOW].cast_unsigned() >> from, self.0[1 - LOW] << (16 - from));
        Words((low.cast_signed() & 0xffff | high & !0xffff).bitcast())
    }

    /// For each lane, the word `before` it and its `own`, times a pair of weights and added up.
    /// `before` must be `own` moved on by a lane, and two lanes share their weights.
    #[cfg_attr(optimised, inline(always))]
    pub fn weigh(before: Words<S>, own: Words<S>, weights: Words<S>) -> Self {
        Self([before.0.pairwise_dot_product(weights.0), own.0.pairwise_dot_product(weights.0)])
    }

    /// Whether any lane is below zero.
    #[cfg_attr(optimised, inline(always))]
    pub fn any_negative(self) -> bool {
        (self.0[0] | self.0[1]).simd_lt(0).any_true()
    }

    /// The bits of the nearest `f32`: for a positive value, its logarithm in fixed point.
    #[cfg_attr(optimised, inline(always))]
    pub fn float_bits(self) -> Self {
        Self(halves!(a = self => f32x16::float_from(a).bitcast()))
    }

    /// Divides positive values as floats. A quotient below 2^22 comes out right, or one too low.
    #[cfg_attr(optimised, inline(always))]
    pub fn divide_roughly(self, divisor: Self) -> Self {
        // The two roundings move it by at most three eighths.
        Self(halves!(a = self, b = divisor => {
            i32x16::truncate_from(f32x16::float_from(a) / f32x16::float_from(b) - 0.5)
        }))
    }
}
