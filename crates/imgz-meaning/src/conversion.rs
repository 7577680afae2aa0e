//! From a page's samples to the values that the format's usual reader gives.

use std::sync::Arc;

use imgz_raster::{Region, SampleType, Shape};

use crate::Quantised;

/// What makes values of samples.
#[derive(Debug, Clone, Default)]
pub enum Conversion {
    /// They are the values.
    #[default]
    None,
    /// Only so many low bits count. The highest of them is the sign, if the values have one.
    Bits(u32),
    /// The bits of this mask are inverted: the sign of FITS's unsigned integers, or PBM's black.
    Flip(u64),
    /// Floats from a scale and an offset. The blank sample is not a number.
    #[allow(missing_docs)]
    Scale { scale: f64, offset: f64, blank: Option<f64> },
    /// Each channel runs up to its own white, and is stretched over the whole type.
    Stretch([u32; 4]),
    /// Floats with 7 bits of exponent and 16 of mantissa.
    Float24,
    /// The samples are blocks of so many lumas across and down and their two chromas. The values
    /// are RGB.
    YCbCr([usize; 2]),
    /// Floats that FITS has quantised in tiles.
    Quantised(Arc<Quantised>),
}

/// Sample number `index` of packed little-endian samples.
#[inline]
pub fn number_at(samples: &[u8], index: usize, sample_type: SampleType) -> f64 {
    macro_rules! read {
        ($type:ty) => {
            <$type>::from_le_bytes(samples.as_chunks().0[index])
        };
    }
    match sample_type {
        SampleType::U8 => read!(u8).into(),
        SampleType::I8 => read!(i8).into(),
        SampleType::U16 => read!(u16).into(),
        SampleType::I16 => read!(i16).into(),
        SampleType::U32 => read!(u32).into(),
        SampleType::I32 => read!(i32).into(),
        SampleType::U64 => read!(u64) as f64,
        SampleType::I64 => read!(i64) as f64,
        SampleType::F16 => small_float(read!(u16).into(), 5, 10),
        SampleType::F32 => read!(f32).into(),
        _ => read!(f64),
    }
}

/// Sets sample number `index` to the nearest that its type has towards zero. Halves are set to 0.
#[inline]
pub fn put_number(samples: &mut [u8], index: usize, sample_type: SampleType, number: f64) {
    macro_rules! write {
        ($type:ty) => {
            samples.as_chunks_mut().0[index] = (number as $type).to_le_bytes()
        };
    }
    match sample_type {
        SampleType::U8 => write!(u8),
        SampleType::I8 => write!(i8),
        SampleType::U16 => write!(u16),
        SampleType::I16 => write!(i16),
        SampleType::U32 => write!(u32),
        SampleType::I32 => write!(i32),
        SampleType::U64 => write!(u64),
        SampleType::I64 => write!(i64),
        SampleType::F16 => samples.as_chunks_mut().0[index] = [0; 2],
        SampleType::F32 => write!(f32),
        _ => write!(f64),
    }
}

fn small_float(bits: u32, exponent_bits: u32, mantissa_bits: u32) -> f64 {
    let top = (1 << exponent_bits) - 1;
    let (exponent, mantissa) = (bits >> mantissa_bits & top, bits & ((1 << mantissa_bits) - 1));
    let unit = 2f64.powi(exponent.max(1) as i32 - (top / 2 + mantissa_bits) as i32);
    let magnitude = match (exponent, mantissa) {
        (0, _) => f64::from(mantissa) * unit,
        (_, 0) if exponent == top => f64::INFINITY,
        _ if exponent == top => f64::NAN,
        _ => f64::from(mantissa | 1 << mantissa_bits) * unit,
    };
    if bits >> (exponent_bits + mantissa_bits) & 1 == 1 { -magnitude } else { magnitude }
}

/// JFIF's conversion, in the single precision that pydicom uses.
pub fn rgb_of([luma, blue, red]: [f32; 3], white: f32) -> [f32; 3] {
    let (blue, red) = (blue - (white + 1.0) / 2.0, red - (white + 1.0) / 2.0);
    let green =
        luma + blue * (-0.114 * 1.772 / 0.587) as f32 + red * (-0.299 * 1.402 / 0.587) as f32;
    [luma + red * 1.402, green, luma + blue * 1.772]
        .map(|part| (part + 0.5).floor().clamp(0.0, white))
}

fn map_words<const SIZE: usize>(samples: &mut [u8], map: impl Fn(u64) -> u64) {
    for sample in samples.as_chunks_mut::<SIZE>().0 {
        let mut word = [0; 8];
        word[..SIZE].copy_from_slice(sample);
        sample.copy_from_slice(&map(u64::from_le_bytes(word)).to_le_bytes()[..SIZE]);
    }
}

fn map_samples(samples: &mut [u8], size: usize, map: impl Fn(u64) -> u64) {
    match size {
        1 => map_words::<1>(samples, map),
        2 => map_words::<2>(samples, map),
        4 => map_words::<4>(samples, map),
        _ => map_words::<8>(samples, map),
    }
}

impl Conversion {
    /// The region of the samples that a region of the values needs.
    pub fn stored_region(&self, region: Region) -> Region {
        let &Self::YCbCr([across, down]) = self else { return region };
        let (x, y) = (region.x() / across, region.y() / down);
        let (right, bottom) = (region.x() + region.width(), region.y() + region.height());
        Region::new(x, y, right.div_ceil(across) - x, bottom.div_ceil(down) - y)
            .with_frames(region.frames())
    }

    /// Turns the packed `samples` of [`stored_region`](Self::stored_region), whose shape is `from`,
    /// into the packed values of `region`, whose shape is `to`. They fill `values`, unless they
    /// [take the samples' place](Self::is_in_place).
    pub fn apply(
        &self,
        region: Region,
        (samples, from): (&mut [u8], Shape),
        (values, to): (&mut [u8], Shape),
    ) {
        let (stored, wanted) = (from.sample_type(), to.sample_type());
        let count = to.byte_len() / wanted.size();
        match *self {
            Self::None => {}
            Self::Bits(bits) if wanted.is_signed() => {
                map_samples(samples, stored.size(), |word| {
                    ((word << (64 - bits)) as i64 >> (64 - bits)) as u64
                });
            }
            Self::Bits(bits) => {
                map_samples(samples, stored.size(), |word| word & (u64::MAX >> (64 - bits)))
            }
            Self::Flip(mask) => map_samples(samples, stored.size(), |word| word ^ mask),
            Self::Float24 => map_samples(samples, 4, |word| {
                (small_float(word as u32, 7, 16) as f32).to_bits().into()
            }),
            Self::Scale { scale, offset, blank } => (0..count).for_each(|index| {
                let value = match number_at(samples, index, stored) {
                    sample if Some(sample) == blank => f64::NAN,
                    sample if wanted == SampleType::F32 => {
                        f64::from(sample as f32 * scale as f32 + offset as f32)
                    }
                    sample => sample * scale + offset,
                };
                put_number(values, index, wanted, value);
            }),
            Self::Stretch(whites) => {
                let full = (u64::MAX >> (64 - 8 * wanted.size())) as f64;
                for index in 0..count {
                    let (pixel, channel) = (index / to.channels(), index % to.channels());
                    let sample = number_at(samples, pixel * from.channels() + channel, stored);
                    put_number(values, index, wanted, sample * full / f64::from(whites[channel]));
                }
            }
            Self::YCbCr([across, down]) => {
                let (left, top) = (region.x() % across, region.y() % down);
                let white = (u64::MAX >> (64 - 8 * wanted.size())) as f32;
                for pixel in 0..count / 3 {
                    let (row, x) = (pixel / to.width(), left + pixel % to.width());
                    let (frame, y) = (row / to.height(), top + row % to.height());
                    let block = ((frame * from.height() + y / down) * from.width() + x / across)
                        * from.channels();
                    let parts = [y % down * across + x % across, across * down, across * down + 1];
                    let colour = rgb_of(
                        parts.map(|part| number_at(samples, block + part, stored) as f32),
                        white,
                    );
                    (0..3).for_each(|part| {
                        put_number(values, 3 * pixel + part, wanted, colour[part].into())
                    });
                }
            }
            Self::Quantised(ref tiles) => tiles.restore(region, samples, values, wanted),
        }
    }

    /// Whether the values take the samples' place.
    pub fn is_in_place(&self) -> bool {
        matches!(self, Self::None | Self::Bits(_) | Self::Flip(_) | Self::Float24)
    }
}
