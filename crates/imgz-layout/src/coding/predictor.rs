//! Codings that keep the length and need no corrections. An unfinished last row stays as it is.

use imgz_raster::ByteOrder;

use crate::Coding;

/// Appends `data` with a valid `coding` redone, or else undone.
pub(super) fn apply(coding: &Coding, data: &[u8], out: &mut Vec<u8>, redo: bool) {
    let start = out.len();
    out.extend_from_slice(data);
    let out = &mut out[start..];
    match *coding {
        Coding::Difference { size, order, channels, row_bytes } => {
            let difference = [difference::<1>, difference::<2>, difference::<4>, difference::<8>]
                [size.ilog2() as usize];
            out.chunks_exact_mut(row_bytes).for_each(|row| difference(row, order, channels, redo));
        }
        Coding::FloatDifference { size, channels, row_bytes } => {
            let (samples, mut copy) = (row_bytes / size, Vec::new());
            for row in out.chunks_exact_mut(row_bytes) {
                if !redo {
                    difference::<1>(row, ByteOrder::Big, channels, false);
                }
                copy.clear();
                copy.extend_from_slice(row);
                for byte in 0..size {
                    for sample in 0..samples {
                        let (sorted, plain) = (byte * samples + sample, sample * size + byte);
                        if redo { row[sorted] = copy[plain] } else { row[plain] = copy[sorted] }
                    }
                }
                if redo {
                    difference::<1>(row, ByteOrder::Big, channels, true);
                }
            }
        }
        Coding::ReverseBits => out.iter_mut().for_each(|byte| *byte = byte.reverse_bits()),
        _ => out.as_chunks_mut::<2>().0.iter_mut().for_each(|pair| pair.reverse()),
    }
}

fn difference<const N: usize>(row: &mut [u8], order: ByteOrder, channels: usize, redo: bool) {
    let ordered = |mut bytes: [u8; N]| {
        if order == ByteOrder::Big {
            bytes.reverse();
        }
        bytes
    };
    let load = |bytes: [u8; N]| {
        ordered(bytes).iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
    };
    let store = |value: u64| ordered(std::array::from_fn(|byte| (value >> (8 * byte)) as u8));
    let samples = row.as_chunks_mut::<N>().0;
    if redo {
        for at in (channels..samples.len()).rev() {
            samples[at] = store(load(samples[at]).wrapping_sub(load(samples[at - channels])));
        }
    } else {
        for at in channels..samples.len() {
            samples[at] = store(load(samples[at]).wrapping_add(load(samples[at - channels])));
        }
    }
}
