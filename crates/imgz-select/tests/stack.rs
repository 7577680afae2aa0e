//! Half of a thread's usual stack is enough. `.ci/run` tries this unoptimised too, where vector
//! kernels take the most.

use imgz_raster::{SampleType, Shape};
use imgz_select::{Choice, TileCoder};

#[test]
fn every_level_fits_a_small_stack() {
    let shape = Shape::new(100, 34, 2, SampleType::U8).unwrap();
    let sample = |at: u32| (at / 2 % 100 + (at.wrapping_mul(2_654_435_761) >> 28)) as u8;
    let samples: Vec<u8> = (0..shape.byte_len() as u32).map(sample).collect();
    let round_trips = move || {
        for (_, vectors) in imgz_simd::levels() {
            for level in [1, 3, 7, 9] {
                let (mut coder, mut payload) = (TileCoder::default(), Vec::new());
                let mut back = vec![0; samples.len()];
                imgz_simd::with_level(vectors, || {
                    let codec = coder.encode(&Choice::level(level), shape, &samples, &mut payload);
                    coder.decode(codec, &payload, shape, &mut back).unwrap();
                });
                assert!(back == samples, "level {level}");
            }
        }
    };
    std::thread::Builder::new().stack_size(1 << 20).spawn(round_trips).unwrap().join().unwrap();
}
