//! The distribution of a coefficient: a logistic curve whose middle bin has a width of its own.
//!
//! Everything is computed, so no lane has to look anything up. A float's bits stand for its
//! logarithm: correcting them adds half to the work, and saves a thousandth of the size.

use imgz_simd::Simd;
use imgz_simd::vector::prelude::*;

use super::math::{Cell, Floats, Ints, OCTAVE, clamp, exp, log, over};

/// Frequencies add up to 2 to this power.
pub const PRECISION: u32 = 15;
/// The last slot, which stands for any value that has no slot of its own.
pub const ESCAPE: i32 = (1 << PRECISION) - 1;
/// The slots below an edge that lies above everything. Rounded down, it leaves the escape free.
const SLOTS: f32 = ESCAPE as f32 + 0.5;
/// The bounds of `slope` and `gate`. The lower keeps neighbouring edges far more than a rounding
/// error apart, so that their slots cannot come out in the wrong order.
const NARROWEST: f32 = OCTAVE / 4096.0;
pub const WIDEST: f32 = 20.0 * OCTAVE;

/// Widths are in the [`log`] of the odds.
#[derive(Clone, Copy)]
pub struct Curve<S: Simd> {
    pub mean: Floats<S>,
    /// The width of each bin but the middle one.
    pub slope: Floats<S>,
    /// Half the width of the bin that holds the mean.
    pub gate: Floats<S>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct StoredCurve {
    pub mean: Cell,
    slope: Cell,
    gate: Cell,
}

impl StoredCurve {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> Curve<S> {
        Curve { mean: self.mean.get(simd), slope: self.slope.get(simd), gate: self.gate.get(simd) }
    }

    /// Stores a curve, held within the bounds that coding relies on.
    #[inline(always)]
    pub fn set<S: Simd>(&mut self, curve: Curve<S>) {
        self.mean.set(clamp(curve.mean, -32767.0, 32767.0));
        self.slope.set(clamp(curve.slope, NARROWEST, WIDEST));
        self.gate.set(clamp(curve.gate, NARROWEST, WIDEST));
    }

    /// Makes the lanes from `first` on all but certain of a zero. They stand for no block.
    #[inline(always)]
    pub fn silence<S: Simd>(&mut self, simd: S, first: usize) {
        let is_block = Ints::from_fn(simd, |lane| lane as i32).simd_lt(first as i32);
        self.mean.set(is_block.select(self.mean.get(simd), Floats::splat(simd, 0.0)));
        self.gate.set(is_block.select(self.gate.get(simd), Floats::splat(simd, WIDEST)));
    }
}

/// A curve, ready to give the edges of its bins. Bins are counted from the middle one.
#[derive(Clone, Copy)]
pub struct Bins<S: Simd> {
    /// The value of the middle bin, and the odds of a value above each of its edges.
    pub middle: Floats<S>,
    lower: Floats<S>,
    upper: Floats<S>,
    slope: Floats<S>,
}

impl<S: Simd> Curve<S> {
    #[inline(always)]
    pub fn bins(self) -> Bins<S> {
        let middle = self.mean.round_ties_even();
        let shift = (self.mean - middle) * (self.gate + self.gate);
        Bins { middle, lower: shift + self.gate, upper: shift - self.gate, slope: self.slope }
    }

    /// How the natural logarithm of a value's probability grows with each of the three parameters.
    #[inline(always)]
    pub fn gradient(self, value: Floats<S>) -> Self {
        let (bins, zero) = (self.bins(), Floats::splat(value.simd, 0.0));
        let bin = value - bins.middle;
        let [below, through] = bins.edges(bin);
        let rate = std::f32::consts::LN_2 / OCTAVE / SLOTS;
        let per_share = over(rate, through - below + 1.0 / 32.0);
        let low = (-below + SLOTS) * below * per_share;
        let high = (-through + SLOTS) * through * per_share;
        let (is_low_up, is_high_up) = (bin.simd_gt(0.0), bin.simd_ge(0.0));
        let shift = (low - high) + (low - high);
        let outwards = is_high_up.select(high, -high) - is_low_up.select(low, -low);
        let beyond = is_high_up.select(zero, high) + is_low_up.select(low, zero);
        Self {
            mean: shift * self.gate,
            slope: (high - low) * bin + beyond,
            gate: shift * (self.mean - bins.middle) + outwards,
        }
    }
}

impl<S: Simd> Bins<S> {
    /// The first slot of a bin, and the first after it.
    #[inline(always)]
    pub fn slots(self, bin: Floats<S>) -> [Ints<S>; 2] {
        let [below, through] = self.edges(bin);
        [Ints::truncate_from(below), Ints::truncate_from(through)]
    }

    #[inline(always)]
    fn edges(self, bin: Floats<S>) -> [Floats<S>; 2] {
        [self.edge(bin), self.edge(bin + 1.0)]
    }

    #[inline(always)]
    fn edge(self, bin: Floats<S>) -> Floats<S> {
        let base = bin.simd_gt(0.0).select(self.upper + self.slope, self.lower);
        over(SLOTS, exp(clamp(base - bin * self.slope, -WIDEST, WIDEST)) + 1.0)
    }

    /// The bin that holds a slot, or one near it. For the escape, any.
    #[inline(always)]
    pub fn guess(self, slot: Ints<S>) -> Floats<S> {
        let slot = Floats::float_from(slot);
        let odds = log((slot - (SLOTS - 1.0)).abs() / (slot + 1.0));
        let per_slope = over(1.0, self.slope);
        let above = ((self.upper - odds) * per_slope).ceil().max(0.0);
        above + ((self.lower - odds) * per_slope).floor().min(0.0)
    }
}
