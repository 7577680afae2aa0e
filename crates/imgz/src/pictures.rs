//! The pictures in an archive, read in any part.

use std::fmt;
use std::io::{Read, Seek};
use std::ops::Range;

use imgz_picture::{Opening, Shown};
use imgz_raster::{Raster, Region, SampleType, Shape, ViewMut};

use crate::{Damage, DecodeOptions, Error, Picture, Result};

/// The decoded tiles that were read in part, and so are likely to be asked for again. Clones share
/// them, and may serve only readers of the same archive and member.
#[derive(Clone)]
pub struct TileCache(imgz_engine::Cache);

impl TileCache {
    /// A cache of up to so many bytes.
    pub fn new(bytes: usize) -> Self {
        Self(imgz_engine::Cache::new(bytes))
    }

    /// A cache of 128 MiB, or of an eighth of the limit on memory if that is less.
    pub fn for_options(options: &DecodeOptions) -> Self {
        Self::new((options.settings.memory / 8).min(128 << 20))
    }
}

impl fmt::Debug for TileCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TileCache").finish_non_exhaustive()
    }
}

/// The pictures that an archive's file means, or its encoded array.
///
/// A file holds one *series* or more, and each has a picture and perhaps smaller *overviews* of it.
/// Only the tiles that are needed are decoded and checked.
///
/// ```
/// use std::io::Cursor;
///
/// # let file = [&b"P5 300 200 255\n"[..], &[128; 300 * 200]].concat();
/// # let mut archive = Vec::new();
/// # imgz::compress(Cursor::new(&file), &mut archive, &Default::default())?;
/// let mut pictures = imgz::Pictures::open(Cursor::new(archive), &Default::default())?;
/// let picture = pictures.picture(0, 0)?;
/// let mut patch = [0; 2 * 3];
/// pictures.read(&picture, &[100..102, 50..53], &mut patch)?;
/// assert_eq!(patch, [128; 6]);
/// # Ok::<(), imgz::Error>(())
/// ```
pub struct Pictures<R>(pub(crate) imgz_picture::Pictures<R>);

pub(crate) fn opening<'a>(options: &DecodeOptions) -> Opening<'a> {
    let cache = TileCache::for_options(options).0;
    Opening {
        member: None,
        is_stored: options.is_stored,
        may_go_on: false,
        is_salvage: false,
        cache,
    }
}

impl<R: Read + Seek> Pictures<R> {
    /// Opens the archive at the input's position. No other may follow it. Gzip is looked through,
    /// and so is a tar or zip file that holds just one file.
    pub fn open(input: R, options: &DecodeOptions) -> Result<Self> {
        Self::with(input, opening(options), options)
    }

    /// The same for the member of this name in a pack, or in a compressed tar or zip file.
    pub fn open_member(input: R, name: &[u8], options: &DecodeOptions) -> Result<Self> {
        Self::with(input, Opening { member: Some(name), ..opening(options) }, options)
    }

    /// Like [`open`](Self::open), but a damaged or missing tile gives zeros, and is listed in
    /// [`damage`](Self::damage).
    pub fn salvage(input: R, options: &DecodeOptions) -> Result<Self> {
        Self::with(input, Opening { is_salvage: true, ..opening(options) }, options)
    }

    pub(crate) fn with(input: R, opening: Opening<'_>, options: &DecodeOptions) -> Result<Self> {
        imgz_picture::Pictures::open(input, opening, &options.settings).map(Self).map_err(Error)
    }

    /// Keeps tiles in this cache from now on.
    pub fn set_cache(&mut self, cache: TileCache) {
        self.0.cache = cache.0;
    }

    /// The number of series. It is at least 1.
    pub fn series_count(&self) -> usize {
        self.0.series_count()
    }

    /// A series' picture, or for `overview` from 1 on a smaller copy.
    pub fn picture(&mut self, series: usize, overview: usize) -> Result<Picture> {
        let levels = self.0.levels(series).map_err(Error)?;
        let counts = (self.0.series_count(), levels.len() - 1);
        let missing = || imgz_engine::Error::invalid(format_args!("it has {} overviews", counts.1));
        let inner = levels.get(overview).cloned().ok_or_else(missing).map_err(Error)?;
        Ok(Picture { tile: self.0.tile_shape(&inner).map_err(Error)?, inner, counts })
    }

    /// How far the samples may lie from their source, if anything was lost.
    pub fn bound(&self) -> Option<crate::Bound> {
        self.0.original.report().bound.map(crate::Bound::of)
    }

    /// What was given to [`with_metadata`](crate::EncodeOptions::with_metadata).
    pub fn metadata(&self) -> &[u8] {
        &self.0.note
    }

    /// Fills `out` with a range of each of a picture's axes, little-endian and the last axis fastest.
    pub fn read(
        &mut self,
        picture: &Picture,
        ranges: &[Range<usize>],
        out: &mut [u8],
    ) -> Result<()> {
        self.0.read(&picture.inner, ranges, out).map_err(Error)
    }

    /// Fills `out` with a region of a picture's [raster](Picture::raster).
    pub fn read_region(
        &mut self,
        picture: &Picture,
        region: Region,
        out: ViewMut<'_>,
    ) -> Result<()> {
        self.0.read_region(&picture.inner, region, out).map_err(Error)
    }

    /// A region as [pixels that look the same](Picture::shown_raster): palettes, inks, colour keys
    /// and narrow scales are applied.
    pub fn read_shown(&mut self, picture: &Picture, region: Region) -> Result<Raster> {
        let shown =
            Shown::of(&picture.inner).map_err(|why| Error(imgz_engine::Error::invalid(why)))?;
        let pixels =
            self.0.values(&picture.inner, region).and_then(|(values, _)| shown.convert(values));
        raster(pixels.map_err(Error)?, region, shown.channels, shown.sample_type)
    }

    /// The rescaled values that a viewer shows as black and white in this frame: the file's own
    /// window, or one that stretches the values. A picture that shows as it is has none.
    pub fn window(&mut self, picture: &Picture, frame: usize) -> Result<Option<(f64, f64)>> {
        self.0.window(&picture.inner, frame).map_err(Error)
    }

    /// A region as the 8-bit pixels of one to four channels that a viewer shows in this window.
    pub fn read_view(
        &mut self,
        picture: &Picture,
        region: Region,
        window: Option<(f64, f64)>,
    ) -> Result<Raster> {
        let (pixels, channels) = self.0.view(&picture.inner, region, window).map_err(Error)?;
        raster(pixels, region, channels, SampleType::U8)
    }

    /// Writes regions of pictures in the format that a file name's `suffix` stands for: `png`, `tif`,
    /// `npy`, `pnm`, `pgm`, `ppm` or `pam`. Fails if the format cannot hold their meaning. With
    /// `is_view`, they are written as a viewer shows them. Gives notes for the user.
    #[cfg(feature = "export")]
    pub fn export(
        &mut self,
        parts: &[(Picture, Region)],
        suffix: &str,
        is_view: bool,
        mut output: impl std::io::Write,
    ) -> Result<Vec<String>> {
        let parts =
            Vec::from_iter(parts.iter().map(|(picture, region)| (picture.inner.clone(), *region)));
        if parts.is_empty() {
            return Err(Error(imgz_engine::Error::invalid("there is nothing to export")));
        }
        imgz_export::export(&mut self.0, &parts, suffix, is_view, &mut output).map_err(Error)
    }

    /// What a salvage has found damaged so far.
    pub fn damage(&self) -> impl Iterator<Item = Damage> {
        self.0.damage.iter().flatten().cloned().map(Damage)
    }
}

fn raster(
    pixels: Vec<u8>,
    region: Region,
    channels: usize,
    sample_type: SampleType,
) -> Result<Raster> {
    let frame = Shape::new(region.width(), region.height(), channels, sample_type)?;
    Ok(Raster::from_bytes(pixels, frame.with_frames(region.frames().len())?)?)
}

impl<R> fmt::Debug for Pictures<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pictures").finish_non_exhaustive()
    }
}
