//! Rounds each sample by itself.

use imgz_raster::{SampleType, Shape};
use imgz_recast::grid::Grid;
use imgz_recast::number::{Number, numbers};
use imgz_recast::with_number;
use imgz_simd::dispatch;

use crate::{Bound, Loss, held_bound, step_for};

/// A tile within the bound of its source.
#[derive(Debug)]
pub struct Rounded {
    /// Its samples.
    pub samples: Vec<u8>,
    /// The grid that most lie on, if the codecs would not find it.
    pub grid: Option<Grid>,
}

/// Rounds a tile's packed samples.
pub fn round(loss: &Loss, shape: Shape, samples: &[u8]) -> Rounded {
    let (sample_type, mut rounded) = (shape.sample_type(), samples.to_vec());
    let grid = with_number!(sample_type, T => {
        let grid = dispatch!(imgz_simd::level(), _ => match loss.bound {
            Bound::Absolute(most) => onto_grid::<T>(most, loss.is_stable, sample_type, &mut rounded),
            Bound::Mantissa(bits) => {
                shorten::<T>(bits.into(), sample_type, &mut rounded);
                None
            }
        });
        let mut exact = loss.exact_in::<T>(sample_type);
        if loss.is_stable {
            exact.extend(extremes::<T>(samples));
        }
        for exact in exact {
            for (rounded, sample) in rounded.chunks_exact_mut(T::SIZE).zip(numbers::<T>(samples)) {
                if sample.to_f64() == exact {
                    sample.write(rounded);
                }
            }
        }
        grid
    });
    Rounded { samples: rounded, grid }
}

/// The least and the greatest finite sample. A chunk's fill value is nearly always one of them, and
/// neither Zarr format 2 nor NetCDF always tells it.
fn extremes<T: Number>(samples: &[u8]) -> [f64; 2] {
    let finite = numbers::<T>(samples).map(T::to_f64).filter(|value| value.is_finite());
    finite.fold([f64::MAX, f64::MIN], |[low, high], value| {
        [if value < low { value } else { low }, if value > high { value } else { high }]
    })
}

#[inline(always)]
fn onto_grid<T: Number>(
    most: f64,
    is_stable: bool,
    sample_type: SampleType,
    samples: &mut [u8],
) -> Option<Grid> {
    let bound = held_bound(most, sample_type);
    let mut step = step_for(bound, sample_type);
    if sample_type == SampleType::F32 && !is_stable {
        step = whole_step(bound, samples).unwrap_or(step);
    }
    if !step.is_normal() || bound == 0.0 {
        return None;
    }
    let (grid, mut served) = (Grid::Times(step), 0);
    if T::SIZE <= 2 && !sample_type.is_float() {
        // A file may allow less than the type does, so these stay within the range that they had.
        let values = numbers::<T>(samples).map(|sample| sample.to_f64() as i32);
        let (low, high) = values
            .fold((i32::MAX, i32::MIN), |(low, high), value| (low.min(value), high.max(value)));
        for bytes in samples.chunks_exact_mut(T::SIZE) {
            let sample = T::read(bytes);
            let near =
                T::from_f64(grid.sample::<f64>(grid.index(sample)).clamp(low.into(), high.into()));
            if near.is_within(sample, bound) { near } else { sample }.write(bytes);
        }
        return None;
    }
    let finest = if sample_type == SampleType::F32 {
        1 << 23
    } else if T::SIZE == 2 {
        1 << 10
    } else {
        i32::MAX
    };
    for bytes in samples.chunks_exact_mut(T::SIZE) {
        let sample = T::read(bytes);
        let near: T = grid.sample(grid.index(sample));
        let is_good = near.is_within(sample, bound) & grid.holds(near);
        served += usize::from(is_good & (grid.index(sample).abs() < finest));
        if is_good { near } else { sample }.write(bytes);
    }
    // Where the grid is as fine as the floats themselves, it is of no use.
    (8 * served >= samples.len() / T::SIZE).then_some(grid)
}

/// Where a step spans few floats, rounding to those makes many samples miss. A whole number of the
/// largest samples' spacing avoids that, but depends on the tile.
#[inline(always)]
fn whole_step(bound: f64, samples: &[u8]) -> Option<f64> {
    let coarsest = ((bound * 8_388_608.0) as f32).to_bits();
    let sizes = numbers::<f32>(samples).map(|sample| sample.abs().to_bits());
    let largest = sizes.map(|size| if size < coarsest { size } else { 0 }).max()?;
    let spacing = f64::from(f32::from_bits(largest & 0x7f80_0000)) / 8_388_608.0;
    let count = (2.0 * bound / spacing).ceil() - 1.0;
    (count < 256.0).then_some(count * spacing)
}

/// Rounds each mantissa to `kept` bits, with ties to even.
#[inline(always)]
fn shorten<T: Number>(kept: u32, sample_type: SampleType, samples: &mut [u8]) {
    let mantissa: u32 = match sample_type {
        SampleType::F16 => 10,
        SampleType::F32 => 23,
        SampleType::F64 => 52,
        _ => 0,
    };
    let Some(dropped @ 1..) = mantissa.checked_sub(kept) else { return };
    let (half, top_exponent) =
        (1u64 << (dropped - 1), (1 << (8 * T::SIZE as u32 - 1 - mantissa)) - 1);
    let exponent = |bits: u64| bits >> mantissa & top_exponent;
    for bytes in samples.chunks_exact_mut(T::SIZE) {
        let bits = T::read(bytes).bits();
        let near = bits.wrapping_add(half - 1 + (bits >> dropped & 1)) >> dropped << dropped;
        // Subnormal numbers have fewer bits to begin with, and the largest must not become infinite.
        let is_good =
            (1..top_exponent).contains(&exponent(bits)) & (exponent(near) != top_exponent);
        bytes.copy_from_slice(&if is_good { near } else { bits }.to_le_bytes()[..T::SIZE]);
    }
}
