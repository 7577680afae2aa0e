//! Puts decoded tiles together into rows.

use imgz_jobs::refit;
use imgz_raster::{View, ViewMut};

use crate::header::within;
use crate::tile::Place;
use crate::{Decoding, Header, Result};

/// The band that is being filled.
#[derive(Default)]
pub struct Bands(Vec<u8>);

impl Bands {
    /// The memory that a band of this raster takes, beside its tiles.
    pub fn cost(header: &Header) -> usize {
        match header.band_tiles() {
            1 => 0,
            tiles => header.cover(0..tiles).1.byte_len(),
        }
    }

    /// Takes the next tile, whose job has run. If it ends a band, `sink` gets the packed rows.
    pub fn take(
        &mut self,
        tile: Decoding,
        sink: impl FnOnce(&Header, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let place @ Place { header, number, .. } = tile.place;
        let samples = tile.into_samples()?;
        let tiles = header.band_tiles();
        if tiles == 1 {
            return sink(&header, &samples);
        }
        let first = number / tiles * tiles;
        let (band, shape) = header.cover(first..first + tiles);
        refit(&mut self.0, shape.byte_len())?;
        ViewMut::packed(&mut self.0, shape)?
            .crop(within(header.tile_region(number), band))?
            .copy_from(View::packed(&samples, place.shape())?)?;
        if number + 1 == first + tiles { sink(&header, &self.0) } else { Ok(()) }
    }
}
