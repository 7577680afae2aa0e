//! Residuals against a prediction with a fraction, for 32 samples at once.
//!
//! Samples are ranked by their distance from the prediction: 0 is the nearest whole number, 1 the
//! second nearest, and so on. The side that the fraction leans to comes first, so the ranks'
//! distribution falls smoothly.

use imgz_simd::{Lanes, Simd};

/// Predictions are fixed-point numbers with this many bits of fraction.
pub const FRACTION_BITS: u32 = 8;

/// The prediction in halves, rounded up. Twice a sample is as far from it as the sample's rank.
#[inline(always)]
fn halves<S: Simd>(prediction: Lanes<S>) -> Lanes<S> {
    (prediction >> (FRACTION_BITS - 1)) + 1
}

/// The rank of each sample.
#[inline(always)]
pub fn rank<S: Simd>(sample: Lanes<S>, prediction: Lanes<S>) -> Lanes<S> {
    let distance = (sample << 1) - halves(prediction);
    distance ^ (distance >> 31)
}

/// The sample that has this rank.
#[inline(always)]
pub fn sample<S: Simd>(rank: Lanes<S>, prediction: Lanes<S>) -> Lanes<S> {
    // Only on one side of the prediction does the rank lead to an even number of halves.
    let halves = halves(prediction);
    (halves + (rank ^ ((halves + rank) << 31 >> 31))) >> 1
}

#[cfg(test)]
mod tests {
    use imgz_simd::dispatch;

    use super::*;

    #[test]
    fn ranks_follow_the_distance_from_the_prediction() {
        let samples: [i32; 32] = std::array::from_fn(|lane| lane as i32 - 16);
        for (_, level) in imgz_simd::levels() {
            for prediction in (-700..700).filter(|prediction| prediction % 128 != 0) {
                let (ranks, back) = dispatch!(level, simd => {
                    let prediction = Lanes::splat(simd, prediction);
                    let ranks = rank(Lanes::load(simd, &samples), prediction);
                    (ranks.to_array(), sample(ranks, prediction).to_array())
                });
                assert_eq!(back, samples);
                let mut by_distance: Vec<usize> = (0..32).collect();
                by_distance.sort_by_key(|&lane| (samples[lane] * 256 - prediction).abs());
                let first: Vec<i32> = by_distance[..20].iter().map(|&lane| ranks[lane]).collect();
                assert_eq!(first, (0..20).collect::<Vec<_>>());
            }
        }
    }
}
