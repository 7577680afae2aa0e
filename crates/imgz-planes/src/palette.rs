//! Tiles of few colours, as one plane of indices.

use imgz_raster::Shape;

use crate::interleave::little_endian;
use crate::{distinct, pixels, probe};

const MAX_COLOURS: usize = 256;
/// The most pixels to look at before looking at all.
const PROBED: usize = 4096;

fn pixel_size(shape: Shape) -> usize {
    shape.channels() * shape.sample_type().size()
}

/// Whether such a tile may have a palette.
pub fn suits(shape: Shape) -> bool {
    shape.channels() > 1 && pixel_size(shape) <= 8
}

/// If the tile has few colours, writes their indices over the first slot, and returns them from
/// dark to light.
pub fn split(shape: Shape, bytes: &[u8], samples: &mut [u16]) -> Option<Vec<u64>> {
    if !suits(shape) {
        return None;
    }
    let (len, size) = (pixels(shape), pixel_size(shape));
    let limit = MAX_COLOURS.min(len / 16);
    if limit < 2 {
        return None;
    }
    let depth = shape.sample_type().size() * 8;
    let sample = |colour: u64, channel: usize| (colour >> (channel * depth)) & ((1 << depth) - 1);
    let brightness = |colour: u64| {
        let sum: u64 = (0..shape.channels()).map(|channel| sample(colour, channel)).sum();
        (sum + sample(colour, 1), colour)
    };
    let pixel = |at: usize| little_endian(&bytes[at * size..][..size]);
    let count = (len / 32).clamp(256, PROBED / 2);
    let pairs = probe(len - 1, count).take(count).flat_map(|at| [pixel(at), pixel(at + 1)]);
    let mut ranks = vec![0; 2 * count];
    let seen = distinct::rank(pairs, limit, brightness, &mut ranks)?;

    // A smooth picture may have few colours too, and is still better predicted channel by channel.
    let bits = |step: i64| (2 * step.unsigned_abs() + 1).pow(2).ilog2();
    let (mut as_indices, mut as_channels) = (0, 0);
    for &[a, b] in ranks.as_chunks().0 {
        as_indices += bits(i64::from(a) - i64::from(b));
        let (a, b) = (seen[usize::from(a)], seen[usize::from(b)]);
        let step = |channel: usize| {
            (sample(a, channel) as i64 - sample(b, channel) as i64).clamp(-65_535, 65_535)
        };
        let guided =
            |channel: usize| if channel > 0 { step(channel) - step(channel - 1) } else { step(0) };
        as_channels += (0..shape.channels())
            .map(|channel| bits(step(channel)).min(bits(guided(channel))))
            .sum::<u32>();
    }
    if as_indices * 5 > as_channels * 4 {
        return None;
    }
    let mut indices = vec![0; len];
    let all = bytes.chunks_exact(size).map(little_endian);
    let colours = distinct::rank(all, limit, brightness, &mut indices)?;
    samples[..len].copy_from_slice(&indices);
    Some(colours)
}

pub fn join(shape: Shape, colours: &[u64], samples: &[u16], bytes: &mut [u8]) {
    for (pixel, &index) in bytes.chunks_exact_mut(pixel_size(shape)).zip(samples) {
        let colour = colours.get(usize::from(index)).copied().unwrap_or(0);
        pixel.iter_mut().zip(colour.to_le_bytes()).for_each(|(byte, value)| *byte = value);
    }
}
