//! Python's arguments as the library's options.

use imgz::{DecodeOptions, EncodeOptions, Level, Limits};
use pyo3::prelude::*;

use crate::errors::exception;

/// The number of threads that `threads=0` stands for.
#[pyfunction]
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// `imgz._options.Encoding`.
#[derive(FromPyObject)]
pub struct Encoding {
    level: u8,
    threads: usize,
    pixels: bool,
    /// Frames, rows and columns.
    tile: Option<[usize; 3]>,
    loss: Loss,
}

/// `imgz._options.Loss`.
#[derive(FromPyObject)]
struct Loss {
    max_error: f64,
    keep_bits: Option<u8>,
    exact: Vec<f64>,
    is_stable: bool,
}

impl Encoding {
    pub fn options(&self) -> PyResult<EncodeOptions> {
        let level = Level::new(self.level).map_err(exception)?;
        let options = EncodeOptions::default()
            .with_level(level)
            .with_threads(self.threads)
            .with_pixels_only(self.pixels)
            .with_max_error(self.loss.max_error)
            .with_exact(&self.loss.exact[..])
            .with_stable_rewrites(self.loss.is_stable);
        let options = self.loss.keep_bits.into_iter().fold(options, EncodeOptions::with_keep_bits);
        Ok(match self.tile {
            Some([frames, rows, columns]) => options.with_tile(columns, rows, frames),
            None => options,
        })
    }
}

/// `imgz._options.Decoding`.
#[derive(FromPyObject)]
pub struct Decoding {
    threads: usize,
    max_memory: Option<usize>,
    max_output: Option<u64>,
    stored: bool,
}

impl Decoding {
    pub fn options(&self) -> DecodeOptions {
        let limits = self.max_memory.into_iter().fold(Limits::default(), Limits::with_memory);
        let limits = self.max_output.into_iter().fold(limits, Limits::with_output_bytes);
        DecodeOptions::default()
            .with_threads(self.threads)
            .with_limits(limits)
            .with_stored(self.stored)
    }
}
