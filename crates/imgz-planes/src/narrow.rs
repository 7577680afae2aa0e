//! Integers of 8 and 16 bits: a slot for each channel, mapped in place.

use imgz_raster::{SampleType, Shape};

use crate::channel::{Channel, Mapping, Order, Top};
use crate::{interleave, pixels, probe, value_set};

#[inline(always)]
pub fn split(shape: Shape, bytes: &[u8], samples: &mut [u16]) -> Vec<Channel> {
    match shape.sample_type().size() {
        1 => interleave::deal::<1>(bytes, shape.channels(), samples),
        _ => interleave::deal::<2>(bytes, shape.channels(), samples),
    }
    // From the last channel down, so that each is compared with one not yet mapped.
    let len = pixels(shape);
    let mut channels = vec![Channel::Repeat; shape.channels()];
    for (index, channel) in channels.iter_mut().enumerate().rev() {
        let (earlier, plane) = samples[..(index + 1) * len].split_at_mut(index * len);
        if !earlier.ends_with(plane) {
            *channel = Channel::Mapped(map(shape.sample_type(), plane));
        }
    }
    channels
}

#[inline(always)]
fn map(sample_type: SampleType, plane: &mut [u16]) -> Mapping {
    if sample_type == SampleType::U8 && looks_dense(plane) {
        let order = Order::new(sample_type, 0, 0);
        return Mapping { order, base: 0, low_bits: 0, top: Top::Range(255) };
    }
    let sign = Order::new(sample_type, 0, 0).sign() as u16;
    let (first, mut varying, mut low, mut high) = (plane[0], 0, u16::MAX, 0);
    for &sample in plane.iter() {
        varying |= sample ^ first;
        (low, high) = (low.min(sample ^ sign), high.max(sample ^ sign));
    }
    let order = Order::fitted(sample_type, first.into(), varying.into());
    let (base, max) = (low >> order.shift, (high - low) >> order.shift);
    if sign != 0 || low != 0 || order.shift != 0 {
        plane.iter_mut().for_each(|sample| *sample = ((*sample ^ sign) - low) >> order.shift);
    }
    let top = pack(plane, max).map_or(Top::Range(max), Top::Set);
    Mapping { order, base: base.into(), low_bits: 0, top }
}

/// Whether a few 8-bit samples already show that there is nothing to find: nearly all of them have
/// both neighbouring values present.
fn looks_dense(plane: &[u16]) -> bool {
    let mut counts = [0u16; 258];
    probe(plane.len(), 2048).for_each(|at| counts[usize::from(plane[at] as u8) + 1] += 1);
    let total: u16 = counts.iter().sum();
    (counts[0], counts[257]) = (1, 1);
    let lonely = counts.windows(3).filter(|near| near[0] == 0 || near[2] == 0).map(|near| near[1]);
    lonely.sum::<u16>() < total.div_ceil(16)
}

/// Replaces the samples by their ranks, if their value set pays.
pub fn pack(plane: &mut [u16], max: u16) -> Option<Vec<u64>> {
    if max < 2 {
        return None;
    }
    let mut ranks = vec![0u16; usize::from(max) + 1];
    plane.iter().for_each(|&sample| ranks[usize::from(sample)] = 1);
    let mut values = Vec::new();
    for (value, rank) in ranks.iter_mut().enumerate().filter(|(_, present)| **present != 0) {
        *rank = values.len() as u16;
        values.push(value as u64);
    }
    let some = probe(plane.len(), 512).map(|at| ranks[usize::from(plane[at])].into());
    value_set::pays(&values, some, plane.len()).then(|| {
        plane.iter_mut().for_each(|sample| *sample = ranks[usize::from(*sample)]);
        values
    })
}

#[inline(always)]
pub fn join(shape: Shape, channels: &[Channel], slots: &mut [&mut [u16]], bytes: &mut [u8]) {
    let mut planes: Vec<&[u16]> = Vec::with_capacity(channels.len());
    for (channel, plane) in channels.iter().zip(slots) {
        planes.push(match channel {
            Channel::Repeat => planes[planes.len() - 1],
            Channel::Mapped(mapping) => {
                unmap(mapping, plane);
                plane
            }
        });
    }
    match shape.sample_type().size() {
        1 => interleave::gather::<1>(&planes, bytes),
        _ => interleave::gather::<2>(&planes, bytes),
    }
}

#[inline(always)]
fn unmap(Mapping { order, base, top, .. }: &Mapping, plane: &mut [u16]) {
    let restore = |value: u64| order.sample(value.wrapping_add(*base)) as u16;
    match top {
        _ if top.max() == 0 => plane.fill(restore(0)),
        Top::Set(values) => {
            let table: Vec<u16> = values.iter().map(|&value| restore(value)).collect();
            for sample in plane {
                *sample = table.get(usize::from(*sample)).copied().unwrap_or(0);
            }
        }
        Top::Range(_) if restore(0) == 0 && order.shift == 0 => {}
        // Flipping the sign is an addition too, so one sum undoes the whole mapping.
        Top::Range(_) => {
            let zero = restore(0);
            plane
                .iter_mut()
                .for_each(|sample| *sample = (*sample << order.shift).wrapping_add(zero));
        }
    }
}
