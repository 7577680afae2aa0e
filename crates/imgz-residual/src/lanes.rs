//! Residuals against a prediction with a fraction, for 32 samples at once.
//!
//! Samples are ranked by their distance from the prediction: 0 is the nearest whole number, 1 the
//! second nearest, and so on. The side that the fraction leans to comes first, so the ranks'
//! distribution falls smoothly.

use imgz_simd::{Lanes, Simd, Words};

/// Predictions are fixed-point numbers with this many bits of fraction.
pub const FRACTION_BITS: u32 = 8;

/// A prediction for each lane. Samples and their distances from it wrap at 16 bits.
#[derive(Clone, Copy)]
pub struct Prediction<S: Simd> {
    /// Rounded down.
    pub whole: Words<S>,
    /// The fraction, in the highest bits: it is negative from one half up.
    pub fraction: Words<S>,
}

impl<S: Simd> Prediction<S> {
    /// From fixed-point numbers.
    #[inline(always)]
    pub fn new(fixed: Lanes<S>) -> Self {
        let fraction = fixed.words(0) << (16 - FRACTION_BITS);
        Self { whole: fixed.words(FRACTION_BITS), fraction }
    }

    /// The rank of each sample, unsigned.
    #[inline(always)]
    pub fn rank(self, sample: Words<S>) -> Words<S> {
        let distance = self.whole - sample;
        (distance + distance - (self.fraction >> 15)) ^ (distance >> 15)
    }

    /// The sample that has this rank.
    #[inline(always)]
    pub fn sample(self, rank: Words<S>) -> Words<S> {
        let is_above = ((rank << 15) ^ self.fraction) >> 15;
        self.whole - (rank.shr_unsigned(1) ^ is_above)
    }
}

#[cfg(test)]
mod tests {
    use imgz_simd::dispatch;

    use super::*;

    #[test]
    fn ranks_follow_the_distance_from_the_prediction() {
        let samples: [u16; 32] = std::array::from_fn(|lane| (lane as i16 - 16) as u16);
        for (_, level) in imgz_simd::levels() {
            for prediction in (-700..700).filter(|prediction| prediction % 128 != 0) {
                let (ranks, back) = dispatch!(level, simd => {
                    let prediction = Prediction::new(Lanes::splat(simd, prediction));
                    let ranks = prediction.rank(Words::load(simd, &samples));
                    (ranks.to_array(), prediction.sample(ranks).to_array())
                });
                assert_eq!(back, samples);
                let mut by_distance: Vec<usize> = (0..32).collect();
                by_distance.sort_by_key(|&lane| ((lane as i32 - 16) * 256 - prediction).abs());
                let first: Vec<u16> = by_distance[..20].iter().map(|&lane| ranks[lane]).collect();
                assert_eq!(first, (0..20).collect::<Vec<_>>());
            }
        }
    }
}
