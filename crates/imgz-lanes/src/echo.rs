//! Echoes: samples that repeat their western or northern neighbour exactly.
//!
//! In a second or third component, what repeats is the difference from the first. Colour that was
//! once stored more coarsely than brightness does that far more often than its errors suggest, and
//! so do drawings and enlarged or requantised pictures. A linear predictor blurs all of these.

use imgz_entropy::lanes::{SIGNALS, log2};
use imgz_planes::Planes;
use imgz_residual::lanes::Prediction;
use imgz_simd::{Simd, Words};

use crate::band::{HERE, NORTH_EAST, Site, WEST, offset, window};
use crate::step::Recent;

const NORTH: usize = offset((0, -1));
const NORTH_WEST: usize = offset((-1, -1));
pub const HINT_BITS: u32 = 3;

/// The neighbours of one step, less their base.
pub struct Neighbours<S: Simd> {
    west: Words<S>,
    north: Words<S>,
    north_west: Words<S>,
    north_east: Words<S>,
    base: Words<S>,
}

impl<S: Simd> Neighbours<S> {
    #[inline(always)]
    pub fn new(site: &Site<'_>, step: usize, samples: Recent<S>) -> Self {
        let simd = samples.west.0.simd;
        let (own, base) = (window(site.own, step), window(site.base, step));
        Self {
            west: samples.west - Words::load(simd, &base[WEST..]),
            north: Words::load(simd, &own[NORTH..]) - Words::load(simd, &base[NORTH..]),
            north_west: Words::load(simd, &own[NORTH_WEST..])
                - Words::load(simd, &base[NORTH_WEST..]),
            north_east: samples.north_east - Words::load(simd, &base[NORTH_EAST..]),
            base: Words::load(simd, &base[HERE..]),
        }
    }

    /// The hint for [`Echo::Hinted`]: the nearer echo's rank, and whether both agree.
    #[inline(always)]
    pub fn nearness(&self, prediction: Prediction<S>) -> Words<S> {
        // In quarters, and odd, so that halving the magnitude gives the rank.
        let target = (prediction.whole - self.base) << 2 | prediction.fraction.shr_unsigned(14) | 1;
        let (west, north) = ((target - (self.west << 2)).abs(), (target - (self.north << 2)).abs());
        let agree = self.west.equals(self.north).to_words() & 4;
        west.min_unsigned(north.min_unsigned(north.same(7))) >> 1 | agree
    }

    /// The hint for [`Echo::Coded`]: which neighbours are equal.
    #[inline(always)]
    pub fn likeness(&self) -> Words<S> {
        self.west.equals(self.north_west).to_words() & 1
            | self.north.equals(self.north_west).to_words() & 2
            | self.west.equals(self.north).to_words() & 4
    }

    #[inline(always)]
    fn echoes(&self) -> [Words<S>; SIGNALS as usize] {
        [
            self.west,
            self.north,
            self.north_east,
            self.north_west,
            self.west + self.north - self.north_west,
        ]
    }

    /// The signal for each sample: the first echo that it is.
    #[inline(always)]
    pub fn signal(&self, sample: Words<S>) -> Words<S> {
        let own = sample - self.base;
        let mut signal = own.same(SIGNALS);
        for (number, echo) in self.echoes().into_iter().enumerate().rev() {
            signal = own.equals(echo).select(own.same(number as i16), signal);
        }
        signal
    }

    /// The inverse of [`signal`](Self::signal), given the sample that is meant if it is no echo.
    #[inline(always)]
    pub fn sample(&self, signal: Words<S>, other: Words<S>) -> Words<S> {
        let mut own = other - self.base;
        for (number, echo) in self.echoes().into_iter().enumerate() {
            own = signal.equals(signal.same(number as i16)).select(echo, own);
        }
        own + self.base
    }
}

/// Whether echoes deserve symbols in a plane: whether, where the plane is busy, they save clearly
/// more than telling them from other samples costs.
pub fn are_worth_coding(planes: &Planes, component: usize, base: Option<usize>) -> bool {
    let (width, own) = (planes.width(), planes.plane(0, component));
    let base = base.map(|distance| planes.plane(0, component - distance));
    let value = |at: usize| i32::from(own[at]) - base.map_or(0, |base| i32::from(base[at]));
    let (mut seen, mut busy, mut hits, mut saved) = (0, 1, 0, 0.0);
    for at in (width + 1..own.len()).step_by((own.len() / 1024).max(64) | 1) {
        let (here, west) = (value(at), value(at - 1));
        let (north, north_west) = (value(at - width), value(at - width - 1));
        let activity = (west - north_west).abs() + (north - north_west).abs();
        seen += u32::from((activity > 0) | (here != west));
        busy += u32::from(activity >= 8);
        if (activity >= 8) & ((here == west) | (here == north)) {
            (hits, saved) = (hits + 1, saved + log2(activity as f32));
        }
    }
    let (seen, busy, hits) = (seen as f32, busy as f32, hits as f32 + 0.5);
    let cost = hits * log2(busy / hits) + (busy - hits) * log2(busy / (busy - hits));
    saved - cost > 0.3 * seen + 16.0
}
