//! A tile codec's input: five bytes that give a shape, one that gives the mode, and then the rest.
//!
//! In mode 0 the rest is a payload to decode. A changed payload soon fails, and so seldom reaches the
//! steps that follow entropy decoding. In any other mode the rest draws a picture to code and decode.

use imgz::{SampleType, Shape};

/// What the targets need of a codec.
pub trait Codec: Default {
    /// The number of ways to encode.
    const VARIANTS: usize;
    /// Keeps one run to some milliseconds.
    const MAX_SAMPLES: usize;

    /// Appends a payload, unless the samples do not suit.
    fn encode(&mut self, variant: usize, shape: Shape, samples: &[u8], out: &mut Vec<u8>) -> bool;

    /// Whether the payload was accepted.
    fn decode(&mut self, payload: &[u8], shape: Shape, samples: &mut [u8]) -> bool;
}

/// The number of kinds of [`picture`].
pub const KINDS: u8 = 9;

/// The shape that an input's first bytes stand for. The top of the third byte extends the width.
pub fn shape([width, height, channels, frames, sample_type]: [u8; 5]) -> Option<Shape> {
    let sample_type = SampleType::ALL[usize::from(sample_type) % SampleType::ALL.len()];
    let width = usize::from(width) + 256 * usize::from(channels / 64);
    let shape = Shape::new(width, height.into(), usize::from(channels % 16), sample_type);
    shape.and_then(|shape| shape.with_frames(usize::from(frames % 8))).ok()
}

/// The size of a tile in the 16-bit words that codecs work on.
pub fn words(shape: Shape) -> usize {
    shape.byte_len() / shape.sample_type().size().min(2)
}

/// Vector and plain code must agree: on any payload, and on a drawn picture, which must come back.
pub fn check<C: Codec>(input: &[u8]) {
    let Some((&head, [mode, rest @ ..])) = input.split_first_chunk() else { return };
    let Some(shape) = shape(head).filter(|&shape| words(shape) <= C::MAX_SAMPLES) else { return };
    let (mut codec, plain) = (C::default(), imgz_simd::levels().last().unwrap().1);
    let decode = |codec: &mut C, payload: &[u8], filler| {
        let mut samples = vec![filler; shape.byte_len()];
        codec.decode(payload, shape, &mut samples).then_some(samples)
    };
    match (usize::from(*mode).checked_sub(1), rest) {
        (None, payload) => {
            let first = decode(&mut codec, payload, 0);
            assert!(first == imgz_simd::with_level(plain, || decode(&mut codec, payload, 0xff)));
        }
        (Some(variant), [kind, gap, patch @ ..]) => {
            let (samples, mut payload) = (patched(shape, *kind, *gap, patch), Vec::new());
            let mut encode = || codec.encode(variant % C::VARIANTS, shape, &samples, &mut payload);
            // Plain code takes one side, which the top bit chooses.
            let back = match mode & 128 {
                0 => encode()
                    .then(|| imgz_simd::with_level(plain, || decode(&mut codec, &payload, 0xff))),
                _ => imgz_simd::with_level(plain, encode).then(|| decode(&mut codec, &payload, 0)),
            };
            assert!(back.is_none_or(|back| back == Some(samples)), "{shape}");
        }
        _ => {}
    }
}

/// Inputs in both modes for small pictures, which spread over the shapes, kinds and variants.
pub fn seeds<C: Codec>() -> Vec<Vec<u8>> {
    let heads = [
        [36, 34, 1, 1, 0],
        [12, 9, 3, 2, 0],
        [9, 7, 4, 1, 0],
        [20, 10, 1, 2, 3],
        [6, 5, 2, 1, 9],
        [33, 16, 3, 1, 0],
        [32, 16, 1, 4, 2],
        [32, 16, 6, 1, 0],
        [32, 16, 1, 1, 9],
        [131, 17, 1, 1, 0],
        [70, 70, 3, 1, 0],
        [44, 40, 65, 1, 2],
    ];
    let (mut codec, mut seeds) = (C::default(), Vec::new());
    for (number, head) in heads.into_iter().enumerate() {
        let Some(shape) = shape(head).filter(|&s| words(s) <= C::MAX_SAMPLES) else { continue };
        for kind in 0..KINDS {
            let first = (number + usize::from(kind)) % 3;
            for variant in (first..C::VARIANTS).step_by(3) {
                seeds.push([&head[..], &[variant as u8 + 1, kind, 0]].concat());
                let mut seed = [&head[..], &[0]].concat();
                if codec.encode(variant, shape, &picture(shape, kind), &mut seed) {
                    seeds.push(seed);
                }
            }
        }
    }
    seeds
}

/// A [`picture`] with `patch` written over it, and again after each gap.
pub fn patched(shape: Shape, kind: u8, gap: u8, patch: &[u8]) -> Vec<u8> {
    let mut samples = picture(shape, kind);
    for chunk in samples.chunks_mut((patch.len() + usize::from(gap).pow(2)).max(1)) {
        chunk.iter_mut().zip(patch).for_each(|(sample, byte)| *sample = *byte);
    }
    samples
}

/// Samples of one kind: slopes, a pattern, steps, doubled pixels, sparse spikes, noise, the two
/// extremes, flat boxes, or grey slopes.
pub fn picture(shape: Shape, kind: u8) -> Vec<u8> {
    let (size, channels) = (shape.sample_type().size(), shape.channels());
    let hash = |n: usize| (n as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).swap_bytes() >> 3;
    let noise = |n: usize| hash(hash(n) as u32 as usize);
    let sample = |n: usize| {
        let (x, y, c) = (n / channels % shape.width(), n / channels / shape.width(), n % channels);
        match kind % KINDS {
            0 => (x * 3 + y * 2 + c * 40) as u64 + hash(n) % 3,
            1 => hash(hash(x % 5 + y % 4 * 5) as usize % 4 * 9 + c),
            2 => (x + y) as u64 / 2 * 7,
            3 => hash(x / 2 + y / 2 * 99 + c) % 40,
            4 => hash(n) * u64::from(hash(n) % 23 == 0),
            5 => noise(n),
            6 => (noise(n) % 2).wrapping_neg(),
            7 => hash(x / 29 + y / 6 * 7 + c * 50),
            _ => (x * y) as u64 + noise(n / channels) % 9,
        }
    };
    (0..shape.byte_len() / size)
        .flat_map(|n| sample(n).to_le_bytes().into_iter().take(size))
        .collect()
}
