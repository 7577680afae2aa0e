//! Tiles of few colours, as one plane of indices.

use imgz_raster::Shape;

use crate::interleave::little_endian;
use crate::{distinct, pixels, probe};

const MAX_COLOURS: usize = 256;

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
    let depth = shape.sample_type().size() * 8;
    let brightness = |colour: u64| {
        let sample = |channel: usize| (colour >> (channel * depth)) & ((1 << depth) - 1);
        ((0..shape.channels()).map(sample).sum::<u64>() + sample(1), colour)
    };
    let some = probe(len, 1024).map(|at| little_endian(&bytes[at * size..][..size]));
    distinct::rank(some, limit, |_| (), &mut [0; 1024])?;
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
