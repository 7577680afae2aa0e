//! Samples that are whole multiples of one step: decimals, integers in floats, and rounded values.

use imgz_raster::{SampleType, Shape};
use imgz_simd::dispatch;

use crate::number::{Number, ROUNDER, number_at, numbers};
use crate::tile::{Part, Tile, probe, retyped};
use crate::{Form, Recast, holes, with_number};

/// What an integer stands for. The result is rounded once more, to the samples' type.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Grid {
    /// Its product with this.
    Times(f64),
    /// Its quotient by this.
    Over(f64),
}

impl Grid {
    /// The integer nearest to a sample, or 0 if that does not fit.
    #[inline(always)]
    pub fn index<T: Number>(self, sample: T) -> i32 {
        let scale = match self {
            Self::Times(step) => 1.0 / step,
            Self::Over(scale) => scale,
        };
        let scaled = sample.to_f64() * scale;
        (if scaled.abs() < 2e9 { scaled } else { 0.0 } + ROUNDER).to_bits() as i32
    }

    /// The sample for an integer.
    #[inline(always)]
    pub fn sample<T: Number>(self, index: i32) -> T {
        T::from_f64(match self {
            Self::Times(step) => f64::from(index) * step,
            Self::Over(scale) => f64::from(index) / scale,
        })
    }

    /// Whether a sample lies on the grid.
    #[inline(always)]
    pub fn holds<T: Number>(self, sample: T) -> bool {
        self.sample::<T>(self.index(sample)).bits() == sample.bits()
    }

    /// The tile as its integers. Samples that lie off the grid become holes.
    pub fn split(self, shape: Shape, samples: &[u8]) -> Option<Recast> {
        let len = samples.len() / shape.sample_type().size();
        let (mut indices, mut mask) = (vec![0; len], vec![0; len]);
        with_number!(shape.sample_type(), T => dispatch!(imgz_simd::level(), _ => {
            for ((index, flag), sample) in indices.iter_mut().zip(&mut mask).zip(numbers::<T>(samples)) {
                (*index, *flag) = (self.index(sample), u8::from(!self.holds(sample)));
            }
        }));
        holes::smooth_over(&mut indices, &mask, shape.channels());
        let (base, part) = dispatch!(imgz_simd::level(), _ => narrowest(shape, &indices))?;
        let (kind, factor) = match self {
            Self::Times(step) => (0, step),
            Self::Over(scale) => (1, scale),
        };
        let parameters = [&[kind][..], &factor.to_le_bytes(), &base.to_le_bytes()].concat();
        let mut parts = vec![part];
        parts.extend(holes::parts(shape, samples, mask));
        Some(Recast { form: Form::Grid, parameters, parts })
    }
}

/// The integers as 16 bits above a base if they fit, and otherwise as they are.
#[inline(always)]
fn narrowest(shape: Shape, indices: &[i32]) -> Option<(i32, Part)> {
    let (low, high) = indices
        .iter()
        .fold((i32::MAX, i32::MIN), |(low, high), &index| (low.min(index), high.max(index)));
    Some(if high.abs_diff(low) <= u16::MAX.into() {
        let words: Vec<_> =
            indices.iter().map(|&index| ((index - low) as u16).to_le_bytes()).collect();
        (low, Part { shape: retyped(shape, SampleType::U16)?, samples: words.into_flattened() })
    } else {
        let words: Vec<_> = indices.iter().map(|index| index.to_le_bytes()).collect();
        (0, Part { shape: retyped(shape, SampleType::I32)?, samples: words.into_flattened() })
    })
}

/// The coarsest usual grid that holds nearly all of the probed samples.
fn guess<T: Number>(samples: &[u8]) -> Option<Grid> {
    let mut probed: Vec<T> =
        probe(samples.len() / T::SIZE, 96).map(|at| number_at(samples, at)).collect();
    probed.retain(|sample| sample.to_f64().is_finite());
    probed.sort_by(|a, b| a.to_f64().abs().total_cmp(&b.to_f64().abs()));
    probed.dedup_by_key(|sample| sample.bits());
    (probed.len() >= 12).then_some(())?;
    // A grid that is nearly as fine as the floats themselves would hold anything.
    let finest = probed[probed.len() * 7 / 8].to_f64().abs() / if T::SIZE == 4 { 2e6 } else { 1e9 };
    let decimal = (0..10).scan(0.1, |scale: &mut f64, _| {
        *scale = (*scale * 10.0).round();
        let steps = [1.0 / *scale, f64::from(1.0 / *scale as f32)];
        Some((steps[0], [Grid::Over(*scale), Grid::Times(steps[0]), Grid::Times(steps[1])]))
    });
    let decimal = decimal.flat_map(|(step, grids)| grids.map(|grid| (step, grid)));
    let binary =
        (1..30).map(|bits| 1.0 / f64::from(1 << bits)).map(|step| (step, Grid::Times(step)));
    let holds_all =
        |grid: Grid| probed.iter().filter(|&&sample| !grid.holds(sample)).nth(2).is_none();
    let fitting = decimal.chain(binary).filter(|&(step, grid)| step >= finest && holds_all(grid));
    let (_, grid) = fitting.reduce(|best, other| if other.0 > best.0 { other } else { best })?;
    // Floats with a short mantissa lie on a fine grid too, but leave most of it unused.
    let odd = probed[probed.len() / 2..].iter().filter(|&&sample| grid.index(sample) % 2 != 0);
    (odd.count() >= probed.len() / 10).then_some(grid)
}

pub(crate) fn find(Tile { shape, samples }: Tile<'_>) -> Option<Recast> {
    let grid = match shape.sample_type() {
        SampleType::F32 => guess::<f32>(samples),
        SampleType::F64 => guess::<f64>(samples),
        _ => None,
    };
    grid?.split(shape, samples)
}

pub(crate) fn join(
    parameters: &[u8],
    parts: &[Part],
    shape: Shape,
    samples: &mut [u8],
) -> Option<()> {
    let ((&kind, rest), (indices, others)) = (parameters.split_first()?, parts.split_first()?);
    let (&factor, base) = rest.split_first_chunk()?;
    let (factor, base) = (f64::from_le_bytes(factor), i32::from_le_bytes(base.try_into().ok()?));
    let grid = *[Grid::Times(factor), Grid::Over(factor)].get(usize::from(kind))?;
    factor.is_normal().then_some(())?;
    let is_narrow = indices.shape.sample_type() == SampleType::U16;
    let indices = indices
        .of_shape(retyped(shape, if is_narrow { SampleType::U16 } else { SampleType::I32 })?)?;
    with_number!(shape.sample_type(), T => dispatch!(imgz_simd::level(), _ => match is_narrow {
        true => restore::<T>(grid, numbers::<u16>(indices).map(|index| base.wrapping_add(index.into())), samples),
        false => restore::<T>(grid, numbers::<i32>(indices).map(|index| base.wrapping_add(index)), samples),
    }));
    holes::fill(others, shape, samples)
}

#[inline(always)]
fn restore<T: Number>(grid: Grid, indices: impl Iterator<Item = i32>, samples: &mut [u8]) {
    for (sample, index) in samples.chunks_exact_mut(T::SIZE).zip(indices) {
        grid.sample::<T>(index).write(sample);
    }
}
