//! The library, from outside.

mod pictures;
mod rasters;
mod archives;
mod collection;
mod dicom;
mod formats;
