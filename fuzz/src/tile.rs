//! A tile decoder's input: five bytes that give a shape, and then the payload.

use imgz::{SampleType, Shape};

/// Keeps one run of the slowest codec to some milliseconds.
const MAX_BYTES: usize = 16 << 10;

/// The shape that an input's first bytes stand for.
pub fn shape([width, height, channels, frames, sample_type]: [u8; 5]) -> Option<Shape> {
    let sample_type = SampleType::ALL[usize::from(sample_type) % SampleType::ALL.len()];
    let shape = Shape::new(width.into(), height.into(), usize::from(channels % 16), sample_type);
    let shape = shape.and_then(|shape| shape.with_frames(usize::from(frames % 8)));
    shape.ok().filter(|shape| shape.byte_len() <= MAX_BYTES)
}

/// Decodes an input at the best and at the plainest vector level, into buffers with different
/// contents. Both must fail, or give the same samples.
pub fn check(input: &[u8], mut decode: impl FnMut(&[u8], Shape, &mut [u8]) -> bool) {
    let Some((&head, payload)) = input.split_first_chunk() else { return };
    let Some(shape) = shape(head) else { return };
    let mut run = |filler| {
        let mut samples = vec![filler; shape.byte_len()];
        decode(payload, shape, &mut samples).then_some(samples)
    };
    let plain = imgz_simd::levels().last().unwrap().1;
    assert!(run(0) == imgz_simd::with_level(plain, || run(0xff)), "{shape}");
}

/// Inputs for several small pictures, each coded in `variants` ways. `encode` may decline.
pub fn seeds(
    variants: usize,
    mut encode: impl FnMut(usize, Shape, &[u8], &mut Vec<u8>) -> bool,
) -> Vec<Vec<u8>> {
    let heads =
        [[36, 34, 1, 1, 0], [12, 9, 3, 2, 0], [9, 7, 4, 1, 0], [20, 10, 1, 2, 3], [6, 5, 2, 1, 9]];
    let mut seeds = Vec::new();
    for (head, kind) in heads.into_iter().flat_map(|head| (0..5).map(move |kind| (head, kind))) {
        let shape = shape(head).unwrap();
        let samples = picture(shape, kind);
        for variant in 0..variants {
            let mut seed = head.to_vec();
            if encode(variant, shape, &samples, &mut seed) {
                seeds.push(seed);
            }
        }
    }
    seeds
}

/// Samples of one of five kinds: slopes, a pattern, steps, doubled pixels, or sparse spikes.
pub fn picture(shape: Shape, kind: u8) -> Vec<u8> {
    let (size, channels) = (shape.sample_type().size(), shape.channels());
    let hash = |n: usize| (n as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).swap_bytes() >> 3;
    let sample = |n: usize| {
        let (x, y, c) = (n / channels % shape.width(), n / channels / shape.width(), n % channels);
        match kind % 5 {
            0 => (x * 3 + y * 2 + c * 40) as u64 + hash(n) % 3,
            1 => hash(hash(x % 5 + y % 4 * 5) as usize % 4 * 9 + c),
            2 => (x + y) as u64 / 2 * 7,
            3 => hash(x / 2 + y / 2 * 99 + c) % 40,
            _ => hash(n) * u64::from(hash(n) % 23 == 0),
        }
    };
    (0..shape.byte_len() / size)
        .flat_map(|n| sample(n).to_le_bytes().into_iter().take(size))
        .collect()
}
