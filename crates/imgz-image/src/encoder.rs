use std::io::Write;

use image::error::UnsupportedErrorKind;
use image::{ExtendedColorType, ImageEncoder, ImageResult};
use imgz::{ByteOrder, EncodeOptions, Encoder, RasterError, Shape, Strides, View};

use crate::colour::COLOURS;
use crate::errors::{convert, unsupported};

/// Writes an image of any of `image`'s [`ColorType`](image::ColorType)s, without loss.
#[derive(Debug)]
pub struct ImgzEncoder<W> {
    output: W,
    options: EncodeOptions,
}

impl<W: Write> ImgzEncoder<W> {
    /// An encoder at the default level, on the calling thread.
    pub fn new(output: W) -> Self {
        Self::with_options(output, EncodeOptions::default())
    }

    /// An encoder with this level and these threads.
    pub fn with_options(output: W, options: EncodeOptions) -> Self {
        Self { output, options }
    }
}

impl<W: Write> ImageEncoder for ImgzEncoder<W> {
    fn write_image(
        self,
        pixels: &[u8],
        width: u32,
        height: u32,
        colour: ExtendedColorType,
    ) -> ImageResult<()> {
        let (_, channels, sample_type) = (COLOURS.into_iter())
            .find(|&(known, ..)| colour == known.into())
            .ok_or_else(|| unsupported(UnsupportedErrorKind::Color(colour)))?;
        let shape =
            Shape::new(width as usize, height as usize, channels, sample_type).map_err(convert)?;
        if pixels.len() != shape.byte_len() {
            return Err(convert(RasterError::ShapeMismatch));
        }
        let view = View::from_bytes(pixels, shape, Strides::packed(shape), ByteOrder::NATIVE)
            .map_err(convert)?;
        let mut encoder = Encoder::new(self.output, shape, &self.options).map_err(convert)?;
        encoder.write_rows(view).and_then(|()| encoder.finish()).map(drop).map_err(convert)
    }
}
