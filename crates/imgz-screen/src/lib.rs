//! A lossless codec for screenshots, charts and masks, by two-dimensional matching.
//!
//! It follows Brittain and El-Sakka's idea that a block of pixels has often been seen before, but
//! finds matches by hashing the neighbourhood, and leaves them implicit: the decoder finds the same
//! ones. Long matches are skipped a run at a time; elsewhere each pixel is tried against a few
//! candidates, and only a new colour is coded as a literal. `docs/format-screen.md` gives the bitstream.
//!
//! The codec sees one tile: it knows nothing of files, threads or checksums.
//!
//! ```
//! use imgz_raster::{SampleType, Shape};
//! use imgz_screen::{Coder, Params};
//!
//! // One irregular glyph, over and over.
//! let shape = Shape::new(400, 300, 1, SampleType::U8)?;
//! let glyph = |x: usize, y: usize| ((x % 9 + 1) * (y % 13 + 3) * 37 % 251) as u8;
//! let samples: Vec<u8> = (0..400 * 300).map(|at| glyph(at % 400, at / 400)).collect();
//!
//! let (mut coder, mut coded) = (Coder::default(), Vec::new());
//! coder.encode(shape, &samples, &Params::level(3), &mut coded)?;
//! assert!(coded.len() < 600);
//!
//! let mut back = vec![0; shape.byte_len()];
//! coder.decode(&coded, shape, &mut back)?;
//! assert_eq!(back, samples);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod candidates;
mod canvas;
mod colours;
mod contexts;
mod counter_mixer;
mod matcher;
mod quick;
mod runs;

use imgz_entropy::binary::{BitCoder, Decoder, Encoder};
use imgz_planes::{Planes, check_size, damage};
use imgz_raster::Shape;

use crate::canvas::Canvas;
use crate::colours::Colours;

pub use imgz_raster::CodecError;

/// The matcher alone, for a codec that codes literals in its own way.
#[cfg(feature = "unstable-matcher")]
pub mod matching {
    pub use crate::canvas::{Canvas, Field};
    pub use crate::matcher::{LiteralCoder, code, scratch_bytes};
}

/// How hard the coder works. Decoding takes as long as encoding.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Params {
    is_thorough: bool,
}

impl Params {
    /// An effort from 1 to 9. Levels up to 4 use the quick form, and the others the thorough one.
    pub fn level(level: u8) -> Self {
        Self { is_thorough: level > 4 }
    }
}

/// Codes tiles one after another, and keeps its buffers between them.
///
/// Samples are packed and little-endian: channels within pixels within rows within frames.
#[derive(Debug, Default)]
pub struct Coder {
    planes: Planes,
    canvas: Canvas,
}

impl Coder {
    /// Appends the coded tile to `out`, which stays as it was on an error. Noise comes out larger
    /// than it went in. Pixels that need more than 32 bits each, or more than 2^31 pixels, are
    /// [`CodecError::Unsuited`].
    pub fn encode(
        &mut self,
        shape: Shape,
        samples: &[u8],
        params: &Params,
        out: &mut Vec<u8>,
    ) -> Result<(), CodecError> {
        check_size(shape, samples)?;
        let start = out.len();
        self.planes.split(shape, samples, out);
        if !self.canvas.reset(&self.planes) {
            out.truncate(start);
            return Err(CodecError::Unsuited);
        }
        self.canvas.pack(&self.planes);
        let mut coder = Encoder::new(out);
        code(&mut coder, &mut self.canvas, params.is_thorough);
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
            Decoder::new(self.planes.prepare(shape, JOINED_ROWS, coded).map_err(damage)?);
        if !self.canvas.reset(&self.planes) {
            return Err(CodecError::Corrupt);
        }
        code(&mut coder, &mut self.canvas, false);
        coder.finish().map_err(damage)?;
        for top in (0..shape.height()).step_by(JOINED_ROWS) {
            let rows = top..shape.height().min(top + JOINED_ROWS);
            self.canvas.unpack(rows.clone(), &mut self.planes);
            self.planes.join(rows, samples);
        }
        Ok(())
    }
}

/// Rows that go from pixels to samples at a time: few enough to stay in the cache.
const JOINED_ROWS: usize = 16;

fn code(coder: &mut impl BitCoder, canvas: &mut Canvas, is_thorough: bool) {
    if canvas.fields().is_empty() {
        return;
    }
    match coder.code(is_thorough, 1 << 15) {
        true => matcher::code(coder, canvas, &mut Colours::new(canvas)),
        false => quick::code(coder, canvas),
    }
}

/// A bound on the memory that decoding such a tile takes, beside its coded data and samples.
pub fn scratch_bytes(shape: Shape) -> usize {
    let planes = imgz_planes::max_planes(shape)
        .saturating_mul(2 * shape.width() * shape.height().min(JOINED_ROWS));
    planes
        .saturating_add(matcher::scratch_bytes(shape))
        .saturating_add(colours::SCRATCH_BYTES.max(quick::SCRATCH_BYTES))
}
