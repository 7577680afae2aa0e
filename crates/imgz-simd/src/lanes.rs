use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Shl, Shr, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i16x32, i32x8, i32x16, mask32x16};

/// The number of lanes. It is a constant of the stored format, whatever the CPU's registers hold.
pub const LANES: usize = 32;

/// One `i32` in each lane. Arithmetic wraps, and `>>` keeps the sign.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>([i32x16<S>; 2]);

/// One yes or no in each lane.
#[derive(Clone, Copy)]
pub struct Mask<S: Simd>([mask32x16<S>; 2]);

/// Applies an expression to both halves. A closure would lose the caller's target features
/// whenever it is not inlined.
macro_rules! halves {
    ($($name:ident = $from:expr),+ => $body:expr) => {
        [{ $(let $name = $from.0[0];)+ $body }, { $(let $name = $from.0[1];)+ $body }]
    };
}

macro_rules! operators {
    ($($trait:ident $method:ident),+) => {$(
        impl<S: Simd> $trait for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(halves!(a = self, b = other => a.$method(b)))
            }
        }

        impl<S: Simd> $trait<i32> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: i32) -> Self {
                self.$method(self.same(other))
            }
        }
    )+};
}
operators!(Add add, Sub sub, Mul mul, BitAnd bitand, BitOr bitor, BitXor bitxor);

macro_rules! shifts {
    ($($trait:ident $method:ident),+) => {$(
        impl<S: Simd> $trait for Lanes<S> {
            type Output = Self;
            /// Each count must be from 0 to 31: CPUs differ beyond that.
            #[inline(always)]
            fn $method(self, count: Self) -> Self {
                Self(halves!(a = self, b = count => a.$method(b)))
            }
        }

        impl<S: Simd> $trait<u32> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, count: u32) -> Self {
                Self(halves!(a = self => a.$method(count)))
            }
        }
    )+};
}
shifts!(Shl shl, Shr shr);

impl<S: Simd> Lanes<S> {
    /// The same value in every lane.
    #[inline(always)]
    pub fn splat(simd: S, value: i32) -> Self {
        Self([i32x16::splat(simd, value); 2])
    }

    /// [`splat`](Self::splat) at this vector's level.
    #[inline(always)]
    pub fn same(self, value: i32) -> Self {
        Self::splat(self.0[0].simd, value)
    }

    /// The first [`LANES`] values of a slice, which must hold that many.
    #[inline(always)]
    pub fn load(simd: S, values: &[i32]) -> Self {
        let (low, high) = values[..LANES].split_at(LANES / 2);
        Self([i32x16::from_slice(simd, low), i32x16::from_slice(simd, high)])
    }

    /// Overwrites the first [`LANES`] values of a slice, which must hold that many.
    #[inline(always)]
    pub fn store(self, values: &mut [i32]) {
        let (low, high) = values[..LANES].split_at_mut(LANES / 2);
        self.0[0].store_slice(low);
        self.0[1].store_slice(high);
    }

    /// Like [`store`](Self::store), converting to floats.
    #[inline(always)]
    pub fn store_floats(self, values: &mut [f32]) {
        let (low, high) = values[..LANES].split_at_mut(LANES / 2);
        f32x16::float_from(self.0[0]).store_slice(low);
        f32x16::float_from(self.0[1]).store_slice(high);
    }

    /// The lanes as an array.
    #[inline(always)]
    pub fn to_array(self) -> [i32; LANES] {
        let mut values = [0; LANES];
        self.store(&mut values);
        values
    }

    /// The lanes, eight at a time.
    #[inline(always)]
    pub fn quarters(self) -> [i32x8<S>; 4] {
        let [(a, b), (c, d)] = halves!(half = self => half.split());
        [a, b, c, d]
    }

    /// The inverse of [`quarters`](Self::quarters).
    #[inline(always)]
    pub fn from_quarters([a, b, c, d]: [i32x8<S>; 4]) -> Self {
        Self([a.combine(b), c.combine(d)])
    }

    /// Reads each lane of both vectors as two `i16`, multiplies them in pairs and adds the two
    /// products.
    #[inline(always)]
    pub fn dot_pairs(self, other: Self) -> Self {
        Self(halves!(a = self, b = other => {
            a.bitcast::<i16x32<S>>().pairwise_dot_product(b.bitcast::<i16x32<S>>())
        }))
    }

    /// Reads each lane of both vectors as two `i16`, and subtracts those apart.
    #[inline(always)]
    pub fn subtract_pairs(self, other: Self) -> Self {
        Self(
            halves!(a = self, b = other => (a.bitcast::<i16x32<S>>() - b.bitcast::<i16x32<S>>()).bitcast()),
        )
    }

    /// Shifts right, filling with zeros.
    #[inline(always)]
    pub fn shr_unsigned(self, count: u32) -> Self {
        Self(halves!(a = self => (a.bitcast::<fearless_simd::u32x16<S>>() >> count).bitcast()))
    }

    /// The smaller value in each lane.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(halves!(a = self, b = other => a.min(b)))
    }

    /// The larger value in each lane.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(halves!(a = self, b = other => a.max(b)))
    }

    /// Each lane held within `low..=high`.
    #[inline(always)]
    pub fn clamp(self, low: i32, high: i32) -> Self {
        self.max(self.same(low)).min(self.same(high))
    }

    /// The magnitude of each lane.
    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(halves!(a = self => a.abs()))
    }

    /// The lanes that are below `other`'s.
    #[inline(always)]
    pub fn less(self, other: Self) -> Mask<S> {
        Mask(halves!(a = self, b = other => a.simd_lt(b)))
    }

    /// The lanes that equal `other`'s.
    #[inline(always)]
    pub fn equals(self, other: Self) -> Mask<S> {
        Mask(halves!(a = self, b = other => a.simd_eq(b)))
    }

    /// The bits of the nearest `f32`: for a positive value, its logarithm in fixed point.
    #[inline(always)]
    pub fn float_bits(self) -> Self {
        Self(halves!(a = self => f32x16::float_from(a).bitcast()))
    }

    /// Divides positive values as floats. Quotients below 2^22 come out at most one away.
    #[inline(always)]
    pub fn divide_roughly(self, divisor: Self) -> Self {
        Self(halves!(a = self, b = divisor => {
            i32x16::truncate_from(f32x16::float_from(a) / f32x16::float_from(b))
        }))
    }
}

impl<S: Simd> Mask<S> {
    /// `yes` in the lanes that are set, `no` in the others.
    #[inline(always)]
    pub fn select(self, yes: Lanes<S>, no: Lanes<S>) -> Lanes<S> {
        Lanes(halves!(mask = self, a = yes, b = no => mask.select(a, b)))
    }

    /// -1 in the lanes that are set, 0 in the others.
    #[inline(always)]
    pub fn to_lanes(self) -> Lanes<S> {
        Lanes(halves!(mask = self => mask.to_vector()))
    }

    /// Whether any lane is set.
    #[inline(always)]
    pub fn any(self) -> bool {
        (self.0[0] | self.0[1]).any_true()
    }

    /// One bit for each lane, the first lowest.
    #[inline(always)]
    pub fn bits(self) -> u32 {
        (self.0[0].to_bitmask() | self.0[1].to_bitmask() << 16) as u32
    }
}

impl<S: Simd> BitAnd for Mask<S> {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(halves!(a = self, b = other => a & b))
    }
}

/// Makes the compiler store `value` here and load it again later. A vector takes four of AVX2's
/// sixteen registers, and left alone the compiler spills the busiest instead of the idlest.
#[inline(always)]
pub fn through_memory<T>(value: &mut T) {
    std::hint::black_box(value);
}
