//! A compressed file's series, read in turn as a decoder's rasters.
//!
//! A file's headers may lie anywhere in it, and a decoder's input need not seek. So the archive is
//! copied: to memory if it is small, and else to a temporary file that has no name.

use std::io::{self, Read, Seek, SeekFrom};

use imgz_picture::Opening;
use imgz_raster::{Region, Shape, ViewMut};
use tempfile::SpooledTempFile;

use super::Info;
use crate::pictures::opening;
use crate::{Damage, DecodeOptions, Error, Picture, Pictures, Result};

const SPOOLED_BYTES: usize = 64 << 20;

pub struct Series {
    /// Gone only after a failure to open the next stream.
    pictures: Option<Pictures<SpooledTempFile>>,
    options: DecodeOptions,
    /// Where the stream starts, the series' number, and the rows that have been read of it.
    start: u64,
    number: usize,
    row: usize,
    picture: Picture,
    produced: u64,
}

fn invalid(message: impl std::fmt::Display) -> Error {
    Error(imgz_engine::Error::invalid(message))
}

impl Series {
    pub fn open(mut input: impl Read, is_salvage: bool, options: &DecodeOptions) -> Result<Self> {
        let mut copy = SpooledTempFile::new(SPOOLED_BYTES.min(options.settings.memory / 4));
        io::copy(&mut input, &mut copy)?;
        Self::at(copy, 0, is_salvage, options)
    }

    fn at(
        mut copy: SpooledTempFile,
        start: u64,
        is_salvage: bool,
        options: &DecodeOptions,
    ) -> Result<Self> {
        copy.seek(SeekFrom::Start(start))?;
        let mut pictures = Pictures::with(
            copy,
            Opening { may_go_on: true, is_salvage, ..opening(options) },
            options,
        )?;
        let picture = pictures.picture(0, 0)?;
        Ok(Self {
            pictures: Some(pictures),
            options: options.clone(),
            start,
            number: 0,
            row: 0,
            picture,
            produced: 0,
        })
    }

    fn pictures(&mut self) -> Result<&mut Pictures<SpooledTempFile>> {
        self.pictures
            .as_mut()
            .ok_or_else(|| invalid("this decoder has ended, or an earlier call to it failed"))
    }

    pub fn info(&self) -> Info {
        let metadata =
            self.pictures.as_ref().map(|pictures| pictures.metadata().into()).unwrap_or_default();
        Info {
            shape: self.picture.raster(),
            tile: self.picture.tile_shape(),
            is_indexed: self.picture.palette().is_some(),
            metadata,
            bound: self.pictures.as_ref().and_then(|pictures| pictures.bound()),
        }
    }

    pub fn read_rows(&mut self, mut out: ViewMut<'_>) -> Result<()> {
        let (picture, shape) = (self.picture.clone(), out.shape());
        let raster = picture.raster();
        imgz_engine::check_rows(shape, raster, raster.height() * raster.frames() - self.row)
            .map_err(Error)?;
        self.produced = self.produced.saturating_add(shape.byte_len() as u64);
        self.options.settings.check_output(self.produced).map_err(Error)?;
        if shape == raster {
            self.row = raster.height() * raster.frames();
            return self.pictures()?.read_region(&picture, Region::all(raster), out);
        }
        for target in 0..shape.frames() {
            let mut done = 0;
            while done < shape.height() {
                let (frame, y) = (self.row / raster.height(), self.row % raster.height());
                let rows = (shape.height() - done).min(raster.height() - y);
                let band = |y, frame| {
                    Region::new(0, y, raster.width(), rows).with_frames(frame..frame + 1)
                };
                self.pictures()?.read_region(
                    &picture,
                    band(y, frame),
                    out.crop(band(done, target))?,
                )?;
                (done, self.row) = (done + rows, self.row + rows);
            }
        }
        Ok(())
    }

    pub fn next_raster(&mut self) -> Result<bool> {
        if self.number + 1 < self.pictures()?.series_count() {
            return self.select_raster(self.number + 1).map(|()| true);
        }
        let original = self.pictures.take().expect("it was just there").0.original;
        let (len, mut copy) = (original.report().archive_len, original.into_input());
        let is_last = self.start + len == copy.seek(SeekFrom::End(0))?;
        if self.start == 0 {
            copy.rewind()?;
            crate::check(&mut copy, &self.options)?;
        }
        if !is_last {
            *self = Self {
                produced: self.produced,
                ..Self::at(copy, self.start + len, false, &self.options)?
            };
        } else {
            let last = Self::at(copy, self.start, false, &self.options)?;
            (self.pictures, self.row) =
                (last.pictures, self.picture.raster().height() * self.picture.raster().frames());
        }
        Ok(!is_last)
    }

    /// With `is_salvage`, damaged tiles give zeros and are listed.
    pub fn read_region(
        &mut self,
        region: Region,
        out: ViewMut<'_>,
        is_salvage: bool,
    ) -> Result<Vec<Damage>> {
        let (picture, pictures) = (self.picture.clone(), self.pictures()?);
        pictures.0.damage = is_salvage.then(Vec::new);
        let read = pictures.read_region(&picture, region, out);
        let damage = self.take_damage();
        read.map(|()| damage)
    }

    pub fn take_damage(&mut self) -> Vec<Damage> {
        self.pictures
            .iter_mut()
            .flat_map(|pictures| pictures.0.damage.take())
            .flatten()
            .map(Damage)
            .collect()
    }

    pub fn shapes(&mut self) -> Result<Vec<Shape>> {
        let pictures = &self.pictures()?.0;
        (0..pictures.series_count())
            .map(|series| Ok(pictures.levels(series).map_err(Error)?[0].raster))
            .collect()
    }

    pub fn select_raster(&mut self, number: usize) -> Result<()> {
        self.picture = self.pictures()?.picture(number, 0)?;
        (self.number, self.row) = (number, 0);
        Ok(())
    }
}
