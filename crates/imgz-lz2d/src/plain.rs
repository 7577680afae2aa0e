//! The plainest way to code the five tables: by how often each value has occurred.

use alloc::vec;
use alloc::vec::Vec;

use imgz_bits::{ByteReader, write_varint};
use imgz_entropy::binary::{BitCoder, Counter, Decoder, Encoder, NumberModel};
use imgz_raster::{Plane, PlaneMut};

use crate::{Lz2dError, Match, Params, Preset, Site, TableCoder, decode, encode};

/// Gives each table an adaptive zero-order model, in one arithmetic code. It sees no context, so
/// all that it gains on plain prediction is the matches' doing.
#[derive(Debug)]
pub struct PlainCoder<C> {
    coder: C,
    flags: Counter,
    match_fields: [NumberModel; 4],
    /// For prediction errors, and for residuals.
    differences: [NumberModel; 2],
}

impl<C: BitCoder> PlainCoder<C> {
    /// Starts with models that know nothing.
    pub fn new(coder: C) -> Self {
        Self {
            coder,
            flags: Counter::EVEN,
            match_fields: Default::default(),
            differences: Default::default(),
        }
    }

    /// Gives the arithmetic coder back, to be finished.
    pub fn into_inner(self) -> C {
        self.coder
    }
}

impl Match {
    /// Codes the four fields, each under its own model. A decoder passes any match, and gets the coded one.
    pub fn code(
        mut self,
        coder: &mut impl BitCoder,
        models: &mut [NumberModel; 4],
    ) -> Result<Self, Lz2dError> {
        let fields = [&mut self.left, &mut self.up, &mut self.width, &mut self.height];
        for (field, model) in fields.into_iter().zip(models) {
            *field = model.code(coder, (*field).into()).try_into().map_err(|_| Lz2dError::Match)?;
        }
        Ok(self)
    }
}

impl<C: BitCoder> TableCoder for PlainCoder<C> {
    fn block(&mut self, matched: Option<Match>) -> Result<Option<Match>, Lz2dError> {
        if self.coder.is_overrun() {
            return Err(Lz2dError::Truncated);
        } else if !self.flags.code(&mut self.coder, matched.is_some()) {
            return Ok(None);
        }
        matched.unwrap_or_default().code(&mut self.coder, &mut self.match_fields).map(Some)
    }

    fn sample(&mut self, site: &Site, sample: u16) -> Result<u16, Lz2dError> {
        let model = &mut self.differences[usize::from(site.matched.is_some())];
        let difference = i32::from(sample) - i32::from(site.prediction);
        let folded = model.code(&mut self.coder, (difference << 1 ^ difference >> 31) as u32);
        let difference = i64::from(folded >> 1) ^ -i64::from(folded & 1);
        u16::try_from(i64::from(site.prediction) + difference).map_err(|_| Lz2dError::Sample)
    }
}

/// Compresses a grey image of bytes, whose rows are `width` long, with a [`PlainCoder`].
///
/// A stream is the width and the height as varints, the two sides of a block without a match, and the code.
pub fn compress(pixels: &[u8], width: usize, params: &Params) -> Result<Vec<u8>, Lz2dError> {
    let height = pixels
        .len()
        .checked_div(width)
        .filter(|height| height * width == pixels.len())
        .ok_or(Lz2dError::Size)?;
    let samples: Vec<u16> = pixels.iter().map(|&pixel| pixel.into()).collect();
    let plane = Plane::new(&samples, width, height).map_err(|_| Lz2dError::Size)?;
    let mut out = Vec::new();
    write_varint(&mut out, width as u64);
    write_varint(&mut out, height as u64);
    out.extend(<[u8; 2]>::from(params.no_match_block()));
    let mut coder = PlainCoder::new(Encoder::new(&mut out));
    encode(plane, 255, params, &mut coder)?;
    coder.into_inner().finish();
    Ok(out)
}

/// Restores the pixels and the width that [`compress`] was given, unless the pixels are more than
/// `limit`. A stream has no checksum.
pub fn decompress(stream: &[u8], limit: usize) -> Result<(Vec<u8>, usize), Lz2dError> {
    let mut reader = ByteReader::new(stream);
    let mut header = || Ok((reader.size()?, reader.size()?, reader.byte()?, reader.byte()?));
    let (width, height, block_width, block_height) =
        header().map_err(|_: imgz_bits::BitsError| Lz2dError::Truncated)?;
    let mut samples =
        vec![0; width.checked_mul(height).filter(|&len| len <= limit).ok_or(Lz2dError::Limit)?];
    let plane = PlaneMut::new(&mut samples, width, height).map_err(|_| Lz2dError::Size)?;
    let params = Params::new(Preset::Natural).with_no_match_block(block_width, block_height);
    let mut coder = PlainCoder::new(Decoder::new(reader.rest()));
    decode(&mut coder, 255, &params, plane)?;
    coder.into_inner().finish().map_err(|_| Lz2dError::Truncated)?;
    Ok((samples.into_iter().map(|sample| sample as u8).collect(), width))
}
