//! Thin tiles. Each long series is folded into a rectangle that fills the codecs' 32 lanes.
//!
//! A few long rows become frames, and a few long columns become channels. So each series is still
//! predicted from the one before it.

use imgz_raster::{SampleType, Shape};

use crate::number::number_at;
use crate::tile::{Part, Tile, frame_len, pixel_len, probe};
use crate::{Form, Recast};

const LANES: usize = 32;
/// Shorter series are left as they are.
const SHORTEST: usize = 512;
/// The start of each row is badly predicted, so rows are long.
const WIDEST: usize = 4096;

pub fn split(Tile { shape, samples }: Tile<'_>) -> Option<Recast> {
    let rows = shape.height() * shape.frames();
    let (len, channels, frames) = if rows < LANES / 2 && shape.width() >= SHORTEST {
        (shape.width(), shape.channels(), rows)
    } else if shape.width() * shape.channels() < LANES
        && rows >= SHORTEST * shape.width().isqrt()
        && (shape.height() >= 4 * shape.width() || shape.width() < 8)
    {
        (rows, shape.width() * shape.channels(), 1)
    } else {
        return None;
    };
    let height = len.div_ceil(WIDEST).next_multiple_of(LANES);
    let frame = Shape::new(len.div_ceil(height), height, channels, shape.sample_type()).ok()?;
    let mut part = Part { shape: frame.with_frames(frames).ok()?, samples: Vec::new() };
    part.samples.reserve_exact(part.shape.byte_len());
    for series in samples.chunks(samples.len() / frames) {
        part.samples.extend_from_slice(series);
        let last = &series[series.len() - pixel_len(frame)..];
        part.samples.extend(last.iter().cycle().take(frame.byte_len() - series.len()));
    }
    Some(Recast { form: Form::Folded, parameters: Vec::new(), parts: vec![part] })
}

/// A sensor's mosaic of colours, with each pair of rows as one and each pair of columns as channels.
pub fn split_colours(Tile { shape, samples }: Tile<'_>) -> Option<Recast> {
    let is_mosaic = (shape.channels(), shape.sample_type()) == (1, SampleType::U16);
    let len = (samples.len() / 2).checked_sub(2)?;
    (is_mosaic && shape.width().is_multiple_of(2) && shape.height().is_multiple_of(2))
        .then_some(())?;
    let step = |gap: usize| -> u32 {
        let sample = |at| number_at::<u16>(samples, at);
        probe(len, 128).map(|at| u32::from(sample(at).abs_diff(sample(at + gap)))).sum()
    };
    (2 * step(2) < step(1)).then_some(())?;
    let pairs =
        Shape::new(shape.width(), shape.height() / 2 * shape.frames(), 2, SampleType::U16).ok()?;
    let parts = vec![Part { shape: pairs, samples: samples.to_vec() }];
    Some(Recast { form: Form::Folded, parameters: Vec::new(), parts })
}

pub fn join(parts: &[Part], samples: &mut [u8]) -> Option<()> {
    let [part] = parts else { return None };
    let len = samples.len() / part.shape.frames();
    samples.len().is_multiple_of(part.shape.frames()).then_some(())?;
    for (series, frame) in samples.chunks_mut(len).zip(part.samples.chunks(frame_len(part.shape))) {
        series.copy_from_slice(frame.get(..len)?);
    }
    Some(())
}
