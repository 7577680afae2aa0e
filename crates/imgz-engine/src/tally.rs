//! What was found in a stream.

use std::collections::BTreeMap;
use std::ops::Range;

use imgz_raster::{Region, Shape};

use crate::tile::{Place, codec_name};

/// The rasters and tiles of a stream.
#[derive(Debug, Clone, Default)]
pub struct Tally {
    /// The shape of each raster.
    pub shapes: Vec<Shape>,
    /// The number of tiles that each codec coded.
    pub codecs: BTreeMap<&'static str, u64>,
    /// The number of planes that each of the papers' methods coded, with its automatic choices.
    pub methods: BTreeMap<String, u64>,
    /// What a salvage could not read.
    pub damage: Vec<Damage>,
}

impl Tally {
    /// Counts a tile by its first byte.
    pub fn count(&mut self, codec: u8) {
        *self.codecs.entry(codec_name(codec)).or_default() += 1;
    }

    /// Counts a plane for each.
    pub fn count_methods(&mut self, methods: Vec<String>) {
        methods.into_iter().for_each(|method| *self.methods.entry(method).or_default() += 1);
    }

    /// Whether any tile has a paper's method.
    pub fn has_papers(&self) -> bool {
        self.codecs.contains_key(imgz_select::Codec::Classic.name())
    }
}

/// A part of a stream that could not be read.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Damage {
    /// Where it lies. An empty range marks where the stream breaks off.
    pub bytes: Range<u64>,
    /// The raster and the pixels, if it is a tile.
    pub tile: Option<(usize, Region)>,
}

impl Damage {
    pub(crate) fn of_tile(place: Place, bytes: Range<u64>) -> Self {
        let region = place.header.reorient(place.header.tile_region(place.number));
        Self { bytes, tile: Some((place.raster, region)) }
    }
}
