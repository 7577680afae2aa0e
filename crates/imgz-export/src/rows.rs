//! The rows that a writer is given: values, pixels that look the same, or a viewer's.

use std::io::{Read, Seek};

use imgz_engine::Result;
use imgz_meaning::{Colour, Look, Picture};
use imgz_picture::{Pictures, Shown, Window};
use imgz_raster::{Region, SampleType, Shape};

use crate::{Part, refusal};

enum Form {
    Values,
    Shown,
    View(Option<Window>),
}

pub struct Rows<'a> {
    pub picture: &'a Picture,
    pub region: Region,
    /// What the rows are, and how they show.
    pub shape: Shape,
    pub look: Look,
    pub note: Option<String>,
    form: Form,
}

impl<'a> Rows<'a> {
    pub fn new(
        pictures: &mut Pictures<impl Read + Seek>,
        (picture, region): &'a Part,
        is_view: bool,
    ) -> Result<Self> {
        drop(pictures.bands(picture, *region)?);
        let (region, shape) = (*region, region.shape_in(picture.raster)?);
        let mut rows = Self {
            picture,
            region,
            shape,
            look: picture.look.clone(),
            note: None,
            form: Form::Values,
        };
        if is_view {
            // One window serves all frames, so that they can be compared.
            let window =
                pictures.window(picture, region.frames().start + region.frames().len() / 2)?;
            let first = Region::new(region.x(), region.y(), 1, 1)
                .with_frames(region.frames().start..region.frames().start + 1);
            rows.change(
                Form::View(window),
                pictures.view(picture, first, window)?.1,
                SampleType::U8,
            )?;
        }
        Ok(rows)
    }

    fn change(&mut self, form: Form, channels: usize, sample_type: SampleType) -> Result<()> {
        self.shape = Shape::new(self.shape.width(), self.shape.height(), channels, sample_type)?
            .with_frames(self.shape.frames())?;
        let Look { colour, profile, png_chunks, orientation, .. } = std::mem::take(&mut self.look);
        // A profile of inks says nothing about the colours that were made of them.
        let profile = profile.filter(|_| colour != Colour::Cmyk);
        (self.form, self.look) =
            (form, Look { profile, png_chunks, orientation, ..Look::of_channels(channels) });
        Ok(())
    }

    pub fn is_values(&self) -> bool {
        matches!(self.form, Form::Values)
    }

    /// Makes the rows grey or RGB, perhaps with alpha. With `has_white`, the format can state the
    /// value of white, so values need not be scaled.
    pub fn show(&mut self, suffix: &str, has_white: bool) -> Result<()> {
        if !self.is_values() {
            return Ok(());
        }
        let shown = Shown::of(self.picture).map_err(|why| {
            refusal(suffix, format_args!("this picture, as {why}"), ".tif or .npy, or --view")
        })?;
        if shown.drops_channels() {
            self.note = Some(
                "channels that are neither colour nor alpha were left out; .tif and .npy keep them"
                    .into(),
            );
        }
        if has_white && shown.keeps_values() {
            Ok(())
        } else {
            self.change(Form::Shown, shown.channels, shown.sample_type)
        }
    }

    /// Gives `write` all the rows in order, packed and little-endian, some at a time.
    pub fn each(
        &self,
        pictures: &mut Pictures<impl Read + Seek>,
        mut write: impl FnMut(&mut [u8]) -> Result<()>,
    ) -> Result<()> {
        for band in pictures.bands(self.picture, self.region)? {
            write(&mut match (&self.form, Shown::of(self.picture)) {
                (Form::View(window), _) => pictures.view(self.picture, band, *window)?.0,
                (Form::Shown, Ok(shown)) => {
                    shown.convert(pictures.values(self.picture, band)?.0)?
                }
                _ => pictures.values(self.picture, band)?.0,
            })?;
        }
        Ok(())
    }
}
