//! The library, from outside.

mod archives;
mod collection;
mod corners;
mod damage;
mod dicom;
mod formats;
mod golden;
mod pictures;
mod plain;
mod rasters;
