//! An open archive, its series, and reading their values.

use std::collections::HashMap;
use std::io::{Read, Seek};
use std::sync::Arc;

use imgz_archive::{Format, Original, Reason};
use imgz_array::ArrayLayout;
use imgz_container::Content;
use imgz_engine::{Cache, Damage, DecodeSettings, Error, Result};
use imgz_jobs::zeroed;
use imgz_layout::{Image, Packing};
use imgz_meaning::{Colour, Conversion, Page, Picture, Series, Unreadable};
use imgz_raster::{Region, Shape, View, ViewMut};

use crate::animation::Canvas;
use crate::file::File;
use crate::unreadable;

/// What is to be opened.
#[derive(Clone)]
pub struct Opening<'a> {
    /// A member of a tar or zip file, in place of the file.
    pub member: Option<&'a [u8]>,
    /// Whether the series are the rasters as they are stored, in place of what the file means.
    pub is_stored: bool,
    /// Whether other streams may follow.
    pub may_go_on: bool,
    /// Whether damaged tiles give zeros, and are listed.
    pub is_salvage: bool,
    /// Where decoded tiles are kept.
    pub cache: Cache,
}

/// The pictures in one stream.
pub struct Pictures<R> {
    /// The stream.
    pub original: Original<R>,
    /// In a salvage, what has been found damaged.
    pub damage: Option<Vec<Damage>>,
    /// The application's own bytes beside a raster.
    pub note: Vec<u8>,
    pub(crate) file: File,
    pub(crate) settings: DecodeSettings,
    /// Where decoded tiles are kept.
    pub cache: Cache,
    series: Vec<std::result::Result<Vec<Arc<Picture>>, Unreadable>>,
    /// The raster and first frame that stand for the image at a place, if any do.
    pub(crate) places: HashMap<[u64; 2], Option<(usize, usize)>>,
    pub(crate) canvas: Option<Canvas>,
}

fn stored(mut picture: Picture, is_indexed: bool) -> Series {
    if is_indexed {
        picture.look.colour = Colour::Palette([].into());
    }
    Ok(vec![picture])
}

impl<R: Read + Seek> Pictures<R> {
    /// Opens the stream at the input's position.
    pub fn open(input: R, opening: Opening<'_>, settings: &DecodeSettings) -> Result<Self> {
        let (mut original, damage) = match opening.is_salvage {
            true => Original::salvage(input, settings)
                .map(|(original, damage)| (original, Some(Vec::from_iter(damage))))?,
            false => (Original::open(input, opening.may_go_on, settings)?, None),
        };
        let (content, format) = (original.report().content, original.report().format);
        let is_bare = content == Content::Rasters || format == Format::RAW;
        let wants_rasters = (is_bare || opening.is_stored) && opening.member.is_none();
        let (rasters, note) = if wants_rasters {
            (original.rasters()?, original.note()?)
        } else {
            Default::default()
        };
        let file = match rasters.is_empty() && !(is_bare && wants_rasters) {
            true => File::find(&mut original, opening.member, settings)?,
            false => File::Archived(original.file()),
        };
        let series = if !rasters.is_empty() {
            let series = rasters.iter().enumerate().map(|(number, header)| {
                let layout = ArrayLayout::read(
                    header.picture(),
                    if opening.is_stored { &[] } else { &note },
                )
                .map_err(Error::corrupt)?;
                Ok(stored(
                    Picture::of_array(&layout, vec![Page::Raster(number, header.shape.frames())]),
                    header.indexed,
                ))
            });
            Ok(series.collect::<Result<_>>()?)
        } else if let Some((shape, order)) = original.raw_layout() {
            let image = Image::packed(shape, 0..file.len(), Packing::Whole(order));
            image
                .map(|image| vec![stored(Picture::of_image(image), false)])
                .map_err(Unreadable::from)
        } else if opening.is_stored {
            let layout = file.scan(&mut original, |source| Format::of(source).images(source))?;
            let series = |image: Image| stored(Picture::of_image(image.clone()), image.indexed);
            layout
                .map(|layout| layout.images.into_iter().map(series).collect())
                .map_err(Unreadable::from)
        } else {
            file.scan(&mut original, |source| Format::of(source).describe(source))?
        };
        let series: Vec<Series> = series.map_err(|why| unreadable("its file", why))?;
        if series.is_empty() {
            return Err(unreadable("its file", Reason::NoImage));
        }
        let share = |levels: Vec<Picture>| match levels.iter().all(Picture::is_consistent) {
            true => Ok(levels.into_iter().map(Arc::new).collect()),
            false => Err(Reason::Damaged.into()),
        };
        Ok(Self {
            series: series.into_iter().map(|series| series.and_then(share)).collect(),
            original,
            damage,
            note,
            file,
            settings: settings.clone(),
            cache: opening.cache,
            places: HashMap::new(),
            canvas: None,
        })
    }

    /// The number of series.
    pub fn series_count(&self) -> usize {
        self.series.len()
    }

    /// A series' picture, and then its overviews.
    pub fn levels(&self, series: usize) -> Result<&[Arc<Picture>]> {
        match (self.series.get(series), self.series.len()) {
            (Some(Ok(levels)), _) => Ok(levels),
            (Some(Err(why)), 1) => Err(unreadable("its file", why.clone())),
            (Some(Err(why)), count) => {
                Err(unreadable(format_args!("series {series} of its {count}"), why.clone()))
            }
            (None, count) => {
                Err(Error::invalid(format_args!("its series run from 0 to {}", count - 1)))
            }
        }
    }

    /// The limits and threads.
    pub fn settings(&self) -> &DecodeSettings {
        &self.settings
    }

    /// Zeros for samples of this shape, if the limit on memory has room for them.
    pub fn buffer(&self, shape: Shape) -> Result<Vec<u8>> {
        self.settings.check_memory(shape.byte_len())?;
        Ok(zeroed(shape.byte_len())?)
    }

    /// The packed values of a region.
    pub fn values(&mut self, picture: &Picture, region: Region) -> Result<(Vec<u8>, Shape)> {
        let shape = shape_of(region, picture.raster)?;
        let mut values = self.buffer(shape)?;
        self.read_region(picture, region, ViewMut::packed(&mut values, shape)?)
            .map(|()| (values, shape))
    }

    /// Fills `out` with a region of a picture's raster.
    pub fn read_region(
        &mut self,
        picture: &Picture,
        region: Region,
        mut out: ViewMut<'_>,
    ) -> Result<()> {
        let (shape, conversion) = (shape_of(region, picture.raster)?, &picture.conversion);
        if shape != out.shape() {
            return Err(Error::invalid(format_args!(
                "the region is {shape}, but the view is {}",
                out.shape()
            )));
        }
        self.settings.check_output(shape.byte_len() as u64)?;
        let stored_region = conversion.stored_region(region);
        let stored =
            stored_region.shape_in(picture.stored.with_frames(picture.raster.frames())?)?;
        if matches!(conversion, Conversion::None) {
            return self.read_pages(picture, region, out);
        } else if let Some(samples) = out.as_packed_mut().filter(|_| conversion.is_in_place()) {
            self.read_pages(picture, region, ViewMut::packed(samples, stored)?)?;
            conversion.apply(region, (samples, stored), (&mut [], shape));
            return Ok(());
        }
        // A few bands at a time, so that the samples do not double the memory.
        let tile = self.tile_shape(picture)?;
        for band in crate::array::bands(region, tile) {
            let (stored_region, shape) =
                (conversion.stored_region(band), band.shape_in(picture.raster)?);
            let stored =
                stored_region.shape_in(picture.stored.with_frames(picture.raster.frames())?)?;
            let mut samples = self.buffer(stored)?;
            let mut values =
                if conversion.is_in_place() { Vec::new() } else { self.buffer(shape)? };
            self.read_pages(picture, stored_region, ViewMut::packed(&mut samples, stored)?)?;
            conversion.apply(band, (&mut samples, stored), (&mut values, shape));
            let values = if conversion.is_in_place() { samples } else { values };
            out.crop(imgz_engine::within(band, region))?
                .copy_from(View::packed(&values, shape)?)?;
        }
        Ok(())
    }

    /// Cuts a region into bands that can be read in turn without decoding anything twice.
    pub fn bands(
        &mut self,
        picture: &Picture,
        region: Region,
    ) -> Result<impl Iterator<Item = Region> + use<R>> {
        shape_of(region, picture.raster)?;
        Ok(crate::array::bands(region, self.tile_shape(picture)?))
    }
}

fn shape_of(region: Region, raster: Shape) -> Result<Shape> {
    region
        .shape_in(raster)
        .map_err(|error| Error::invalid(format_args!("{error}, which is {raster}")))
}
