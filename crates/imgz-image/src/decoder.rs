use std::io::{Read, Seek, SeekFrom};

use image::error::UnsupportedErrorKind;
use image::metadata::Orientation;
use image::{ColorType, ImageDecoder, ImageResult, LimitSupport, Limits};
#[cfg(not(feature = "files"))]
use imgz::Decoder;
use imgz::{ByteOrder, DecodeOptions, Shape, Strides, ViewMut};

use crate::colour::COLOURS;
use crate::errors::{convert, unsupported};

/// Reads the first frame of a stream, or with the feature `files` of a compressed file's picture.
///
/// Palettes, inks, colour keys and narrow scales are applied. Values that `image` has no type for,
/// such as signed ones, are refused.
#[derive(Debug)]
pub struct ImgzDecoder<R> {
    input: R,
    start: u64,
    options: DecodeOptions,
    frame: Shape,
    dimensions: (u32, u32),
    colour: ColorType,
    profile: Option<Vec<u8>>,
    orientation: Orientation,
}

/// The shape of the frames, the profile and the orientation.
type Described = (Shape, Option<Vec<u8>>, Orientation);

#[cfg(feature = "files")]
fn describe(input: impl Read + Seek, options: &DecodeOptions) -> imgz::Result<Described> {
    let picture = imgz::Pictures::open(input, options)?.picture(0, 0)?;
    let orientation =
        picture.orientation().and_then(Orientation::from_exif).unwrap_or(Orientation::NoTransforms);
    Ok((
        picture.shown_raster().unwrap_or(picture.raster()),
        picture.profile().map(Vec::from),
        orientation,
    ))
}

#[cfg(not(feature = "files"))]
fn describe(input: impl Read, options: &DecodeOptions) -> imgz::Result<Described> {
    Ok((Decoder::new(input, options)?.info().shape(), None, Orientation::NoTransforms))
}

/// Fills `out` with the first frame. If that is all there is, the whole archive is checked.
#[cfg(feature = "files")]
fn read(
    mut input: impl Read + Seek,
    options: &DecodeOptions,
    mut out: ViewMut<'_>,
) -> imgz::Result<()> {
    let (start, region) = (input.stream_position()?, imgz::Region::all(out.shape()));
    let mut pictures = imgz::Pictures::open(&mut input, options)?;
    let picture = pictures.picture(0, 0)?;
    match picture.shown_raster() {
        Some(_) => out.copy_from(pictures.read_shown(&picture, region)?.view())?,
        None => pictures.read_region(&picture, region, out)?,
    }
    if picture.raster().frames() == 1 {
        input.seek(SeekFrom::Start(start))?;
        imgz::check(input, options)?;
    }
    Ok(())
}

#[cfg(not(feature = "files"))]
fn read(input: impl Read, options: &DecodeOptions, out: ViewMut<'_>) -> imgz::Result<()> {
    let mut decoder = Decoder::new(input, options)?;
    decoder.read_rows(out)?;
    if decoder.info().shape().frames() == 1 {
        decoder.next_raster()?;
    }
    Ok(())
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
        let (shape, profile, orientation) = describe(&mut input, &options).map_err(convert)?;
        let refuse = |what: String| unsupported(UnsupportedErrorKind::GenericFeature(what));
        let (channels, sample_type) = (shape.channels(), shape.sample_type());
        let colour =
            COLOURS.into_iter().find(|known| (known.1, known.2) == (channels, sample_type));
        let (Some((colour, ..)), Ok(width), Ok(height)) =
            (colour, shape.width().try_into(), shape.height().try_into())
        else {
            return Err(refuse(format!("a raster of {shape}")));
        };
        let frame = shape.with_frames(1).map_err(convert)?;
        Ok(Self {
            input,
            start,
            options,
            frame,
            dimensions: (width, height),
            colour,
            profile,
            orientation,
        })
    }
}

impl<R: Read + Seek> ImageDecoder for ImgzDecoder<R> {
    fn dimensions(&self) -> (u32, u32) {
        self.dimensions
    }

    fn color_type(&self) -> ColorType {
        self.colour
    }

    fn icc_profile(&mut self) -> ImageResult<Option<Vec<u8>>> {
        Ok(self.profile.clone())
    }

    fn orientation(&mut self) -> ImageResult<Orientation> {
        Ok(self.orientation)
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
        let strides = Strides::packed(self.frame);
        let view =
            ViewMut::from_bytes(pixels, self.frame, strides, ByteOrder::NATIVE).map_err(convert)?;
        read(self.input, &self.options, view).map_err(convert)
    }

    fn read_image_boxed(self: Box<Self>, pixels: &mut [u8]) -> ImageResult<()> {
        (*self).read_image(pixels)
    }
}
