//! The 8-bit picture that a viewer shows.

use std::io::{Read, Seek};

use imgz_engine::Result;
use imgz_jobs::zeroed;
use imgz_meaning::{Colour, Picture, number_at};
use imgz_raster::{Region, SampleType};

use crate::{Pictures, Shown, unreadable};

/// The rescaled values that show as black and as white.
pub type Window = (f64, f64);

/// A stretch looks at about this many values, from at most so many bands of the frame.
const SAMPLED_VALUES: usize = 1 << 18;
const SAMPLED_BANDS: usize = 8;
/// The share of values that a stretch leaves black, and the share that it leaves white.
const CLIPPED: f64 = 0.005;

/// The channels that a window shows: red, green and blue, or else the first.
fn windowed_channels(picture: &Picture) -> usize {
    if picture.look.colour == Colour::Rgb && picture.dtype.parts() == 1 { 3 } else { 1 }
}

/// What a pixel's channel measures. For a complex number that is its magnitude.
fn measure(picture: &Picture, pixel: &[u8], channel: usize) -> f64 {
    let at = |index| number_at(pixel, index, picture.raster.sample_type());
    let value = if picture.dtype.parts() == 2 { at(0).hypot(at(1)) } else { at(channel) };
    picture.rescale.map_or(value, |(scale, offset)| value * scale + offset)
}

fn pixels<'a>(picture: &Picture, values: &'a [u8]) -> impl Iterator<Item = &'a [u8]> + use<'a> {
    values.chunks_exact(picture.raster.row_len() / picture.raster.width())
}

impl<R: Read + Seek> Pictures<R> {
    /// The window in which a frame shows: the file's own, or one that stretches its values. There
    /// is none for a picture that shows as it is.
    pub fn window(&mut self, picture: &Picture, frame: usize) -> Result<Option<Window>> {
        let look = &picture.look;
        let is_grey = matches!(look.colour, Colour::Grey | Colour::Negative);
        let is_deep = picture.raster.sample_type() != SampleType::U8 && !look.is_for_screens;
        if let Some(window) = look.window.filter(|_| is_grey) {
            return Ok(Some(window));
        } else if Shown::of(picture).is_ok() && !(is_grey && is_deep) {
            return Ok(None);
        }
        let region = Region::all(picture.raster).with_frames(frame..frame.saturating_add(1));
        let bands = Vec::from_iter(self.bands(picture, region)?);
        let bands = Vec::from_iter(bands.iter().step_by(bands.len().div_ceil(SAMPLED_BANDS)));
        let count: usize = bands.iter().map(|band| band.width() * band.height()).sum();
        let mut sample = Vec::new();
        for &band in bands {
            let (values, _) = self.values(picture, band)?;
            // An odd step does not stay in the same few columns.
            for pixel in pixels(picture, &values).step_by((count / SAMPLED_VALUES) | 1) {
                sample.extend(
                    (0..windowed_channels(picture))
                        .map(|channel| measure(picture, pixel, channel))
                        .filter(|it| it.is_finite()),
                );
            }
        }
        sample.sort_unstable_by(f64::total_cmp);
        let ends =
            |skipped: usize| Some((*sample.get(skipped)?, sample[sample.len() - 1 - skipped]));
        let clipped =
            ends((sample.len() as f64 * CLIPPED) as usize).filter(|(low, high)| low < high);
        Ok(Some(clipped.or(ends(0)).unwrap_or((0.0, 1.0))))
    }

    /// A region's 8-bit pixels, and their number of channels.
    pub fn view(
        &mut self,
        picture: &Picture,
        region: Region,
        window: Option<Window>,
    ) -> Result<(Vec<u8>, usize)> {
        let refuse = |why| unreadable("it", why);
        let (values, shape) = self.values(picture, region)?;
        let Some((low, high)) = window.filter(|_| !matches!(picture.look.colour, Colour::Other(_)))
        else {
            let shown = Shown::of(picture).map_err(refuse)?;
            let (pixels, size) = (shown.convert(values)?, shown.sample_type.size());
            return Ok((
                if size == 1 { pixels } else { pixels.into_iter().skip(1).step_by(2).collect() },
                shown.channels,
            ));
        };
        let channels = windowed_channels(picture);
        let flip = if picture.look.colour == Colour::Negative { u8::MAX } else { 0 };
        let mut shown = zeroed(shape.width() * shape.height() * shape.frames() * channels)?;
        for (pixel, shown) in pixels(picture, &values).zip(shown.chunks_mut(channels)) {
            for (channel, shown) in shown.iter_mut().enumerate() {
                *shown = ((measure(picture, pixel, channel) - low) / (high - low) * 255.0 + 0.5)
                    as u8
                    ^ flip;
            }
        }
        Ok((shown, channels))
    }
}
