//! Logistic mixing over 16 neighbouring values, or bins of values, at once.
//!
//! Every opinion gives each bin a score; the mix is a weighted sum of the scores, turned into
//! probabilities by the softmax function. Some inputs are bell curves. The others are tables that
//! learn, for a context and an anchor, how much likelier each distance from the anchor is than the
//! mix expected. A table's scores for neighbouring bins lie side by side, so a vector reads them.

use imgz_entropy::binary::BitCoder;
use imgz_simd::Simd;
use imgz_simd::floats::{Eight, exp2, log2, totals};
use imgz_simd::vector::{f32x8, i32x8, mask32x8, prelude::*};

pub const BINS: usize = 16;
pub const LAST: i32 = BINS as i32 - 1;
/// A bin's values are told apart by a second choice, up to this many bits. Others are stored plain.
pub const FINE_BITS: u32 = BINS.ilog2();
pub const MAX_CURVES: usize = 4;
pub const MAX_TABLES: usize = 10;
/// Sets of weights.
const MIXERS: usize = 64;

/// A table's entry holds a score with this many bits of fraction. Its lowest bits hold instead how
/// much has been seen of it, in 128ths.
const SCORE_UNIT: f32 = (1 << 26) as f32;
const EVIDENCE: i32 = (1 << 14) - 1;
const PRIOR_EVIDENCE: f32 = 6.0 * 128.0;
const MOST_EVIDENCE: i32 = 60 * 128;

/// What one choice is mixed from.
#[derive(Debug, Clone, Default)]
pub struct Question {
    /// Each curve's peak, in bins from the first. A curve scores `-log2(1 + (sharpness * distance)^2)`,
    /// which is Student's t once it is weighted.
    pub peaks: [f32; MAX_CURVES],
    pub sharpness: f32,
    /// Where each table's scores start. They wrap around the tables' size.
    pub places: [u32; MAX_TABLES],
    pub mixer: usize,
    /// The bins that are possible, a bit each. At least one is.
    pub open: u32,
}

#[derive(Debug)]
pub struct Softmax {
    pub question: Question,
    curves: usize,
    tables: usize,
    entries: Vec<i32>,
    /// Curves first, then tables; the same for their rates of learning and their scores.
    weights: Box<[[Eight; 2]; MIXERS]>,
    rates: [Eight; 2],
    inputs: [[Eight; 2]; 16],
    /// The bins' odds from index 16. Index `n + i`, for a power of two `n`, sums the bins that are
    /// `i` modulo `n`.
    odds: [Eight; 4],
}

impl Softmax {
    pub fn new(curves: usize, tables: usize, bits: u32) -> Self {
        let by_kind = |curve: f32, table: f32| {
            [0, 8].map(|first| {
                Eight(std::array::from_fn(|at| if first + at < curves { curve } else { table }))
            })
        };
        let mut weights = by_kind(0.5, 0.35);
        weights[0].0[0] = 4.5 - 0.5 * (curves - 1) as f32;
        let (question, inputs, odds) = Default::default();
        let (entries, rates) = (vec![0; (1 << bits) + BINS], by_kind(0.03, 0.01));
        Self {
            question,
            curves,
            tables,
            entries,
            weights: Box::new([weights; MIXERS]),
            rates,
            inputs,
            odds,
        }
    }

    /// Works out the odds of the first `8 N` bins.
    #[inline(always)]
    pub fn mix<S: Simd, const N: usize>(&mut self, simd: S) {
        let Self { question, inputs, .. } = self;
        let (weights, mask) =
            (&self.weights[question.mixer % MIXERS], (self.entries.len() - BINS - 1) as u32);
        let weight = |index: usize| weights[index / 8 % 2].0[index % 8];
        let mut sums = [f32x8::splat(simd, 0.0); N];
        let tables = question.places.iter_mut().zip(&mut inputs[self.curves..]).take(self.tables);
        for (index, (place, inputs)) in tables.enumerate() {
            *place &= mask;
            let entries = self.entries[*place as usize..][..8 * N].as_chunks::<8>().0;
            for part in 0..N {
                let score =
                    f32x8::float_from(i32x8::from_slice(simd, &entries[part])) * (1.0 / SCORE_UNIT);
                inputs[part].set(score);
                sums[part] += score * weight(self.curves + index);
            }
        }
        let lanes = f32x8::from_slice(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        for (index, (peak, inputs)) in
            question.peaks.iter().zip(inputs).take(self.curves).enumerate()
        {
            for part in 0..N {
                let distance = (lanes + ((8 * part) as f32 - peak)) * question.sharpness;
                let score = -log2(distance * distance + 1.0);
                inputs[part].set(score);
                sums[part] += score * weight(index);
            }
        }
        let (closed, zero) = (f32x8::splat(simd, -1e9), f32x8::splat(simd, 0.0));
        let mut highest = closed;
        for (part, sum) in sums.iter_mut().enumerate() {
            *sum = mask32x8::from_bitmask(simd, u64::from(question.open >> (8 * part) & 255))
                .select(*sum, closed);
            highest = highest.max(*sum);
        }
        let (highest, mut odds) = (highest.reduce_max(), [zero; 2]);
        for (odds, score) in odds.iter_mut().zip(sums) {
            // No open bin becomes so rare that the coder's precision fails it.
            *odds = score.simd_gt(closed).select(exp2((score - highest).max(-20.0)), zero);
        }
        let eight = odds[0] + odds[1];
        let four = eight.split().0 + eight.split().1;
        let two = [four[0] + four[2], four[1] + four[3]];
        self.odds[0].0 = [0.0, two[0] + two[1], two[0], two[1], four[0], four[1], four[2], four[3]];
        self.odds[1].set(eight);
        self.odds[2].set(odds[0]);
        self.odds[3].set(odds[1]);
    }

    /// Codes a bin below `2^bits` by the odds, as choices between halves: first its lowest bit.
    #[inline(always)]
    pub fn code(&self, coder: &mut impl BitCoder, bin: usize, bits: u32) -> usize {
        let odds = |index: usize| self.odds[index / 8 % 4].0[index % 8];
        let mut found = 0;
        for half in (0..bits).map(|bit| 1 << bit) {
            let (no, yes) = (odds(2 * half + found), odds(3 * half + found));
            let is_set = match no > 0.0 && yes > 0.0 {
                true => {
                    coder.code(bin & half != 0, ((yes / (no + yes) * 65_534.0) as i32 + 1) as u16)
                }
                false => yes > 0.0,
            };
            found += usize::from(is_set) * half;
        }
        found
    }

    /// Learns which bin it was.
    #[inline(always)]
    pub fn learn<S: Simd, const N: usize>(&mut self, simd: S, bin: usize) {
        let scale = 1.0 / self.odds[0].0[1];
        if self.odds[2 + bin / 8 % 2].0[bin % 8] * scale > 0.999 {
            return;
        }
        let zero = f32x8::splat(simd, 0.0);
        let (mut errors, mut doubts) = ([zero; N], [i32x8::splat(simd, 0); N]);
        for part in 0..N {
            let chance = self.odds[2 + part].get(simd) * scale;
            errors[part] = mask32x8::from_bitmask(simd, 1 << bin >> (8 * part) & 255)
                .select(zero + 1.0, zero)
                - chance;
            doubts[part] = i32x8::truncate_from((chance - chance * chance) * 128.0 + 0.5);
        }
        let groups = self.weights[self.question.mixer % MIXERS]
            .iter_mut()
            .zip(self.inputs.as_chunks::<8>().0);
        for ((weights, inputs), rates) in
            groups.zip(&self.rates).take((self.curves + self.tables).div_ceil(8))
        {
            let mut slopes = [zero; 8];
            for (slope, inputs) in slopes.iter_mut().zip(inputs) {
                *slope = errors[0] * inputs[0].get(simd);
                for part in 1..N {
                    *slope += errors[part] * inputs[part].get(simd);
                }
            }
            weights.set((weights.get(simd) + totals(slopes) * rates.get(simd)).max(-8.0).min(16.0));
        }

        for error in &mut errors {
            *error *= SCORE_UNIT * 128.0;
        }
        for &place in self.question.places.iter().take(self.tables) {
            let entries = self.entries[place as usize..][..8 * N].as_chunks_mut::<8>().0;
            for part in 0..N {
                // A step of Newton's method, which shrinks as evidence grows, up to a limit.
                let entry = i32x8::from_slice(simd, &entries[part]);
                let seen = ((entry & EVIDENCE) + doubts[part]).min(MOST_EVIDENCE);
                let step =
                    i32x8::truncate_from(errors[part] / (f32x8::float_from(seen) + PRIOR_EVIDENCE));
                let score = ((entry & !EVIDENCE) + step + EVIDENCE / 2).max(-1 << 30).min(1 << 30);
                (score & !EVIDENCE | seen).store_slice(&mut entries[part]);
            }
        }
    }
}
