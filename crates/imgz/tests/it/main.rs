//! The library, from outside.

mod archives;
mod bounds;
mod collection;
mod containers;
mod corners;
mod damage;
mod dicom;
mod formats;
mod golden;
mod pictures;
mod plain;
mod rasters;
mod transcoded;
mod wrappers;
