//! Rasters to streams.

use std::fmt;
use std::io::Write;

use imgz_raster::{Shape, View};

use crate::{EncodeOptions, Error, Result};

/// Encodes a raster as one stream.
pub fn encode(view: View<'_>, options: &EncodeOptions) -> Result<Vec<u8>> {
    imgz_engine::encode(view, &options.settings(), &options.metadata).map_err(Error)
}

/// The most that [`encode`] returns for this shape at any level. Metadata adds its own length and
/// up to 48 bytes, an error bound up to 64, and a named method has no bound.
pub fn max_encoded_len(shape: Shape) -> usize {
    imgz_engine::max_encoded_len(shape)
}

/// Encodes a raster whose rows arrive in order, holding only a band of them.
///
/// The stream is the same as [`encode`]'s. If the encoder is dropped before
/// [`finish`](Self::finish), the stream reads as truncated.
pub struct Encoder<W>(imgz_engine::Encoder<W>);

impl<W: Write> Encoder<W> {
    /// Starts a raster of this shape.
    pub fn new(output: W, shape: Shape, options: &EncodeOptions) -> Result<Self> {
        imgz_engine::Encoder::new(output, shape, &options.settings(), &options.metadata)
            .map(Self)
            .map_err(Error)
    }

    /// Takes the next rows, which may run on into the next frame. The view must have the raster's
    /// width, channels and sample type.
    pub fn write_rows(&mut self, rows: View<'_>) -> Result<()> {
        self.0.write_rows(rows).map_err(Error)
    }

    /// Ends the stream, flushes the output and gives it back. Fails if rows are missing.
    pub fn finish(self) -> Result<W> {
        self.0.finish().map_err(Error)
    }
}

impl<W> fmt::Debug for Encoder<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder").finish_non_exhaustive()
    }
}
