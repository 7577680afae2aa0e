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
mod encode;
mod fit;
mod fit_scale;
mod kernel;
mod model;
mod params;
mod skew;

use std::fmt;

use imgz_bits::BitsError;
use imgz_planes::Planes;
use imgz_raster::Shape;

pub use params::Params;

/// Why a tile could not be coded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The samples' buffer does not have the shape's size.
    BufferSize,
    /// The coded data ends too early.
    Truncated,
    /// The coded data is not what an encoder writes for this shape.
    Corrupt,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::BufferSize => "the buffer's size does not match the tile's shape",
            Self::Truncated => "the lanes data ends too early",
            Self::Corrupt => "the lanes data is malformed",
        })
    }
}

impl std::error::Error for Error {}

/// Codes tiles one after another, and keeps its buffers between them.
///
/// Samples are packed and little-endian: channels within pixels within rows within frames.
#[derive(Default)]
pub struct Coder {
    planes: Planes,
    encoder: encode::Scratch,
    decoder: decode::Scratch,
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
    ) -> Result<(), Error> {
        if samples.len() != shape.byte_len() {
            return Err(Error::BufferSize);
        }
        self.planes.split(shape, samples, out);
        if !self.planes.components().is_empty() {
            encode::encode(&self.planes, params, &mut self.encoder, out);
        }
        Ok(())
    }

    /// Fills `samples` from the whole of `coded`. Most damage is noticed, but only a checksum can
    /// notice all.
    pub fn decode(&mut self, coded: &[u8], shape: Shape, samples: &mut [u8]) -> Result<(), Error> {
        if samples.len() != shape.byte_len() {
            return Err(Error::BufferSize);
        }
        let decoded = self.planes.prepare(shape, coded).and_then(|rest| match rest {
            [] if self.planes.components().is_empty() => Ok(()),
            _ if self.planes.components().is_empty() => Err(BitsError::Malformed),
            _ => decode::decode(rest, &mut self.planes, &mut self.decoder),
        });
        match decoded {
            Ok(()) => self.planes.join(shape, samples),
            Err(BitsError::Truncated) => return Err(Error::Truncated),
            Err(_) => return Err(Error::Corrupt),
        }
        Ok(())
    }
}

/// A bound on the memory that decoding such a tile takes, beside its coded data and samples.
pub fn scratch_bytes(shape: Shape) -> usize {
    let planes = imgz_planes::scratch_bytes(shape);
    let count = planes / (2 * shape.width() * shape.height());
    let tables = count.min(model::ROLES) * (256 << 10);
    planes.saturating_add(band::scratch_bytes(shape.width(), count)).saturating_add(tables)
}
pub(crate) fn tune(name: &str, default: f32) -> f32 {
    static T: std::sync::OnceLock<Vec<(String, f32)>> = std::sync::OnceLock::new();
    T.get_or_init(|| {
        std::env::var("T")
            .unwrap_or_default()
            .split(',')
            .filter_map(|p| p.split_once('='))
            .map(|(a, b)| (a.into(), b.parse().unwrap()))
            .collect()
    })
    .iter()
    .find(|p| p.0 == name)
    .map_or(default, |p| p.1)
}
