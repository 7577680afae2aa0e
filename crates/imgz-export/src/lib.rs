//! Writes pictures as PNG, TIFF, PNM or NPY. Internal to imgz.
//!
//! Each writer streams, and keeps the picture's meaning or refuses. The tests are those of the
//! command and of the Python package.

mod npy;
mod png;
mod pnm;
mod rows;
mod tiff;

use std::io::{Read, Seek, Write};
use std::sync::Arc;

use imgz_engine::{Error, Result};
use imgz_meaning::Picture;
use imgz_picture::Pictures;
use imgz_raster::Region;

use rows::Rows;

/// A region of a picture.
pub type Part = (Arc<Picture>, Region);

/// Writes parts in the format that a file name's `suffix` stands for, and gives notes for the user.
/// With `is_view`, they are written as a viewer shows them.
pub fn export(
    pictures: &mut Pictures<impl Read + Seek>,
    parts: &[Part],
    suffix: &str,
    is_view: bool,
    out: &mut dyn Write,
) -> Result<Vec<String>> {
    let mut rows =
        parts.iter().map(|part| Rows::new(pictures, part, is_view)).collect::<Result<Vec<_>>>()?;
    let total =
        rows.iter().fold(0u64, |total, rows| total.saturating_add(rows.shape.byte_len() as u64));
    pictures.settings().check_output(total)?;
    let suffix = suffix.to_ascii_lowercase();
    let is_empty = parts.iter().any(|(picture, _)| picture.axes.iter().any(|axis| axis.len == 0));
    match (&suffix[..], &mut rows[..]) {
        ("npy", [only]) => npy::write(pictures, only, out),
        _ if is_empty => Err(refusal(&suffix, "an array without values", ".npy")),
        ("png", [only]) if only.shape.frames() == 1 => png::write(pictures, only, out),
        ("png" | "npy", _) => {
            Err(refusal(&suffix, "all its frames", ".tif, or choose one with --frame"))
        }
        ("tif" | "tiff", rows) => tiff::write(pictures, rows, out),
        ("pnm" | "pam" | "pgm" | "ppm", rows) => pnm::write(pictures, rows, &suffix, out),
        _ => Err(Error::invalid(
            "the output's name must end in .png, .tif, .npy, .pnm, .pgm, .ppm or .pam",
        )),
    }?;
    Ok(rows.into_iter().filter_map(|rows| rows.note).collect())
}

fn refusal(suffix: &str, what: impl std::fmt::Display, instead: &str) -> Error {
    Error::invalid(format_args!("a .{suffix} file cannot hold {what}; use {instead}"))
}

/// Turns little-endian samples of this size into big-endian ones.
fn swap(samples: &mut [u8], size: usize) {
    samples.chunks_exact_mut(size).for_each(<[u8]>::reverse);
}
