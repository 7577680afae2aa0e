//! The densest lossless image codec of imgz, and the slowest.
//!
//! Least-squares predictors are refitted as coding goes, over windows from wide to narrow. Their
//! predictions, a learnt estimate of the error's size, and tables of which values followed which
//! contexts are mixed in the logistic domain into one distribution for each sample. Where content
//! repeats, the matcher of `imgz-screen` goes first. `docs/format-best.md` describes the bitstream.
//!
//! The model uses floats, but only correctly rounded operations in a fixed order, so a stream
//! decodes the same on every CPU. The codec sees one tile: no files, threads or checksums.
//!
//! ```
//! use imgz_best::{Coder, Params};
//! use imgz_raster::{SampleType, Shape};
//!
//! let shape = Shape::new(96, 64, 1, SampleType::U8)?;
//! let samples: Vec<u8> = (0..96 * 64).map(|at| (at % 96 + at / 96 * 2) as u8).collect();
//!
//! let (mut coder, mut coded) = (Coder::default(), Vec::new());
//! coder.encode(shape, &samples, &Params::level(9), &mut coded)?;
//! assert!(coded.len() < samples.len() / 20);
//!
//! let mut back = vec![0; shape.byte_len()];
//! coder.decode(&coded, shape, &mut back)?;
//! assert_eq!(back, samples);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod component;
mod contexts;
mod effort;
mod layers;
mod least_squares;
mod noise;
mod scale;
mod sheet;
mod softmax;
mod stripes;
mod taps;

use imgz_entropy::binary::{BitCoder, Decoder, Encoder};
use imgz_planes::{Planes, check_size, damage};
use imgz_raster::Shape;
use imgz_screen::matching;

use crate::effort::EFFORTS;

pub use imgz_raster::CodecError;

/// How hard the coder works. Decoding takes as long as encoding.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Params {
    effort: u32,
    is_matching: bool,
}

impl Params {
    /// An effort from 7 to 9. Other values mean the nearer end.
    pub fn level(level: u8) -> Self {
        Self { effort: u32::from(level.clamp(7, 9) - 7), is_matching: false }
    }

    /// Whether to look for repeated content first, as a screenshot needs. It is ignored for pixels
    /// of more than four components or 32 bits.
    pub fn with_matching(self, is_matching: bool) -> Self {
        Self { is_matching, ..self }
    }
}

/// Codes tiles one after another.
///
/// Samples are packed and little-endian: channels within pixels within rows within frames.
#[derive(Debug, Default)]
pub struct Coder {
    planes: Planes,
}

impl Coder {
    /// Appends the coded tile to `out`. Noise comes out slightly larger than it went in.
    pub fn encode(
        &mut self,
        shape: Shape,
        samples: &[u8],
        params: &Params,
        out: &mut Vec<u8>,
    ) -> Result<(), CodecError> {
        check_size(shape, samples)?;
        self.planes.split(shape, samples, out);
        let mut coder = Encoder::new(out);
        self.code(&mut coder, params)?;
        coder.finish();
        Ok(())
    }

    /// Fills `samples` from the whole of `coded`. Most damage is noticed, but only a checksum can
    /// notice all.
    pub fn decode(
        &mut self,
        coded: &[u8],
        shape: Shape,
        samples: &mut [u8],
    ) -> Result<(), CodecError> {
        check_size(shape, samples)?;
        let mut coder =
            Decoder::new(self.planes.prepare(shape, shape.height(), coded).map_err(damage)?);
        self.code(&mut coder, &Params::level(7))?;
        coder.finish().map_err(damage)?;
        self.planes.join(0..shape.height(), samples);
        Ok(())
    }

    fn code<C: BitCoder>(&mut self, coder: &mut C, params: &Params) -> Result<(), CodecError> {
        let planes = &mut self.planes;
        let mut canvas = matching::Canvas::default();
        let can_match = layers::are_frames(planes);
        let is_matching = params.is_matching && can_match && canvas.reset(planes);
        let can_stripe = stripes::suits(planes.width(), planes.height());
        let effort = coder.code_raw(params.effort.max(u32::from(is_matching || !can_stripe)), 2);
        if effort == 0 && can_stripe {
            stripes::code(coder, planes);
            noise::code(coder, planes);
            return Ok(());
        }
        let effort = EFFORTS.get((effort as usize).wrapping_sub(1)).ok_or(CodecError::Corrupt)?;
        if !coder.code(is_matching, 1 << 15) {
            layers::code(coder, planes, effort);
            noise::code(coder, planes);
        } else if C::ENCODES {
            canvas.pack(planes);
            layers::code_matched(coder, planes, effort, &mut canvas);
        } else if can_match && canvas.reset(planes) {
            layers::code_matched(coder, planes, effort, &mut canvas);
            canvas.unpack(0..planes.height(), planes);
        } else {
            return Err(CodecError::Corrupt);
        }
        Ok(())
    }
}

/// A bound on the memory that coding such a tile takes, beside its coded data and samples.
pub fn scratch_bytes(shape: Shape) -> usize {
    let (count, len) = (imgz_planes::max_planes(shape), shape.width() * shape.height());
    let components = (count / shape.frames()).min(layers::MAX_COMPONENTS);
    let (width, height, kept) =
        (shape.width(), shape.height(), count.min(taps::LAYERS * components));
    let parts = [
        sheet::scratch_bytes(width, height, kept),
        components.saturating_mul(component::scratch_bytes(width, len.saturating_mul(count))),
        matching::scratch_bytes(shape),
    ];
    let striped = match stripes::suits(width, height) {
        true => stripes::scratch_bytes(width, height, kept, components),
        false => 0,
    };
    let model = parts.into_iter().fold(0, usize::saturating_add).max(striped);
    model.saturating_add(count.saturating_mul(2 * len))
}
