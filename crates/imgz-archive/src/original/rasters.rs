//! The stream's rasters, read by regions.

use std::io::{Read, Seek};

use imgz_container::Kind;
use imgz_engine::{Cache, Damage, Header, Result};
use imgz_raster::{ByteOrder, Region, Shape, ViewMut};

use super::Original;

impl<R: Read + Seek> Original<R> {
    /// The header of each raster.
    pub fn rasters(&mut self) -> Result<Vec<Header>> {
        (0..self.catalog.rasters()).map(|raster| self.header(raster)).collect()
    }

    /// The application's own bytes beside a raster, or nothing.
    pub fn note(&mut self) -> Result<Vec<u8>> {
        Ok(self.last_record(Kind::Note, self.settings.memory)?.unwrap_or_default())
    }

    /// How the samples lie in a file of nothing else that the general coder stored.
    pub fn raw_layout(&self) -> Option<(Shape, ByteOrder)> {
        self.report.raw
    }

    /// Fills `out` with a region of a raster's upright picture. With `damage`, a tile that cannot be
    /// read is listed there and gives zeros.
    pub fn read_raster(
        &mut self,
        raster: usize,
        region: Region,
        cache: &Cache,
        damage: Option<&mut Vec<Damage>>,
        out: ViewMut<'_>,
    ) -> Result<()> {
        let header = self.header(raster)?;
        region.shape_in(header.picture())?;
        self.catalog.read_region(
            &mut self.input,
            (raster, header, region),
            (&self.settings, cache),
            damage,
            out,
        )
    }
}
