//! The model at work on one band of one plane. Encoder and decoder share every line of it.

use imgz_entropy::lanes::Context;
use imgz_predict::lanes::{Weights, weighted_sum};
use imgz_residual::lanes::{FRACTION_BITS, Prediction};
use imgz_simd::vector::{i16x8, i16x32, prelude::*};
use imgz_simd::{Lanes, Simd, Words, zip_in_blocks};

use crate::band::{LINE, Site, offsets, window};
use crate::classes::Block;
use crate::echo::{HINT_BITS, Neighbours};
use crate::model::{Echo, MAX_REFERENCES, Model, OWN_TAPS, REFERENCE_TAPS};
use crate::step::Recent;

/// The smallest scale that has tables of its own is 2 to this power, in ranks.
const FIRST_OCTAVE: i16 = -3;
/// Each octave above this one stores one more low bit as it is.
const LAST_WHOLE_OCTAVE: i16 = 3;
/// The upper half of a float has this many bits below its exponent.
const MANTISSA_BITS: u32 = 7;

pub const OWN_OFFSETS: [usize; OWN_TAPS.len()] = offsets(OWN_TAPS);
pub const REFERENCE_OFFSETS: [usize; REFERENCE_TAPS.len()] = offsets(REFERENCE_TAPS);

/// The weights for the cells of one plane.
#[derive(Debug, Clone, Default)]
struct Taps {
    weights: [Weights; OWN_TAPS.len()],
    count: usize,
}

#[derive(Debug, Default)]
pub struct Kernel {
    /// For the samples, in the current block. References that the model lacks have no taps.
    own: Taps,
    references: [Taps; MAX_REFERENCES],
    /// What a rank counts in a mean.
    mean_unit: Weights,
    /// The highest rank that then fits.
    highest_rank: Weights,
    /// The upper half of the float for the smallest scale.
    first_octave: Weights,
    /// The bits of an octave, in that half, that do not count towards the table.
    coarseness: u32,
    pub echo: Echo,
    hinted_tables: Weights,
    /// Samples are kept less this, so that they fit signed 16 bits.
    pub middle: u16,
    /// The bounds of a prediction.
    lowest: i32,
    highest: i32,
}

impl Kernel {
    /// Gets ready for a band of a plane whose samples reach `max`.
    pub fn prepare(&mut self, model: &Model, max: u16) {
        for (index, taps) in std::iter::once(&mut self.own).chain(&mut self.references).enumerate()
        {
            taps.count = model.sources.get(index).map_or(0, |source| source.tap_count);
        }
        let all = |value: i16| Weights::all([value; 2]);
        let mean_bits = max.leading_zeros().clamp(2, 6);
        self.mean_unit = all(1 << mean_bits);
        self.highest_rank = all((u16::MAX >> mean_bits) as i16);
        self.first_octave = all((127 + mean_bits as i16 + FIRST_OCTAVE) << MANTISSA_BITS);
        self.coarseness = MANTISSA_BITS - model.octave_bits;
        self.echo = model.echo;
        self.hinted_tables =
            all((model.echo.octaves() << model.octave_bits) * ((1 << HINT_BITS) - 1));
        self.middle = max.div_ceil(2);
        self.lowest = -i32::from(self.middle) << FRACTION_BITS;
        // Just under the highest value, so that the next likeliest is the one below.
        self.highest = (i32::from(max - self.middle) << FRACTION_BITS) - 1;
    }

    /// Gives each lane the weights of its class in a block, unless it has them from the block before.
    #[inline(always)]
    pub fn enter_block<S: Simd>(&mut self, simd: S, model: &Model, map: &[Block], index: usize) {
        if index > 0 && map[index] == map[index - 1] {
            return;
        }
        let [a, b, c, d] = map[index].map(|class| &model.weights[usize::from(class)]);
        for (source, taps) in std::iter::once(&mut self.own).chain(&mut self.references).enumerate()
        {
            // Four taps at a time: a class's weights for them fill the 16 bytes of its lanes.
            let fours = taps.weights.as_chunks_mut::<4>().0.iter_mut().take(taps.count.div_ceil(4));
            for (four, weights) in fours.enumerate() {
                let mut parts = [i16x8::splat(simd, 0); 4];
                for (part, class) in parts.iter_mut().zip([a, b, c, d]) {
                    *part = i16x8::from_slice(simd, &class[source].as_flattened()[8 * four..][..8]);
                }
                let all: i16x32<S> = parts[0].combine(parts[1]).combine(parts[2].combine(parts[3]));
                let [low, high] = zip_in_blocks::<32, S>(all, all);
                let spread = [zip_in_blocks::<64, S>(low, low), zip_in_blocks::<64, S>(high, high)];
                for (weights, &spread) in weights.iter_mut().zip(spread.as_flattened()) {
                    Words(spread).store(&mut weights.0);
                }
            }
        }
    }

    /// The sum for this step, or the one `ahead` of it, over all taps but the first. That one alone
    /// covers the step just before.
    #[inline(always)]
    pub fn far_sum<S: Simd>(
        &self,
        simd: S,
        site: &Site<'_>,
        step: usize,
        ahead: usize,
    ) -> Lanes<S> {
        let mut sum = Lanes::splat(simd, 0);
        for (Taps { weights, count }, span) in self.references.iter().zip(&site.references) {
            if *count == 0 {
                break;
            }
            let cells = &window(span, step)[ahead * LINE..];
            sum = weighted_sum(simd, sum, cells, &REFERENCE_OFFSETS, weights, *count);
        }
        let (cells, Taps { weights, count }) = (&window(site.own, step)[ahead * LINE..], &self.own);
        weighted_sum(simd, sum, cells, &OWN_OFFSETS[1..], &weights[1..], count - 1)
    }

    /// Adds the first tap.
    #[inline(always)]
    pub fn predict<S: Simd>(&self, far_sum: Lanes<S>, samples: Recent<S>) -> Prediction<S> {
        let weights = Words::load(samples.west.0.simd, &self.own.weights[0].0);
        let sum = far_sum + Lanes::weigh(samples.north_east, samples.west, weights);
        Prediction::new(sum.clamp(self.lowest, self.highest))
    }

    /// The table and the shift to code with.
    #[inline(always)]
    pub fn context<S: Simd>(
        &self,
        site: &Site<'_>,
        step: usize,
        [samples, means]: [Recent<S>; 2],
        prediction: Prediction<S>,
    ) -> Context<S> {
        let float = Lanes::widen(means.west.mean(means.north_east)).float_bits().words(16);
        let (simd, zero) = (float.0.simd, float.same(0));
        let octaves = (float - Words::load(simd, &self.first_octave.0)).max(zero);
        let shift = (octaves >> MANTISSA_BITS) - (LAST_WHOLE_OCTAVE - FIRST_OCTAVE);
        let level = octaves >> self.coarseness;
        let hint = match self.echo {
            Echo::Ignored => return Context { table: level, shift },
            Echo::Hinted => Neighbours::new(site, step, samples).nearness(prediction),
            Echo::Coded => Neighbours::new(site, step, samples).likeness(),
        };
        Context {
            table: ((level << HINT_BITS) + hint)
                .min(level + Words::load(simd, &self.hinted_tables.0)),
            shift,
        }
    }

    /// Takes a step's ranks into the running means.
    #[inline(always)]
    pub fn mean<S: Simd>(&self, rank: Words<S>, means: Recent<S>) -> Words<S> {
        let simd = rank.0.simd;
        let rank = rank.min_unsigned(Words::load(simd, &self.highest_rank.0))
            * Words::load(simd, &self.mean_unit.0);
        let before = means.west.mean(means.north_east);
        before.mean(before.mean(rank))
    }
}
