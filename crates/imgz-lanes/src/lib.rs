//! A dense lossless image codec that codes 32 rows at once.
//!
//! Each row of a band has a lane of the vector registers and runs two samples behind the row above,
//! so every neighbour that prediction needs is already there. The encoder fits several linear
//! predictors and picks one for each block; residuals are coded with rANS, under tables chosen by
//! the errors nearby. `docs/format-lanes.md` gives the bitstream.
//!
//! The codec sees one tile: it knows nothing of files, threads or checksums. The bytes that it
//! writes do not depend on the CPU.
//!
//! ```
//! use imgz_lanes::{Coder, Params};
//! use imgz_raster::{SampleType, Shape};
//!
//! let shape = Shape::new(256, 256, 1, SampleType::U8)?;
//! let samples: Vec<u8> = (0..256 * 256).map(|at| ((at % 256 + at / 256) / 2) as u8).collect();
//!
//! let (mut coder, mut coded) = (Coder::default(), Vec::new());
//! coder.encode(shape, &samples, &Params::level(3), &mut coded)?;
//! assert!(coded.len() < samples.len() / 5);
//!
//! let mut back = vec![0; shape.byte_len()];
//! coder.decode(&coded, shape, &mut back)?;
//! assert_eq!(back, samples);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod band;
mod choose;
mod classes;
mod decode;
mod echo;
mod encode;
mod fit;
mod kernel;
mod model;
mod params;
mod quick;
mod skew;
mod step;
mod unpredict;

use imgz_bits::BitsError;
use imgz_planes::{Planes, check_size, damage};
use imgz_raster::Shape;
use imgz_simd::LANES;

pub use imgz_raster::CodecError;
pub use params::Params;

/// The quick form starts with this byte, where the full form has a length that is never zero.
const QUICK: u8 = 0;

/// Codes tiles one after another, and keeps its buffers between them.
///
/// Samples are packed and little-endian: channels within pixels within rows within frames.
#[derive(Default)]
pub struct Coder {
    planes: Planes,
    encoder: encode::Scratch,
    decoder: decode::Scratch,
    quick: quick::Scratch,
}

impl std::fmt::Debug for Coder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Coder").finish_non_exhaustive()
    }
}

impl Coder {
    /// Appends the coded tile to `out`. Noise, and tiles of a few samples, come out larger than
    /// they went in.
    pub fn encode(
        &mut self,
        shape: Shape,
        samples: &[u8],
        params: &Params,
        out: &mut Vec<u8>,
    ) -> Result<(), CodecError> {
        check_size(shape, samples)?;
        self.planes.split(shape, samples, out);
        let Some(first) = self.planes.components().first() else { return Ok(()) };
        // Rice codes cannot follow the spikes of requantised or enlarged measurements.
        let is_spiky =
            || first.max > 255 && !first.is_noise && echo::are_worth_coding(&self.planes, 0, None);
        if params.is_quick && !is_spiky() {
            out.push(QUICK);
            quick::encode(&self.planes, &mut self.quick, out);
        } else {
            encode::encode(&self.planes, &params.effort, &mut self.encoder, out);
        }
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
        self.decode_bands(coded, shape, samples).map_err(damage)
    }

    fn decode_bands(
        &mut self,
        coded: &[u8],
        shape: Shape,
        samples: &mut [u8],
    ) -> Result<(), BitsError> {
        let rest = self.planes.prepare(shape, LANES, coded)?;
        if !self.planes.components().is_empty() {
            return match rest {
                [QUICK, rest @ ..] => {
                    quick::decode(rest, &mut self.planes, &mut self.quick, samples)
                }
                _ => decode::decode(rest, &mut self.planes, &mut self.decoder, samples),
            };
        }
        for band in band::Band::all(shape.width(), shape.height()) {
            self.planes.join(band.top..band.top + band.rows, samples);
        }
        if rest.is_empty() { Ok(()) } else { Err(BitsError::Malformed) }
    }
}

/// A bound on the memory that decoding such a tile takes, beside its coded data and samples.
pub fn scratch_bytes(shape: Shape) -> usize {
    let planes = imgz_planes::max_planes(shape);
    let (count, planes) =
        (planes, planes.saturating_mul(2 * shape.width() * shape.height().min(LANES)));
    let tables = count.min(model::ROLES) * (256 << 10);
    planes.saturating_add(band::scratch_bytes(shape.width(), count)).saturating_add(tables)
}
