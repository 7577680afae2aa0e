//! Echoes: samples that repeat their western or northern neighbour exactly.
//!
//! In a second or third component, what repeats is the difference from the first. Colour that was
//! once stored more coarsely than brightness does that far more often than its errors suggest, and
//! so do drawings and enlarged or requantised pictures. A linear predictor blurs all of these.

use imgz_entropy::lanes::log2;
use imgz_planes::Planes;
use imgz_residual::lanes::FRACTION_BITS;
use imgz_simd::{Lanes, Simd};

use crate::band::{Site, offset, window};
use crate::kernel::{HERE, WEST};

const NORTH: usize = offset((0, -1));
pub const HINT_BITS: u32 = 3;
const UPPER_HALF: i32 = !0xffff;

/// What a model makes of echoes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Echo {
    #[default]
    Ignored,
    /// While the scale is small, tables depend on how near the prediction is to an echo.
    Hinted,
    /// The two echoes have symbols of their own, and tables depend on the neighbours' echoes.
    Coded,
}

impl Echo {
    pub const ALL: [Self; 3] = [Self::Ignored, Self::Hinted, Self::Coded];

    /// The octaves of the scale that the hint counts in.
    pub fn octaves(self) -> i32 {
        [0, 6, 16][self as usize]
    }
}

/// The neighbours of one step, less their base. Each is in the upper half of its lane, where
/// differences wrap as 16 bits.
pub struct Neighbours<S: Simd> {
    west: Lanes<S>,
    north: Lanes<S>,
    north_west: Lanes<S>,
    base: Lanes<S>,
}

impl<S: Simd> Neighbours<S> {
    #[inline(always)]
    pub fn new(simd: S, site: &Site<'_>, step: usize) -> Self {
        let own = window(site.samples.span, step);
        let (mut west, mut north) =
            (Lanes::load(simd, &own[WEST..]), Lanes::load(simd, &own[NORTH..]));
        let mut here = west.same(0);
        if let Some(base) = site.base {
            let base = window(base, step);
            west = west.subtract_pairs(Lanes::load(simd, &base[WEST..]));
            north = north.subtract_pairs(Lanes::load(simd, &base[NORTH..]));
            here = Lanes::load(simd, &base[HERE..]) & UPPER_HALF;
        }
        Self {
            west: west & UPPER_HALF,
            north: north & UPPER_HALF,
            north_west: north << 16,
            base: here,
        }
    }

    /// The hint for [`Echo::Hinted`]: the nearer echo's distance in halves, and whether both agree.
    #[inline(always)]
    pub fn nearness(&self, prediction: Lanes<S>) -> Lanes<S> {
        let target = (prediction << (16 - FRACTION_BITS)) - self.base;
        let halves = (self.west - target).abs().min((self.north - target).abs()).shr_unsigned(15);
        halves.min(halves.same(3)) | self.west.equals(self.north).to_lanes() & 4
    }

    /// The hint for [`Echo::Coded`]: which neighbours are equal.
    #[inline(always)]
    pub fn likeness(&self) -> Lanes<S> {
        self.west.equals(self.north_west).to_lanes() & 1
            | self.north.equals(self.north_west).to_lanes() & 2
            | self.west.equals(self.north).to_lanes() & 4
    }

    /// The samples that would be echoes.
    #[inline(always)]
    fn echoes(&self) -> (Lanes<S>, Lanes<S>) {
        ((self.west + self.base) >> 16, (self.north + self.base) >> 16)
    }

    /// The number and shift that code a sample of this rank: 0 and 1 are the echoes, unshifted.
    #[inline(always)]
    pub fn number(
        &self,
        sample: Lanes<S>,
        rank: Lanes<S>,
        shift: Lanes<S>,
    ) -> (Lanes<S>, Lanes<S>) {
        let (west, north) = self.echoes();
        let number = sample.equals(north).select(rank.same(1), rank + (rank.same(2) << shift));
        let number = sample.equals(west).select(rank.same(0), number);
        (number, shift & rank.same(1).less(number).to_lanes())
    }

    /// The inverse of [`number`](Self::number), given the sample that it means if it is no echo.
    #[inline(always)]
    pub fn sample(&self, number: Lanes<S>, other: Lanes<S>) -> Lanes<S> {
        let (west, north) = self.echoes();
        number.same(1).less(number).select(other, number.equals(number.same(0)).select(west, north))
    }
}

/// Whether echoes deserve symbols in a plane: whether, where the plane is busy, they save clearly
/// more than telling them from other samples costs.
pub fn are_worth_coding(planes: &Planes, component: usize, base: Option<usize>) -> bool {
    let (width, own) = (planes.width(), planes.plane(0, component));
    let base = base.map(|distance| planes.plane(0, component - distance));
    let value = |at: usize| i32::from(own[at]) - base.map_or(0, |base| i32::from(base[at]));
    let (mut seen, mut busy, mut hits, mut saved) = (0.0, 1.0, 0.5, 0.0);
    for at in (width + 1..own.len()).step_by((own.len() / 1024).max(16) | 1) {
        let [here, west, north, north_west] = [0, 1, width, width + 1].map(|back| value(at - back));
        let activity = (west - north_west).abs() + (north - north_west).abs();
        seen += f32::from(activity > 0 || here != west);
        if activity >= 8 {
            busy += 1.0;
            if here == west || here == north {
                (hits, saved) = (hits + 1.0, saved + log2(activity as f32));
            }
        }
    }
    let cost = hits * log2(busy / hits) + (busy - hits) * log2(busy / (busy - hits));
    saved - cost > 0.3 * seen + 16.0
}
