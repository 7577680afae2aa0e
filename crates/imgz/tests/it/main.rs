//! The library, from outside.

mod archives;
mod collection;
mod dicom;
mod formats;
mod pictures;
mod rasters;
