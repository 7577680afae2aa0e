//! Finds the samples in TIFF, PNG, GIF, BMP, PNM, FITS, NPY and NIfTI files. Internal to imgz.
//!
//! Each module knows one format by its content, and proposes [`Image`]s without decoding them.
//! Nothing here runs when a file is restored. The tests are those of `imgz`, on whole files.

pub mod bmp;
pub mod fits;
pub mod gif;
pub mod nifti;
pub mod npy;
pub mod png;
pub mod pnm;
pub mod tiff;

use imgz_layout::{Image, MAX_SPAN_BYTES, Reason, Scan};
use imgz_raster::{SampleType, Shape};
use imgz_recode::{Recoder, Scheme};

/// Each image of a file, or why it was passed over.
pub type Found = Vec<Scan<Image>>;

/// A file with more pages, frames or extensions has the rest stored as plain bytes.
const MAX_IMAGES: usize = 1 << 20;

/// Runs a scanner that may meet damage after it has found some images.
fn collect(scan: impl FnOnce(&mut Found) -> Scan<()>) -> Found {
    let mut found = Vec::new();
    if let Err(reason) = scan(&mut found) {
        found.push(Err(reason));
    }
    found
}

/// A shape from a file's claims: width, height, channels and frames.
fn shape(size: [u64; 4], sample_type: SampleType) -> Scan<Shape> {
    let [width, height, channels, frames] =
        size.map(|len| usize::try_from(len).map_err(|_| Reason::OverLimit));
    Ok(Shape::new(width?, height?, channels?, sample_type)?.with_frames(frames?)?)
}

fn product(lengths: &[u64]) -> u64 {
    lengths.iter().fold(1, |product, &len| len.saturating_mul(product))
}

/// A zlib stream with the same plain data, written so that it needs next to no corrections.
fn renew_zlib(recoder: &mut Recoder, stream: &[u8]) -> Option<Vec<u8>> {
    let (mut plain, mut renewed) = (Vec::new(), Vec::new());
    recoder.expand(Scheme::Zlib, stream, MAX_SPAN_BYTES, &mut plain).ok()?;
    recoder.compress_zlib(&plain, &mut renewed).ok()?;
    let mut again = Vec::new();
    recoder.expand(Scheme::Zlib, &renewed, plain.len(), &mut again).ok()?;
    (again == plain).then_some(renewed)
}
