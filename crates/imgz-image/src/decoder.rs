use std::io::{Read, Seek, SeekFrom};

use image::error::UnsupportedErrorKind;
use image::{ColorType, ImageDecoder, ImageResult, LimitSupport, Limits};
use imgz::{ByteOrder, DecodeOptions, Decoder, Shape, Strides, ViewMut};

use crate::colour::COLOURS;
use crate::errors::{convert, unsupported};

/// Reads the first frame of a stream, or of the samples that a compressed file stores.
///
/// Palette indices are refused, as are samples that `image` has no type for, such as signed ones.
#[derive(Debug)]
pub struct ImgzDecoder<R> {
    input: R,
    start: u64,
    options: DecodeOptions,
    frame: Shape,
    dimensions: (u32, u32),
    colour: ColorType,
}

impl<R: Read + Seek> ImgzDecoder<R> {
    /// Reads the header. Decoding will use the calling thread.
    pub fn new(input: R) -> ImageResult<Self> {
        Self::with_options(input, DecodeOptions::default())
    }

    /// Like [`new`](Self::new), with these threads and limits. A bound on allocation that is given
    /// to [`set_limits`](ImageDecoder::set_limits) replaces the limits.
    pub fn with_options(mut input: R, options: DecodeOptions) -> ImageResult<Self> {
        let start = input.stream_position()?;
        let info = Decoder::new(&mut input, &options).map_err(convert)?.info();
        let shape = info.shape();
        let refuse = |what: String| unsupported(UnsupportedErrorKind::GenericFeature(what));
        if info.is_indexed() {
            return Err(refuse("palette indices without their palette".into()));
        }
        let (channels, sample_type) = (shape.channels(), shape.sample_type());
        let colour =
            COLOURS.into_iter().find(|known| (known.1, known.2) == (channels, sample_type));
        let (Some((colour, ..)), Ok(width), Ok(height)) =
            (colour, shape.width().try_into(), shape.height().try_into())
        else {
            return Err(refuse(format!("a raster of {shape}")));
        };
        let frame = shape.with_frames(1).map_err(convert)?;
        Ok(Self { input, start, options, frame, dimensions: (width, height), colour })
    }
}

impl<R: Read + Seek> ImageDecoder for ImgzDecoder<R> {
    fn dimensions(&self) -> (u32, u32) {
        self.dimensions
    }

    fn color_type(&self) -> ColorType {
        self.colour
    }

    fn set_limits(&mut self, limits: Limits) -> ImageResult<()> {
        limits.check_support(&LimitSupport::default())?;
        limits.check_dimensions(self.dimensions.0, self.dimensions.1)?;
        if let Some(bytes) = limits.max_alloc {
            let ours = imgz::Limits::default().with_memory(bytes.try_into().unwrap_or(usize::MAX));
            self.options = self.options.clone().with_limits(ours);
        }
        Ok(())
    }

    fn read_image(mut self, pixels: &mut [u8]) -> ImageResult<()> {
        // The limits came after the header was first read, so the stream is opened again.
        self.input.seek(SeekFrom::Start(self.start))?;
        let mut decoder = Decoder::new(self.input, &self.options).map_err(convert)?;
        let strides = Strides::packed(self.frame);
        let view =
            ViewMut::from_bytes(pixels, self.frame, strides, ByteOrder::NATIVE).map_err(convert)?;
        decoder.read_rows(view).map_err(convert)?;
        if decoder.info().shape() == self.frame {
            decoder.next_raster().map_err(convert)?;
        }
        Ok(())
    }

    fn read_image_boxed(self: Box<Self>, pixels: &mut [u8]) -> ImageResult<()> {
        (*self).read_image(pixels)
    }
}
