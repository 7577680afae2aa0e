//! Sixteen bits in each lane, which is how kernels hold all that fits.

use fearless_simd::prelude::*;
use fearless_simd::{i16x32, mask16x32};

use crate::operators::operators;

/// The number of lanes. It is a constant of the stored format, whatever the CPU's registers hold.
pub const LANES: usize = 32;

/// One `i16` in each lane. Arithmetic wraps, and `>>` keeps the sign.
#[derive(Clone, Copy)]
pub struct Words<S: Simd>(pub i16x32<S>);

/// One yes or no in each lane.
#[derive(Clone, Copy)]
pub struct Mask<S: Simd>(mask16x32<S>);

macro_rules! whole {
    ($($name:ident = $from:expr),+ => $body:expr) => {{ $(let $name = $from.0;)+ $body }};
}
operators!(Words, i16, whole);

impl<S: Simd> Words<S> {
    /// The same value in every lane.
    #[cfg_attr(optimised, inline(always))]
    pub fn splat(simd: S, value: i16) -> Self {
        Self(i16x32::splat(simd, value))
    }

    /// Each lane's number.
    #[cfg_attr(optimised, inline(always))]
    pub fn places(simd: S) -> Self {
        Self(i16x32::from_fn(simd, |lane| lane as i16))
    }

    /// [`splat`](Self::splat) at this vector's level.
    #[cfg_attr(optimised, inline(always))]
    pub fn same(self, value: i16) -> Self {
        Self::splat(self.0.simd, value)
    }

    /// The bits of the first [`LANES`] values of a slice, which must hold that many.
    #[cfg_attr(optimised, inline(always))]
    pub fn load(simd: S, values: &[u16]) -> Self {
        Self(fearless_simd::u16x32::from_slice(simd, &values[..LANES]).cast_signed())
    }

    /// Overwrites the first [`LANES`] values of a slice, which must hold that many.
    #[cfg_attr(optimised, inline(always))]
    pub fn store(self, values: &mut [u16]) {
        self.0.cast_unsigned().store_slice(&mut values[..LANES]);
    }

    /// The lanes' bits.
    #[cfg_attr(optimised, inline(always))]
    pub fn to_array(self) -> [u16; LANES] {
        self.0.cast_unsigned().to_array()
    }

    /// Each lane takes the value of the one before it, and lane 0 takes `first`.
    #[cfg_attr(optimised, inline(always))]
    pub fn after(self, first: u16) -> Self {
        Self(self.same(first as i16).0.slide::<{ LANES - 1 }>(self.0))
    }

    /// The smaller value in each lane, read as unsigned.
    #[cfg_attr(optimised, inline(always))]
    pub fn min_unsigned(self, other: Self) -> Self {
        Self(self.0.cast_unsigned().min(other.0.cast_unsigned()).cast_signed())
    }

    /// The larger value in each lane, read as unsigned.
    #[cfg_attr(optimised, inline(always))]
    pub fn max_unsigned(self, other: Self) -> Self {
        Self(self.0.cast_unsigned().max(other.0.cast_unsigned()).cast_signed())
    }

    /// The mean of unsigned values, rounded up. The compiler makes one instruction of it.
    #[cfg_attr(optimised, inline(always))]
    pub fn mean(self, other: Self) -> Self {
        (self | other) - (self ^ other).shr_unsigned(1)
    }

    /// The magnitude of each lane.
    #[cfg_attr(optimised, inline(always))]
    pub fn abs(self) -> Self {
        Self(self.0.abs())
    }

    /// The lanes that are below `other`'s.
    #[cfg_attr(optimised, inline(always))]
    pub fn less(self, other: Self) -> Mask<S> {
        Mask(self.0.simd_lt(other.0))
    }

    /// The lanes that equal `other`'s.
    #[cfg_attr(optimised, inline(always))]
    pub fn equals(self, other: Self) -> Mask<S> {
        Mask(self.0.simd_eq(other.0))
    }
}

impl<S: Simd> Mask<S> {
    /// `yes` in the lanes that are set, `no` in the others.
    #[cfg_attr(optimised, inline(always))]
    pub fn select(self, yes: Words<S>, no: Words<S>) -> Words<S> {
        Words(self.0.select(yes.0, no.0))
    }

    /// -1 in the lanes that are set, 0 in the others.
    #[cfg_attr(optimised, inline(always))]
    pub fn to_words(self) -> Words<S> {
        Words(self.0.to_vector())
    }

    /// Whether any lane is set.
    #[cfg_attr(optimised, inline(always))]
    pub fn any(self) -> bool {
        self.0.any_true()
    }
}

impl<S: Simd> std::ops::BitAnd for Mask<S> {
    type Output = Self;
    #[cfg_attr(optimised, inline(always))]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

/// Makes the compiler store `value` here and load it again later, where it would otherwise pick it
/// apart in registers or spill something busier.
#[cfg_attr(optimised, inline(always))]
pub fn through_memory<T>(value: &mut T) {
    std::hint::black_box(value);
}
