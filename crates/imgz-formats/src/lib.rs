//! Finds the samples in image files, and the members of files that hold others. Internal to imgz.
//!
//! Each module knows one format by its content, and proposes [`Image`]s without decoding them.
//! Its `describe` says what they mean, when an archive is read as a picture.
//! Nothing here runs when a file is restored. The tests are those of `imgz`, on whole files.

pub mod bmp;
mod fields;
pub mod fits;
pub mod gif;
pub mod gzip;
pub mod jpeg;
pub mod mrc;
pub mod netcdf;
pub mod nifti;
pub mod npy;
pub mod pdf;
pub mod png;
pub mod pnm;
pub mod tar;
pub mod tiff;
pub mod zip;

use imgz_layout::{Image, MAX_SPAN_BYTES, Reason, Scan, Source};
use imgz_meaning::{Described, Picture};
use imgz_raster::{SampleType, Shape};
use imgz_recode::{Recoder, Scheme};

/// Each image of a file, or why it was passed over.
pub type Found = Vec<Scan<Image>>;

/// What a scanner has found so far, and how many more pieces it may propose.
struct Finds {
    found: Found,
    room: usize,
}

impl Finds {
    /// Fails once there is no more room. The rest of the file is then stored as plain bytes.
    fn push(&mut self, image: Scan<Image>) -> Scan<()> {
        let pieces = image.as_ref().map_or(1, Image::pieces);
        self.room = self.room.checked_sub(pieces).ok_or(Reason::OverLimit)?;
        self.found.push(image);
        Ok(())
    }
}

/// Runs a scanner that may meet damage after it has found some images.
fn collect(
    source: &mut Source<'_>,
    scan: impl FnOnce(&mut Source<'_>, &mut Finds) -> Scan<()>,
) -> Found {
    let mut finds = Finds { found: Vec::new(), room: source.max_pieces() };
    if let Err(reason) = scan(source, &mut finds) {
        finds.found.push(Err(reason));
    }
    finds.found
}

/// A shape from a file's claims: width, height, channels and frames.
fn shape(size: [u64; 4], sample_type: SampleType) -> Scan<Shape> {
    let [width, height, channels, frames] =
        size.map(|len| usize::try_from(len).map_err(|_| Reason::OverLimit));
    Ok(Shape::new(width?, height?, channels?, sample_type)?.with_frames(frames?)?)
}

/// Text from a header, without the zeros and spaces that pad it.
fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim_end_matches(['\0', ' ']).into()
}

/// The description of a file that is one picture.
fn only(picture: Picture) -> Described {
    Ok(vec![Ok(vec![picture])])
}

fn product(lengths: &[u64]) -> u64 {
    lengths.iter().fold(1, |product, &len| len.saturating_mul(product))
}

/// A zlib stream with the same plain data, written so that it needs next to no corrections.
/// Bytes after the end of `stream` would be lost, so there must be none.
fn renew_zlib(recoder: &mut Recoder, stream: &[u8]) -> Option<Vec<u8>> {
    let (mut plain, mut renewed) = (Vec::new(), Vec::new());
    if recoder.expand(Scheme::Zlib, stream, MAX_SPAN_BYTES, &mut plain).ok()? < stream.len() {
        return None;
    }
    recoder.compress_zlib(&plain, &mut renewed).ok()?;
    let mut again = Vec::new();
    recoder.expand(Scheme::Zlib, &renewed, plain.len(), &mut again).ok()?;
    (again == plain).then_some(renewed)
}
