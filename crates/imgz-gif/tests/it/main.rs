//! The optimiser from outside. The `gif` crate judges what a file shows.

mod colours;
mod edits;
mod goals;
mod pictures;
mod reading;
mod samples;
mod viewer;
