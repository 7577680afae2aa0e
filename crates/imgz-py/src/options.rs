//! Python's arguments as the library's options.

use imgz::{DecodeOptions, EncodeOptions, Level, Limits};
use pyo3::prelude::*;

use crate::errors::exception;

/// The level and the threads.
#[derive(FromPyObject)]
pub struct Encoding(u8, usize);

impl Encoding {
    pub fn options(&self) -> PyResult<EncodeOptions> {
        let level = Level::new(self.0).map_err(exception)?;
        Ok(EncodeOptions::default().with_level(level).with_threads(self.1))
    }
}

/// The threads, and the limits on memory and output.
#[derive(FromPyObject)]
pub struct Decoding(usize, usize, u64);

impl Decoding {
    pub fn options(&self) -> DecodeOptions {
        let limits = Limits::default().with_memory(self.1).with_output_bytes(self.2);
        DecodeOptions::default().with_threads(self.0).with_limits(limits)
    }
}
