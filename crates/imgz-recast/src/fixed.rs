//! Floats whose noise does not grow with their size, such as those around zero.
//!
//! A float's own bits are spaced by its logarithm, which defeats linear prediction. Here its leading
//! bits become a fixed-point number. That tells its exponent, and so how many bits are left. Those
//! are noise, and are stored as they are.

use imgz_bits::{ByteReader, WordReader, WordWriter, write_varint};
use imgz_raster::{SampleType, Shape};

use crate::number::{Number, number_at, numbers};
use crate::tile::{Part, Tile, probe, retyped};
use crate::{Form, Recast, holes};

/// The bits of a fixed-point number's magnitude.
const TOP_BITS: u64 = 15;
/// The usual difference between neighbours is at least 2 to this power, if the range allows it.
const NOISE_BITS: u64 = 6;
const LEAST_NOISE_BITS: u64 = 2;
/// The probed places, and the neighbours that are looked at in each.
const PLACES: usize = 96;
const RUN: usize = 5;

/// The layout of a float, and where its fixed-point number lies.
#[derive(Clone, Copy)]
struct Scale {
    size: u64,
    mantissa: u64,
    /// The stored exponent of the floats whose number is 1 or -1.
    unit: u64,
    /// The low bits that are zero in every sample.
    zeros: u64,
}

impl Scale {
    #[inline(always)]
    fn new<T: Number>(unit: u64, zeros: u64) -> Self {
        Self { size: 8 * T::SIZE as u64, mantissa: if T::SIZE == 4 { 23 } else { 52 }, unit, zeros }
    }

    #[inline(always)]
    fn magnitude(self, bits: u64) -> u64 {
        bits & ((1 << (self.size - 1)) - 1)
    }

    /// A float's number, and how many of its low bits that leaves out. Floats that are too small
    /// or too large have the number 0.
    #[inline(always)]
    fn split(self, bits: u64) -> (i16, u64) {
        let octave = (self.magnitude(bits) >> self.mantissa).wrapping_sub(self.unit);
        if octave >= TOP_BITS {
            return (0, self.size);
        }
        let left = self.mantissa - octave;
        let top = (1 << octave | (bits >> left) & ((1 << octave) - 1)) as i16;
        (if bits >> (self.size - 1) == 0 { top } else { -top }, left)
    }

    /// The inverse: the float's high bits, and how many are left.
    #[inline(always)]
    fn join(self, number: i16) -> (u64, u64) {
        let Some(octave) = number.unsigned_abs().checked_ilog2().map(u64::from) else {
            return (0, self.size);
        };
        let (left, sign) = (self.mantissa - octave, u64::from(number < 0) << (self.size - 1));
        let below_one = u64::from(number.unsigned_abs()) ^ 1 << octave;
        (sign | (self.unit + octave) << self.mantissa | below_one << left, left)
    }
}

/// The exponent of the unit, if this form promises to be smaller, and a value that is common enough
/// for a mask.
fn guess<T: Number>(Tile { shape, samples }: Tile<'_>) -> Option<(u64, Option<u64>)> {
    let (scale, stride) = (Scale::new::<T>(0, 0), shape.channels());
    let places = probe((samples.len() / T::SIZE).checked_sub(RUN * stride)?, PLACES);
    let mut runs: Vec<[T; RUN]> = places
        .map(|at| std::array::from_fn(|step| number_at(samples, at + step * stride)))
        .collect();
    let mut values: Vec<u64> = runs.as_flattened().iter().map(|sample| sample.bits()).collect();
    values.sort_unstable();
    let commonest = values.chunk_by(u64::eq).max_by_key(|equal| equal.len())?;
    let fill = (commonest.len() > RUN).then_some(commonest[0]);
    values.retain(|&bits| Some(bits) != fill);
    // Where values repeat, a set of them does better.
    (values.chunk_by(u64::eq).count() * 100 >= values.len() * 97).then_some(())?;
    runs.retain(|run| {
        run.iter().all(|sample| Some(sample.bits()) != fill && sample.to_f64().is_finite())
    });
    (runs.len() >= 8).then_some(())?;

    let exponent = |value: f64| scale.magnitude(T::from_f64(value).bits()) >> scale.mantissa;
    let step = |run: &[T; RUN]| {
        run.windows(2).map(|pair| (pair[0].to_f64() - pair[1].to_f64()).abs()).sum::<f64>()
            / (RUN - 1) as f64
    };
    let mut steps: Vec<u64> = runs.iter().map(|run| exponent(step(run))).collect();
    let mut sizes: Vec<u64> = runs.iter().map(|run| exponent(run[0].to_f64())).collect();
    steps.sort_unstable();
    sizes.sort_unstable();
    let (usual, largest) = (steps[steps.len() / 4], sizes[sizes.len() - 1]);
    // A hole's place in the picture of numbers costs some bits too, and the finer they are the more.
    let noise_bits = if fill.is_some() { LEAST_NOISE_BITS } else { NOISE_BITS };
    let unit = usual.saturating_sub(noise_bits).max((largest + 3).saturating_sub(TOP_BITS));
    // Within an octave or two the floats' own bits are as good, and reach further down.
    let is_spread = largest >= sizes[sizes.len() / 8] + 2;
    // So they are where a picture of stars rises from a positive floor.
    let is_signed = runs.as_flattened().iter().any(|sample| sample.to_f64() < 0.0);
    (is_spread
        && is_signed
        && usual >= unit + LEAST_NOISE_BITS
        && sizes[sizes.len() / 8] >= unit
        && unit > 0)
        .then_some((unit, fill))
}

fn split_as<T: Number>(tile: Tile<'_>) -> Option<Recast> {
    let ((unit, fill), Tile { shape, samples }) = (guess::<T>(tile)?, tile);
    let all_bits = numbers::<T>(samples).map(T::bits);
    let mask: Vec<u8> = fill
        .map_or(Vec::new(), |fill| all_bits.clone().map(|bits| u8::from(bits == fill)).collect());
    let used =
        all_bits.clone().fold(0, |used, bits| used | if Some(bits) == fill { 0 } else { bits });
    let scale = Scale::new::<T>(unit, used.trailing_zeros().into());
    (scale.zeros + TOP_BITS <= scale.mantissa).then_some(())?;

    let mut parameters = Vec::with_capacity(samples.len());
    write_varint(&mut parameters, unit);
    write_varint(&mut parameters, scale.zeros);
    let (mut noise, mut tops) = (WordWriter::new(&mut parameters), vec![[0; 2]; all_bits.len()]);
    for (top, bits) in tops.iter_mut().zip(all_bits).filter(|(_, bits)| Some(*bits) != fill) {
        let (number, left) = scale.split(bits);
        let (low, count) = (bits >> scale.zeros, (left - scale.zeros) as u32);
        noise.write(low as u32, count);
        if T::SIZE == 8 {
            noise.write((low >> 32) as u32, count.saturating_sub(32));
        }
        *top = number.to_le_bytes();
    }
    noise.finish();
    holes::smooth_over(&mut tops, &mask, shape.channels());
    let mut parts =
        vec![Part { shape: retyped(shape, SampleType::I16)?, samples: tops.into_flattened() }];
    parts.extend(holes::parts(shape, samples, mask));
    Some(Recast { form: Form::Fixed, parameters, parts })
}

pub fn split(tile: Tile<'_>) -> Option<Recast> {
    match tile.shape.sample_type() {
        SampleType::F32 => split_as::<f32>(tile),
        SampleType::F64 => split_as::<f64>(tile),
        _ => None,
    }
}

fn join_as<T: Number>(
    mut parameters: ByteReader<'_>,
    tops: &[u8],
    mask: &[u8],
    samples: &mut [u8],
) -> Option<()> {
    let scale = Scale::new::<T>(parameters.varint().ok()?, parameters.varint().ok()?);
    (scale.zeros <= scale.mantissa - TOP_BITS
        && scale.unit < 1 << (scale.size - 1 - scale.mantissa))
        .then_some(())?;
    let mut noise = WordReader::new(parameters.rest());
    for (at, (sample, number)) in
        samples.chunks_exact_mut(T::SIZE).zip(numbers::<i16>(tops)).enumerate()
    {
        if mask.get(at).is_none_or(|&flag| flag == 0) {
            let (high, left) = scale.join(number);
            let count = (left - scale.zeros) as u32;
            let mut low = u64::from(noise.read(count.min(32)));
            if T::SIZE == 8 {
                low |= u64::from(noise.read(count.saturating_sub(32))) << 32;
            }
            sample.copy_from_slice(&(high | low << scale.zeros).to_le_bytes()[..T::SIZE]);
        }
    }
    noise.finish().ok()?.is_empty().then_some(())
}

pub fn join(
    parameters: ByteReader<'_>,
    parts: &[Part],
    shape: Shape,
    samples: &mut [u8],
) -> Option<()> {
    let (tops, others) = parts.split_first()?;
    let (tops, mask) =
        (tops.of_shape(retyped(shape, SampleType::I16)?)?, holes::mask(others, shape)?);
    match shape.sample_type() {
        SampleType::F32 => join_as::<f32>(parameters, tops, mask, samples),
        SampleType::F64 => join_as::<f64>(parameters, tops, mask, samples),
        _ => None,
    }?;
    holes::fill(others, shape, samples)
}
