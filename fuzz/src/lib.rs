//! What the fuzz targets share: their first inputs, and the form of a tile's input.

pub mod seeds;
pub mod tile;
