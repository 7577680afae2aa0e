//! Seeded test data.

use imgz::{SampleType, Shape};

/// Bytes that do not compress.
pub fn noise(len: usize, seed: u64) -> Vec<u8> {
    let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1;
    let next = || {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        (state >> 32) as u8
    };
    std::iter::repeat_with(next).take(len).collect()
}

/// Packed little-endian samples: slopes with a little noise.
pub fn picture(shape: Shape) -> Vec<u8> {
    let (size, channels) = (shape.sample_type().size(), shape.channels());
    let mut bytes = Vec::with_capacity(shape.byte_len());
    for (n, grain) in noise(shape.byte_len() / size, 7).into_iter().enumerate() {
        let (x, y) = (n / channels % shape.width(), n / channels / shape.width());
        let value = (x * 3 + y * 2) / 2 + n % channels * 40 + usize::from(grain % 3);
        bytes.extend(&(value as u64).to_le_bytes()[..size]);
    }
    bytes
}

pub fn shape([width, height, channels, frames]: [usize; 4], sample_type: SampleType) -> Shape {
    Shape::new(width, height, channels, sample_type).unwrap().with_frames(frames).unwrap()
}
