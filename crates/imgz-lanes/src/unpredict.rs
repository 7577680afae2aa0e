//! Undoes the quick form's prediction for a band, each row one sample behind the row above.

use imgz_predict::lanes::Blend;
use imgz_simd::vector::{i16x32, mask16x32, prelude::*, u16x8, u16x32, u32x4, u64x2};
use imgz_simd::{LANES, Simd, through_memory};

/// Thirty-two steps of one lane, or one step of all 32.
type Run = [u16; LANES];

#[derive(Debug, Default)]
pub struct Wave {
    /// The samples: each lane's runs, so that its row starts at its own number.
    runs: Vec<Run>,
    /// Runs in a lane. It is odd, so that the lanes spread over the cache's sets.
    pitch: usize,
    above: Vec<Run>,
}

/// The blocks that a band's residuals need, so that every lane can read whole runs.
pub fn block_count(width: usize) -> usize {
    width + 3
}

#[inline(always)]
fn zip<
    S: Simd,
    V: SimdBase<S, ByteVector = imgz_simd::vector::u8x16<S>>
        + Bytes<Bytes = imgz_simd::vector::u8x16<S>>,
>(
    a: u16x8<S>,
    b: u16x8<S>,
) -> [u16x8<S>; 2] {
    let (low, high) = a.bitcast::<V>().interleave(b.bitcast::<V>());
    [low.bitcast(), high.bitcast()]
}

#[inline(always)]
fn transpose<S: Simd>([a, b, c, d, e, f, g, h]: [u16x8<S>; 8]) -> [u16x8<S>; 8] {
    let ([a, b], [c, d]) = (zip::<S, u16x8<S>>(a, b), zip::<S, u16x8<S>>(c, d));
    let ([e, f], [g, h]) = (zip::<S, u16x8<S>>(e, f), zip::<S, u16x8<S>>(g, h));
    let ([a, b], [c, d]) = (zip::<S, u32x4<S>>(a, c), zip::<S, u32x4<S>>(b, d));
    let ([e, f], [g, h]) = (zip::<S, u32x4<S>>(e, g), zip::<S, u32x4<S>>(f, h));
    let ([a, b], [c, d], [e, f], [g, h]) = (
        zip::<S, u64x2<S>>(a, e),
        zip::<S, u64x2<S>>(b, f),
        zip::<S, u64x2<S>>(c, g),
        zip::<S, u64x2<S>>(d, h),
    );
    [a, b, c, d, e, f, g, h]
}

/// Part `index` of each of eight runs, transposed.
#[inline(always)]
fn eighth<S: Simd>(simd: S, runs: [&Run; 8], index: usize) -> [u16x8<S>; 8] {
    let mut parts = [u16x8::splat(simd, 0); 8];
    for (part, run) in parts.iter_mut().zip(runs) {
        *part = u16x8::from_slice(simd, &run[8 * index..][..8]);
    }
    transpose(parts)
}

impl Wave {
    /// Works out a band's samples from its residuals, which fill [`block_count`] blocks, and the row
    /// above it.
    #[inline(always)]
    pub fn run<S: Simd>(&mut self, simd: S, blend: Blend, above: &[u16], residuals: &[u16]) {
        let width = above.len();
        let runs = (width + LANES - 1).div_ceil(LANES);
        self.pitch = runs | 1;
        self.runs.resize(LANES * self.pitch, [0; LANES]);
        self.above.resize(runs, [0; LANES]);
        self.above.as_flattened_mut()[..width].copy_from_slice(above);

        let (mut west, mut north_west) = (u16x32::splat(simd, 0), u16x32::splat(simd, 0));
        let mut steps = [[0; LANES]; LANES];
        for (run, above) in self.above.iter().enumerate() {
            // Outside its row a lane reads another's residuals, and nothing uses the result.
            for group in 0..4 {
                let start = |lane: usize| (8 * group + lane) * (width - 1) + run * LANES;
                let rows =
                    std::array::from_fn(|lane| &residuals[start(lane)..][..LANES].as_chunks().0[0]);
                for (index, steps) in steps.as_chunks_mut::<8>().0.iter_mut().enumerate() {
                    for (part, step) in eighth(simd, rows, index).into_iter().zip(steps) {
                        part.store_slice(&mut step[8 * group..][..8]);
                    }
                }
            }
            through_memory(&mut steps);
            for (index, (step, &above)) in steps.iter_mut().zip(above).enumerate() {
                let north = u16x32::splat(simd, above).slide::<{ LANES - 1 }>(west);
                let mut prediction = blend.predict(west, north, north_west);
                if run == 0 {
                    // The first sample of a row has only the one above to go by.
                    prediction =
                        mask16x32::from_bitmask(simd, 1 << index).select(north, prediction);
                }
                let residual = u16x32::from_slice(simd, step);
                let sign = (residual << 15).bitcast::<i16x32<S>>() >> 15;
                (west, north_west) =
                    (prediction + ((residual >> 1) ^ sign.bitcast::<u16x32<S>>()), north);
                west.store_slice(step);
            }
            through_memory(&mut steps);
            for (group, lanes) in self.runs.chunks_exact_mut(8 * self.pitch).enumerate() {
                let mut rows = [[u16x8::splat(simd, 0); 8]; 4];
                for (parts, steps) in rows.iter_mut().zip(steps.as_chunks::<8>().0) {
                    *parts = eighth(simd, steps.each_ref(), group % 4);
                }
                for lane in 0..8 {
                    let target = lanes[lane * self.pitch + run].as_chunks_mut::<8>().0;
                    for (target, parts) in target.iter_mut().zip(&rows) {
                        parts[lane].store_slice(target);
                    }
                }
            }
        }
    }

    /// A row of the last band.
    #[inline(always)]
    pub fn row(&self, lane: usize, width: usize) -> &[u16] {
        &self.runs.as_flattened()[lane * (self.pitch * LANES + 1)..][..width]
    }
}
