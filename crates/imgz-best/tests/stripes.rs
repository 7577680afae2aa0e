//! Level 7 where stripes meet: full and short last stripes, several blocks, frames and deep samples.

use imgz_best::{Coder, Params};
use imgz_raster::{SampleType, Shape};

/// A slope with noise of so many bits, which drifts from frame to frame.
fn picture(shape: Shape, noise_bits: u32) -> Vec<u8> {
    let (row, size) = (shape.width() * shape.channels(), shape.sample_type().size());
    let sample = |at: usize| {
        let noise = (at as u32).wrapping_mul(0x9e37_79b1).rotate_left(13).wrapping_mul(0x85eb_ca6b);
        (at % row / 8 + at / row + (noise >> (32 - noise_bits)) as usize).to_le_bytes()
    };
    (0..shape.byte_len() / size).flat_map(|at| sample(at).into_iter().take(size)).collect()
}

#[test]
fn the_bytes_are_fixed_on_every_cpu_and_decode() {
    let cases = [
        ([32, 16, 1, 1], SampleType::U8, 1, 0x94f3_70aa),
        ([128, 17, 3, 4], SampleType::U8, 3, 0x1187_be9d),
        ([129, 20, 5, 1], SampleType::U16, 6, 0x96d2_d933),
        ([301, 19, 2, 2], SampleType::U16, 13, 0x9354_2ad5),
    ];
    for ([width, height, channels, frames], sample_type, noise_bits, expected) in cases {
        let shape = Shape::new(width, height, channels, sample_type).unwrap();
        let shape = shape.with_frames(frames).unwrap();
        let samples = picture(shape, noise_bits);
        for (name, level) in imgz_simd::levels() {
            let (mut coded, mut back) = (Vec::new(), vec![0; samples.len()]);
            imgz_simd::with_level(level, || {
                Coder::default().encode(shape, &samples, &Params::level(7), &mut coded).unwrap();
                Coder::default().decode(&coded, shape, &mut back).unwrap();
            });
            assert!(back == samples, "{name} {shape}");
            let fold = |hash: u32, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
            assert_eq!(coded.iter().fold(0, fold), expected, "{name} {shape}");
        }
    }
}
