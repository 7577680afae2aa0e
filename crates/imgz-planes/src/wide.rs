//! Floats, and integers of 32 and 64 bits: a slot for each part of each channel.

use imgz_raster::{SampleType, Shape};

use crate::channel::{Channel, Mapping, Order, Top};
use crate::interleave::little_endian;
use crate::{distinct, narrow, probe};

pub fn split(shape: Shape, bytes: &[u8], samples: &mut Vec<u16>) -> Vec<Channel> {
    match shape.sample_type().size() {
        2 => split_sized::<2>(shape, bytes, samples),
        4 => split_sized::<4>(shape, bytes, samples),
        _ => split_sized::<8>(shape, bytes, samples),
    }
}

fn split_sized<const SIZE: usize>(
    shape: Shape,
    bytes: &[u8],
    samples: &mut Vec<u16>,
) -> Vec<Channel> {
    let channel = |index: usize| {
        let pixels = bytes.as_chunks::<SIZE>().0.chunks_exact(shape.channels());
        pixels.map(move |pixel| little_endian(&pixel[index]))
    };
    samples.clear();
    let mut keys = Vec::new();
    let map_channel = |index| {
        if index > 0 && channel(index).eq(channel(index - 1)) {
            return Channel::Repeat;
        }
        keys.clear();
        keys.extend(channel(index));
        Channel::Mapped(map(shape.sample_type(), &mut keys, samples))
    };
    (0..shape.channels()).map(map_channel).collect()
}

/// Appends one channel's parts to `samples`. `keys` holds its samples at first.
fn map(sample_type: SampleType, keys: &mut [u64], samples: &mut Vec<u16>) -> Mapping {
    let varying = keys.iter().fold(0, |varying, key| varying | (key ^ keys[0]));
    let order = Order::fitted(sample_type, keys[0], varying);
    let (mut base, mut high) = (u64::MAX, 0);
    for key in keys.iter_mut() {
        *key = order.key(*key);
        (base, high) = (base.min(*key), high.max(*key));
    }
    keys.iter_mut().for_each(|key| *key -= base);

    let start = samples.len();
    samples.resize(start + keys.len(), 0);
    let (low_bits, top) = cut(keys, high - base, &mut samples[start..]);
    let mapping = Mapping { order, base, low_bits, top };
    let mut below = low_bits;
    for width in mapping.low_widths() {
        below -= width;
        samples.extend(keys.iter().map(|key| (key >> below) as u16 & ((1 << width) - 1)));
    }
    mapping
}

/// Chooses how many low bits to cut off, and writes the top parts.
fn cut(keys: &[u64], span: u64, tops: &mut [u16]) -> (u32, Top) {
    // With this many bits cut off, the top parts fit a plane as they are.
    let fitting = (u64::BITS - span.leading_zeros()).saturating_sub(16);
    // A set of all keys is best where values repeat. Failing that, only the noise is cut off,
    // and a set closes the gaps that outliers leave.
    let noise = noise_bits(keys);
    let tries = std::iter::once(0).chain((noise.max(1)..).step_by(2).take(3));
    for low_bits in tries.take_while(|&bits| bits < fitting && (bits == 0 || bits + 2 < fitting)) {
        let limit = (keys.len() / if low_bits == 0 { 4 } else { 12 }).min(1 << 16);
        let parts = keys.iter().map(|key| key >> low_bits);
        if let Some(values) = distinct::rank(parts, limit, |value| value, tops) {
            return (low_bits, Top::Set(values));
        }
    }
    // Errors in the thousands are more than a codec measures well, so noise is cut off in any case.
    let low_bits = fitting.max(noise.saturating_sub(5));
    tops.iter_mut().zip(keys).for_each(|(top, key)| *top = (key >> low_bits) as u16);
    let max = (span >> low_bits) as u16;
    (low_bits, narrow::pack(tops, max).map_or(Top::Range(max), Top::Set))
}

/// How many low bits lie well below the usual step from one key to the next.
fn noise_bits(keys: &[u64]) -> u32 {
    let steps = probe(keys.len() - 1, 1024).map(|at| keys[at].abs_diff(keys[at + 1]));
    let mut octaves: Vec<u32> = steps.filter_map(u64::checked_ilog2).collect();
    octaves.sort_unstable();
    octaves.get(octaves.len() / 2).map_or(0, |median| median.saturating_sub(3))
}

pub fn join(shape: Shape, channels: &[Channel], slots: &[&mut [u16]], bytes: &mut [u8]) {
    match shape.sample_type().size() {
        2 => join_sized::<2>(channels, slots, bytes),
        4 => join_sized::<4>(channels, slots, bytes),
        _ => join_sized::<8>(channels, slots, bytes),
    }
}

fn join_sized<const SIZE: usize>(channels: &[Channel], slots: &[&mut [u16]], bytes: &mut [u8]) {
    /// Few enough keys to stay in the first-level cache while their parts are added.
    const RUN: usize = 1024;
    let len = bytes.len() / (SIZE * channels.len());
    let runs = bytes.as_chunks_mut::<SIZE>().0.chunks_mut(RUN * channels.len());
    for (run, start) in runs.zip((0..len).step_by(RUN)) {
        let mut keys = [0u64; RUN];
        let keys = &mut keys[..RUN.min(len - start)];
        let mut slots = slots.iter().map(|slot| &slot[start..]);
        for (index, channel) in channels.iter().enumerate() {
            if let Channel::Mapped(mapping) = channel {
                let tops = keys.iter_mut().zip(slots.next().unwrap_or_default());
                match &mapping.top {
                    top if top.max() == 0 => keys.fill(0),
                    Top::Range(_) => tops.for_each(|(key, &top)| *key = top.into()),
                    Top::Set(values) => tops.for_each(|(key, &rank)| {
                        *key = values.get(usize::from(rank)).copied().unwrap_or(0);
                    }),
                }
                for (width, parts) in mapping.low_widths().zip(&mut slots) {
                    for (key, &part) in keys.iter_mut().zip(parts) {
                        *key = *key << width | u64::from(part);
                    }
                }
                for key in keys.iter_mut() {
                    *key = mapping.order.sample(key.wrapping_add(mapping.base));
                }
            }
            for (pixel, sample) in run.chunks_exact_mut(channels.len()).zip(keys.iter()) {
                pixel[index].copy_from_slice(&sample.to_le_bytes()[..SIZE]);
            }
        }
    }
}
