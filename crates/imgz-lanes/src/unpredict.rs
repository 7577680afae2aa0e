//! Undoes the quick form's prediction for a band, each row one sample behind the row above.

use imgz_predict::lanes::Blend;
use imgz_simd::{LANES, Simd, Transposer, Words};

use crate::band::Band;
use crate::skew;

/// The blocks that a band's residuals need, so that every lane can read whole runs of steps.
pub fn block_count(width: usize) -> usize {
    width + 3
}

/// Works out a band's `samples` from its residuals, which fill [`block_count`] blocks, and the row
/// above it, which has room for two blocks after it.
#[inline(always)]
pub fn run<S: Simd>(
    simd: S,
    band: &Band,
    blend: Blend,
    (above, residuals): (&[u16], &[u16]),
    samples: &mut [u16],
) {
    let (mut west, mut north_west) = (Words::splat(simd, 0), Words::splat(simd, 0));
    let (mut steps, transposer) = ([west; LANES], &mut Transposer::new(simd));
    for (run, above) in above
        .as_chunks::<LANES>()
        .0
        .iter()
        .enumerate()
        .take((band.width + band.rows - 1).div_ceil(LANES))
    {
        // Outside its row a lane reads another's residuals, and nothing uses the result.
        let residuals = &residuals[run * LANES..][..(LANES - 1) * (band.width - 1) + LANES];
        transposer.run(
            #[inline(always)]
            |lane| Words::load(simd, &residuals[lane * (band.width - 1)..]),
            #[inline(always)]
            |step, residual| steps[step] = residual,
        );
        // Each step waits for the one before, and storing the earlier ones fills that time.
        skew::store_run(
            transposer,
            band,
            (run * LANES) as isize,
            1,
            #[inline(always)]
            |step| {
                let north = west.after(above[step]);
                let mut prediction = blend.predict(west, north, north_west);
                if run == 0 {
                    // The first sample of a row has only the one above to go by.
                    prediction = Words::places(simd)
                        .equals(north.same(step as i16))
                        .select(north, prediction);
                }
                let error = steps[step].shr_unsigned(1) ^ ((steps[step] << 15) >> 15);
                (west, north_west) = (prediction + error, north);
                west
            },
            samples,
        );
    }
}
