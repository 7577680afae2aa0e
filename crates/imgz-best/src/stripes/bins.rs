//! Each stripe's choice among 16 bins, from one bell curve and a few tables of scores.
//!
//! All stripes are mixed before any is coded, so that the processor can overlap them. The scores'
//! weights learn only once a block, which spares sums across the lanes.

use imgz_entropy::binary::BitCoder;
use imgz_simd::Simd;
use imgz_simd::floats::total;
use imgz_simd::vector::{f32x16, i32x16, prelude::*};

use super::wide::{LANES, RAMP, Wide, exp2, log2};
use crate::softmax::BINS;

pub const TABLES: usize = 5;
/// Sets of weights.
const MIXERS: usize = 8;
pub const MOST_BITS: u32 = 18;

/// An entry holds a score with this many bits of fraction. Its lowest bits hold instead how much has
/// been seen of it, in 64ths.
const SCORE_UNIT: f32 = (1 << 24) as f32;
const MOST_SCORE: i32 = 1 << 28;
const EVIDENCE: i32 = (1 << 13) - 1;
const PRIOR_EVIDENCE: f32 = 3.0 * 64.0;
const MOST_EVIDENCE: i32 = 60 * 64;

/// What each stripe's choice is mixed from. Places along the bins count from the first.
#[derive(Debug, Default)]
pub struct Questions {
    pub peak: Wide,
    pub sharpness: Wide,
    /// The first and last bin that are possible.
    pub low: Wide,
    pub high: Wide,
    /// Where each table's scores start.
    pub places: [[i32; LANES]; TABLES],
    /// The set of weights.
    pub mixer: [i32; LANES],
    /// The stripes that have a question, a bit each.
    pub asked: u16,
}

#[derive(Debug)]
pub struct Bins {
    pub questions: Questions,
    pub answers: [i32; LANES],
    entries: Vec<i32>,
    /// For each table and then the curve: its weight, each bin's pull on that, and its scores in
    /// each stripe.
    weights: [[f32; TABLES + 1]; MIXERS],
    slopes: [[Wide; TABLES + 1]; MIXERS],
    inputs: [[Wide; TABLES + 1]; LANES],
    /// For each stripe, each bin's chance.
    chances: [Wide; LANES],
    /// For each stripe, the chance that a bit of the bin is set: at `2^bit` plus the lower bits.
    splits: [[i32; BINS]; LANES],
}

/// The lanes whose bits are set, from the lowest.
#[inline(always)]
pub fn lanes(mut bits: u16) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize % LANES);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

impl Bins {
    pub fn new(bits: u32) -> Self {
        let (questions, answers, slopes, inputs, chances, splits) = Default::default();
        let (entries, mut weights) = (vec![0; (1 << bits) + BINS], [0.4; TABLES + 1]);
        weights[TABLES] = -3.5;
        Self {
            questions,
            answers,
            entries,
            weights: [weights; MIXERS],
            slopes,
            inputs,
            chances,
            splits,
        }
    }

    /// Moves the weights by all that has pulled on them since the last time.
    #[inline(always)]
    pub fn reweigh<S: Simd>(&mut self, simd: S) {
        let all = self.weights.as_flattened_mut().iter_mut().zip(self.slopes.as_flattened_mut());
        for (weight, slopes) in all {
            let (low, high) = std::mem::take(slopes).get(simd).split();
            *weight = (*weight + (total(low + high) * 0.008).clamp(-0.1, 0.1)).clamp(-8.0, 8.0);
        }
    }

    /// What places wrap around at, less 1.
    pub fn mask(&self) -> i32 {
        (self.entries.len() - BINS - 1) as i32
    }

    #[inline(always)]
    pub fn mix<S: Simd>(&mut self, simd: S) {
        let (questions, ramp) = (&self.questions, RAMP.get(simd));
        let entries = self.entries.as_slice();
        // Three short loops overlap better than one long one.
        for lane in lanes(questions.asked) {
            let (weights, inputs) =
                (&self.weights[questions.mixer[lane] as usize % MIXERS], &mut self.inputs[lane]);
            let distance = (ramp - questions.peak.0[lane]) * questions.sharpness.0[lane];
            let curve = log2(distance * distance + 1.0);
            inputs[TABLES].set(curve);
            let mut sum = curve * weights[TABLES];
            for (table, places) in questions.places.iter().enumerate() {
                let entries =
                    i32x16::from_slice(simd, &entries[places[lane] as u32 as usize..][..BINS]);
                let score = f32x16::float_from(entries) * (1.0 / SCORE_UNIT);
                inputs[table].set(score);
                sum += score * weights[table];
            }
            self.chances[lane].set(sum);
        }
        for lane in lanes(questions.asked) {
            let is_open =
                ramp.simd_ge(questions.low.0[lane]) & ramp.simd_le(questions.high.0[lane]);
            let score = self.chances[lane].get(simd).max(-40.0).min(40.0);
            self.chances[lane].set(exp2(is_open.select(score, f32x16::splat(simd, -70.0))));
        }
        let [two, four, eight] = [ramp.simd_lt(2.0), ramp.simd_lt(4.0), ramp.simd_lt(8.0)];
        for lane in lanes(questions.asked) {
            // Sums of the bins that are equal modulo 8, 4, 2 and 1.
            let odds = self.chances[lane].get(simd);
            let eights = odds + odds.rotate_elements_left::<8>();
            let fours = eights + eights.rotate_elements_left::<4>();
            let twos = fours + fours.rotate_elements_left::<2>();
            let total = twos + twos.rotate_elements_left::<1>();
            let set = eight.select(four.select(two.select(twos, fours), eights), odds);
            let all = eight.select(four.select(two.select(total, twos), fours), eights);
            i32x16::truncate_from(set / all * 65_534.0 + 1.0).store_slice(&mut self.splits[lane]);
            self.chances[lane].set(odds / total);
        }
    }

    /// Codes a stripe's bin, below `2^bits`, as choices between halves: first its lowest bit.
    #[inline(always)]
    pub fn code(&mut self, coder: &mut impl BitCoder, lane: usize, bin: i32, bits: u32) -> i32 {
        let mut found = 0;
        for bit in 0..bits {
            let chance = self.splits[lane][((1 << bit) + found) as usize % BINS];
            found |= i32::from(coder.code(bin >> bit & 1 == 1, chance as u16)) << bit;
        }
        self.answers[lane] = found;
        found
    }

    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S) {
        let (zero, ramp) = (f32x16::splat(simd, 0.0), RAMP.get(simd));
        let entries = self.entries.as_mut_slice();
        for lane in lanes(self.questions.asked) {
            let (chances, bin) = (self.chances[lane].get(simd), self.answers[lane]);
            if self.chances[lane].0[bin as usize % BINS] > 0.9999 {
                continue;
            }
            let errors = ramp.simd_eq(bin as f32).select(zero + 1.0, zero) - chances;
            let slopes = &mut self.slopes[self.questions.mixer[lane] as usize % MIXERS];
            for (slope, input) in slopes.iter_mut().zip(&self.inputs[lane]) {
                slope.set(slope.get(simd) + errors * input.get(simd));
            }
            let errors = errors * (SCORE_UNIT * 64.0);
            let doubts = i32x16::truncate_from((chances - chances * chances) * 64.0 + 0.5);
            for places in &self.questions.places {
                // A step of Newton's method, which shrinks as evidence grows, up to a limit.
                let entries = &mut entries[places[lane] as u32 as usize..][..BINS];
                let entry = i32x16::from_slice(simd, entries);
                let seen = ((entry & EVIDENCE) + doubts).min(MOST_EVIDENCE);
                let step =
                    i32x16::truncate_from(errors / (f32x16::float_from(seen) + PRIOR_EVIDENCE));
                let score =
                    ((entry & !EVIDENCE) + step + EVIDENCE / 2).max(-MOST_SCORE).min(MOST_SCORE);
                (score & !EVIDENCE | seen).store_slice(entries);
            }
        }
    }
}
