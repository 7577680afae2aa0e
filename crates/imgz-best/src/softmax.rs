//! Logistic mixing over up to 32 neighbouring values, or bins of values, at once.
//!
//! Every opinion gives each bin a score; the mix is a weighted sum of the scores, turned into
//! probabilities by the softmax function. Some opinions are bell curves. The others are tables that
//! learn, for a context and an anchor, how much likelier each distance from the anchor is than the
//! mix expected. A table's scores for neighbouring bins lie side by side, so a vector reads them.

use imgz_entropy::binary::BitCoder;
use imgz_simd::Simd;
use imgz_simd::floats::{Eight, exp2, log2, total};
use imgz_simd::vector::{f32x8, mask32x8, prelude::*};

use crate::t;

pub const BINS: usize = 32;
pub const MAX_CURVES: usize = 4;
pub const MAX_TABLES: usize = 12;
const OPINIONS: usize = MAX_CURVES + MAX_TABLES;
/// Sets of weights.
pub const MIXERS: usize = 64;

/// A Student's t curve over the bins.
#[derive(Debug, Clone, Copy, Default)]
pub struct Curve {
    /// The peak's place, in bins from the first.
    pub peak: f32,
    /// The score is `-log2(1 + (sharpness * distance)^2)`.
    pub sharpness: f32,
}

/// What one choice is mixed from.
#[derive(Debug, Clone, Default)]
pub struct Question {
    pub curves: [Curve; MAX_CURVES],
    /// Where each table's scores start. They wrap around the tables' size.
    pub places: [usize; MAX_TABLES],
    pub mixer: usize,
    /// The bins that are possible, a bit each. At least one is.
    pub open: u32,
}

#[derive(Debug)]
pub struct Softmax {
    pub question: Question,
    curves: usize,
    tables: usize,
    /// Each entry's score, and how much has been seen of it.
    scores: Vec<f32>,
    evidence: Vec<f32>,
    weights: Vec<[f32; OPINIONS]>,
    inputs: [[Eight; 4]; OPINIONS],
    /// The bins' odds, and their sum.
    odds: [Eight; 4],
    sum: f32,
}

impl Softmax {
    pub fn new(curves: usize, tables: usize, bits: u32) -> Self {
        let mut weights = [t!("w0", 0.6); OPINIONS];
        weights[..curves].fill(t!("wc", 0.5));
        weights[0] = t!("wm", 4.5) - 0.5 * (curves - 1) as f32;
        let entries = || vec![0.0; (1 << bits) + BINS];
        let (question, inputs, odds) = Default::default();
        Self {
            question,
            curves,
            tables,
            scores: entries(),
            evidence: entries(),
            weights: vec![weights; MIXERS],
            inputs,
            odds,
            sum: 1.0,
        }
    }

    /// Works out the odds of the first `8 N` bins.
    #[inline(always)]
    pub fn mix<S: Simd, const N: usize>(&mut self, simd: S) {
        let Self { question, inputs, .. } = self;
        let (weights, mask) = (&self.weights[question.mixer], self.scores.len() - BINS - 1);
        let mut sums = [f32x8::splat(simd, 0.0); N];
        let lanes = f32x8::from_slice(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        for ((curve, inputs), &weight) in
            question.curves[..self.curves].iter().zip(&mut *inputs).zip(weights)
        {
            for part in 0..N {
                let distance = (lanes + ((8 * part) as f32 - curve.peak)) * curve.sharpness;
                let score = -log2(distance * distance + 1.0);
                inputs[part].set(score);
                sums[part] += score * weight;
            }
        }
        let tables = question.places[..self.tables].iter_mut().zip(&mut inputs[self.curves..]);
        for ((place, inputs), &weight) in tables.zip(&weights[self.curves..]) {
            *place &= mask;
            let scores = self.scores[*place..][..8 * N].as_chunks::<8>().0;
            for part in 0..N {
                let score = f32x8::from_slice(simd, &scores[part]);
                inputs[part].set(score);
                sums[part] += score * weight;
            }
        }
        let closed = f32x8::splat(simd, -1e9);
        let mut highest = closed;
        for (part, sum) in sums.iter_mut().enumerate() {
            *sum = mask32x8::from_bitmask(simd, u64::from(question.open >> (8 * part) & 255))
                .select(*sum, closed);
            highest = highest.max(*sum);
        }
        let (highest, mut sum) = (highest.reduce_max(), f32x8::splat(simd, 0.0));
        self.odds = [Eight::default(); 4];
        for (odds, score) in self.odds.iter_mut().zip(sums) {
            // No open bin becomes so rare that the coder's precision fails it.
            let open = exp2((score - highest).max(-20.0));
            odds.set(score.simd_gt(closed).select(open, f32x8::splat(simd, 0.0)));
            sum += odds.get(simd);
        }
        self.sum = total(sum);
    }

    /// Codes a bin by the odds, as five choices between halves: first its lowest bit.
    #[inline(always)]
    pub fn code(&self, coder: &mut impl BitCoder, bin: usize) -> usize {
        let mut sums = [0.0; 2 * BINS];
        for (sums, odds) in sums[BINS..].as_chunks_mut().0.iter_mut().zip(&self.odds) {
            *sums = odds.0;
        }
        for len in [16, 8, 4, 2] {
            let (parents, children) = sums[len..4 * len].split_at_mut(len);
            for (index, parent) in parents.iter_mut().enumerate() {
                *parent = children[index] + children[len + index];
            }
        }
        let mut found = 0;
        for half in [1, 2, 4, 8, 16] {
            let (no, yes) = (sums[(2 * half + found) % 64], sums[(3 * half + found) % 64]);
            let is_set = match (no > 0.0, yes > 0.0) {
                (true, true) => {
                    coder.code(bin & half != 0, ((yes / (no + yes) * 65_536.0) as u16).max(1))
                }
                (_, is_only) => is_only,
            };
            found += usize::from(is_set) * half;
        }
        found
    }

    /// Learns which bin it was.
    #[inline(always)]
    pub fn learn<S: Simd, const N: usize>(&mut self, simd: S, bin: usize) {
        let (mut errors, mut doubts) = ([f32x8::splat(simd, 0.0); N], [f32x8::splat(simd, 0.0); N]);
        let (one, scale) = (f32x8::splat(simd, 1.0), 1.0 / self.sum);
        if self.odds[bin / 8].0[bin % 8] * scale > 0.9999 {
            return;
        }
        for part in 0..N {
            let chance = self.odds[part].get(simd) * scale;
            let is_it = mask32x8::from_bitmask(simd, 1 << bin >> (8 * part) & 255);
            errors[part] = is_it.select(one - chance, -chance);
            doubts[part] = chance - chance * chance;
        }
        let weights = &mut self.weights[self.question.mixer];
        for (index, (weight, inputs)) in
            weights.iter_mut().zip(&self.inputs).take(self.curves + self.tables).enumerate()
        {
            let mut slope = errors[0] * inputs[0].get(simd);
            for part in 1..N {
                slope += errors[part] * inputs[part].get(simd);
            }
            let rate = if index < self.curves { t!("mc", 0.01) } else { t!("mt", 0.004) };
            *weight = (*weight + total(slope) * rate).clamp(-8.0, 16.0);
        }
        for (&place, inputs) in
            self.question.places[..self.tables].iter().zip(&self.inputs[self.curves..])
        {
            let scores = self.scores[place..][..8 * N].as_chunks_mut::<8>().0;
            let evidence = self.evidence[place..][..8 * N].as_chunks_mut::<8>().0;
            for part in 0..N {
                // A step of Newton's method, which shrinks as evidence grows, up to a limit.
                let seen =
                    (f32x8::from_slice(simd, &evidence[part]) + doubts[part]).min(t!("lim", 120.0));
                seen.store_slice(&mut evidence[part]);
                (inputs[part].get(simd) + errors[part] / (seen * t!("ek", 1.0) + t!("e0", 2.0)))
                    .store_slice(&mut scores[part]);
            }
        }
    }
}
