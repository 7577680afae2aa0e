//! The library, from outside.

mod pictures;
mod rasters;
