//! Codes a tile from coarse to fine.
//!
//! Each pass halves the spacing along one axis. A new sample is predicted from the four nearest on
//! that axis, as a decoder has them, and only its rounded error is coded.

use imgz_bits::{BitsError, ByteReader};
use imgz_entropy::binary::{BitCoder, Decoder, Encoder};
use imgz_raster::{SampleType, Shape};
use imgz_recast::number::{Number, number_at, numbers};
use imgz_recast::{Part, holes, with_number};

use crate::errors::{Context, Errors};
use crate::{Bound, Loss, held_bound, step_for};

/// The stored weight of the bend that fits a cubic. A weight counts 64ths, from minus its bias.
const CUBIC: u32 = 12;
const WEIGHT_BIAS: f64 = 8.0;
/// A pass of fewer samples has no weight of its own.
const LEAST_WEIGHED: usize = 256;

/// A tile that was coded from coarse to fine.
#[derive(Debug)]
pub struct Refined {
    /// What [`decode`] needs beside the parts.
    pub parameters: Vec<u8>,
    /// The samples that are kept exactly.
    pub parts: Vec<Part>,
    /// What [`decode`] gives.
    pub samples: Vec<u8>,
}

/// What a tile's passes share.
#[derive(Clone, Copy)]
struct Plan {
    sample_type: SampleType,
    bound: f64,
    /// The range of the samples, which no decoded one leaves.
    low: f64,
    high: f64,
    /// Whether the frames are a third axis.
    is_deep: bool,
}

/// One channel of the frames that are coded together. Axes run from the frames to the columns.
struct Field<'a> {
    lens: [usize; 3],
    /// The place of its first sample in the tile, and the tile's channels.
    start: usize,
    channels: usize,
    /// An encoder's samples, and the flags of the holes. Either may be empty.
    source: &'a [u8],
    mask: &'a [u8],
    values: &'a mut [f64],
    errors: &'a mut [i8],
}

/// The samples that a pass adds: along each axis the first, and the distance to the next.
#[derive(Clone, Copy)]
struct Pass {
    axis: usize,
    spacing: usize,
    firsts: [usize; 3],
    gaps: [usize; 3],
}

impl Pass {
    fn all(lens: [usize; 3]) -> impl Iterator<Item = Self> {
        let levels = lens.iter().max().map_or(0, |len| len.next_power_of_two().ilog2());
        let passes = (0..levels).rev().flat_map(|level| {
            (0..3).map(move |axis| Self {
                axis,
                spacing: 1 << level,
                firsts: [0, 1, 2].map(|other| usize::from(other == axis) << level),
                gaps: [0, 1, 2].map(|other| (1 + usize::from(other >= axis)) << level),
            })
        });
        passes.filter(move |pass| pass.spacing < lens[pass.axis])
    }

    fn places(self, lens: [usize; 3], axis: usize) -> std::iter::StepBy<std::ops::Range<usize>> {
        (self.firsts[axis]..lens[axis]).step_by(self.gaps[axis])
    }
}

impl Field<'_> {
    fn strides(&self) -> [usize; 3] {
        [self.lens[1] * self.lens[2], self.lens[2], 1]
    }

    #[inline(always)]
    fn is_hole(&self, at: usize) -> bool {
        self.mask.get(self.start + at * self.channels).is_some_and(|&flag| flag != 0)
    }

    #[inline(always)]
    fn actual<T: Number>(&self, at: usize) -> T {
        number_at(self.source, self.start + at * self.channels)
    }

    /// The mean of the inner two neighbours along the pass's axis, and by how much their sum exceeds
    /// that of the outer two. `along` is the sample's place on that axis.
    #[inline(always)]
    fn around(&self, pass: Pass, at: usize, along: usize, reach: usize) -> (f64, f64) {
        let (len, spacing, before) = (self.lens[pass.axis], pass.spacing, self.values[at - reach]);
        if along + spacing >= len {
            let slope =
                if along >= 3 * spacing { before - self.values[at - 3 * reach] } else { 0.0 };
            return (before + 0.25 * slope, 0.0);
        }
        let after = self.values[at + reach];
        let bend = match (along >= 3 * spacing, along + 3 * spacing < len) {
            (true, true) => {
                (before + after) - (self.values[at - 3 * reach] + self.values[at + 3 * reach])
            }
            (true, false) => (before + before) - (self.values[at - 3 * reach] + after),
            (false, true) => (after + after) - (before + self.values[at + 3 * reach]),
            (false, false) => 0.0,
        };
        (0.5 * (before + after), bend)
    }

    /// The weight of the bend that fits some of a pass's rows best.
    fn fit<T: Number>(&self, pass: Pass, step: f64) -> u32 {
        let (strides, mut sums) = (self.strides(), [0.0; 2]);
        let rows =
            pass.places(self.lens, 0).flat_map(|z| pass.places(self.lens, 1).map(move |y| (z, y)));
        for (z, y) in rows.step_by(5) {
            for x in pass.places(self.lens, 2).step_by(3) {
                let at = z * strides[0] + y * strides[1] + x;
                let (mean, bend) =
                    self.around(pass, at, [z, y, x][pass.axis], pass.spacing * strides[pass.axis]);
                if !self.is_hole(at) {
                    // Large errors count for less, as they do in the cost.
                    let (bend, error) =
                        (bend / step, (self.actual::<T>(at).to_f64() - mean) / step);
                    let weighed = bend / (4.0 + bend.abs() + 8.0 * error.abs());
                    sums = [sums[0] + weighed * error, sums[1] + weighed * bend];
                }
            }
        }
        if sums[1] > 0.0 {
            ((64.0 * sums[0] / sums[1] + WEIGHT_BIAS).round() as u32).min(31)
        } else {
            CUBIC
        }
    }

    /// Codes one sample, given its prediction.
    #[inline(always)]
    fn code_sample<T: Number, C: BitCoder>(
        &mut self,
        (coder, model): (&mut C, &mut Errors),
        (plan, step): (Plan, f64),
        at: usize,
        prediction: f64,
        near: Context,
    ) {
        let held = |value: f64| {
            T::from_f64(if value > plan.high {
                plan.high
            } else if value >= plan.low {
                value
            } else {
                plan.low
            })
        };
        let prediction = held(prediction).to_f64();
        if self.is_hole(at) {
            return self.values[at] = prediction;
        }
        let moved = |error: i32| held(prediction + f64::from(error) * step);
        let (mut actual, mut error) = (T::default(), None);
        if C::ENCODES {
            actual = self.actual(at);
            let steps = (actual.to_f64() - prediction) * (1.0 / step);
            let nearest = (steps + 0.5f64.copysign(steps)) as i32;
            error = Some(nearest)
                .filter(|&error| error != i32::MIN && moved(error).is_within(actual, plan.bound));
        }
        (self.values[at], self.errors[at]) = match model.code(coder, near, error) {
            Some(0) => (prediction, 0),
            Some(error) => (moved(error).to_f64(), error.clamp(-127, 127) as i8),
            None => {
                let mut bytes = actual.bits().to_le_bytes();
                for byte in &mut bytes[..T::SIZE] {
                    *byte = coder.code_raw((*byte).into(), 8) as u8;
                }
                (held(T::read(&bytes[..T::SIZE]).to_f64()).to_f64(), 127)
            }
        };
    }

    fn code<T: Number, C: BitCoder>(&mut self, coder: &mut C, model: &mut Errors, plan: Plan) {
        let step = step_for(plan.bound, plan.sample_type);
        let near = Context { pass: 6, activity: u32::MAX, bend: 0, leanings: [0; 3] };
        self.code_sample::<T, C>((coder, model), (plan, step), 0, plan.low, near);
        let (lens, strides) = (self.lens, self.strides());
        for pass in Pass::all(lens) {
            let (level, reach) = (pass.spacing.ilog2(), pass.spacing * strides[pass.axis]);
            let number = (3 * level as usize + pass.axis).min(6);
            let mut weight = CUBIC;
            if (0..3).map(|axis| pass.places(lens, axis).len()).product::<usize>() >= LEAST_WEIGHED
            {
                weight = coder.code_raw(if C::ENCODES { self.fit::<T>(pass, step) } else { 0 }, 5);
            }
            let (weight, per_step) = ((f64::from(weight) - WEIGHT_BIAS) / 64.0, 16.0 / step);
            for (z, y) in
                pass.places(lens, 0).flat_map(|z| pass.places(lens, 1).map(move |y| (z, y)))
            {
                if coder.is_overrun() {
                    return;
                }
                // An error that is not there is read at the sample's own place, which is still 0.
                let back = |axis: usize, along: usize| {
                    if along >= pass.gaps[axis] { pass.gaps[axis] * strides[axis] } else { 0 }
                };
                let (behind, up, mut left) = (back(0, z), back(1, y), 0i8);
                for x in pass.places(lens, 2) {
                    let (at, along) = (z * strides[0] + y * strides[1] + x, [z, y, x][pass.axis]);
                    let (mean, bend) = self.around(pass, at, along, reach);
                    let size = |at: usize| {
                        u32::from(self.errors.get(at).map_or(0, |error| error.unsigned_abs()))
                    };
                    let above = self.errors[at - up];
                    let nearest = u32::from(left.unsigned_abs())
                        + u32::from(above.unsigned_abs())
                        + size(at - behind);
                    let others = size(at - up + pass.gaps[2]) + size(at - reach) + size(at + reach);
                    let bending = (bend * per_step) as i32;
                    let near = Context {
                        pass: number,
                        activity: 2 * nearest + others,
                        bend: bending.unsigned_abs(),
                        leanings: [
                            left,
                            above,
                            if behind > 0 {
                                self.errors[at - behind]
                            } else {
                                (bending / 8).signum() as i8
                            },
                        ],
                    };
                    self.code_sample::<T, C>(
                        (coder, model),
                        (plan, step),
                        at,
                        mean + weight * bend,
                        near,
                    );
                    left = self.errors[at];
                }
            }
        }
    }
}

/// Codes every field of a tile, and fills `decoded` but for the holes.
fn code_tile<T: Number>(
    coder: &mut impl BitCoder,
    plan: Plan,
    shape: Shape,
    [source, mask]: [&[u8]; 2],
    decoded: &mut [u8],
) {
    let lens = [if plan.is_deep { shape.frames() } else { 1 }, shape.height(), shape.width()];
    let (len, channels) = (lens.iter().product::<usize>(), shape.channels());
    let (values, errors, mut model) = (&mut vec![0.0; len], &mut vec![0; len], Errors::new());
    for start in (0..decoded.len() / T::SIZE)
        .step_by(len * channels)
        .flat_map(|first| first..first + channels)
    {
        errors.fill(0);
        Field { lens, start, channels, source, mask, values, errors }
            .code::<T, _>(coder, &mut model, plan);
        for (pixel, &value) in
            decoded[start * T::SIZE..].chunks_mut(channels * T::SIZE).zip(&*values)
        {
            T::from_f64(value).write(&mut pixel[..T::SIZE]);
        }
    }
}

/// Whether frames resemble one another: in their values, or in their steps from row to row.
fn is_deep<T: Number>(shape: Shape, samples: &[u8]) -> bool {
    let (row, len) = (shape.row_len() / T::SIZE, samples.len() / T::SIZE);
    let (frame, mut votes) = (row * shape.height(), [0, 0]);
    for at in (frame + row..len).step_by((len / 512) | 1) {
        let [here, above, before, above_before] =
            [0, row, frame, frame + row].map(|back| number_at::<T>(samples, at - back).to_f64());
        let (down, on) = (here - above, here - before);
        for (votes, rival) in votes.iter_mut().zip([0.5 * on, down - (before - above_before)]) {
            *votes += down.abs().partial_cmp(&rival.abs()).map_or(0, |order| order as i32);
        }
    }
    votes.iter().any(|&votes| votes > 0)
}

fn encode_as<T: Number>(loss: &Loss, most: f64, shape: Shape, samples: &[u8]) -> Option<Refined> {
    let (sample_type, exact) = (shape.sample_type(), loss.exact_in::<T>(shape.sample_type()));
    let (mut low, mut high, mut mask) = (f64::MAX, f64::MIN, vec![0; samples.len() / T::SIZE]);
    for (flag, value) in mask.iter_mut().zip(numbers::<T>(samples).map(T::to_f64)) {
        if value.is_finite() && !exact.contains(&value) {
            (low, high) =
                (if value < low { value } else { low }, if value > high { value } else { high });
        } else {
            *flag = 1;
        }
    }
    let plan = Plan {
        sample_type,
        bound: held_bound(most, sample_type),
        low,
        high,
        is_deep: is_deep::<T>(shape, samples),
    };
    plan.is_valid().then_some(())?;
    let parts = holes::parts(shape, samples, mask);
    let mut parameters = [plan.bound, low, high].map(f64::to_le_bytes).concat();
    parameters.push(plan.is_deep.into());
    let (mut coder, mut decoded) = (Encoder::new(&mut parameters), vec![0; samples.len()]);
    code_tile::<T>(&mut coder, plan, shape, [samples, holes::mask(&parts, shape)?], &mut decoded);
    coder.finish();
    holes::fill(&parts, shape, &mut decoded)?;
    Some(Refined { parameters, parts, samples: decoded })
}

impl Plan {
    /// Whether doubles hold every sample exactly, and no sum of them overflows.
    fn is_valid(self) -> bool {
        let most = if self.sample_type.is_float() { 1e300 } else { 1e15 };
        (1e-300..=most).contains(&self.bound)
            && -most <= self.low
            && self.low <= self.high
            && self.high <= most
    }
}

/// Codes a tile's packed samples, if the loss and their range allow it.
pub fn encode(loss: &Loss, shape: Shape, samples: &[u8]) -> Option<Refined> {
    let (Bound::Absolute(most), false) = (loss.bound, loss.is_stable) else { return None };
    with_number!(shape.sample_type(), T => encode_as::<T>(loss, most, shape, samples))
}

/// Fills `samples`, which has the length of `shape`.
pub fn decode(
    parameters: &[u8],
    parts: &[Part],
    shape: Shape,
    samples: &mut [u8],
) -> Result<(), BitsError> {
    let (mut bytes, sample_type) = (ByteReader::new(parameters), shape.sample_type());
    let [bound, low, high] = [bytes.bytes(8)?, bytes.bytes(8)?, bytes.bytes(8)?].map(f64::read);
    let plan = Plan { sample_type, bound, low, high, is_deep: bytes.byte()? != 0 };
    let mask = holes::mask(parts, shape).filter(|_| plan.is_valid()).ok_or(BitsError::Malformed)?;
    let mut coder = Decoder::new(bytes.rest());
    with_number!(sample_type, T => code_tile::<T>(&mut coder, plan, shape, [&[], mask], samples));
    coder.finish()?;
    holes::fill(parts, shape, samples).ok_or(BitsError::Malformed)
}

/// A bound on the memory that decoding takes, beside the parts.
pub fn scratch_bytes(shape: Shape) -> usize {
    (shape.width() * shape.height() * shape.frames()).saturating_mul(9).saturating_add(1 << 16)
}
